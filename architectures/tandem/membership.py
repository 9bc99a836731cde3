"""I'm-alive messages, and regrouping: how the processors come to agree on who is up."""

from collections.abc import Callable
from functools import partial

from architectures.tandem.options import BUSES, Options
from architectures.tandem.view import Member, View, rank
from architectures.tandem.volume import LEASE_BLOCK, Volume
from fts import Lock, Message, Node, Recovery, disk, handles
from fts.machine import Task, unseal

CHECKS_PER_PERIOD = 4
STALE_LEASE_PERIODS = 3


class ImAlive(Message):
    incarnation: int
    view: View | None
    """None from a processor that has restarted and waits to be let in."""


class RollCall(Message):
    pass


class Membership(Node):
    def __init__(self, options: Options, first_view: View) -> None:
        self.options, self.first_view = options, first_view
        self.me: Member = (self.name, self.incarnation)
        self.peers = [name for name in first_view.names if name != self.name]
        self.view, self.joined = first_view, False
        self.recovery = Recovery(self, retries=2)
        self.volume = Volume(self, options, self.recovery, self)
        self.heard_ns: dict[Member, int] = {}
        self.incarnations: dict[str, int] = {}
        self.steady: set[Member] = set()
        """Newcomers that have stayed up for a period. One that keeps restarting is not let in."""
        self.view_heard_ns = -2 * options.heartbeat
        self.changing = Lock()
        self.chores: Task[None] | None = None
        self.admitting: Task[bool] | None = None

    async def on_start(self) -> None:
        if self.incarnation == 1:
            self.install(self.first_view)
        self.say_alive()
        self.every(self.options.heartbeat, self.say_alive)
        self.every(self.options.heartbeat // CHECKS_PER_PERIOD, self.check_peers)
        await self.start_cold_if_nobody_is_up()

    # I'm-alive

    def alive(self) -> ImAlive:
        return ImAlive(self.incarnation, self.view if self.joined else None)

    def say_alive(self) -> None:
        for bus in BUSES:
            self.broadcast(self.peers, self.alive(), bus)

    @handles(RollCall)
    def answer_roll_call(self, sender: str, call: RollCall) -> ImAlive:
        return self.alive()

    @handles(ImAlive)
    def hear(self, sender: str, alive: ImAlive) -> None:
        self.incarnations[sender] = max(alive.incarnation, self.incarnations.get(sender, 0))
        member = (sender, alive.incarnation)
        since_last_ns = self.now() - self.heard_ns.get(member, self.now())
        if alive.view is None and since_last_ns > self.options.heartbeat // 2:
            self.steady.add(member)
        self.heard_ns[member] = self.now()
        if alive.view:
            self.view_heard_ns = self.now()
            self.learn(alive.view)

    def heard_since(self, time_ns: int) -> list[Member]:
        """This processor and the others, each in its latest incarnation."""
        heard = [member for member in self.incarnations.items() if self.heard_ns[member] >= time_ns]
        return sorted([self.me, *heard], key=lambda member: rank(member[0]))

    # Views

    def learn(self, view: View) -> None:
        """Of a view that somebody has committed."""
        if view.key > self.view.key:
            if self.me in view.members:
                self.install(view)
            elif self.joined:
                self.halt("the others have declared it down")

    def fenced(self, reservation: disk.Reservation) -> None:
        if isinstance(view := unseal(reservation.note), View):
            self.learn(view)

    def install(self, view: View) -> None:
        for member in view.members:
            if not self.joined or member not in self.view.members:
                self.incarnations[member[0]] = max(member[1], self.incarnations.get(member[0], 0))
                self.heard_ns[member] = self.now()
        self.incarnations.pop(self.name, None)
        self.steady -= {*self.view.members, *view.members}
        self.view, self.joined = view, True
        if self.chores:
            self.chores.cancel()
        if view.members[0] == self.me:
            self.chores = self.spawn(self.do_chores())

    def halt(self, reason: str) -> None:
        self.record("halt", reason)
        self.reboot()

    async def change(self, amend: Callable[[View], View]) -> bool:
        """Commit an amended view on the disks and tell the others. False if that did not succeed."""
        async with self.changing:
            amended = amend(self.view)
            return amended == self.view or await self.commit(amended.succeeding(self.view, self.name))

    async def commit(self, view: View) -> bool:
        if not (view.mirrors and await self.volume.reserve(view)):
            return False
        self.learn(view)
        self.say_alive()
        return True

    async def do_chores(self) -> None:
        while True:
            await self.volume.look_after_mirrors()
            await self.sleep(self.options.heartbeat // 2)
            await self.volume.write(LEASE_BLOCK, str(self.now()).encode())
            await self.sleep(self.options.heartbeat // 2)

    # Regrouping

    def check_peers(self) -> None:
        if not self.joined:
            return
        silence_ns = 2 * self.options.heartbeat
        up = self.heard_since(self.now() - silence_ns)
        silent = [member for member in self.view.members if member not in up]
        newcomers = [m for m in up if m in self.steady and m not in self.view.members]
        # Any member may regroup, since the disks decide between rivals. The first does, to save the race.
        if next(member for member in up if member in self.view.members) != self.me:
            return
        if silent:
            name = silent[0][0]
            symptom = "it has restarted" if name in dict(up) else "no I'm-alive for two periods"
            since_ns = self.now()
            self.recovery.begin(
                name,
                symptom,
                retry=partial(self.call_roll, silent[0], since_ns),
                reconfigure=partial(self.regroup, silent[0], since_ns),
            )
        elif newcomers and (self.admitting is None or self.admitting.fired):
            self.admitting = self.spawn(self.admit(newcomers))

    async def call_roll(self, suspect: Member, since_ns: int) -> bool:
        for bus in BUSES:
            self.broadcast(self.peers, RollCall(), bus)
        await self.sleep(self.options.timeout)
        return suspect in self.heard_since(since_ns)

    async def regroup(self, suspect: Member, since_ns: int) -> bool:
        def survivors(view: View) -> View:
            group = self.heard_since(since_ns)
            if 2 * len(group) < len(view.members):
                self.halt(f"it reaches only {len(group)} of {len(view.members)} processors")
            if suspect not in view.members:
                return view
            return view.with_members(member for member in view.members if member in group)

        while suspect in self.view.members and suspect not in self.heard_since(since_ns):
            await self.change(survivors)
        return True

    async def admit(self, newcomers: list[Member]) -> bool:
        def enlarged(view: View) -> View:
            return view.with_members([*view.members, *(m for m in newcomers if m[0] not in view.names)])

        if admitted := await self.change(enlarged):
            self.record("admits", ", ".join(name for name, _ in newcomers))
        return admitted

    async def start_cold_if_nobody_is_up(self) -> None:
        """Load from the disks, once they show that no other group is at work."""
        period_ns, seen, unchanged = self.options.heartbeat, None, 0
        while not self.joined:
            last = None
            if self.now() - self.view_heard_ns >= 2 * period_ns:
                last = await self.volume.last_view(self.first_view)
            lease = last and (last.key, await self.volume.read(LEASE_BLOCK, last))
            seen, unchanged = lease, unchanged + 1 if lease and lease == seen else 0
            group = self.heard_since(self.now() - 2 * period_ns)
            enough = last and 2 * len(group) >= len(last.members)
            if (
                last
                and enough
                and unchanged >= STALE_LEASE_PERIODS
                and group[0] == self.me
                and not self.joined
            ):
                await self.commit(last.with_members(group).succeeding(last, self.name))
            await self.sleep(period_ns)
