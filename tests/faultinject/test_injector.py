from fts import MS, SECOND, Bus, Message
from tests.rig import bench, fault, processor


class Tick(Message):
    number: int


async def tick(node):
    for number in range(1, 101):
        await node.sleep(100 * MS)
        node.mark("ready")
        node.send("b", Tick(number))
        node.send("b", Tick(-number))


def history(*faults):
    inbox = []
    testbed = bench([processor("a", tick), processor("b", inbox=inbox), Bus("bus0")], *faults)
    events = [(event.at_ns / SECOND, event.component, event.kind) for event in testbed.log.events]
    return events, {message.number for _, message in inbox}


def test_a_transient_crash_ends_in_a_restart():
    events, _ = history(fault("1 s", "a", "crash", "2 s"))
    assert events == [(1, "a", "fault"), (3, "a", "heal"), (3, "a", "boot")]


def test_an_intermittent_fault_comes_back_until_it_is_repaired():
    events, _ = history(fault("1 s", "bus0", "drop", "1 s", every="2 s", repair="4500 ms"))
    assert [time for time, _, kind in events if kind == "fault"] == [1, 3, 5]
    assert (5.5, "bus0", "repair") in events


def test_a_common_cause_hits_every_target_at_once():
    assert history(fault("1 s", ["a", "b"], "crash"))[0] == [(1, "a", "fault"), (1, "b", "fault")]


def test_a_fault_can_follow_from_another():
    follower = {"after": "first", "wait": "500 ms", "target": "b", "kind": "hang"}
    events, _ = history(follower, fault("1 s", "a", "crash", id="first"))
    assert events == [(1, "a", "fault"), (1.5, "b", "fault")]


def test_a_message_trigger_strikes_in_the_middle_of_a_handler():
    _, received = history(
        {"when": {"message": "Tick", "from": "a", "nth": 4}, "target": "a", "kind": "crash"}
    )
    assert received == {1, -1, 2}


def test_a_hang_in_the_middle_of_a_handler_only_holds_the_rest_back():
    hang = {"when": {"message": "Tick", "nth": 2}, "target": "a", "kind": "hang"}
    assert history(hang)[1] == {1}
    assert history({**hang, "for": "1 s"})[1] >= {1, -1, 2, -2}


def test_an_event_trigger_counts_marked_steps():
    assert history({"when": {"event": "ready", "nth": 3}, "target": "a", "kind": "crash"})[1] == {
        1,
        -1,
        2,
        -2,
    }


def test_a_fault_can_worsen_gradually():
    _, received = history(fault("0 s", "bus0", "drop", ramp="8 s"))
    early, late = (sum(low < abs(number) <= low + 20 for number in received) for low in (0, 60))
    assert early > 26  # 35 expected of 40, with a deviation of 2
    assert late < 14  # 5 expected
    assert max(received) < 80


def test_one_fault_does_not_reshuffle_another():
    lossy = fault("0 s", "bus0", "drop", probability=0.5)
    assert history(lossy)[1] == history(fault("1 s", "b", "flip"), lossy)[1]


def test_a_part_that_is_replaced_for_another_fault_loses_its_intermittent_one():
    flaky = fault("1 s", ["a", "b"], "hang", "1 s", every="3 s")
    events, _ = history(flaky, fault("2 s", "a", "crash", repair="1 s"))
    assert {name for time, name, kind in events if kind == "fault" and time > 3} == {"b"}
