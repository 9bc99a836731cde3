"""Of the files beside a scenario, only those that it names are run, and those are the ones that run."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import fts

ROOT = Path(__file__).parents[2]
BRIEF = {"duration": "0.3 s", "max_outage": "200 ms"}
MINE = """
import fts
from architectures.simplex import Simplex

class Mine(Simplex):
    def blueprint(self, workload):
        built = super().blueprint(workload)
        return fts.Blueprint([*built.components, fts.Bus({bus})], built.stub)
"""


def write(folder, files, **scenario):
    for name, text in {**files, "s.yaml": json.dumps(BRIEF | scenario)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "s.yaml"


def python(folder, *arguments):
    """With fts after the script's own folder on the path, as when it is installed."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def parts(result):
    return set(result.components) - {"cpu0", "bus0"}


def test_no_unnamed_file_is_run_by_the_command_or_its_workers(tmp_path):
    marker = f"open({str(tmp_path / 'ran')!r}, 'a').write(__name__ + ' ')"
    probed = dict.fromkeys(("org.py", "cython.py", "winreg.py", "_winapi.py", "email_validator.py"), marker)
    write(tmp_path, {**probed, "named.py": MINE.format(bus="'extra'")}, architecture="named:Mine")
    done = python(tmp_path, "-m", "fts", "campaign", "s.yaml", "--runs", "2", "--workers", "2")
    assert (done.returncode, done.stderr) == (0, "")
    assert list(tmp_path.glob("ran")) == []


def test_a_named_module_can_import_its_neighbours_and_a_library_cannot(tmp_path):
    files = {
        "importer.py": "import importlib, pkgutil\nfrom kit.deep import early\n"
        "try: pkgutil.resolve_name('probed')\nexcept ImportError: pass\n"
        + MINE.format(bus="early.NAME + importlib.import_module('late').NAME"),
        "kit/deep/early.py": "from earliest import NAME",
        "earliest.py": "NAME = 'a'",
        "late.py": "NAME = 'b'",
        "probed.py": "raise SystemError",
    }
    path = list(sys.path)
    assert parts(fts.run(write(tmp_path, files, architecture="importer:Mine"))) == {"ab"}
    assert sys.path == path


def test_two_folders_each_keep_their_own_module_of_one_name(tmp_path):
    def scenario(name):
        files = {"twin.py": MINE.format(bus="__import__('label').NAME"), "label.py": f"NAME = {name!r}"}
        return fts.load_scenario(write(tmp_path / name, files, architecture="twin:Mine"))

    left, right = scenario("left"), scenario("right")
    for loaded, name in ((left, "left"), (right, "right"), (left, "left")):
        assert parts(fts.run(loaded.changed(seed=1))) == {name}
    for loaded in (right, left):
        assert fts.campaign(loaded, runs=4, workers=2) == fts.campaign(loaded, runs=4, workers=1)


@pytest.mark.parametrize(
    "files", [{"architectures/__init__.py": '"""Mine."""'}, {}], ids=["package", "folder"]
)
def test_a_users_architectures_load_beside_the_shipped_ones(tmp_path, files, caplog):
    name = f"counter{len(files)}"
    files = files | {
        f"architectures/{name}.py": f"from .{name}_parts import NAME" + MINE.format(bus="NAME"),
        f"architectures/{name}_parts.py": "NAME = 'own'",
    }
    assert parts(fts.run(write(tmp_path, files, architecture=f"architectures.{name}:Mine"))) == {"own"}
    assert caplog.messages == []


def test_a_script_beside_its_own_architectures_finds_ours_or_is_told_what_hides_it(tmp_path):
    script = (
        "import fts\nprint(fts.run('s.yaml').outcome)\n"
        "try: fts.run('tmr')\nexcept fts.InputError as error: print(error)"
    )
    files = {"architectures/__init__.py": "", "architectures/tmr.py": "", "use.py": script}
    write(tmp_path, files, architecture="simplex")
    outcome, complaint = python(tmp_path, "use.py").stdout.splitlines()
    assert outcome == "no_effect"
    assert f"{tmp_path / 'architectures/tmr.py'} hides fts's own architectures.tmr; rename it" in complaint


@pytest.mark.parametrize("module", ["architectures.simplex", "queue"])
def test_a_named_file_that_an_installed_one_hides_is_pointed_out(tmp_path, module):
    file = module.replace(".", "/") + ".py"
    with pytest.raises(fts.InputError, match=f"{file} is hidden by .*; rename it"):
        fts.load_scenario(write(tmp_path, {file: "class Mine: pass"}, architecture=f"{module}:Mine"))


def test_so_is_one_whose_class_has_a_namesake_there(tmp_path, caplog):
    files = {"architectures/simplex.py": "class Simplex: pass"}
    fts.load_scenario(write(tmp_path, files, architecture="architectures.simplex:Simplex"))
    assert "simplex.py is hidden by" in caplog.text


@pytest.mark.parametrize("how", ["dict", "override"])
def test_modules_holds_however_it_is_given(tmp_path, monkeypatch, how):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "code", {f"by_{how}.py": MINE.format(bus="'far'")})
    keys = {"architecture": f"by_{how}:Mine", "modules": "code"}
    loaded = (
        fts.load_scenario(BRIEF | keys) if how == "dict" else fts.load_scenario(write(tmp_path, {}), keys)
    )
    assert (loaded.folder, parts(fts.run(loaded))) == (tmp_path / "code", {"far"})


def test_a_saved_scenario_names_a_folder_on_another_drive_in_full(tmp_path, monkeypatch):
    def on_windows(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    loaded = fts.load_scenario(
        write(tmp_path, {"drive.py": MINE.format(bus="'b'")}, architecture="drive:Mine")
    )
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", on_windows)
        text = loaded.to_yaml(tmp_path / "out")
    assert f"modules: {tmp_path}\n" in text.replace("\n  /", " /").replace(":  ", ": ")
