"""Users' programs on one shared operating system, or each on its own under a virtual machine monitor.

An operating system runs its users' programs, and saves a user's state to disk before each reply. Under the
monitor it has one user and no hardware of its own: requests, replies and disk commands all pass through the
monitor, which confines it to its own user and its own block, and resets it if it falls silent.

So a fault in an operating system stops or corrupts all users without isolation, and one with it. The price
is one more part that all depend on. It tolerates any part stopping for a while; nothing here is redundant.
It assumes that users share no data, and that the disk keeps what it is given.
"""

from functools import partial

from architectures.mechanisms.at_most_once import AtMostOnce
from fts import (
    HOUR,
    MS,
    SECOND,
    Architecture,
    Blueprint,
    Disk,
    Hazard,
    HostedWorkload,
    Lock,
    Message,
    Needs,
    Node,
    Processor,
    Promise,
    Recovery,
    Refusal,
    Reply,
    Request,
    Service,
    Stub,
    Value,
    disk,
    handles,
    numbered,
)
from fts.machine import STOPPING
from fts.options import PositiveDuration
from fts.workloads import Ledger

MONITOR, DISK = "monitor0", "disk0"
MISSED_PINGS = 3
_REPLY_ROOM = 4096
"""A block holds a user's state and last reply, which may be an audit of all of it, and so much more."""


class Ping(Message):
    pass


class Program:
    """One user's. Its requests take turns, and none is answered before its effect is on disk."""

    def __init__(self, system: "OperatingSystem", user: str, block: int) -> None:
        self.system, self.block = system, block
        self.service = Service(system, system.workload, [user])
        self.turn = Lock()
        self.loaded = False
        self.writes = 0

    async def load(self) -> bool:
        stored = await self.system.disk_command(disk.Read(self.block))
        return isinstance(stored, disk.Data) and self.service.restore(stored.data)

    async def save(self) -> None:
        """The order keeps a write that was held up from undoing a later one, across restarts too."""
        self.writes += 1
        order = self.system.incarnation << 32 | self.writes
        await self.system.disk_command(disk.Write(self.block, self.service.snapshot(), order=order))

    async def run(self, request: Request) -> Reply | Refusal | None:
        async with self.turn:  # a stale duplicate can still meet the next request, after a restart
            self.loaded = self.loaded or await self.load()
            if not self.loaded:
                return Refusal(f"the saved state of {request.unit} is unreadable", data_lost=True)
            reply = self.service.execute_once(request)
            await self.save()
            return None if reply is None else Reply(reply)


class OperatingSystem(Node):
    def __init__(self, vm: "Vm", workload: HostedWorkload, users: tuple[str, ...]) -> None:
        self.vm, self.workload = vm, workload
        self.programs = {user: self.program(user, block) for block, user in enumerate(users)}
        self.requests = AtMostOnce(lambda request: self.programs[request.unit].run(request))

    def program(self, user: str, block: int) -> Program:
        return Program(self, user, block)

    async def disk_command(self, command: disk.Read | disk.Write) -> Value:
        to = MONITOR if self.vm.isolation else DISK
        return await self.request(to, command, self.vm.timeout, attempts=None)

    @handles(Request)
    async def serve(self, sender: str, request: Request) -> Value:
        return await self.requests.reply_to(request)

    @handles(Ping)
    def answer(self, sender: str, ping: Ping) -> Ping:
        return ping


class Monitor(Node):
    def __init__(self, vm: "Vm", workload: HostedWorkload) -> None:
        self.timeout_ns = vm.timeout
        self.guests = dict(zip(workload.units, numbered("os", len(workload.units)), strict=True))
        self.blocks = {guest: block for block, guest in enumerate(self.guests.values())}
        self.recovery = Recovery(self)

    def on_start(self) -> None:
        for guest in self.blocks:
            self.switch(guest, "on")  # in case its predecessor stopped in the middle of a reset
            self.spawn(self.watch(guest))

    @handles(Request)
    async def pass_in(self, sender: str, request: Request) -> Value:
        return await self.request(self.guests[request.unit], request, self.timeout_ns)

    @handles(disk.Read, disk.Write)
    async def pass_out(self, guest: str, command: disk.Read | disk.Write) -> Value:
        """Whatever block a guest names, it gets its own."""
        block = self.blocks[guest]
        real = (
            disk.Read(block)
            if isinstance(command, disk.Read)
            else disk.Write(block, command.data, order=command.order)
        )
        return await self.request(DISK, real, self.timeout_ns)

    async def answers(self, guest: str, attempts: int | None) -> bool:
        return await self.request(guest, Ping(), self.timeout_ns, attempts=attempts) is not None

    async def watch(self, guest: str) -> None:
        while True:
            await self.sleep(self.timeout_ns)
            if not await self.answers(guest, MISSED_PINGS):
                reset = partial(self.reset, guest)
                if not await self.recovery.begin(guest, "it does not answer", restart=reset):
                    await self.answers(guest, None)

    async def reset(self, guest: str) -> bool:
        self.switch(guest, "standby")
        await self.sleep(self.timeout_ns)
        self.switch(guest, "on")
        return await self.answers(guest, 2 * MISSED_PINGS)


class Terminals(Stub):
    lanes = 1
    """A user's program takes one request at a time anyway."""


class Vm(Architecture):
    """Users on one shared operating system, or each on its own under a virtual machine monitor."""

    isolation: bool = True
    """Whether each user has an operating system of their own. The users are the workload's units."""
    timeout: PositiveDuration = 100 * MS
    """How long anybody waits before sending again, and the time between the monitor's pings."""

    def default_workload(self) -> Ledger:
        return Ledger(books=3, rate=30.0 * HOUR / SECOND)

    def default_hazards(self, blueprint: Blueprint) -> list[Hazard]:
        """A monitor is far smaller than an operating system, and is taken to crash a tenth as often."""
        return [
            Hazard.model_validate({"target": part.name, "kind": "crash", "rate": rate})
            for part in blueprint.components
            for rate in [1e-4 if part.type == "os" else 1e-5]
        ]

    def system(self, workload: HostedWorkload, users: tuple[str, ...]) -> OperatingSystem:
        return OperatingSystem(self, workload, users)

    def monitor(self, workload: HostedWorkload) -> Monitor:
        return Monitor(self, workload)

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        users, first = workload.units, Service.first_snapshot(workload, 1)
        tenants = [(user,) for user in users] if self.isolation else [users]
        processors = [
            Processor(name, partial(self.system, workload, own), type="os")
            for name, own in zip(numbered("os", len(tenants)), tenants, strict=True)
        ]
        if self.isolation:
            monitor = partial(self.monitor, workload)
            processors.append(Processor(MONITOR, monitor, type="monitor", kinds=STOPPING))
        store = Disk(
            DISK,
            blocks=len(users),
            block_size=2 * len(first) + _REPLY_ROOM,
            contents=dict.fromkeys(range(len(users)), first),
        )
        parts = [*processors, store]
        return Blueprint(
            parts,
            partial(Terminals, MONITOR if self.isolation else "os0", timeout_ns=self.timeout),
            promise=Promise(
                "Any one part may stop for a while, and no user loses an update.",
                {"*": ("crash", "hang")},
                recovery_ns=30 * self.timeout,
                transient=("*",),
                sole_copies=(DISK,),
            ),
            ideal=Needs.all(*(part.name for part in parts)),
            slowest_detector_ns=(MISSED_PINGS + 2) * self.timeout,
            shortest_timeout_ns=self.timeout,
        )
