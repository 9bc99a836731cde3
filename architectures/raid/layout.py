"""Where each block lies. A slot is a place in the array, and a row is one block number on every disk."""

from collections.abc import Collection
from typing import NamedTuple


class Stripe(NamedTuple):
    """Blocks of one row that protect each other."""

    number: int
    row: int
    slots: tuple[int, ...]
    """By position: the data, and then P and Q or the mirror copies."""


class Layout:
    def __init__(self, level: int, disks: int) -> None:
        self.width = {0: 1, 10: 2}.get(level, disks)
        """Blocks in a stripe."""
        self.data = {5: disks - 1, 6: disks - 2}.get(level, 1)
        """Data blocks in a stripe."""
        self.tolerance = self.width - self.data
        self.sets = [range(first, first + self.width) for first in range(0, disks, self.width)]
        """Slots that share stripes: all of them, a mirrored pair, or one alone."""
        self._rotates = level in (5, 6)

    def stripe(self, number: int) -> Stripe:
        row, index = divmod(number, len(self.sets))
        if not self._rotates:
            return Stripe(number, row, tuple(self.sets[index]))
        p = self.width - 1 - row % self.width  # left-symmetric
        return Stripe(number, row, tuple((p + self.tolerance + i) % self.width for i in range(self.width)))

    def locate(self, address: int) -> tuple[Stripe, int]:
        """The stripe of a client's block, and its position there."""
        number, position = divmod(address, self.data)
        return self.stripe(number), position

    def address(self, stripe: Stripe, position: int) -> int:
        return stripe.number * self.data + position

    def number_at(self, row: int, slot: int) -> int:
        return row * len(self.sets) + slot // self.width

    def set_of(self, slot: int) -> range:
        return self.sets[slot // self.width]

    def survives_on(self, slots: Collection[int]) -> bool:
        return all(sum(slot in slots for slot in each) >= self.data for each in self.sets)
