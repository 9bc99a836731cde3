"""These assert order and outcome, never timing."""

import asyncio
import os
import signal
import subprocess
import sys

import psutil
import pytest

import fts
from fts.runtime.live.supervisor import live_testbed
from fts.trial.ages import Activity
from fts.trial.engine import Engine
from fts.trial.parity import run_live_patiently
from fts.trial.result import result_of
from tests.rig import fault, notes

pytestmark = pytest.mark.live


def live(architecture, *faults, **keys):
    scenario = fts.load_scenario({"architecture": architecture, "faults": list(faults), **keys})
    result = asyncio.run(run_live_patiently(scenario))
    assert result.inconclusive is None
    return result


def test_a_triggered_crash_kills_the_process_at_that_step_and_the_disks_outlive_a_restart():
    crash = {
        "when": {"message": "Reply", "nth": 5},
        "target": ["cpu*", "disk*"],
        "kind": "crash",
        "for": "200 ms",
    }
    result = live({"kind": "tandem", "heartbeat": "400 ms"}, crash, duration="2 s", workload={"rate": "10/s"})
    assert sorted(event.component for event in notes(result, "SIGKILL")) == ["cpu0", "cpu1", "disk0", "disk1"]
    assert (result.outcome, result.recovery["restart"], result.audit.correct) == ("recovered", 1, 1)


def test_a_stopped_primary_halts_when_it_is_continued():
    result = live(
        {"kind": "tandem", "heartbeat": "400 ms"}, fault("0.5 s", "cpu0", "hang", "2.5 s"), duration="4 s"
    )
    order = [event.name for event in result.timeline if event.kind == "note"]
    assert order[:5] == ["SIGSTOP", "takeover", "SIGCONT", "halt", "SIGKILL"]
    assert result.outcome == "recovered"


def test_a_disk_with_no_process_keeps_its_blocks_and_its_bad_sector_until_it_is_replaced():
    faults = [
        fault("0.2 s", "disk0", "bad_sector", address="used"),
        fault("0.7 s", "disk0", "crash", "100 ms"),
        fault("1.2 s", "disk0", "crash", repair="100 ms"),
    ]
    result = live("tests.runtime.kept_disk:KeptDisk", *faults, duration="1.8 s", max_outage="100 ms")
    assert [event.detail for event in notes(result, "read")] == ["--" + " 6b" * 9, "00" + " 00" * 9]


def test_a_spare_has_no_process_until_it_is_powered():
    scenario = fts.load_scenario("star", {"duration": "0.6 s", "faults": [fault("0.1 s", "map0", "crash")]})
    result = asyncio.run(run_live_patiently(scenario))
    powered = sum(part.power == "on" for part in scenario.blueprint.hardware)
    assert [event.component for event in result.timeline if event.kind == "boot"] == ["map1"]
    assert (result.outcome, result.live.processes) == ("recovered", powered + 1)


@pytest.mark.parametrize(("lack", "named"), [("sys.platform", "Linux"), ("zmq.has", "ipc sockets")])
def test_a_platform_that_lacks_something_is_told_so(lack, named, cli, monkeypatch):
    cli("run", "simplex", "--set", "duration=6s")  # the imports must see the real platform
    monkeypatch.setattr(lack, "darwin" if lack == "sys.platform" else lambda feature: False)
    status, out, err = cli("run", "simplex", "--live")
    assert (status, out) == (3, "")
    assert named in err


@pytest.mark.asyncio
async def test_a_process_that_no_fault_killed_is_a_failure_of_the_testbed():
    before = set(psutil.Process().children())
    running = asyncio.ensure_future(fts.run_live({"architecture": "simplex", "duration": "10 min"}))
    await asyncio.sleep(0)
    (launcher,) = set(psutil.Process().children()) - before
    while not (launcher.children() or running.done()):
        await asyncio.sleep(0.02)
    launcher.children()[0].kill()
    with pytest.raises(fts.RunError, match="the testbed failed on this host: the process of"):
        await running


@pytest.mark.asyncio
async def test_lag_makes_a_run_inconclusive():
    scenario = {"architecture": "simplex", "duration": "2 s", "live": {"slowdown": 0.001}}
    assert "live.slowdown" in (await fts.run_live(scenario)).inconclusive


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_child_outlives_the_supervisor(ending, tmp_path):
    scenario = tmp_path / "hang.yaml"
    scenario.write_text(
        "{architecture: tmr, duration: 10 min, faults: [{at: 0.1 s, target: cpu0, kind: hang}]}"
    )
    command = [sys.executable, "-m", "fts", "--verbose", "run", "--live", scenario]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as supervisor:
        try:
            assert any("event=detect" in line for line in supervisor.stderr)
            children = psutil.Process(supervisor.pid).children(recursive=True)
            while not any(child.status() == psutil.STATUS_STOPPED for child in children):
                assert supervisor.poll() is None
            supervisor.send_signal(ending)
            # The pipe closes when the last process that holds it has gone.
            assert "Traceback" not in supervisor.communicate(timeout=60)[1]
        finally:
            supervisor.kill()
    assert len(children) >= 5
    assert list(tmp_path.iterdir()) == [scenario]
    _, left = psutil.wait_procs(children, timeout=1)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []


def test_the_engine_ages_strikes_and_settles_on_a_runtime_that_cannot_skip():
    scenario = fts.load_scenario({"architecture": "tmr", "duration": "4 s"})
    activity = Activity(start_up_ns=200 * fts.MS, spans_ns=(fts.SECOND,))

    async def trial():
        async with live_testbed(scenario, 0, 2.0, 0, scenario.live, scenario.folder) as testbed:
            engine = Engine(scenario, testbed, activity)
            engine.strike_at_age(0.5, [fts.Fault(at=0, target="cpu0", kind="crash")])
            await testbed.run()
            return result_of(engine)

    result = asyncio.run(trial())
    assert result.faults[0].activated_ns >= 700 * fts.MS
    assert result.outcome in ("masked", "recovered")
    assert result.duration_ns > result.faults[0].activated_ns + scenario.blueprint.slowest_detector_ns
