import math

import pytest

from architectures.mechanisms.voting import majority
from tests.rig import fault, paths, play

SPARE = {"kind": "tmr", "spares": 1}
TRIPLE = {"kind": "tmr", "voters": 3, "spares": 1}
NOTICED = [
    {"kind": "crash"},
    {"kind": "hang"},
    {"kind": "slow", "delay": "300 ms"},
    {"kind": "flip"},
    {"kind": "flip", "where": "state"},
    {"kind": "stuck"},
    {"kind": "byzantine"},
]


@pytest.mark.parametrize("replica", ["cpu0", "cpu1", "cpu2"])
@pytest.mark.parametrize("defect", [*NOTICED, {"kind": "drift"}], ids=str)
def test_any_one_replica_fault_is_hidden(replica, defect):
    result = play("tmr", fault("0.5 s", replica, **defect), duration="2 s")
    assert result.availability == 1
    assert result.outcome == ("masked" if defect in NOTICED else "no_effect")
    assert {episode.suspect for episode in result.episodes} <= {replica}


def test_fresh_state_keeps_flips_from_adding_up():
    flips = [fault(f"{second} s", f"cpu{second % 3}", "flip", where="state") for second in range(1, 7)]
    result = play(SPARE, *flips, duration="8 s")
    assert (result.outcome, result.recovery["mask"], result.recovery["reconfigure"]) == ("masked", 6, 0)


@pytest.mark.parametrize("tmr", [SPARE, TRIPLE], ids=str)
def test_a_spare_is_swapped_in_and_carries_the_next_fault(tmr):
    result = play(tmr, fault("0.5 s", "cpu1", "stuck"), fault("2.5 s", "cpu0", "crash"))
    assert ("cpu1", "diagnose", "reconfigure", "rollback", "recovered") in paths(result)
    assert (result.outcome, result.availability) == ("recovered", 1)


def test_a_dead_spare_is_passed_over():
    faults = fault("0 s", "cpu3", "crash"), fault("0.5 s", "cpu1", "crash"), fault("4 s", "cpu0", "crash")
    assert play({"kind": "tmr", "spares": 2}, *faults, duration="5 s").availability == 1


def test_a_repaired_replica_becomes_the_next_spare():
    faults = (
        fault("0.5 s", "cpu1", "crash", repair="2 s"),
        fault("3 s", "cpu0", "crash"),
        fault("5 s", "cpu2", "crash"),
    )
    assert play(SPARE, *faults, duration="6 s").availability == 1


def test_two_replicas_gone_is_an_announced_outage():
    result = play("tmr", fault("1 s", "cpu0", "crash"), fault("2 s", "cpu1", "crash"))
    assert (result.outcome, result.announced) == ("outage", True)


def test_two_replicas_that_err_alike_outvote_the_good_one():
    assert play("tmr", fault("1 s", ["cpu0", "cpu1"], "stuck")).outcome == "corrupted"


@pytest.mark.parametrize(("kind", "outcome"), [("crash", "outage"), ("stuck", "corrupted")])
def test_the_only_voter_is_a_single_point_of_failure(kind, outcome):
    assert play("tmr", fault("1 s", "voter0", kind)).outcome == outcome


@pytest.mark.parametrize(
    ("target", "kind"),
    [
        ("voter0", "crash"),
        ("voter1", "stuck"),
        ("voter2", "byzantine"),
        ("bus0", "crash"),
        ("bus1", "partition"),
    ],
)
def test_three_voters_leave_none_and_one_alone_retires_nobody(target, kind):
    result = play(TRIPLE, fault("0.5 s", target, kind), duration="2 s")
    assert (result.availability, result.audit.correct) == (1, 1)
    assert not [event for event in result.timeline if event.kind == "power"]


def test_five_replicas_hide_two_faults():
    faults = fault("1 s", "cpu0", "stuck"), fault("1 s", "cpu4", "crash")
    assert play({"kind": "tmr", "replicas": 5}, *faults).outcome == "masked"


def test_analogue_outputs_vote_by_their_middle_value():
    assert majority([(1, 0.52), (1, 0.50), (1, 0.51)], 2, tolerance=0.05) == (1, 0.51)
    assert majority([math.nan, 0.50, 0.51], 2, tolerance=0.05) == 0.50
    assert majority([0.1, 0.5, 0.9], 2, tolerance=0.05) is None


@pytest.mark.parametrize("seed", range(3))
def test_a_flip_in_a_book_that_is_seldom_used_shows_at_once(seed):
    flip = fault("0.1 s", "cpu0", "flip", where="state")
    result = play("tmr", flip, workload={"rate": "10/s", "books": 64}, duration="1 s", seed=seed)
    assert result.detection_ns < 300e6  # the next request, and the voter's time-out
    assert result.faults[0].activated_ns is not None


def test_state_that_a_slow_bus_held_up_sets_no_replica_back(monkeypatch):
    monkeypatch.setattr("architectures.mechanisms.replication.KEPT_ORDERS", 8)
    late = fault("0.1 s", "bus0", "delay", probability=0.5, delay="700 ms")
    for seed in range(3):
        result = play(TRIPLE, late, duration="3 s", seed=seed)
        assert {episode.node for episode in result.episodes} == {"voter0"}
