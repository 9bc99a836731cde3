"""The mirrored volume, as one processor reaches it through either controller."""

from collections.abc import Awaitable, Callable
from functools import partial
from itertools import count, islice
from typing import Protocol

from msgspec.structs import replace

from architectures.mechanisms.alternates import Alternates
from architectures.tandem.options import CONTROLLERS, DISKS, Options
from architectures.tandem.view import Mirror, View
from fts import DIRECT, Message, Node, Recovery, Value, disk, handles
from fts.machine import seal, unseal

LEASE_BLOCK = 0
"""Rewritten every heartbeat, which shows a processor that hears nobody whether the system is still up."""
REVIVE_SLICE = 8


def block_of(view: View, unit: str) -> int:
    return 1 + [pair.unit for pair in view.pairs].index(unit)


def volume_blocks(view: View) -> int:
    return max(32, 1 + len(view.pairs))


class Io(Message):
    disk: str
    command: Message


class NoAnswer(Message):
    pass


class Controller(Node):
    """Dual-ported: every processor reaches both disks through it."""

    def __init__(self, options: Options) -> None:
        self.timeout_ns = options.timeout

    @handles(Io)
    async def relay(self, sender: str, io: Io) -> Message:
        return await self.request(io.disk, io.command, self.timeout_ns, via=DIRECT) or NoAnswer()


class Views(Protocol):
    """What the volume needs of the membership protocol."""

    @property
    def view(self) -> View: ...
    def fenced(self, reservation: disk.Reservation) -> None: ...
    def change(self, amend: Callable[[View], View]) -> Awaitable[bool]: ...


class Volume:
    def __init__(self, node: Node, options: Options, recovery: Recovery, views: Views) -> None:
        self._node = node
        self._timeout_ns = options.timeout
        self._recovery = recovery
        self._views = views
        self._controllers = Alternates(CONTROLLERS, recovery)
        self._serials = count(1)
        self._given_up: set[str] = set()

    async def ask(self, name: str, command: Message) -> Value:
        """The disk's reply, or `NoAnswer`. It waits for as long as no controller answers."""
        while True:
            first = self._controllers.preferred
            routes = ((controller, DIRECT) for controller in islice(self._controllers.in_turn(), 6))
            if response := await self._node.exchange(Io(name, command), routes, 2 * self._timeout_ns):
                self._given_up.discard("controllers")
                self._controllers.answered_by(response.sender, first)
                return response.message
            if "controllers" not in self._given_up:
                self._given_up.add("controllers")
                self._node.announce("neither controller answers")

    # Blocks

    async def write(self, block: int, data: bytes) -> None:
        """Returns once every disk of the view has it. The caller is cancelled if the view changes."""
        view, serial = self._views.view, next(self._serials)
        command = disk.Write(block, view.stamp(serial, data), view.key, serial)
        await self._node.gather(self._insist(mirror, command) for mirror in (*view.mirrors, *view.reviving))

    async def _insist(self, mirror: Mirror, command: disk.Write) -> None:
        name, serial = mirror
        while (reply := await self.ask(name, command)) != disk.Written(serial):
            if isinstance(reply, disk.Reservation):
                self._views.fenced(reply)
            elif name not in self._given_up:
                await self._recovery.begin(
                    name,
                    "a write was not acknowledged",
                    retry=partial(self._answers, mirror, command),
                    reconfigure=partial(self._drop, name),
                )
        self._given_up.discard(name)

    async def _answers(self, mirror: Mirror, command: disk.Write) -> bool:
        reply = await self.ask(mirror[0], command)
        return isinstance(reply, disk.Written | disk.Reservation) and reply.serial == mirror[1]

    async def _drop(self, name: str) -> bool:
        while name in dict((*self._views.view.mirrors, *self._views.view.reviving)):
            if not self._views.view.without_disk(name).mirrors:
                self._given_up.add(name)
                return False
            await self._views.change(lambda view: view.without_disk(name))
        return True

    async def read(self, block: int, view: View) -> bytes | None:
        """The newest intact copy, or None."""
        replies = await self._node.gather(self.ask(name, disk.Read(block)) for name, _ in view.mirrors)
        copies = [copy for reply in replies if isinstance(reply, disk.Data) and (copy := unseal(reply.data))]
        return bytes(max(copies)[2]) if copies else None

    # Reservations

    async def reserve(self, view: View) -> bool:
        """Commit a view. Rivals ask the disks in the same order, so the first disk that works decides."""
        committed, note = False, seal(view)
        for name, _ in (*view.mirrors, *view.reviving):
            reply = await self.ask(name, disk.Reserve(view.key, view.parent, note))
            if isinstance(reply, disk.Reservation):
                if reply.note != note:  # a rival's, or an earlier proposal of its own that went unanswered
                    self._views.fenced(reply)
                    return False
                committed |= (name, reply.serial) in view.mirrors
        return committed

    async def last_view(self, first_view: View) -> View | None:
        """The newest view on any disk, with only those mirrors that are there."""
        replies = await self._node.gather(self.ask(name, disk.Inquire()) for name in DISKS)
        held = {n: r for n, r in zip(DISKS, replies, strict=True) if isinstance(r, disk.Reservation)}
        views = [unseal(r.note) if r.note else first_view for r in held.values() if r.note or not r.serial]
        newest = max((view for view in views if isinstance(view, View)), key=lambda v: v.key, default=None)
        if newest is None:
            return None
        present = tuple(
            mirror for mirror in newest.mirrors if mirror in {(n, r.serial) for n, r in held.items()}
        )
        return replace(newest, mirrors=present, reviving=()) if present else None

    # Revival

    async def look_after_mirrors(self) -> None:
        """Revive a disk that is out of the view and answers again."""
        for name in DISKS:
            if name not in dict(self._views.view.mirrors) and not self._recovery.under_way(name):
                reply = await self.ask(name, disk.Inquire())
                if isinstance(reply, disk.Reservation):
                    revive = partial(self._revive, (name, reply.serial))
                    self._recovery.begin(name, "it answers again, but is out of date", reconfigure=revive)

    async def _revive(self, mirror: Mirror) -> bool:
        def admit(view: View) -> View:
            return view if mirror in view.mirrors else replace(view, reviving=(mirror,))

        def promote(now: View) -> View:
            # Only from the view under which the copy was made: in another, it may have missed a write.
            return (
                replace(now, mirrors=tuple(sorted({*now.mirrors, mirror})), reviving=())
                if now is view
                else now
            )

        while mirror not in self._views.view.mirrors:
            if not await self._views.change(admit):
                return False
            view = self._views.view
            for block in range(volume_blocks(view)):
                if view is self._views.view and not await self._copy(block, view, mirror):
                    return False
                if block % REVIVE_SLICE == REVIVE_SLICE - 1:
                    await self._node.sleep(self._timeout_ns // 5)
            await self._views.change(promote)
        return True

    async def _copy(self, block: int, view: View, target: Mirror) -> bool:
        reply = await self.ask(view.mirrors[0][0], disk.Read(block))
        if isinstance(reply, NoAnswer):
            return False
        # An unreadable block is copied as an empty one: its server rewrites it with the next request.
        data = reply.data if isinstance(reply, disk.Data) else b"\0"
        # Order 0, so that a server's write of newer data is never overwritten by this copy.
        written = await self.ask(target[0], disk.Write(block, data, view.key, 0))
        return isinstance(written, disk.Reservation) or bool(written == disk.Written(target[1]))
