"""The controller: it serves requests, watches the disks, rebuilds and scrubs."""

from collections import Counter
from functools import partial

from msgspec.structs import replace

from architectures.mechanisms.at_most_once import AtMostOnce
from architectures.mechanisms.scrubbing import STEPS, patrol, portion
from architectures.mechanisms.spares import SparePool
from architectures.raid.host import Answer, Command, Restarted
from architectures.raid.members import Member, Members
from architectures.raid.options import Options
from architectures.raid.stripes import Stripes
from fts import CLIENT, DIRECT, SECOND, Node, Recovery, Refusal, Request, Value, disk, handles
from fts.machine import Task

MISSED_PROBES = 2
"""Before a disk outside the array is retired for a spare. One that was just powered needs time to start."""


class Controller(Node):
    def __init__(self, options: Options, block_size: int) -> None:
        self.options = options
        self.members = Members(self, options)
        self.stripes = Stripes(self, options, self.members, block_size)
        self.requests = AtMostOnce(self.execute)
        self.recovery = Recovery(self)
        self.pool = SparePool(self, options.names, options.slots, options.timeout)
        self.assembled = False
        self.missed: Counter[str] = Counter()
        self.pauses: dict[tuple[int, Member], Task[None]] = {}
        """The rebuilds that are waiting for their next step."""

    async def on_start(self) -> None:
        if self.incarnation > 1:
            await self.recovery.begin(self.name, "it has restarted", restart=self.assemble)
        self.assembled = True
        if self.options.scrub:
            scrub = partial(self.stripes.mend, slots=range(self.options.slots))
            self.spawn(patrol(self, self.options.scrub, self.stripes.rows, scrub))
        while True:
            self.start_rebuilds()
            await self.sleep(self.options.probe_ns)
            await self.look_after_disks()

    async def assemble(self) -> bool:
        seen = await self.request(CLIENT, Restarted(self.incarnation), self.options.timeout, attempts=None)
        await self.members.load(seen.epoch)
        await self.stripes.replay_journal()
        if lost := self.members.roster.lost:
            self.stripes.unreported_loss = f"block {min(lost)} is on the list of lost blocks"
        return True

    # Requests

    @handles(Command)
    async def take_command(self, sender: str, command: Command) -> Answer | None:
        if command.session != self.incarnation:
            return None
        reply = self.members.refusal
        if reply is None and self.assembled:
            reply = await self.requests.reply_to(command.request)
        return None if reply is None else Answer(reply, self.members.saved_epoch)

    async def execute(self, request: Request) -> Value:
        _, address, *written = request.operation
        reply: Value = True
        if written:
            await self.stripes.write(address, *written)
        else:
            reply = await self.stripes.read(address) or Refusal(f"block {address} is lost", data_lost=True)
        # A loss is told to whoever asks next, as nobody may ever ask for the block itself.
        loss, self.stripes.unreported_loss = self.stripes.unreported_loss, None
        return Refusal(loss, data_lost=True) if loss else reply

    # Disks that come and go

    async def look_after_disks(self) -> None:
        members = self.members
        await self.gather(members.ask(slot, ()) for slot in members.present())
        await members.save()
        for place, pause in self.pauses.items():
            if not members.holds(*place):
                pause.cancel()
        inside = {member.name for member in members.present().values()}
        for name in self.pool.powered():
            if name not in inside and not self.recovery.under_way(name):
                await self.consider(name)
        self.pool.top_up()

    async def consider(self, name: str) -> None:
        """Take in a disk that answers promptly, in its own slot if that is free."""
        reply = await self.request(name, disk.Inquire(), self.options.timeout // 2, via=DIRECT)
        free = [slot for slot, member in enumerate(self.members.roster.members) if member is None]
        self.missed[name] = 0 if reply else self.missed[name] + 1
        if reply and free:
            own = self.options.names.index(name)
            self.members.seat(own if own in free else free[0], Member(name, reply.serial, rebuilt=0))
        elif self.missed[name] >= MISSED_PROBES and self.pool.next_spare():
            del self.missed[name]
            self.switch(name, "retired")

    def start_rebuilds(self) -> None:
        for slot, member in self.members.present().items():
            if member.rebuilt < STEPS:
                symptom = "its rebuild is unfinished" if member.rebuilt else "it is blank or out of date"
                self.recovery.begin(member.name, symptom, reconfigure=partial(self.rebuild, slot, member))

    async def rebuild(self, slot: int, member: Member) -> bool:
        members, began_ns = self.members, self.mission_now()
        await self.stripes.drain()  # of writes that do not know of this disk
        for step in range(member.rebuilt, STEPS):
            await members.save()
            due_ns = began_ns + self.options.rebuild_ns * (step + 1 - member.rebuilt) // STEPS
            self.pauses[slot, member] = self.spawn(self.pause_until(due_ns))
            await self.pauses[slot, member]
            del self.pauses[slot, member]
            if members.holds(slot, member):
                await self.stripes.mend(portion(self.stripes.rows, step), self.options.layout.set_of(slot))
            if not members.holds(slot, member):
                return False
            members.seat(slot, replace(member, rebuilt=step + 1))
            self.mark("rebuild step")
        await members.save()
        self.measure("rebuild_s", (self.mission_now() - began_ns) / SECOND)
        return True

    async def pause_until(self, due_ns: int) -> None:
        await self.mission_sleep(due_ns - self.mission_now())
