from itertools import combinations

import pytest

import fts
from architectures.stratus import BUSES, CPUS
from tests.rig import fault, notes, paths, play

DEFECTS = [
    {"kind": "crash"},
    {"kind": "hang"},
    {"kind": "slow", "delay": "120 ms"},
    {"kind": "flip"},
    {"kind": "flip", "where": "state"},
    {"kind": "stuck"},
    {"kind": "byzantine"},
]
PROMPT = {"deadline": "1 ms"}  # a reply takes a third of that, and any time-out a hundred times as long


@pytest.mark.parametrize(("half", "board"), [("cpu0", "board0"), ("cpu3", "board1")])
@pytest.mark.parametrize("defect", DEFECTS, ids=str)
def test_no_request_is_late_when_one_board_fails(half, board, defect):
    result = play("stratus", fault("0.3 s", half, **defect), duration="2 s", workload=PROMPT)
    assert (result.outcome, result.availability, result.announced) == ("recovered", 1, False)
    assert {episode.suspect for episode in result.episodes} == {board}
    assert result.timeline[-1].at_ns < 1.2 * fts.SECOND, "it keeps reporting a fault that it knows of"


@pytest.mark.parametrize(
    "transient",
    [
        {"kind": "flip"},
        {"kind": "flip", "where": "state"},
        *({"kind": kind, "lasts": "0.4 s"} for kind in ("crash", "hang", "stuck", "byzantine")),
        {"kind": "crash", "repair": "0.4 s"},
    ],
    ids=str,
)
def test_a_board_rejoins_after_a_transient_and_then_serves_alone(transient):
    faults = fault("0.2 s", "cpu1", **transient), fault("1.5 s", "cpu2", "crash")
    result = play("stratus", *faults, duration="2 s", workload=PROMPT)
    assert ("board0", "diagnose", "rollback", "recovered") in paths(result)
    assert notes(result, "rejoined")
    assert (result.outcome, result.availability) == ("recovered", 1)


def test_a_board_that_fails_its_self_test_stays_out():
    result = play("stratus", fault("0.2 s", "cpu1", "stuck"), fault("1 s", "cpu2", "crash"), duration="2 s")
    assert ("board0", "diagnose", "reconfigure", "rollback", "recovered") in paths(result)
    assert not notes(result, "rejoined")
    assert (result.outcome, result.announced, result.requests.wrong) == ("outage", True, 0)


@pytest.mark.parametrize("kind", ["flip", "stuck"])
def test_the_same_error_in_both_halves_is_corruption(kind):
    faults = fault("0.2 s", "cpu2", "crash"), fault("1 s", ["cpu0", "cpu1"], kind)
    assert play("stratus", *faults, duration="2 s").outcome == "corrupted"


def test_a_good_partner_does_not_help_against_the_same_error_in_both_halves():
    result = play("stratus", fault("0.5 s", ["cpu0", "cpu1"], "stuck"), duration="1 s")
    assert (result.outcome, result.episodes) == ("corrupted", [])


def test_different_errors_in_both_halves_are_caught():
    faults = fault("0.5 s", "cpu0", "stuck", seed=1), fault("0.5 s", "cpu1", "stuck", seed=2)
    assert play("stratus", *faults, duration="1 s").availability == 1


@pytest.mark.parametrize("lost", list(combinations((*CPUS, *BUSES), 2)), ids="+".join)
def test_it_survives_the_pairs_of_crashes_that_leave_a_board_and_a_bus(lost):
    faults = fault("0.1 s", lost[0], "crash"), fault("0.7 s", lost[1], "crash")
    result = play("stratus", *faults, duration="1 s", max_outage="1 s")
    fatal = lost == BUSES or (lost[0] in CPUS[:2] and lost[1] in CPUS[2:])
    assert (result.outcome == "outage", result.availability == 1) == (fatal, not fatal)


def test_a_dead_bus_is_masked_and_reported_once():
    result = play("stratus", fault("0.5 s", "bus0", "crash"), duration="2 s", workload=PROMPT)
    assert (paths(result), result.availability) == ([("bus0", "mask", "recovered")], 1)


def test_the_last_board_goes_on_from_its_own_state_after_a_hang():
    faults = fault("0.1 s", "cpu0", "crash"), fault("1 s", "cpu2", "hang", "0.5 s")
    assert play("stratus", *faults, duration="3 s").outcome == "recovered"


def test_orders_lost_on_both_buses_are_made_up_for():
    faults = fault("0.1 s", "bus0", "crash"), fault("0.5 s", "bus1", "drop", "1 s", probability=0.3)
    assert play("stratus", *faults, fault("3 s", "cpu0", "crash")).outcome == "recovered"


def test_a_timeout_shorter_than_a_copy_is_refused():
    with pytest.raises(fts.InputError, match="no time to copy state"):
        play({"kind": "stratus", "timeout": "100 us"})
