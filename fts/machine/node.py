"""A node is a protocol's code on one component: handlers for start, messages and timers, and no I/O.

A handler that is a plain method runs to its end in no time. One that is `async` can `await` replies and
sleeps, and other handlers run in between. Whatever a message handler returns is sent back as the reply.
"""

from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from functools import partial
from itertools import repeat
from random import Random
from types import CoroutineType
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, TypeVarTuple

from fts.machine.events import Power
from fts.machine.handle import BOOTING, Handle
from fts.machine.message import Message, Packet, Value
from fts.machine.tasks import Action, Signal, Task, Timer

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Handler = TypeVar("Handler", bound=Callable[..., object])

Route = tuple[str | Sequence[str], str | None]
"""One receiver or several, and the bus (None for the default one)."""


class Response(NamedTuple):
    sender: str
    via: str
    message: Value


def handles(*kinds: type[Message]) -> Callable[[Handler], Handler]:
    """Make `method(self, sender, message)` the handler of these message classes."""

    def mark(method: Handler) -> Handler:
        method.__dict__["handles"] = kinds
        return method

    return mark


class Node:
    """A crash loses the instance. A restart makes a new one, with the next `incarnation` (the first is 1)."""

    name: str
    incarnation: int
    via: str
    """The bus that brought the message now being handled. Read it before the first `await`."""

    _handlers: ClassVar[dict[type, Callable[..., Any]]] = {}
    _handle: Handle
    _bus: str
    _ready: deque[Action]
    _awaited: dict[int, Signal[Response]]
    _tasks: set[Task[Any]]
    _last_ticket: int

    def __init_subclass__(cls) -> None:
        cls._handlers = {
            kind: getattr(cls, name)
            for ancestor in reversed(cls.__mro__)
            for name, method in vars(ancestor).items()
            for kind in getattr(method, "handles", ())
        }

    def __new__(cls, *_: Any, **__: Any) -> Self:
        handle = BOOTING.get(None)
        if handle is None:
            raise TypeError(f"fts makes the nodes: give the component `lambda: {cls.__name__}(...)`")
        node = super().__new__(cls)
        node.name, node.incarnation = handle.name, handle.incarnation
        node._handle, node._bus = handle, handle.bus
        node._ready, node._awaited, node._tasks = deque(), {}, set()
        node._last_ticket = handle.incarnation << 32  # a reply to an earlier incarnation matches nothing
        handle.adopt(node)
        return node

    # Handlers

    def on_start(self) -> Awaitable[None] | None:
        """Called once, when the component comes up."""
        return None

    def on_message(self, sender: str, message: Message) -> Message | Awaitable[Message | None] | None:
        """Called for messages that no `@handles` method takes."""
        return None

    def on_bad_frame(self, bus: str) -> None:
        """Called when a message arrives with a wrong checksum."""

    # Messages

    def send(self, to: str, message: Message, via: str | None = None) -> None:
        """Buses do not keep messages in order. `via` defaults to the architecture's first bus."""
        self._handle.send((self.name, to, via or self._bus, message, 0))

    def broadcast(self, receivers: Iterable[str], message: Message, via: str | None = None) -> None:
        for to in receivers:
            self._handle.send((self.name, to, via or self._bus, message, 0))

    async def request(
        self, to: str, message: Message, timeout_ns: int, *, via: str | None = None, attempts: int | None = 1
    ) -> Value:
        """The reply, or None after so many attempts. With `attempts=None` it never gives up."""
        routes = repeat((to, via)) if attempts is None else repeat((to, via), attempts)
        response = await self.exchange(message, routes, timeout_ns)
        return response.message if response else None

    async def exchange(self, message: Message, routes: Iterable[Route], timeout_ns: int) -> Response | None:
        """Send along each route in turn until a reply comes. A late reply to an earlier attempt counts."""
        self._last_ticket = ticket = self._last_ticket + 1
        try:
            for receivers, via in routes:
                reply = self._awaited[ticket] = Signal()
                for to in (receivers,) if isinstance(receivers, str) else receivers:
                    self._handle.send((self.name, to, via or self._bus, message, ticket))
                timer = self.after(timeout_ns, reply.fire)
                response: Response | None = await reply
                if response:
                    timer.cancel()
                    return response
            return None
        finally:
            self._awaited.pop(ticket, None)

    # Time

    def now(self) -> int:
        """This component's own clock, in nanoseconds. It can drift, and it never jumps."""
        return self._handle.clock()

    def after(self, delay_ns: int, action: Action) -> Timer:
        """Call `action`, which may be async, after a delay on this component's clock."""
        timer = Timer(action, delay_ns)
        self._handle.set_timer(delay_ns, timer)
        return timer

    def every(self, period_ns: int, action: Action) -> Timer:
        def tick() -> object:
            self._handle.set_timer(period_ns, timer)
            return action()

        tick.__dict__["__wrapped__"] = action
        timer = self.after(period_ns, tick)
        return timer

    def sleep(self, delay_ns: int) -> Awaitable[None]:
        woken: Signal[None] = Signal()
        self.after(delay_ns, woken.fire)
        return woken

    async def wait(self, signal: Signal[T], timeout_ns: int) -> T | None:
        """The signal's value, or None if it has not fired in time."""
        if not signal.fired:
            either: Signal[None] = Signal()
            signal._waiters.append(either.fire)
            timer = self.after(timeout_ns, either.fire)
            await either
            timer.cancel()
            if not signal.fired:
                signal._waiters.remove(either.fire)
        return signal.value

    def mission_now(self) -> int:
        """The clock for slow background work. It jumps ahead when a long mission skips quiet time."""
        return self._handle.mission_clock()

    def mission_sleep(self, delay_ns: int, *, routine: bool = False) -> Awaitable[None]:
        """Sleep on the mission clock. A `routine` sleep may overrun while there is nothing to find.

        Routine work, such as a scrub, must look everywhere within 32 such sleeps.
        """
        woken: Signal[None] = Signal()
        self._handle.set_mission_timer(delay_ns, Timer(woken.fire, delay_ns), routine)
        return woken

    # Tasks

    def spawn(self, coroutine: Coroutine[Any, Any, T]) -> Task[T]:
        """Run a coroutine beside the others. It starts when the current handler has returned."""
        task = Task(coroutine, self._ready)
        # Held until it ends, or the collector would run the `finally` of one that waits for ever.
        self._tasks.add(task)
        task._waiters.append(partial(self._tasks.discard, task))
        return task

    async def gather(self, coroutines: Iterable[Coroutine[Any, Any, T]]) -> list[T]:
        """Run coroutines side by side, and give their results in order."""
        tasks = [self.spawn(coroutine) for coroutine in coroutines]
        try:
            return [await task for task in tasks]
        finally:
            for task in tasks:
                task.cancel()

    # The processor

    @property
    def random(self) -> Random:
        """This component's own seeded stream."""
        return self._handle.random

    def allocate(self, contents: bytes) -> bytearray:
        """Memory on this processor, where a bit can flip."""
        region = bytearray(contents)
        self._handle.allocate(region)
        return region

    def compute(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Run a function that touches nothing but its arguments. A faulty processor gets it wrong."""
        result: T = self._handle.compute(function, arguments)
        return result

    async def call(self, version: str, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """`compute`, as the software version of this name. With a bug, it may raise or never return."""
        result: T = await self._handle.call(version, function, arguments)
        return result

    # Power

    def power_of(self, name: str) -> Power:
        """The position of a component's power switch. It says nothing about the component's health."""
        return self._handle.power_of(name)

    def switch(self, name: str, power: Power) -> None:
        """Throw a power switch, or vote for that where the component wants several `switch_votes`."""
        self._handle.switch(name, power)

    def reboot(self) -> None:
        """Stop at once, and come back as a new incarnation."""
        self._handle.reboot()

    # The record

    def record(self, name: str, detail: str = "") -> None:
        """Put something unusual on the timeline. A system that keeps recording never counts as settled."""
        self._handle.record("note", name, detail, 0)

    def mark(self, step: str) -> None:
        """Name a routine step, so that a fault can be aimed at it. It leaves no trace."""
        self._handle.mark(step)

    def announce(self, problem: str) -> None:
        """Say that service cannot go on."""
        self._handle.record("announce", "outage", problem, 0)

    def name_cause(self, suspect: str, cause: str) -> None:
        """Say what is wrong with a component. The result's `diagnosis` sets that beside the truth."""
        self._handle.record("finding", suspect, cause, 0)

    def measure(self, name: str, value: float) -> None:
        """Add a sample to one of the result's `measurements`."""
        self._handle.measure(name, value)

    def show_clock(self, tick: int, reading_ns: int) -> None:
        """Show what a synchronised clock reads, once in each round that `tick` counts.

        No node knows true time, so it is the testbed that compares the readings, as `skew_ns`.
        It leaves out components that have a fault.
        """
        self._handle.show_clock(tick, reading_ns)

    # Entry points for the device

    def _receive(self, packet: Packet) -> None:
        sender, _, via, message, ticket = packet
        if message is None:
            self.on_bad_frame(via)
        elif ticket < 0:
            if awaited := self._awaited.get(-ticket):
                awaited.fire(Response(sender, via, message))
        else:
            self.via = via
            handler = self._handlers.get(type(message))
            reply = handler(self, sender, message) if handler else self.on_message(sender, message)
            if reply is not None:
                self._reply(packet, reply)
        while self._ready:
            self._ready.popleft()()

    def _reply(self, packet: Packet, reply: object) -> None:
        if isinstance(reply, Message):
            self._handle.send((self.name, packet[0], packet[2], reply, -packet[4]))
        elif isinstance(reply, CoroutineType):
            task = self.spawn(reply)
            task._waiters.append(partial(self._reply_for, packet, task))
        elif reply is not None:
            raise TypeError(f"a handler returns a message or None, not {type(reply).__name__}")

    def _reply_for(self, packet: Packet, task: Task[object]) -> None:
        self._reply(packet, task.value)

    def _run(self, action: Action) -> None:
        if isinstance(started := action(), CoroutineType):
            self.spawn(started)
        while self._ready:
            self._ready.popleft()()
