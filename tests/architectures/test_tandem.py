from types import SimpleNamespace

import pytest

import fts
from architectures.tandem import Tandem
from architectures.tandem.view import View
from architectures.tandem.volume import Controller, Volume
from tests.rig import bench, fault, notes, paths, play, processor

FOUR = {"kind": "tandem", "processors": 4}
TRANSFERS = {"rate": "10/s", "reads": 0}


def exactly_once(result):
    """Every transfer was answered rightly, and the audit matches the reference."""
    requests = result.requests
    return requests.correct + requests.late == requests.issued and result.audit.correct == result.audit.issued


# One update is ten messages: the request, the checkpoint and its acknowledgement, two writes that each go
# through a controller and back, and the reply.
@pytest.mark.parametrize("wait", ["0 s", "1 ns"])
@pytest.mark.parametrize(
    ("message", "sender", "nth"),
    [
        ("Request", "client", 3),
        ("Checkpoint", "cpu0", 3),
        ("Acknowledged", "cpu1", 3),
        *(("Io", "cpu0", nth) for nth in (5, 6)),
        *(("Write", "ctl0", nth) for nth in (5, 6)),
        *(("Written", sender, 3) for sender in ("disk0", "disk1")),
        *(("Written", "ctl0", nth) for nth in (5, 6)),
        ("Reply", "cpu0", 3),
    ],
)
def test_a_primary_crashed_at_every_step_of_an_update(message, sender, nth, wait):
    crash = {
        "when": {"message": message, "from": sender, "nth": nth},
        "wait": wait,
        "target": "cpu0",
        "kind": "crash",
    }
    result = play("tandem", crash, workload=TRANSFERS)
    assert 200e6 <= result.faults[0].injected_ns < 310e6  # within the third update
    assert ("book0", "rollback", "recovered") in paths(result)
    assert (result.outcome, exactly_once(result)) == ("recovered", True)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("tandem", "side"),
    [
        ("tandem", ["cpu0"]),
        ("tandem", ["cpu1"]),
        (FOUR, ["cpu0"]),
        (FOUR, ["cpu0", "cpu2"]),
        (FOUR, ["cpu1", "cpu3"]),
    ],
    ids=str,
)
def test_a_partition_never_gives_two_primaries(tandem, side, seed):
    # Each bus lets the clients reach one side, so two primaries would both serve, and be convicted.
    cuts = [
        fault(f"{1000 + 137 * seed} ms", bus, "partition", "6 s", isolate=isolated)
        for bus, isolated in (("bus0", side), ("bus1", [*side, "client"]))
    ]
    result = play(tandem, *cuts, duration="12 s", workload=TRANSFERS, seed=seed)
    halted = {event.component for event in notes(result, "halt")}
    assert halted in (set(side), {f"cpu{n}" for n in range(4 if tandem == FOUR else 2)} - set(side))
    assert len(notes(result, "takeover")) == ("cpu0" in halted)
    assert (result.outcome, exactly_once(result)) == ("recovered", True)


@pytest.mark.parametrize("message", ["Checkpoint", "Io", "Reply"])
def test_a_hung_primary_does_not_come_back_as_primary(message):
    hang = {
        "when": {"message": message, "from": "cpu0", "nth": 5},
        "target": "cpu0",
        "kind": "hang",
        "for": "5 s",
    }
    result = play("tandem", hang, duration="9 s", workload=TRANSFERS)
    assert [
        [event.component for event in notes(result, name)] for name in ("takeover", "halt", "admits")
    ] == [
        ["cpu1"],
        ["cpu0"],
        ["cpu1"],
    ]
    assert exactly_once(result)


@pytest.mark.parametrize("pair", ["cpu", "bus", "ctl", "disk"])
@pytest.mark.parametrize(("first", "second"), [(0, 1), (1, 0)])
def test_two_failures_with_a_repair_between_them(pair, first, second):
    faults = fault("1 s", f"{pair}{first}", "crash", repair="4 s"), fault("9 s", f"{pair}{second}", "crash")
    result = play("tandem", *faults, duration="13 s", workload=TRANSFERS)
    assert (result.outcome, exactly_once(result)) == ("recovered", True)


@pytest.mark.parametrize("pair", ["cpu", "bus", "ctl", "disk"])
def test_two_failures_without_one_are_an_outage(pair):
    faults = fault("1 s", f"{pair}0", "crash"), fault("5 s", f"{pair}1", "crash")
    assert play("tandem", *faults, duration="6 s", workload=TRANSFERS).outcome == "outage"


def test_a_revived_disk_alone_carries_a_restart_of_every_processor():
    faults = [
        fault("1 s", "disk0", "crash", repair="1 s"),
        fault("5 s", "disk1", "crash"),
        fault("7 s", "cpu*", "crash", "1 s"),
    ]
    result = play("tandem", *faults, duration="15 s", workload={**TRANSFERS, "books": 2, "patience": "1 min"})
    assert {("disk0", "reconfigure", "recovered"), ("book1", "rollback", "restart", "recovered")} <= set(
        paths(result)
    )
    assert (result.outcome, exactly_once(result)) == ("recovered", True)


def test_a_new_backup_gets_full_state():
    result = play(
        FOUR, fault("1 s", "cpu0", "crash"), fault("5 s", "cpu1", "crash"), duration="9 s", workload=TRANSFERS
    )
    assert [event.component for event in notes(result, "takeover")] == ["cpu1", "cpu2"]
    assert (result.recovery["restart"], exactly_once(result)) == (0, True)


def test_a_group_smaller_than_half_halts():
    result = play(FOUR, fault("1 s", ["cpu0", "cpu1", "cpu2"], "crash"), workload=TRANSFERS)
    assert (result.outcome, [event.component for event in notes(result, "halt")]) == ("outage", ["cpu3"])


def test_a_processor_that_keeps_restarting_is_kept_out():
    result = play(
        "tandem", fault("1 s", "cpu1", "crash", "50 ms", every="300 ms"), duration="14 s", workload=TRANSFERS
    )
    assert result.longest_gap_ns < 1e9


def test_a_processor_that_computes_wrongly_is_outside_the_promise():
    assert play("tandem", fault("1 s", "cpu0", "stuck")).outcome == "corrupted"


def test_a_second_proposal_under_the_same_key_is_not_taken_for_the_first():
    first, committed, fences = View.first(["cpu0", "cpu1"], ["book0"]), [], []

    async def propose(node):
        volume = Volume(node, Tandem(), fts.Recovery(node), SimpleNamespace(fenced=fences.append))
        for amended in (first.with_members([("cpu0", 1)]), first.without_disk("disk1")):
            committed.append(await volume.reserve(amended.succeeding(first, "cpu0")))

    controller = fts.Processor("ctl0", lambda: Controller(Tandem()))
    bench([processor("cpu0", propose), controller, fts.Disk("disk0"), fts.Disk("disk1")])
    assert (committed, len(fences)) == ([True, False], 1)
