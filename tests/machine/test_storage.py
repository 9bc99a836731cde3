import pytest

from fts import DIRECT, SECOND, Disk, Memory, disk, memory
from tests.rig import bench, fault, processor

OLD, NEW, BLANK = b"o" * 16, b"n" * 16, bytes(16)
DISK = Disk("unit", blocks=10**12, block_size=16)


def replies(part, commands, *faults):
    """One command each second, from 1 s on."""
    seen = []

    async def script(node):
        for second, command in enumerate(commands, start=1):
            await node.sleep(second * SECOND - node.now())
            seen.append(await node.request("unit", command, SECOND // 4, via=DIRECT))

    bench([processor("cpu0", script), part], *faults)
    return seen


def test_a_disk_outlives_a_crash_but_its_replacement_is_blank():
    commands = [disk.Write(5, OLD), disk.Read(5)]
    assert replies(DISK, commands, fault("1.5 s", "unit", "crash", "0.1 s"))[1] == disk.Data(OLD)
    assert replies(DISK, commands, fault("1.5 s", "unit", "crash", repair="0.1 s"))[1] == disk.Data(BLANK)


def test_a_bad_sector_is_unreadable_until_it_is_rewritten():
    commands = [disk.Write(5, OLD), disk.Read(5), disk.Write(5, NEW), disk.Read(5)]
    seen = replies(DISK, commands, fault("1.5 s", "unit", "bad_sector", address="used"))
    assert seen[1::2] == [disk.Unreadable(5), disk.Data(NEW)]


def test_rot_is_one_silent_bit():
    commands = [disk.Write(5, OLD), disk.Read(5), disk.Read(5)]
    _, first, second = replies(DISK, commands, fault("1.5 s", "unit", "flip", address=5))
    assert (int.from_bytes(first.data) ^ int.from_bytes(OLD)).bit_count() == 1
    assert first == second


@pytest.mark.parametrize("kind", ["lost_write", "torn_write", "misdirected_write"])
def test_a_bad_write_is_acknowledged_and_happens_once(kind):
    commands = [
        disk.Write(5, OLD),
        disk.Write(5, NEW),
        *map(disk.Read, (4, 5, 6)),
        disk.Write(5, NEW),
        disk.Read(5),
    ]
    _, acknowledged, below, block, above, _, rewritten = replies(DISK, commands, fault("1.5 s", "unit", kind))
    assert (acknowledged, rewritten) == (disk.Written(0), disk.Data(NEW))
    assert set(block.data) == set(b"no" if kind == "torn_write" else b"o")
    assert (NEW in (below.data, above.data)) == (kind == "misdirected_write")


def test_a_reservation_fences_older_keys_and_rivals():
    commands = [
        disk.Reserve(7, 0, b"mine"),
        disk.Write(5, OLD, key=6),
        disk.Reserve(8, 0, b"rival"),
        disk.Read(5),
    ]
    assert replies(DISK, commands) == [disk.Reservation(7, b"mine")] * 3 + [disk.Data(BLANK)]


def test_an_overtaken_write_is_not_carried_out():
    commands = [disk.Write(5, NEW, order=2), disk.Write(5, OLD, order=1), disk.Read(5)]
    assert replies(DISK, commands)[2] == disk.Data(NEW)


def wrong_bits(kind, lasts=None):
    ones = 2**72 - 1
    commands = [memory.Store(9, ones), memory.Load(9), memory.Store(9, 0), memory.Load(9)]
    _, first, _, second = replies(
        Memory("unit", word_bits=72),
        commands,
        fault("1.5 s", "unit", kind, lasts, **({} if lasts else {"address": 9})),
    )
    return (first.word ^ ones).bit_count(), second.word.bit_count()


def test_a_store_cures_a_flip_but_not_a_stuck_bit():
    assert wrong_bits("flip") == (1, 0)
    assert wrong_bits("stuck") in ((1, 0), (0, 1))  # stuck at zero, or at one


def test_memory_is_lost_in_a_crash():
    assert wrong_bits("crash", "0.1 s") == (72, 0)


def test_a_survey_lists_what_is_written_or_damaged_in_its_range():
    commands = [disk.Write(5, OLD), disk.Survey(0, 10**11), disk.Survey(6, 10**12)]
    seen = replies(DISK, commands, fault("0 s", "unit", "bad_sector", address=10**11))
    assert seen[1:] == [disk.Surveyed((5,)), disk.Surveyed((10**11,))]


def test_a_chain_tells_that_the_contents_were_lost():
    for part, read in ((DISK, disk.Read(5)), (Memory("unit"), memory.Load(5))):
        chains = [disk.Chain((read, read))] * 2
        before, after = replies(part, chains, fault("1.5 s", "unit", "crash", repair="0.1 s"))
        assert len(before.replies) == 2
        assert before.serial != after.serial


def test_reserved_blocks_lie_past_the_last_and_out_of_reach_of_rot():
    part = Disk("unit", blocks=1, block_size=16, reserved=1)
    commands = [disk.Write(1, OLD), disk.Read(1), disk.Read(2)]
    seen = replies(part, commands, fault("1.5 s", "unit", "flip", address="used"))
    assert seen[1:] == [disk.Data(OLD), disk.Unreadable(2)]


def test_an_overtaken_store_is_not_carried_out():
    commands = [memory.Store(5, 2, order=2), memory.Store(5, 1, order=1), memory.Load(5)]
    assert replies(Memory("unit"), commands)[2] == memory.Loaded(2)
