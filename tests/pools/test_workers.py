"""Any number of workers gives what one gives, wherever the code is and whatever became of its files."""

import importlib
import os
import subprocess
import sys
import time
from pathlib import PurePosixPath, PureWindowsPath

import pytest

import fts
from architectures.simplex import Simplex
from fts.plugins.edits import is_library
from fts.pools import local_pool, workers
from fts.pools.workers import spread

BRIEF = {"duration": "0.3 s", "max_outage": "200 ms"}
MODULE = """
import fts

class Server(fts.Node):
    def __init__(self, workload):
        self.service = fts.Service(self, workload)

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        self.record("edition", {edition})
        return fts.Reply(self.service.execute_once(request))

class Mine(fts.Architecture):
    def blueprint(self, workload):
        cpu = fts.Processor("cpu0", lambda: Server(workload))
        return fts.Blueprint([cpu, fts.Bus("bus0")], lambda: fts.Stub("cpu0"))
"""
HAZARDS = [{"target": "bus0", "kind": "delay", "rate": "1/h"}]


def digest(architecture, count):
    scenario = {**BRIEF, "architecture": architecture, "hazards": HAZARDS}
    return fts.campaign(scenario, runs=4, workers=count).digest


def edit(path, text):
    time.sleep(0.02)  # a file's times are coarser than the clock
    path.write_text(text)
    time.sleep(0.02)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workers._tell_once.cache_clear()


def test_a_module_that_is_edited_and_then_reloaded(tmp_path, caplog):
    edit(path := tmp_path / "edited.py", MODULE.format(edition="'first'"))
    first = digest("edited:Mine", 2)
    assert (first, caplog.messages) == (digest("edited:Mine", 1), [])
    old = fts.load_scenario({**BRIEF, "architecture": "edited:Mine", "hazards": HAZARDS})

    edit(path, MODULE.format(edition="'the second'"))
    assert digest("edited:Mine", 2) == first
    assert "whose file has changed since it was imported; reload it" in caplog.text

    caplog.clear()
    importlib.reload(sys.modules["edited"])
    assert digest("edited:Mine", 2) == digest("edited:Mine", 1) != first
    assert caplog.messages == []
    assert len(list(spread(repr, [old, old], 2))) == 2
    assert "edited now has another Mine" in caplog.text


@pytest.mark.long
def test_a_module_that_only_a_running_node_imports(tmp_path, caplog):
    edit(tmp_path / "lazy.py", MODULE.format(edition="__import__('edition').NAME"))
    edit(tmp_path / "edition.py", "NAME = 'first'")
    first = digest("lazy:Mine", 2)
    edit(tmp_path / "edition.py", "NAME = 'the second'")
    second = digest("lazy:Mine", 2)
    assert (second, caplog.messages) == (digest("lazy:Mine", 1), [])
    assert second != first
    edit(tmp_path / "edition.py", "NAME = 'and the third'")
    assert digest("lazy:Mine", 2) == second
    assert "other code for edition" in caplog.text


def test_a_class_in_a_script_or_a_notebook(monkeypatch, caplog):
    exec(MODULE.format(edition="''"), cell := {"__name__": "__main__"})
    monkeypatch.setattr(sys.modules["__main__"], "Mine", cell["Mine"], raising=False)
    assert digest(cell["Mine"](), 2) == digest("__main__:Mine", 2) == digest(cell["Mine"](), 1)
    assert caplog.messages == [
        "The trials run in this process alone: workers cannot import Mine; define it at the top of a module"
    ]
    with pytest.raises(fts.RunError, match="define it at the top of a module"):
        fts.campaign({"architecture": cell["Mine"](), "hazards": HAZARDS}, runs=2, cluster="127.0.0.1:1")


def test_a_class_in_a_function():
    class Local(Simplex):
        pass

    assert digest(Local(), 2) == digest("simplex", 1)


@pytest.mark.long
def test_a_function_in_a_script(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "half", lambda x: x / 2, raising=False)
    scenario = {
        **BRIEF,
        "architecture": {"kind": "nversion", "versions": ["__main__:half"] * 3},
        "workload": {"function": "__main__:half"},
    }
    assert fts.campaign(scenario, runs=4, workers=2) == fts.campaign(scenario, runs=4, workers=1)


@pytest.mark.parametrize(
    ("file", "flavour", "expected"),
    [
        (r"C:\venv\Lib\site-packages\numpy\core.py", PureWindowsPath, True),
        (r"C:\Users\me\mine.py", PureWindowsPath, False),
        ("/usr/lib/python3/dist-packages/six.py", PurePosixPath, True),
        ("/home/me/my-packages/mine.py", PurePosixPath, False),
    ],
)
def test_a_library_is_told_from_a_users_code_on_any_system(file, flavour, expected):
    assert is_library(file, flavour) == expected


def test_the_end_of_a_process_is_seen_without_being_its_child(monkeypatch):
    monkeypatch.delattr(os, "getppid")
    with subprocess.Popen(
        [sys.executable, "-S", "-c", "import time; time.sleep(0.2); print('last')"], stdout=-1
    ) as other:
        local_pool._wait_for_end_of(other.pid)
        os.set_blocking(other.stdout.fileno(), False)
        assert other.stdout.read() == b"last\n"
