import pytest

import fts
from tests.rig import fault, paths, play

SHARED = {"kind": "vm", "isolation": False}
SHORT = {"duration": "2 s", "max_outage": "1 s"}


def stopped(result):
    return [user for user, unit in result.units.items() if unit.availability < 1]


@pytest.mark.parametrize("kind", ["crash", "hang"])
@pytest.mark.parametrize("number", [0, 1, 2])
def test_one_os_fault_stops_one_user_with_isolation(number, kind):
    result = play("vm", fault("0.5 s", f"os{number}", kind), **SHORT)
    assert (result.outcome, result.announced, stopped(result)) == ("outage", True, [f"book{number}"])
    assert result.units[f"book{number}"].availability == pytest.approx(0.25, abs=0.04)
    assert paths(result) == [(f"os{number}", "restart", "failed")]


@pytest.mark.parametrize(("vm", "part"), [(SHARED, "os0"), ("vm", "monitor0"), ("vm", "disk0")], ids=str)
def test_a_fault_in_what_is_shared_stops_all_users(vm, part):
    result = play(vm, fault("0.5 s", part, "crash"), **SHORT)
    assert result.outcome == "outage"
    assert [unit.availability for unit in result.units.values()] == pytest.approx([0.25] * 3, abs=0.04)


@pytest.mark.parametrize(
    ("vm", "wronged"), [("vm", ["book0"]), (SHARED, ["book0", "book1", "book2"])], ids=str
)
def test_an_os_that_computes_wrongly_corrupts_only_its_own_users(vm, wronged):
    result = play(vm, fault("0.5 s", "os0", "stuck"), duration="1 s")
    assert result.outcome == "corrupted"
    assert [user for user, unit in result.units.items() if unit.requests.wrong] == wronged


def test_a_lying_guest_cannot_reach_the_block_of_another():
    faults = fault("0.2 s", "os1", "byzantine"), fault("1.5 s", ["os0", "os2"], "crash", "20 ms")
    units = play("vm", *faults, **SHORT).units
    assert (units["book0"].availability, units["book2"].availability) == (1, 1)


@pytest.mark.parametrize(("vm", "part"), [("vm", "os1"), ("vm", "monitor0"), (SHARED, "os0")], ids=str)
def test_a_repaired_part_serves_again_with_nothing_lost(vm, part):
    faults = [fault(at, part, "crash", repair="1.2 s") for at in ("0.3 s", "2 s")]
    result = play(vm, *faults)
    assert (result.outcome, result.requests.unanswered, result.audit.correct) == ("recovered", 0, 3)


def test_a_monitor_that_stops_in_the_middle_of_a_reset_leaves_no_guest_off():
    faults = fault("0.5 s", "os1", "hang", "400 ms"), fault("0.85 s", "monitor0", "crash", "200 ms")
    result = play("vm", *faults, **SHORT)
    assert (result.outcome, paths(result)) == ("recovered", [("os1", "restart", "interrupted")])


def test_state_lost_from_both_memory_and_disk_is_announced():
    result = play("vm", fault("0.5 s", ["os0", "disk0"], "crash", repair="100 ms"), **SHORT)
    assert (result.outcome, result.announced, result.requests.wrong) == ("outage", True, 0)


def test_it_hosts_any_workload_and_each_unit_is_a_user():
    scenario = {"architecture": "vm", "workload": {"kind": "control", "loops": 5}, "duration": "1 s"}
    assert sum(part.type == "os" for part in fts.describe(scenario).components) == 5
    assert fts.run(scenario).availability == 1
