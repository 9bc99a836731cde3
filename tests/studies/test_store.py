"""Saved campaigns: stop one in any way, reopen it, and expect what an undisturbed one gives."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas
import psutil
import pytest

import fts
from fts.pools.workers import spread
from fts.studies.campaign.plan import TrialPlan
from fts.studies.campaign.store import saved_trials
from fts.workloads.ledger import Ledger

QUICK = {
    "architecture": "simplex",
    "workload": {"rate": "20/s", "deadline": "50 ms"},
    "duration": "400 ms",
    "max_outage": "200 ms",
    "hazards": [
        {"target": "cpu0", "kind": "crash", "rate": "1e-4/h"},
        {"target": "bus0", "kind": "delay", "for": "100 ms", "rate": "9e-4/h"},
    ],
}
FORMAT_1 = Path(__file__).parent / "saved" / "format1" / "campaign"


@pytest.fixture
def ctrl_c():
    """A shell makes its background jobs, and so their children, ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def campaign(scenario=QUICK, **options):
    return fts.campaign(scenario, workers=1, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def start(folder, *arguments, **options):
    (folder / "quick.yaml").write_text(json.dumps(QUICK))
    command = [sys.executable, "-B", "-m", "fts", "campaign", "quick.yaml", "--out", "out", *arguments]
    return subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def await_trials(process, folder):
    """Gives the processes that it has started by then."""
    path = folder / "trials.jsonl"
    while not (path.exists() and path.stat().st_size > 5000):
        assert process.poll() is None, process.communicate()
        time.sleep(0.01)
    return psutil.Process(process.pid).children(recursive=True)


def assert_all_end(processes):
    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    give_up_s = time.monotonic() + 30
    while any(map(running, processes)):
        assert time.monotonic() < give_up_s, "a worker has outlived its parent"
        time.sleep(0.02)


def assert_resumes(folder, tmp_path):
    runs = sum(1 for _ in saved_trials(folder)) + 10
    resumed = campaign(tmp_path / "quick.yaml", runs=runs, out=folder, resume=True)
    assert resumed == campaign(tmp_path / "quick.yaml", runs=runs, out=tmp_path / "undisturbed")
    assert contents(folder) == contents(tmp_path / "undisturbed")


def test_pandas_reads_the_trials_and_can_weight_them(tmp_path):
    result = campaign(runs=40, out=tmp_path)
    trials = pandas.read_json(tmp_path / "trials.jsonl", lines=True)
    assert list(trials.seed) == [trial.seed for trial in result.first_trials]
    assert trials.outcome.value_counts().to_dict() == {k: n for k, n in result.outcomes.items() if n}
    strata = pandas.DataFrame(json.loads((tmp_path / "campaign.json").read_text())["strata"])
    weight = trials.stratum.map(strata.rate_per_hour / trials.stratum.value_counts())[trials.activated]
    covered = ~trials.outcome.isin(["outage", "corrupted"])
    assert weight[covered].sum() / weight.sum() == pytest.approx(result.coverage.value)


def test_after_sigkill_no_worker_lives_on_and_no_trial_is_lost_or_counted_twice(tmp_path):
    with start(tmp_path, "--runs", "1000000", "--workers", "2") as process:
        try:
            workers = await_trials(process, tmp_path / "out")
            with pytest.raises(fts.InputError, match="another campaign is writing here"):
                campaign(out=tmp_path / "out", resume=True)
        finally:
            process.kill()
        assert len(workers) >= 2
        assert_all_end(workers)
    assert not (tmp_path / "out" / "result.json").exists()
    assert_resumes(tmp_path / "out", tmp_path)


def test_ctrl_c_ends_a_campaign_and_its_workers_without_a_traceback(tmp_path, ctrl_c):
    with start(tmp_path, "--runs", "1000000", "--workers", "2", start_new_session=True) as process:
        try:
            workers = await_trials(process, tmp_path / "out")
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            output, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, output, errors) == (130, "", "fts: interrupted; go on with --resume\n")
    assert_all_end(workers)
    assert_resumes(tmp_path / "out", tmp_path)


def test_a_ctrl_c_that_lands_in_a_finalizer_still_counts(cli, monkeypatch, ctrl_c):
    class Unlucky:
        def __del__(self):
            raise KeyboardInterrupt

    def run(plan, index):
        Unlucky()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr(TrialPlan, "run", run)
    assert cli("campaign", "simplex", "--workers", 1) == (130, "", "fts: interrupted\n")


def test_a_local_worker_that_dies_is_a_clear_error():
    with pytest.raises(fts.RunError, match="a worker process died"):
        list(spread(os._exit, [1, 1], 2))


def test_a_full_disk_is_a_clear_error_and_leaves_whole_lines(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    with start(tmp_path, "--workers", "1", preexec_fn=limit_files) as process:
        _, errors = process.communicate(timeout=60)
    saved = len(pandas.read_json(tmp_path / "out" / "trials.jsonl", lines=True))
    assert saved > 5
    assert process.returncode == 3
    assert errors.startswith(f"fts: out: File too large. {saved} trials are saved;")
    assert_resumes(tmp_path / "out", tmp_path)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_no_room_for_the_result_leaves_no_half_of_one(tmp_path):
    (tmp_path / ".result.json.part").symlink_to("/dev/full")
    with pytest.raises(fts.RunError, match=r"No space left on device\. 5 trials are saved"):
        campaign(runs=5, out=tmp_path)
    assert sorted(contents(tmp_path)) == ["campaign.json", "scenario.yaml", "trials.jsonl"]
    assert campaign(out=tmp_path, resume=True) == campaign(runs=5)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-1],
        lambda text: text[:-2],
        lambda text: text[: len(text) // 2],
        lambda text: text[:700] + bytes(300),
        lambda text: text[:9],
        lambda text: b"",
    ],
    ids=["no newline", "no brace", "half", "zeros after a power cut", "first line torn", "empty"],
)
def test_a_torn_last_line_is_run_again(tmp_path, damage):
    whole, before = campaign(runs=7, out=tmp_path), contents(tmp_path)
    (tmp_path / "result.json").unlink()
    (tmp_path / "trials.jsonl").write_bytes(damage(before["trials.jsonl"]))
    assert campaign(out=tmp_path, resume=True) == whole
    assert contents(tmp_path) == before


@pytest.mark.parametrize("left", [[], ["scenario.yaml"], ["scenario.yaml", "campaign.json"]])
def test_a_campaign_that_was_killed_as_it_began_resumes(tmp_path, left):
    whole = campaign(runs=3, out=tmp_path)
    for name in contents(tmp_path).keys() - left:
        (tmp_path / name).unlink()
    assert campaign(runs=3, out=tmp_path, resume=True) == whole


def test_trials_saved_by_a_windows_editor_resume(tmp_path):
    campaign(runs=3, out=tmp_path)
    path = tmp_path / "trials.jsonl"
    path.write_text(path.read_text() + "\n", encoding="utf-8-sig", newline="\r\n")
    assert campaign(runs=5, out=tmp_path, resume=True) == campaign(runs=5)
    assert len(list(saved_trials(tmp_path))) == 5


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (lambda lines: [lines[0], "{oops\n", *lines[2:]], "trials.jsonl:2: this is not a trial"),
        (lambda lines: [lines[0], *lines], "trials.jsonl:2: trial 1 belongs here, not trial 0"),
        (lambda lines: lines[1:], "trials.jsonl:1: trial 0 belongs here"),
        (lambda lines: [lines[0].replace('"seed":', '"seed":1')], "trial 0 .* is of another campaign"),
    ],
)
def test_damage_in_the_middle_is_refused(tmp_path, edit, complaint):
    campaign(runs=3, out=tmp_path)
    path = tmp_path / "trials.jsonl"
    path.write_text("".join(edit(path.read_text().splitlines(keepends=True))))
    with pytest.raises(fts.InputError, match=complaint):
        campaign(out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"scenario": {**QUICK, "duration": "1 s"}}, "differs from its scenario.yaml in duration"),
        ({"scenario": {**QUICK, "architecture": "tmr"}}, "in architecture"),
        ({"seed": 1}, "it has --seed 0, not 1"),
        ({"faults": 2}, "it has --faults 1, not 2"),
        ({"runs": 2}, "it already has 3 trials"),
        ({"force": True}, "not both"),
        ({"resume": False}, "already holds a result; add --resume"),
    ],
)
def test_another_campaign_is_refused_and_changes_nothing(tmp_path, change, complaint):
    campaign(runs=3, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(fts.InputError, match=complaint):
        campaign(**{"out": tmp_path, "resume": True, **change})
    assert contents(tmp_path) == before


def test_changed_code_is_refused(tmp_path, monkeypatch):
    campaign(runs=3, out=tmp_path)
    monkeypatch.setattr(Ledger, "initial_data", lambda ledger: bytes(8 * ledger.accounts))
    with pytest.raises(fts.InputError, match="now runs differently"):
        campaign(runs=5, out=tmp_path, resume=True)


def test_the_saved_scenario_under_another_name_is_the_same_one(tmp_path):
    campaign(runs=3, seed=4, out=tmp_path)
    resumed = campaign(tmp_path / "scenario.yaml", runs=5, out=tmp_path, resume=True)
    assert resumed.digest == campaign(runs=5, seed=4).digest


def test_force_replaces_a_result_but_only_once_there_is_a_new_trial(tmp_path):
    campaign(runs=5, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(fts.InputError, match="not an address"):
        fts.campaign(QUICK, cluster="nowhere", out=tmp_path, force=True)
    assert contents(tmp_path) == before
    result = campaign(runs=2, seed=1, out=tmp_path, force=True)
    assert list(saved_trials(tmp_path)) == result.first_trials
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_what_is_no_campaign_is_not_resumed_over(tmp_path):
    (tmp_path / "scenario.yaml").write_text("architecture: tmr")
    with pytest.raises(fts.InputError, match=r"no campaign\.json to go on from"):
        campaign(out=tmp_path, resume=True)


def test_every_saved_trial_replays_to_its_digest(tmp_path):
    scenario = {**QUICK, "skips": [{"at": "1 ms", "by": "1 h"}]}
    for trial in campaign(scenario, runs=4, faults=2, seed=3, out=tmp_path).first_trials:
        assert fts.replay(tmp_path, trial=trial.index).digest == trial.digest


def test_format_1_opens_and_a_later_one_is_refused(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "saved")
    trials = list(saved_trials(folder))
    assert [fts.replay(folder, trial=trial.index).outcome for trial in trials] == ["outage", "recovered"]
    manifest = folder / "campaign.json"
    manifest.write_text('{"format": 2}')
    with pytest.raises(fts.InputError, match="a later fts wrote this, in format 2"):
        fts.replay(folder, trial=0)


def test_a_campaign_stops_at_the_first_look_that_is_narrow_enough(tmp_path, cli):
    def width(result):
        return result.coverage.high - result.coverage.low

    result = campaign(width=0.115)
    assert 100 < result.runs < 1000
    assert width(result) <= 0.115 < width(campaign(runs=result.runs - 10, out=tmp_path))
    assert campaign(width=0.115, out=tmp_path, resume=True) == result
    assert campaign(out=tmp_path, resume=True) == result
    _, output, _ = cli("campaign", tmp_path / "scenario.yaml", "--width", 0.01, "--runs", 5, "--workers", 1)
    assert "against a target of 0.01: NOT reached" in output


@pytest.mark.parametrize("options", [{"width": 0}, {"width": 5}, {"width": float("nan")}, {"resume": True}])
def test_bad_options(options):
    with pytest.raises(fts.InputError, match=next(iter(options))):
        campaign(**options)
