"""Level 6 encoding and two-disk recovery on 64 KiB blocks, against reedsolo on the same stripe.

reedsolo codes each column of bytes as a Reed-Solomon word with two check bytes, and is told the erasures.
"""

from collections.abc import Iterator
from random import Random

from reedsolo import RSCodec

from architectures.raid import parity
from benchmarks.measure import Row, best_seconds

BLOCK, DATA_DISKS, LOST = 64 * 1024, 6, (1, 4)
REPEATS = 200  # of ours, which is too quick to time once


def rows() -> Iterator[Row]:
    random, codec = Random(0), RSCodec(2)
    data = [random.randbytes(BLOCK) for _ in range(DATA_DISKS)]
    left = {at: block for at, block in enumerate([*data, *parity.encode(data, 2)]) if at not in LOST}
    columns = [bytes(column) for column in zip(*data, strict=True)]
    erased = [
        bytes(0 if at in LOST else byte for at, byte in enumerate(codec.encode(column))) for column in columns
    ]

    def our_recovery() -> None:
        assert parity.decode(left, DATA_DISKS) == data

    def their_recovery() -> None:
        assert [codec.decode(word, erase_pos=list(LOST), only_erasures=True)[0] for word in erased] == columns

    for what, ours, theirs in (
        ("encoding", lambda: parity.encode(data, 2), lambda: [codec.encode(column) for column in columns]),
        ("two-disk recovery", our_recovery, their_recovery),
    ):
        repeated, once = best_seconds(lambda ours=ours: [ours() for _ in range(REPEATS)], theirs, rounds=2)
        our_rate, their_rate = (BLOCK * DATA_DISKS / seconds / 1e6 for seconds in (repeated / REPEATS, once))
        rates = f"{our_rate:,.0f} and {their_rate:.2f} MB/s"
        yield Row(f"RAID 6 {what}, over reedsolo", our_rate / their_rate, rates, at_least=100)
