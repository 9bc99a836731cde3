"""fts as a user gets it: installed in a new environment, far from the checkout.

The quick case builds the wheel from the sdist, and links in the declared dependencies and no others. The long
cases let pip fetch everything.
"""

import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fts.files.examples import examples

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PACKAGES = ("fts", "faultinject", "architectures")
ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PYTEST"))}
INSPECT = f"""
import json, pathlib, {", ".join(PACKAGES)}
catalogue = fts.catalogue()
print(json.dumps({{
    "folders": [str(pathlib.Path(each.__file__).parent) for each in ({", ".join(PACKAGES)})],
    "examples": [each.name for each in catalogue.scenarios + catalogue.models],
    "kinds": [fts.load_scenario(each.name).kind for each in catalogue.scenarios],
    "bridge": fts.analyze("bridge").reliability,
}}))
"""
DIGESTS = """
import fts
for name in ("nversion", "dual", "modified-dual", "recovery-block", "control-functions"):
    print(fts.run(name).digest)
"""
EVERY_MODEL = """
import fts
from fts.files.examples import examples
timeless = {"code-metrics": "metrics", "code-size": "size", "two-teams": "two-teams"}
for name, path in examples().items():
    if path.suffix == ".csv" and name != "controller-board":
        fts.write_report(fts.fit(name, timeless.get(name)), "model.html")
    elif path.parent.name == "models":
        solve = fts.optimize if b"kind: allocation" in path.read_bytes() else fts.analyze
        fts.write_report(solve(name), "model.html")
"""
USERS_TEST = """
def test_the_plugin_is_loaded(pytestconfig):
    assert pytestconfig.getoption("--fts-seed") == 7
"""


def call(*command, cwd, statuses=(0,)):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode in statuses, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def needed_by(requirements):
    """The installed distributions that these requirements bring along."""
    found, waiting = {}, [Requirement(each) for each in requirements]
    while waiting:
        name = canonicalize_name((wanted := waiting.pop()).name)
        if name not in found and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            waiting += map(Requirement, found[name].requires or ())
    return found.values()


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    call(sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", folder, cwd=ROOT)
    call("tar", "xzf", next(folder.glob("*.tar.gz")), "--strip-components=1", cwd=folder)
    call(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=folder)
    return next(folder.glob("dist/*.whl"))


def use_it(environment):
    python, fts, work = environment / "bin/python", environment / "bin/fts", environment.parent / "work"
    work.mkdir()
    found = json.loads(call(python, "-c", INSPECT, cwd=work))
    for folder in map(Path, found["folders"]):
        assert folder.is_relative_to(environment)
        assert (folder / "py.typed").exists()
    assert sorted(found["examples"]) == sorted(examples())
    assert set(found["kinds"]) == set(PROJECT["entry-points"]["fts.architectures"])
    assert found["bridge"] == pytest.approx(0.97848)

    assert (
        json.loads(call(fts, "run", "tandem", "--json", "--html", "run.html", cwd=work))["outcome"]
        == "recovered"
    )
    page = (work / "run.html").read_text("utf-8")
    assert "recovered" in page
    assert "Plotly" in page

    brief = ("--set", "duration=0.5s", "--set", "faults=[]")
    live = json.loads(call(fts, "run", "simplex", "--live", "--json", *brief, cwd=work, statuses=(0, 3)))
    assert live["runtime"] == "live"
    assert live["requests"]["correct"] + live["requests"]["late"] > 0  # a busy host may make them late

    (work / "test_mine.py").write_text(USERS_TEST)
    assert "1 passed" in call(python, "-m", "pytest", "--fts-seed", "7", cwd=work)


def use_the_main_commands(environment):
    """The demo, with fewer trials, and each engine that leans on a library."""
    fts, work, few = environment / "bin/fts", environment.parent / "work", ("--runs", 8, "--json")
    demo = ("simplex", "tmr", "tandem", "sift", "star")
    compared = json.loads(call(fts, "compare", *demo, "--html", "report.html", *few, cwd=work))
    assert [system["name"] for system in compared["systems"]] == list(demo)
    assert json.loads(call(fts, "check", "tmr", *few, cwd=work))["passed"]
    assert json.loads(call(fts, "lifetime", "simplex", "--method", "direct", *few, cwd=work))["runs"] == 8
    assert call(environment / "bin/python", "-c", DIGESTS, cwd=work) == call(
        sys.executable, "-c", DIGESTS, cwd=ROOT
    )
    call(environment / "bin/python", "-c", EVERY_MODEL, cwd=work)
    for arguments in (["--help"], ["check", "--help"], ["schema"], ["init", "raid"], ["describe", "raid"]):
        assert call(fts, *arguments, cwd=work)
    call(fts, "run", "--unknown", cwd=work, statuses=(2,))


@pytest.mark.live
def test_the_wheel_works_with_its_declared_dependencies_alone(wheel, tmp_path):
    environment = tmp_path / "environment"
    call(sys.executable, "-m", "venv", "--without-pip", environment, cwd=tmp_path)
    packages = next(environment.glob("lib/*/site-packages"))
    for distribution in needed_by([*PROJECT["dependencies"], "pytest"]):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(distribution.locate_file(top))
    pip = (sys.executable, "-m", "pip", "--python", environment / "bin/python")
    call(*pip, "install", "--no-deps", "--no-index", "--no-compile", wheel, cwd=tmp_path)
    use_it(environment)


def interpreter(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = next(pyenv.glob(f"versions/{version}.*/bin/python"), None) or shutil.which(f"python{version}")
    return found or pytest.skip(f"Python {version} is not installed")


def install(tmp_path, version, *requirements):
    call(interpreter(version), "-m", "venv", environment := tmp_path / "environment", cwd=tmp_path)
    call(environment / "bin/pip", "install", "--no-compile", "pytest", *requirements, cwd=tmp_path)
    return environment


@pytest.mark.long
@pytest.mark.live
@pytest.mark.parametrize("version", ["3.11", "3.13"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_environment(source, version, wheel, tmp_path):
    commit = call("git", "rev-parse", "HEAD", cwd=ROOT).strip()
    environment = install(tmp_path, version, wheel if source == "wheel" else f"git+{ROOT.as_uri()}@{commit}")
    use_it(environment)
    use_the_main_commands(environment)


@pytest.mark.long
@pytest.mark.live
def test_the_oldest_versions_that_are_declared(wheel, tmp_path):
    oldest = [each.replace(">=", "==") for each in PROJECT["dependencies"]]
    use_it(environment := install(tmp_path, "3.11", wheel, *oldest))
    use_the_main_commands(environment)


@pytest.mark.parametrize(
    ("system", "machine", "has_a_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("darwin", "x86_64", False),
        ("win32", "ARM64", False),
        ("linux", "ppc64le", False),
    ],
)
def test_relibmss_is_asked_for_only_where_it_has_a_wheel(system, machine, has_a_wheel):
    [wanted] = [each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "relibmss"]
    assert wanted.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_a_wheel


def test_without_relibmss_fts_says_what_it_lacks_and_does_the_rest(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "relibmss", None)
    status, _, err = cli("analyze", "bridge")
    assert (status, "relibmss is not installed" in err, "fts-testbed[bdd]" in err) == (3, True, True)
    brief = ("--set", "duration=0.3s", "--set", "max_outage=200ms", "--runs", 4, "--workers", 1)
    status, out, _ = cli("lifetime", "simplex", *brief)
    assert (status, "There is no ideal model: relibmss is not installed" in out) == (0, True)


def test_the_kernels_load_with_no_folder_to_cache_in(tmp_path):
    """A file stands where each folder would be, which stops root too."""
    shutil.copytree(ROOT / "fts", tmp_path / "fts", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("markov", "montecarlo"):
        (tmp_path / "fts/reliability" / folder / "__pycache__").touch()
    homeless = {"HOME": os.devnull, "PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))}
    script = (
        "import fts.reliability.markov.sweeps, fts.reliability.montecarlo.kernels as k; print(k.__file__)"
    )
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=homeless, text=True)
    assert found.startswith(str(tmp_path))


def test_every_import_is_a_declared_dependency():
    declared = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["cluster"]]
    declared += ["pydantic-core", "pytest"]  # pydantic pins the one, and only pytest loads its plugin
    names = {canonicalize_name(Requirement(each).name) for each in declared}
    imported = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                imported |= {module.partition(".")[0] for module in modules}
    providers = metadata.packages_distributions()
    outside = imported - sys.stdlib_module_names - set(PACKAGES)
    used = {
        module: names.intersection(map(canonicalize_name, providers.get(module, ()))) for module in outside
    }
    assert [module for module in used if not used[module]] == []
    # A script to read; and what openpyxl uses if it is there.
    assert names - set().union(*used.values()) <= {"plotly", "defusedxml"}
