"""The block store: reads and writes of whole blocks, and the reference that judges them.

Every write carries fresh random bytes, so a read names the write that it saw, and no search is needed
(Gibbons and Korach). In any legal order, a write and the reads that saw it stand together. One such group
must precede another if any of its calls ended before any of the other's began. A block's history is
linearizable exactly if no two groups must each precede the other.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from random import Random

from pydantic import Field, field_validator

from faultinject.spec import Probability, Size
from fts.machine.message import Value
from fts.workloads.workload import Call, Reference, Workload

UNIT = "store"


class BlockStore(Workload):
    """Reads and writes of whole blocks.

    `("read", address)` is answered with the block, which is all zeros until it is written.
    `("write", address, data)` is answered with True.
    """

    blocks: int = Field(24, ge=1, le=65_536)
    """How many different blocks the clients use."""
    stride: int = Field(1, ge=1)
    """From one of their addresses to the next. The first is 0."""
    block_size: Size = 4096
    """From 8 B to 1 MiB."""
    reads: Probability = 0.5
    """The share of requests that are reads."""

    @field_validator("block_size")
    @classmethod
    def _check_size(cls, size: int) -> int:
        if not 8 <= size <= 2**20:  # any shorter, and two writes could carry the same bytes
            raise ValueError("write a size from 8 B to 1 MiB")
        return size

    @property
    def units(self) -> tuple[str, ...]:
        return (UNIT,)

    @property
    def addresses(self) -> range:
        return range(0, self.blocks * self.stride, self.stride)

    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        address = random.choice(self.addresses)
        if random.random() < self.reads:
            return UNIT, ("read", address)
        return UNIT, ("write", address, random.randbytes(self.block_size))

    def reference(self) -> Reference:
        return BlockReference(self)


@dataclass(eq=False, slots=True)
class _Group:
    """A write and the reads that saw it. Times are places in the order of the clients' events."""

    last_start: int
    first_end: float = math.inf


class _Block:
    def __init__(self, blank: bytes) -> None:
        self.groups = {blank: _Group(0, 0)}
        """By contents: those that a read may still return."""
        self.open: dict[Call, int] = {}

    def explains(self, data: Value, start: int, end: int) -> bool:
        """Whether a read can have returned this. If so, it now binds later reads."""
        group = self.groups.get(data) if isinstance(data, bytes) else None
        if group is None:
            return False
        last_start, first_end = max(group.last_start, start), min(group.first_end, end)
        for other in self.groups.values():
            if other is not group and first_end < other.last_start and other.first_end < last_start:
                return False
        group.last_start, group.first_end = last_start, first_end
        return True

    def forget_overwritten(self) -> None:
        horizon = next(iter(self.open.values()), math.inf)
        settled = [group for group in self.groups.values() if group.first_end < horizon]
        newest = max(settled, key=lambda group: group.last_start)
        self.groups = {
            data: group
            for data, group in self.groups.items()
            if group is newest or group.first_end > newest.last_start
        }


class BlockReference(Reference):
    """Judges each reply as it comes. A write that was never answered may show at any later time, once."""

    def __init__(self, workload: BlockStore) -> None:
        self._addresses = workload.addresses
        blank = bytes(workload.block_size)
        self._blocks: defaultdict[int, _Block] = defaultdict(lambda: _Block(blank))
        self._clock = count(1)

    def sent(self, call: Call) -> None:
        _, address, *written = call.request.operation
        block = self._blocks[address]
        block.open[call] = start = next(self._clock)
        if written:
            block.groups[written[0]] = _Group(start)

    def abandoned(self, call: Call) -> None:
        del self._blocks[call.request.operation[1]].open[call]

    def answered(self, call: Call) -> None:
        _, address, *written = call.request.operation
        block = self._blocks[address]
        start, end = block.open.pop(call), next(self._clock)
        if not written:
            call.right = block.explains(call.reply, start, end)
            complaint = f"block {address} does not hold what was last written to it"
        else:
            call.right = call.reply is True
            complaint = "it does not acknowledge the write"
            if call.right and (group := block.groups.get(written[0])):
                group.first_end = min(group.first_end, end)
        call.complaint = "" if call.right else complaint
        block.forget_overwritten()

    def audit(self) -> Sequence[tuple[str, Value]]:
        """Blocks that nobody wrote are read too: a write to their neighbour can have spoilt them."""
        return [(UNIT, ("read", address)) for address in self._addresses]
