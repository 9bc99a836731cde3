import gc
import sys

import pytest

from fts import MS, SECOND, Bus, Lock, Message, Node, NodeError, Processor, Signal, handles
from tests.rig import bench, fault, processor


class Ask(Message):
    delay_ns: int = 0


class Answer(Message):
    incarnation: int


class Oracle(Node):
    @handles(Ask)
    async def answer(self, sender, ask):
        await self.sleep(ask.delay_ns)
        return Answer(self.incarnation)


def outcome(script, *faults):
    results = []

    async def main(node):
        results.append((await script(node), node.now() // MS))

    bench([processor("a", main), Processor("b", Oracle), Bus("bus0")], *faults)
    return results


def test_a_request_times_out():
    assert outcome(lambda node: node.request("b", Ask(SECOND), 100 * MS, attempts=3)) == [(None, 300)]


def test_a_late_reply_to_an_earlier_attempt_counts():
    assert outcome(lambda node: node.request("b", Ask(250 * MS), 100 * MS, attempts=3)) == [(Answer(1), 250)]


def test_a_restart_is_a_new_incarnation():
    ask = lambda node: node.request("b", Ask(50 * MS), 300 * MS, attempts=None)  # noqa: E731
    assert outcome(ask, fault("10 ms", "b", "crash", "500 ms")) == [(Answer(2), 650)]


def test_a_reply_to_an_earlier_incarnation_is_not_taken():
    ask = lambda node: node.request("b", Ask(SECOND), 5 * SECOND)  # noqa: E731
    assert outcome(ask, fault("100 ms", "a", "crash", "100 ms")) == [(Answer(1), 1200)]


def test_gather_runs_side_by_side():
    both = lambda node: node.gather(node.request("b", Ask(ns), SECOND) for ns in (300 * MS, 200 * MS))  # noqa: E731
    assert outcome(both) == [([Answer(1), Answer(1)], 300)]


def test_a_lock_passes_on_when_its_holder_or_a_waiter_is_cancelled():
    async def script(node):
        lock = Lock()

        async def hold():
            async with lock:
                await node.sleep(SECOND)
            return "done"

        holder, waiter, last = (node.spawn(hold()) for _ in range(3))
        await node.sleep(100 * MS)
        waiter.cancel()
        holder.cancel()
        return await last

    assert outcome(script) == [("done", 1100)]


def test_an_exception_names_the_node_the_time_and_the_seed():
    async def script(node):
        await node.sleep(2 * SECOND)
        return 1 / 0

    with pytest.raises(NodeError, match="code of a failed at 2 s, seed 0: ZeroDivisionError"):
        outcome(script)


def test_mission_time_jumps_and_protocol_time_does_not():
    woken = []

    async def script(node):
        await node.mission_sleep(1000 * SECOND)
        woken.append((node.now(), node.mission_now()))

    testbed = bench([processor("a", script)], until=SECOND)
    testbed.skip(testbed.next_on_mission_clock() - testbed.mission_now())
    testbed.advance(SECOND)
    assert woken == [(SECOND, 1000 * SECOND)]


@pytest.mark.parametrize(("voters", "power"), [("a", "standby"), ("ab", "on")])
def test_a_power_switch_can_need_several_votes(voters, power):
    async def vote(node):
        node.switch("spare", "on")
        node.switch("spare", "on")

    spare = processor("spare", power="standby", switch_votes=2)
    assert bench([*(processor(name, vote) for name in voters), spare]).powers["spare"] == power


def test_a_node_that_crashes_in_mid_exchange_is_collected_quietly(monkeypatch):
    async def outer(inner):
        await inner

    async def asking(node):
        await node.request("cpu1", Ask(), SECOND)

    def script(node):
        return outer(asking(node))  # the inner one is the older, so the collector closes it first

    complaints = []
    gc.collect()
    monkeypatch.setattr(sys, "unraisablehook", lambda complaint: complaints.append(str(complaint.exc_value)))
    parts = [processor("cpu0", script), processor("cpu1", inbox=[]), Bus("bus0")]
    bench(parts, fault("10 ms", "cpu0", "crash"))
    gc.collect()
    assert complaints == []


def test_the_collector_does_not_end_a_task_that_waits_for_ever():
    ended = []

    async def script(node):
        try:
            await Signal()
        finally:
            ended.append(node.name)

    testbed = bench([processor("a", script)])
    gc.collect()
    assert (ended, testbed.devices["a"].node.name) == ([], "a")
