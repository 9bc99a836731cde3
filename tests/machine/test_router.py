from functools import partial

import pytest

import fts
from fts import DIRECT, MS, SECOND
from tests.rig import Scripted, bench, fault, processor


def through_router(count, gap_ns, *faults, kind=fts.machine.Traffic):
    """What reaches the right port and the wrong one, of so many packets."""

    async def script(node):
        for _ in range(count):
            node.send("right", kind(node.now()), DIRECT)
            await node.sleep(gap_ns)

    right, wrong = [], []
    router = fts.machine.Router("router0", partial(Scripted, script), ports=("right", "wrong"))
    parts = [router, processor("right", inbox=right), processor("wrong", inbox=wrong)]
    testbed = bench(parts, *faults, until=count * gap_ns + SECOND)
    return right, wrong, [each.activated_ns is not None for each in testbed.injector.injections]


class Own(fts.machine.Traffic):
    pass


class Management(fts.Message):
    at_ns: int


def test_a_burst_leaves_one_by_one_and_what_does_not_fit_is_lost():
    right, _, _ = through_router(20, 0)
    assert [at_ns // MS for at_ns, _ in right] == list(range(2, 34, 2))


def test_a_crash_empties_the_queue():
    right, _, _ = through_router(10, 0, fault("5 ms", "router0", "crash"))
    assert len(right) == 2


@pytest.mark.parametrize(("kind", "strays"), [("drop", 0), ("misroute", 1)])
def test_a_fault_hits_its_share_of_traffic_and_nothing_else(kind, strays):
    defect = fault("0 s", "router0", kind, probability=0.25)
    right, wrong, activated = through_router(1200, 5 * MS, defect)
    assert len(right) == pytest.approx(900, abs=4 * 15)
    assert (len(wrong), activated) == (strays * (1200 - len(right)), [True])
    assert len(through_router(50, 5 * MS, defect, kind=Management)[0]) == 50


def test_a_flood_is_traffic_that_fills_the_queue():
    """Its own packets add a tenth to the load of 3, and the queue lets about one in 3.1 through."""
    gap_ns = 20 * MS + 12_345  # out of step with the departures
    right, wrong, activated = through_router(300, gap_ns, fault("0 s", "router0", "flood"), kind=Own)
    delays_ns = [at_ns - packet.queued_ns for at_ns, packet in right if type(packet) is Own]
    assert len(delays_ns) == pytest.approx(300 / 3.1, abs=4 * 8)
    assert 28 * MS < sum(delays_ns) / len(delays_ns) < 32 * MS
    assert (len(right) + len(wrong), activated) == (pytest.approx(7 * 500, abs=5), [True])


def test_a_flood_that_the_router_can_carry_stays_latent():
    right, _, activated = through_router(50, 20 * MS, fault("0 s", "router0", "flood", load=0.3), kind=Own)
    assert (sum(type(packet) is Own for _, packet in right), activated) == (50, [False])
