import math

import numpy as np
import pytest

import fts
from architectures.cluster.volume import JOURNAL
from fts import MS
from tests.rig import fault, notes, paths, play

WARM = {"kind": "cluster", "standby": "warm"}
ALONE = {"kind": "cluster", "spares": 0}
LIGHT = {"rate": "10/s"}


def powers(result):
    return [(event.component, event.name) for event in result.timeline if event.kind == "power"]


def test_hot_warm_and_cold_spares_take_over_in_their_own_times():
    gaps = {}
    for standby in ("hot", "warm", "cold"):
        result = play({"kind": "cluster", "standby": standby}, fault("1 s", "cpu0", "crash"), duration="2 s")
        assert paths(result) == [("cpu0", "retry", "reconfigure", "rollback", "recovered")]
        assert (result.outcome, result.requests.unanswered) == ("recovered", 0)
        gaps[standby] = result.longest_gap_ns
    assert 300 * MS < gaps["hot"] < 450 * MS  # three polls, and at most one more resend
    assert gaps["warm"] > gaps["hot"] + 150 * MS  # a checkpoint, and 50 entries at over 4 ms each
    assert gaps["cold"] == pytest.approx(gaps["warm"] + 1000 * MS, abs=150 * MS)  # the boot


def test_a_failed_switch_matters_only_when_it_is_needed():
    switch, server = fault("0.2 s", "switch0", "crash"), fault("1 s", "cpu0", "crash")
    unneeded = play("cluster", switch, duration="1 s")
    assert (unneeded.outcome, unneeded.availability) == ("no_effect", 1)
    assert play("cluster", switch, server, duration="2 s", workload=LIGHT).outcome == "outage"
    late = fault("2 s", "switch0", "crash")
    assert play("cluster", server, late, duration="3 s", workload=LIGHT).outcome == "recovered"
    repaired = {**switch, "repair": "2 s"}
    assert play("cluster", repaired, server, duration="3 s", workload=LIGHT).outcome == "recovered"


def damaged_then_crashed(kind, *blocks):
    """By 6.5 s the generations 0, 1 and 2 hold the checkpoints of 2 s, 4 s and 6 s."""
    damage = [fault("6.5 s", "disk0", kind, address=block) for block in blocks]
    return play(WARM, *damage, fault("7 s", "cpu0", "crash"), duration="9 s", workload=LIGHT)


@pytest.mark.parametrize("kind", ["flip", "bad_sector"])
def test_a_damaged_checkpoint_falls_back_a_generation_and_loses_nothing(kind):
    results = [damaged_then_crashed(kind, *blocks) for blocks in ([], [2], [2, 1])]
    assert [notes(result, "loaded")[0].detail for result in results] == [
        "checkpoint 2 of disk0",
        "checkpoint 1 of disk0, with 1 damaged",
        "checkpoint 0 of disk0, with 2 damaged",
    ]
    for result in results:
        assert (result.outcome, result.requests.unanswered, result.audit.correct) == ("recovered", 0, 1)
    assert results[0].longest_gap_ns < results[2].longest_gap_ns


def test_three_damaged_generations_are_an_announced_loss():
    result = damaged_then_crashed("flip", 0, 1, 2)
    assert (result.outcome, result.announced) == ("outage", True)
    assert "no checkpoint on disk0" in result.reason


@pytest.mark.parametrize(("copies", "outcome"), [(1, "recovered"), (2, "outage")])
def test_an_entry_of_the_journal_is_lost_only_with_both_copies(copies, outcome):
    length = 3 * (25 + 16)
    blocks = [JOURNAL + 65, JOURNAL + length + 65][:copies]
    damage = [fault("6.9 s", "disk0", "flip", address=block) for block in blocks]
    result = play(WARM, *damage, fault("7 s", "cpu0", "crash"), duration="8 s", workload=LIGHT)
    assert (result.outcome, result.announced) == (outcome, copies == 2)
    assert result.faults[0].activated_ns


@pytest.mark.parametrize("kind", ["torn_write", "lost_write", "misdirected_write"])
@pytest.mark.parametrize("start", [{"at": "2.5 s"}, {"when": {"event": "checkpoint"}}], ids=str)
def test_a_bad_write_before_a_takeover_loses_nothing(kind, start):
    faults = {"target": "disk0", "kind": kind, **start}, fault("3 s", "cpu0", "crash")
    result = play(WARM, *faults, workload=LIGHT)
    assert (result.outcome, bool(result.faults[0].activated_ns)) == ("recovered", True)


def test_a_large_checkpoint_with_a_damaged_page_falls_back_after_the_journal_has_wrapped():
    cluster, workload = {**WARM, "checkpoint_interval": "0.2 s"}, {"accounts": 10_000}
    faults = fault("2.1 s", "disk0", "flip", address=3), fault("2.1 s", "cpu0", "crash")
    result = play(cluster, *faults, duration="3 s", workload=workload)
    assert (result.outcome, notes(result, "loaded")[0].detail) == (
        "recovered",
        "checkpoint 2 of disk0, with 1 damaged",
    )


def test_capacity_degrades_in_steps():
    """Each server can do 10 requests a second, and 28 arrive. The first loss only costs the spare."""
    cluster = {"kind": "cluster", "active": 3, "service_time": "100 ms", "checkpoint_interval": "5 s"}
    workload = {"rate": "28/s", "deadline": "1 s"}
    for lost, capacity in enumerate([28, 28, 28 / 3 + 10, 10]):
        crashes = [fault(f"{0.1 + 0.5 * index} s", f"cpu{index}", "crash") for index in range(lost)]
        early, late = (play(cluster, *crashes, duration=end, workload=workload) for end in ("10 s", "20 s"))
        assert late.outcome in ("no_effect", "recovered")
        assert (late.requests.correct - early.requests.correct) / 10 == pytest.approx(capacity, rel=0.1)


def test_any_spare_replaces_any_server_and_a_dead_one_is_passed_over():
    cluster = {**WARM, "active": 2, "spares": 3}
    faults = fault("0 s", "cpu2", "crash"), fault("0.5 s", "cpu1", "crash"), fault("2.5 s", "cpu0", "crash")
    result = play(cluster, *faults, workload=LIGHT)
    loaded = [(note.component, note.detail[-5:]) for note in notes(result, "loaded")]
    assert (result.outcome, loaded) == ("recovered", [("cpu3", "disk1"), ("cpu4", "disk0")])


def test_a_repaired_server_takes_its_share_back():
    result = play({**ALONE, "active": 2}, fault("0.5 s", "cpu0", "crash", repair="1.5 s"), workload=LIGHT)
    assert [note.component for note in notes(result, "loaded")] == ["cpu1", "cpu0"]
    assert [note.component for note in notes(result, "released")] == ["cpu1"]
    assert result.outcome == "recovered"


@pytest.mark.parametrize("standby", ["hot", "warm", "cold"])
def test_a_repaired_server_is_the_next_spare_any_number_of_times(standby):
    faults = [fault(f"{1 + 4 * turn} s", f"cpu{turn % 2}", "crash", repair="2 s") for turn in range(3)]
    result = play({"kind": "cluster", "standby": standby}, *faults, duration="14 s", workload={"rate": "5/s"})
    assert (result.outcome, result.recovery["reconfigure"]) == ("recovered", 3)
    assert powers(result)[-1:] == ([] if standby == "hot" else [("cpu0", "standby")])


def test_a_server_that_was_only_hung_is_fenced_off():
    result = play("cluster", fault("0.5 s", "cpu0", "hang", "1 s"), duration="2 s")
    assert (result.outcome, [note.component for note in notes(result, "released")]) == ("recovered", ["cpu0"])


@pytest.mark.parametrize(
    ("defect", "path"),
    [
        ({"kind": "flip"}, ("cpu0", "retry", "recovered")),
        ({"kind": "flip", "where": "state"}, ("cpu0", "diagnose", "rollback", "recovered")),
        (
            {"kind": "stuck", "lasts": "1 s"},
            ("cpu0", "retry", "retry", "retry", "rollback", "restart", "interrupted"),
        ),
        ({"kind": "crash", "lasts": "1 s"}, ("cpu0", "rollback", "recovered")),
    ],
    ids=str,
)
def test_a_lone_server_retries_rolls_back_and_restarts_with_no_switch(defect, path):
    result = play(ALONE, fault("0 s", "switch0", "crash"), fault("0.5 s", "cpu0", **defect), duration="2 s")
    assert (result.outcome, paths(result)[0]) == ("recovered", path)


def test_a_server_that_restarts_while_the_bus_is_down_still_takes_its_disk_back():
    faults = fault("0.5 s", "bus0", "drop", "0.5 s"), fault("0.6 s", "cpu0", "crash", "0.2 s")
    assert play(ALONE, *faults, duration="2 s", workload=LIGHT).outcome == "recovered"


def test_the_last_processor_gone_is_an_announced_outage():
    result = play("cluster", fault("0.5 s", "cpu0", "stuck"), fault("2 s", "cpu1", "crash"), workload=LIGHT)
    assert (result.outcome, result.announced, result.requests.wrong) == ("outage", True, 0)


def test_a_blank_disk_is_refilled_from_memory_if_its_server_still_runs():
    disk = fault("0.5 s", "disk0", "crash", repair="1.5 s")
    assert play(WARM, disk, fault("3 s", "cpu0", "crash"), workload=LIGHT).outcome == "recovered"
    result = play(WARM, disk, fault("1 s", "cpu0", "crash"), workload=LIGHT)
    assert (result.outcome, result.announced) == ("outage", True)


def test_a_server_that_lies_is_outside_the_promise():
    assert play("cluster", fault("0.5 s", "cpu0", "byzantine", probability=0.1)).outcome == "corrupted"


@pytest.mark.parametrize(
    ("options", "workload", "reason"),
    [
        ({"dormancy": 0.1}, {}, "a hot spare is powered"),
        ({"checkpoint_cost": "2 s"}, {}, "no time to serve"),
        ({"heartbeat": "1 ms"}, {}, "under 10 ms"),
        ({"active": 3}, {"books": 2}, "3 active servers need as many units"),
    ],
)
def test_options_that_cannot_work_are_refused(options, workload, reason):
    with pytest.raises(fts.InputError, match=reason):
        play({"kind": "cluster", **options}, workload=workload)


# Young's formula. One crash in a trial makes the trial's length the MTTF. The server is 90% busy, so a replay
# takes about as long as the work did, as the formula assumes.

COST_S, MTTF_S = 5, 4000
YOUNG_S = math.sqrt(2 * COST_S * MTTF_S)


def unavailability(interval_s, runs):
    scenario = {
        "architecture": {
            **ALONE,
            "checkpoint_interval": f"{interval_s} s",
            "checkpoint_cost": f"{COST_S} s",
            "service_time": "0.9 s",
            "heartbeat": "2 s",
            "timeout": "2 s",
        },
        "workload": {"rate": "1/s", "deadline": "2 s"},
        "duration": f"{MTTF_S} s",
        "max_outage": f"{MTTF_S} s",
        "hazards": [{"target": "cpu0", "kind": "crash", "for": "1 s", "mttf": f"{MTTF_S} s"}],
    }
    result = fts.campaign(scenario, runs=runs, workers=1)
    assert result.outcomes["recovered"] == runs
    return 1 - result.availability.value


@pytest.mark.long
def test_youngs_interval_beats_a_quarter_and_four_times_as_much():
    """A checkpoint's backlog is late too, which adds 2 s to its cost. Eight trials are good to 0.5%."""
    short, young, long = (unavailability(YOUNG_S * factor, runs=8) for factor in (1 / 4, 1, 4))
    assert young < min(short, long)
    assert young == pytest.approx((COST_S + 2) / YOUNG_S + YOUNG_S / (2 * MTTF_S), abs=0.015)


@pytest.mark.long
def test_a_sweep_finds_the_optimum_near_youngs_formula():
    intervals = YOUNG_S * np.array([1 / 4, 1 / 2, 2 / 3, 1, 2])  # the crash comes at any phase of these
    losses = [unavailability(interval, runs=60) for interval in intervals]
    terms = np.column_stack([1 / intervals, intervals, np.ones(len(intervals))])
    per_checkpoint, per_crash, _ = np.linalg.lstsq(terms, losses)[0]
    print(losses, math.sqrt(per_checkpoint / per_crash))
    # The backlog adds 2 s to a checkpoint, and a replay takes 0.9 of the time that the work did.
    best_s = math.sqrt(2 * (COST_S + 2) * MTTF_S / 0.9)
    assert math.sqrt(per_checkpoint / per_crash) == pytest.approx(best_s, rel=0.25)
    assert YOUNG_S / 2 < intervals[np.argmin(losses)] < 2 * YOUNG_S


@pytest.mark.parametrize("seed", range(40))  # about one in twelve has that order
def test_an_overtaken_answer_to_a_poll_does_not_undo_a_takeover(seed):
    reordering = fault("0 s", "bus0", "delay", probability=0.4, delay="3 ms")
    result = play(
        "cluster", reordering, fault("0.5 s", "cpu0", "crash"), duration="1.2 s", workload=LIGHT, seed=seed
    )
    assert paths(result) == [("cpu0", "retry", "reconfigure", "rollback", "recovered")]
