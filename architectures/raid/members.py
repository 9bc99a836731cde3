"""Which disk fills which slot, and the way to each. The roster is kept on the disks themselves."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from itertools import count

from msgspec.structs import replace

from architectures.mechanisms.scrubbing import STEPS
from architectures.raid.options import Options
from fts import DIRECT, Message, Node, Recovery, Refusal, Signal, Value, disk
from fts.machine import seal, unseal

Attempt = Callable[[], Awaitable[bool]]


class Member(Message):
    name: str
    serial: int
    rebuilt: int = STEPS
    """Steps of its rebuild that are done. It takes all writes, but is read only where it has been rebuilt."""


class Roster(Message):
    epoch: int
    """Grows with each change, and from one incarnation of the controller to the next."""
    members: tuple[Member | None, ...]
    lost: frozenset[int] = frozenset()
    """Addresses that cannot be read until they are written again."""


class Members:
    def __init__(self, node: Node, options: Options) -> None:
        self.roster = Roster(0, tuple(Member(name, 0) for name in options.names[: options.slots]))
        self.saved_epoch = 0
        self.refusal: Refusal | None = None
        """Why the array cannot serve, if so."""
        self._node = node
        self._options = options
        self._recovery = Recovery(node, retries=1)
        self._epochs = count(node.incarnation << 32)
        self._key = (node.incarnation + 1 << 32) - 1  # the next incarnation's roster fences these writes
        self._orders = count(1)
        self._awaited: set[str] = set()
        self._saving: Signal[None] | None = None
        self._never: Signal[None] = Signal()  # held here, or the collector would end the tasks that await it

    def present(self) -> dict[int, Member]:
        return {slot: member for slot, member in enumerate(self.roster.members) if member}

    def holds(self, slot: int, member: Member) -> bool:
        now = self.roster.members[slot]
        return now is not None and now.name == member.name and now.serial == member.serial

    # The roster

    def seat(self, slot: int, member: Member | None) -> None:
        members = self.roster.members
        self.amend(members=(*members[:slot], member, *members[slot + 1 :]))

    def amend(self, **changes: object) -> None:
        self.roster = replace(self.roster, epoch=next(self._epochs), **changes)

    async def save(self) -> None:
        """Returns once every member holds the roster. Nothing that rests on a change may count before."""
        while self.saved_epoch < self.roster.epoch:
            if self._saving is None:
                self._saving = self._node.spawn(self._save(self.roster))
            await self._saving

    async def _save(self, roster: Roster) -> None:
        command = disk.Reserve(roster.epoch, roster.epoch, seal(roster))
        await self._node.gather(self.ask(slot, [command]) for slot in self.present())
        self.saved_epoch, self._saving = roster.epoch, None

    async def load(self, oldest_epoch: int) -> None:
        """Take over the newest roster on the disks. One that is older than the clients have seen won't do."""
        node, first = self._node, self.roster
        while True:
            replies = await node.gather(
                node.request(name, disk.Inquire(), self._options.timeout, via=DIRECT)
                for name in self._options.names
                if node.power_of(name) == "on"
            )
            rosters = [unseal(r.note) if r.note else first for r in replies if r]
            if rosters and (newest := max(rosters, key=lambda roster: roster.epoch)).epoch >= oldest_epoch:
                break
            if self.refusal is None:
                node.announce("no disk with the current roster answers")
            self.refusal = Refusal("no disk with the current roster answers", data_lost=all(replies))
            await node.sleep(self._options.timeout)
        self.roster, self.refusal = newest, None
        self.amend()
        await self.save()

    # Commands

    def write_command(self, block: int, data: bytes) -> disk.Write:
        return disk.Write(block, data, self._key, next(self._orders))

    async def ask(self, slot: int, commands: Sequence[Message]) -> tuple[Value, ...] | None:
        """The replies, or None if the slot is or becomes empty. It waits for a disk that cannot be spared."""
        member, chain = self.roster.members[slot], disk.Chain(tuple(commands))
        answer: disk.Chained | None = None

        async def attempt() -> bool:
            nonlocal answer
            assert member
            answer = await self._node.request(member.name, chain, self._options.timeout, via=DIRECT)
            return answer is not None and answer.serial == member.serial

        while member and self.holds(slot, member):
            if not await attempt() and self.holds(slot, member):
                await self._recover(slot, member, answer is not None, attempt)
            if answer and answer.serial == member.serial:
                self._stop_waiting_for(member.name)
                return answer.replies
        return None

    async def _recover(self, slot: int, member: Member, replaced: bool, attempt: Attempt) -> None:
        if member.name not in self._awaited:
            symptom = "it has been replaced" if replaced else "it does not answer"
            drop = partial(self._drop, slot, member)
            await self._recovery.begin(
                member.name, symptom, retry=None if replaced else attempt, reconfigure=drop
            )
        elif not self._drop(slot, member) and replaced:
            self.refusal = Refusal(f"{member.name} held data that no other disk can give", data_lost=True)
            await self._never

    def _drop(self, slot: int, member: Member) -> bool:
        whole = {other for other, each in self.present().items() if each.rebuilt == STEPS}
        if self._options.layout.survives_on(whole - {slot}):
            self.seat(slot, None)
            self._stop_waiting_for(member.name)
            return True
        self._awaited.add(member.name)
        if self.refusal is None:
            self.refusal = Refusal(f"too few disks are left without {member.name}")
            self._node.announce(self.refusal.reason)
        return False

    def _stop_waiting_for(self, name: str) -> None:
        if name in self._awaited:
            self._awaited.remove(name)
            if not self._awaited:
                self.refusal = None
