"""Reading, writing and mending stripes.

A block is missing if its disk is out, not yet rebuilt there, or cannot read it, or if its checksum is wrong.
All four are made good in the same way, from the rest of the stripe.
"""

import zlib
from collections.abc import Iterable, Sequence

from architectures.mechanisms.scrubbing import portion
from architectures.raid import parity
from architectures.raid.journal import PLACES, Journal, journal_blocks
from architectures.raid.layout import Stripe
from architectures.raid.members import Members
from architectures.raid.options import Options
from fts import Lock, Node, Recovery, disk

Blocks = dict[int, bytes]
"""By position in their stripe."""
Damage = dict[int, tuple[str, str]]
"""By position: the disk, and the symptom."""


def reserved_blocks(options: Options, rows: int) -> int:
    """Past its rows, each disk has the journal and then a checksum for each row."""
    return journal_blocks(options.layout) + rows * options.checksums


def _checksum(row: int, block: bytes) -> bytes:
    """It covers the row, so that a block is not valid anywhere else."""
    return zlib.crc32(block, zlib.crc32(row.to_bytes(8))).to_bytes(4)


class Stripes:
    def __init__(self, node: Node, options: Options, members: Members, block_size: int) -> None:
        self.rows = options.capacity // block_size
        self.unreported_loss: str | None = None
        self._node = node
        self._members = members
        self._layout = layout = options.layout
        self._recovery = Recovery(node)
        self._blank = bytes(block_size)
        self._checksums_at = self.rows + journal_blocks(layout) if options.checksums else None
        journalled = options.journal and layout.tolerance
        self._journal = Journal(node, members, layout, self.rows, block_size) if journalled else None
        self._locks = [Lock() for _ in range(PLACES)]

    # For the clients

    async def read(self, address: int) -> bytes | None:
        """None if the block is lost."""
        stripe, position = self._layout.locate(address)
        async with self._lock(stripe):
            blocks = await self._load(stripe, [position])
            return None if address in self._members.roster.lost else blocks[position]

    async def write(self, address: int, data: bytes) -> None:
        """Read, modify, write: the check blocks change by as much as the data does."""
        layout, members = self._layout, self._members
        (stripe, position), checks = layout.locate(address), range(layout.data, layout.width)
        async with self._lock(stripe):
            if layout.data == 1:
                updated = [data] * len(checks)
            else:
                old = await self._load(stripe, [position, *checks])
                updated = parity.update([old[check] for check in checks], position, old[position], data)
            await self._update(stripe, {position: data} | dict(zip(checks, updated, strict=True)))
            if address in members.roster.lost:
                members.amend(lost=members.roster.lost - {address})
                await members.save()

    # For the controller

    async def replay_journal(self) -> None:
        for entry in await self._journal.newest_entries() if self._journal else ():
            await self._update(self._layout.stripe(entry.stripe), entry.blocks)

    async def drain(self) -> None:
        """Wait for all that is under way now."""
        for lock in self._locks:
            async with lock:
                pass

    async def mend(self, rows: range, slots: Iterable[int]) -> None:
        """Make these rows whole and consistent. Stripes that are blank on every disk already are."""
        surveys = await self._node.gather(self._survey(slot, rows) for slot in slots)
        for number in sorted({number for numbers in surveys for number in numbers}):
            stripe = self._layout.stripe(number)
            async with self._lock(stripe):
                await self._reconstruct(stripe, thorough=True)

    # Stripes

    def _lock(self, stripe: Stripe) -> Lock:
        return self._locks[stripe.number % PLACES]

    def _checks(self, data: Sequence[bytes]) -> Blocks:
        return dict(enumerate(parity.encode(data, self._layout.tolerance), start=len(data)))

    async def _load(self, stripe: Stripe, positions: Sequence[int]) -> Blocks:
        if all(self._readable(stripe, position) for position in positions):
            found, _ = await self._fetch(stripe, positions)
            if len(found) == len(positions):
                return found
        return await self._reconstruct(stripe)

    async def _reconstruct(self, stripe: Stripe, thorough: bool = False) -> Blocks:
        """The whole stripe. Damaged blocks are rewritten; if `thorough`, so are any others that are off."""
        roster = None
        while roster is not self._members.roster:  # or the disks that were read may never have been enough
            roster = self._members.roster
            found, damage = await self._fetch(stripe, range(self._layout.width))
            if len(found) >= self._layout.data:
                break
        else:
            return await self._give_up(stripe, found, damage)
        data = parity.decode(found, self._layout.data)
        whole = dict(enumerate(data)) | self._checks(data)
        off = [position for position in whole if found.get(position) != whole[position]] if thorough else []
        await self._store(stripe, {position: whole[position] for position in (*damage, *off)})
        for name, symptom in damage.values():
            self._recovery.begin(name, symptom, mask=lambda: True)
        if any(position in found for position in off):
            symptom = "its check blocks do not match its data, and were rewritten"
            self._recovery.begin(f"stripe {stripe.number}", symptom, mask=lambda: True)
        return whole

    async def _give_up(self, stripe: Stripe, found: Blocks, damage: Damage) -> Blocks:
        """List the missing data as lost, and put zeros in its place, so that the rest is protected again."""
        layout, members = self._layout, self._members
        gone = {position: self._blank for position in range(layout.data) if position not in found}
        addresses = [layout.address(stripe, position) for position in gone]
        members.amend(lost=members.roster.lost.union(addresses))
        await members.save()
        self.unreported_loss = f"stripe {stripe.number} lost block " + " and ".join(map(str, addresses))
        self._node.record("data lost", self.unreported_loss)
        for name, symptom in damage.values():
            self._recovery.begin(name, symptom, mask=lambda: False)
        data = [(found | gone)[position] for position in range(layout.data)]
        rewritten = gone | self._checks(data)
        await self._update(stripe, rewritten)
        return found | rewritten

    async def _update(self, stripe: Stripe, blocks: Blocks) -> None:
        if self._journal:
            await self._journal.log(stripe.number, blocks)
        count = self._layout.data
        await self._store(stripe, {position: blocks[position] for position in blocks if position < count})
        self._node.mark("data written")
        await self._store(stripe, {position: blocks[position] for position in blocks if position >= count})
        await self._members.save()  # a disk that missed this update must be known to be out

    # Blocks

    def _matches(self, row: int, block: bytes, checksum: bytes) -> bool:
        never_written = checksum == self._blank == block
        return never_written or checksum == _checksum(row, block)

    def _readable(self, stripe: Stripe, position: int) -> bool:
        member = self._members.roster.members[stripe.slots[position]]
        return member is not None and stripe.row < portion(self.rows, member.rebuilt).start

    async def _fetch(self, stripe: Stripe, positions: Iterable[int]) -> tuple[Blocks, Damage]:
        members, row = self._members.present(), stripe.row
        commands = [disk.Read(row)]
        if self._checksums_at:
            commands.append(disk.Read(self._checksums_at + row))
        asked = [position for position in positions if self._readable(stripe, position)]
        answers = await self._node.gather(self._members.ask(stripe.slots[each], commands) for each in asked)
        found, damage = Blocks(), Damage()
        for position, replies in zip(asked, answers, strict=True):
            name = members[stripe.slots[position]].name
            match replies:
                case (disk.Unreadable(), *_):
                    damage[position] = name, f"block {row} is unreadable"
                case (disk.Data(block), disk.Data(checksum)) if not self._matches(row, block, checksum):
                    damage[position] = name, f"block {row} does not match its checksum"
                case (disk.Data(block), *_):
                    found[position] = block
        return found, damage

    async def _store(self, stripe: Stripe, blocks: Blocks) -> None:
        await self._node.gather(self._put(stripe.slots[at], stripe.row, blocks[at]) for at in blocks)

    async def _put(self, slot: int, row: int, block: bytes) -> None:
        """A checksum is read back: if it went astray along with its block, the old pair would look valid."""
        members = self._members
        if not self._checksums_at:
            await members.ask(slot, [members.write_command(row, block)])
            return
        place, checksum = self._checksums_at + row, _checksum(row, block)
        while member := members.roster.members[slot]:
            writes = [members.write_command(row, block), members.write_command(place, checksum)]
            replies = await members.ask(slot, [*writes, disk.Read(place)])
            if replies is None or replies[-1] == disk.Data(checksum):
                return
            self._recovery.begin(
                member.name, f"the checksum of block {row} was not stored", mask=lambda: True
            )

    async def _survey(self, slot: int, rows: range) -> list[int]:
        """The numbers of the stripes in which this disk holds anything."""
        bases = (0, self._checksums_at) if self._checksums_at else (0,)
        surveys = [disk.Survey(base + rows.start, base + rows.stop) for base in bases]
        replies = await self._members.ask(slot, surveys)
        return [
            self._layout.number_at(block - base, slot)
            for base, reply in zip(bases, replies or (), strict=False)
            for block in reply.addresses
        ]
