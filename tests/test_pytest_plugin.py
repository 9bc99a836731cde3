import subprocess
import sys

TESTS = """
import sys
import pytest

def test_unrelated():
    assert not {"pydantic", "simpy", "fts.scenario"} & set(sys.modules)

@pytest.mark.fts_seeds(2)
def test_survives(fts_run, fts_seed):
    assert fts_run({"architecture": "tmr", "duration": "0.2 s"}).seed == fts_seed

def test_breaks(fts_run):
    faults = [{"at": "0.31 s", "target": "bus0", "kind": "delay"}]
    faults += [{"at": "0.52 s", "target": "cpu0", "kind": "stuck"}]
    fts_run({"architecture": "simplex", "duration": "1 s", "faults": faults})

def test_check_breaks(fts_check):
    fts_check({"architecture": "simplex", "hazards": [{"target": "cpu0", "kind": "flip", "rate": "1/h"}]})
"""


def pytest_output(folder, *options):
    (folder / "test_mine.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "-v", "--strict-markers", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def test_it_is_active_on_install_costs_nothing_unused_and_shows_the_shrunk_case(tmp_path):
    output = pytest_output(tmp_path, "--fts-runs", "3")
    assert "2 failed, 4 passed" in output
    assert "test_unrelated PASSED" in output
    assert "Faults after shrinking (1, from 2)" in output
    assert "Replay it: fts replay " in output


def test_one_seed_can_be_replayed(tmp_path):
    output = pytest_output(tmp_path, "--fts-seed", "77", "-k", "survives")
    assert "test_survives[seed77] PASSED" in output
    assert "1 passed" in output
