import pytest

from fts import MS, SECOND, US, Bus, Message
from tests.rig import bench, fault, processor


class Note(Message):
    number: int


def carried(*faults, **bus):
    inbox = []

    async def send(node):
        await node.sleep(SECOND)
        for number in range(1000):
            node.send("b", Note(number))

    parts = [processor("a", send), processor("b", inbox=inbox), processor("c"), Bus("bus0", **bus)]
    bench(parts, *faults)
    return [time - SECOND for time, _ in inbox], [message for _, message in inbox]


def test_jitter_reorders_within_its_bounds():
    times, notes = carried()
    assert 100 * US <= min(times) < max(times) < 150 * US
    assert notes != sorted(notes, key=lambda note: note.number)


@pytest.mark.parametrize(("kind", "count"), [("crash", 0), ("hang", 0), ("drop", 0), ("duplicate", 2000)])
def test_how_many_arrive(kind, count):
    assert len(carried(fault("0 s", "bus0", kind))[1]) == count


def test_a_lossy_bus_drops_its_share():
    arrived = len(carried(fault("0 s", "bus0", "drop", probability=0.3))[1])
    assert arrived == pytest.approx(700, abs=4 * (1000 * 0.3 * 0.7) ** 0.5)


@pytest.mark.parametrize(
    "late",
    [fault("0 s", "bus0", "delay"), fault("0 s", "bus0", "slow"), fault("0 s", "bus0", "hang", "1050 ms")],
)
def test_late_but_complete(late):
    times, _ = carried(late)
    assert len(times) == 1000
    assert 50 * MS < min(times) < max(times) < 51 * MS


def test_corruption_is_caught_by_the_checksum_or_else_delivered():
    corrupt = fault("0 s", "bus0", "corrupt")
    assert carried(corrupt)[1] == [None] * 1000
    _, notes = carried(corrupt, checksum=False, jitter_ns=0)
    assert [(note.number ^ sent).bit_count() for sent, note in enumerate(notes)] == [1] * 1000


@pytest.mark.parametrize(("side", "count"), [("a", 0), ("b", 0), ("c", 1000), (["a", "b"], 1000)])
def test_a_partition_stops_only_what_crosses_it(side, count):
    assert len(carried(fault("0 s", "bus0", "partition", isolate=side))[1]) == count
