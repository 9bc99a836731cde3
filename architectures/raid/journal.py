"""The journal: each update of a stripe is logged whole before any of it is made, and redone after a crash.

It has a few places, each with one update under way at most, so only a place's newest entry can be
unfinished. It is mirrored on one disk more than the array can lose.
"""

from itertools import count

from architectures.raid.layout import Layout
from architectures.raid.members import Members
from fts import Message, Node, disk
from fts.machine import seal, unseal

PLACES = 8


class Entry(Message):
    serial: int
    stripe: int
    blocks: dict[int, bytes]
    """By position."""


def journal_blocks(layout: Layout) -> int:
    """Each place has room for a whole stripe and a header."""
    return PLACES * (layout.width + 1)


class Journal:
    def __init__(self, node: Node, members: Members, layout: Layout, start: int, block_size: int) -> None:
        self._node = node
        self._members = members
        self._copies = layout.tolerance + 1
        self._block_size = block_size
        length = journal_blocks(layout) // PLACES
        self._places = [range(start + i * length, start + (i + 1) * length) for i in range(PLACES)]
        self._serials = count(node.incarnation << 32)

    async def log(self, stripe: int, blocks: dict[int, bytes]) -> None:
        members, size = self._members, self._block_size
        sealed = seal(Entry(next(self._serials), stripe, blocks))
        image = len(sealed).to_bytes(4) + sealed
        commands = [
            members.write_command(block, image[offset : offset + size])
            for block, offset in zip(self._places[stripe % PLACES], range(0, len(image), size), strict=False)
        ]
        while True:
            holders = list(members.present())[: self._copies]
            if all(await self._node.gather(members.ask(slot, commands) for slot in holders)):
                return

    async def newest_entries(self) -> list[Entry]:
        found = await self._node.gather(self._entries_on(slot) for slot in self._members.present())
        by_age = sorted((entry for entries in found for entry in entries), key=lambda entry: entry.serial)
        return list({entry.stripe % PLACES: entry for entry in by_age}.values())

    async def _entries_on(self, slot: int) -> list[Entry]:
        entries = []
        for place in self._places:
            replies = await self._members.ask(slot, [disk.Read(block) for block in place]) or ()
            image = b"".join(reply.data for reply in replies)
            if isinstance(entry := unseal(image[4 : 4 + int.from_bytes(image[:4])]), Entry):
                entries.append(entry)
        return entries
