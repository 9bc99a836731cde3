"""A user's own classes, beside the scenario file, with the mistakes that users make."""

import json
import subprocess
import sys

import pytest

import fts
from fts.runtime import watchdog

MODULE = """
import random
import fts
from fts.workloads.ledger import Ledger

class Books(Ledger):
    pass

class Server(fts.Node):
    def __init__(self, workload, mistake):
        self.service, self.mistake = fts.Service(self, workload), mistake

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        if self.mistake == "random":
            self.record("lucky number", str(random.random()))
        if self.incarnation > 1 and self.mistake == "exception":
            raise KeyError("no state")
        while self.incarnation > 1 and self.mistake == "loop":
            pass
        return fts.Reply(self.service.execute_once(request))

class Mine(fts.Architecture):
    mistake: str = ""

    def blueprint(self, workload):
        cpu = fts.Processor("cpu0", lambda: Server(workload, self.mistake))
        return fts.Blueprint([cpu, fts.Bus("bus0")], lambda: fts.Stub("cpu0"))
"""
RESTART = {"target": "cpu0", "kind": "crash", "for": "10 ms"}
DELAY = {"target": "bus0", "kind": "delay"}


@pytest.fixture
def mine(tmp_path):
    module = f"mine_{tmp_path.name}"
    (tmp_path / f"{module}.py").write_text(MODULE)

    def scenario(mistake, *defects):
        keys = {
            "architecture": {"kind": f"{module}:Mine", "mistake": mistake},
            "workload": f"{module}:Books",
            "duration": "1 s",
            "faults": [{**defects[0], "at": "0.5 s"}],
            "hazards": [{**defect, "rate": "1/h"} for defect in defects],
        }
        (tmp_path / "mine.yaml").write_text(json.dumps(keys))
        return tmp_path / "mine.yaml"

    return scenario


def test_an_exception_neither_kills_a_campaign_nor_counts_as_tolerated(mine):
    result = fts.campaign(mine("exception", RESTART, DELAY), runs=8, workers=2)
    assert (result.errors, result.coverage.value, sum(result.outcomes.values())) == (4, 0.5, 4)
    trial = result.first_errors[0]
    assert trial.error.startswith("the code of cpu0 failed at ")
    assert f"seed {trial.seed}: KeyError: 'no state'" in trial.error


def test_nor_does_an_endless_loop(mine, monkeypatch):
    monkeypatch.setattr(watchdog, "PATIENCE_S", 0.5)
    result = fts.campaign(mine("loop", RESTART, DELAY), runs=2, workers=1)
    assert (result.errors, result.coverage.value) == (1, 0.5)
    assert "code of cpu0 failed at" in result.first_errors[0].error
    assert "endless loop" in result.first_errors[0].error


def test_a_counterexample_finds_the_users_module_from_another_folder(mine, tmp_path):
    example = fts.check(
        mine("exception", RESTART, DELAY), workers=1, out=tmp_path / "deep" / "er"
    ).counterexample
    assert (example.failure, len(example.faults)) == ("error: KeyError", 1)
    replay = subprocess.run(
        [sys.executable, "-m", "fts", "replay", example.file], capture_output=True, text=True
    )
    assert (replay.returncode, replay.stderr) == (3, f"fts: {example.reason}\n")


def test_the_first_event_that_differs_is_shown(mine):
    result = fts.check(mine("random", DELAY), runs=1, workers=1)
    divergence = result.scenarios[0].divergence
    assert not result.passed
    assert divergence.first != divergence.second
    assert "cpu0 note lucky number" in divergence.first


@pytest.mark.live
@pytest.mark.parametrize(("mistake", "problem"), [("exception", "KeyError"), ("loop", "endless loop")])
def test_mistakes_are_reported_live_too(mine, mistake, problem):
    with pytest.raises(fts.NodeError, match=f"code of cpu0 failed at .*, seed 0: {problem}"):
        fts.run(mine(mistake, RESTART), live=True)


@pytest.mark.live
@pytest.mark.asyncio
async def test_a_users_classes_run_live(mine, fts_live):
    assert (await fts_live(mine("", DELAY))).audit.correct == 1
