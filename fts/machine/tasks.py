"""Just enough machinery to write an exchange top to bottom, with `async` and `await` and no event loop."""

from collections import deque
from collections.abc import Callable, Coroutine, Generator
from functools import partial
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")
Action = Callable[[], object]


class Signal(Generic[T]):
    """Something that happens once. `await` it for the value that it is fired with."""

    __slots__ = ("_waiters", "fired", "value")

    def __init__(self) -> None:
        self.fired = False
        self.value: T | None = None
        self._waiters: list[Action] = []

    def fire(self, value: T | None = None) -> None:
        if not self.fired:
            self.fired, self.value = True, value
            waiters, self._waiters = self._waiters, []
            for waiter in waiters:
                waiter()

    def __await__(self) -> Generator["Signal[T]", None, T]:
        if not self.fired:
            yield self
        return self.value  # type: ignore[return-value]


class Task(Signal[T]):
    """A running coroutine. It only ever resumes between handlers, so nothing interrupts a handler."""

    __slots__ = ("_awaited", "_coroutine", "_ready", "_running")

    def __init__(self, coroutine: Coroutine[Any, Any, T], ready: deque[Action]) -> None:
        super().__init__()
        self._coroutine = coroutine
        self._ready = ready
        self._running = False
        self._awaited: Signal[Any] | None = None
        ready.append(self._resume)

    def cancel(self) -> None:
        """Stop the task where it waits, and run its `finally` blocks. Whoever awaits it gets None."""
        self.fire(None)
        if not self._running:
            self._coroutine.close()

    def _wake(self) -> None:
        self._ready.append(self._resume)

    def _resume(self) -> None:
        if self.fired:
            return
        self._running, self._awaited = True, None
        try:
            awaited = self._coroutine.send(None)
        except StopIteration as finished:
            self.fire(finished.value)
            return
        finally:
            self._running = False
        if self.fired:
            self._coroutine.close()
        elif isinstance(awaited, Signal):
            awaited._waiters.append(self._wake)
            # A cycle, on purpose. While the collector closes a crashed node's inner coroutine, a `finally`
            # there could otherwise free this task, which would close that coroutine a second time.
            self._awaited = awaited
        else:
            raise TypeError("a node can only await its own methods, tasks and signals, not asyncio's")


class Lock:
    """`async with lock:` lets one task in at a time, first come first served."""

    def __init__(self) -> None:
        self._queue: deque[Signal[None]] = deque()

    async def __aenter__(self) -> None:
        turn: Signal[None] = Signal()
        self._queue.append(turn)
        if len(self._queue) > 1:
            try:
                await turn
            except GeneratorExit:
                self._leave(turn)
                raise

    async def __aexit__(self, *_: object) -> None:
        self._leave(self._queue[0])

    def _leave(self, turn: Signal[None]) -> None:
        held = turn is self._queue[0]
        self._queue.remove(turn)
        if held and self._queue:
            self._queue[0].fire()


class Timer:
    __slots__ = ("action", "delay_ns")

    def __init__(self, action: Action, delay_ns: int = 0) -> None:
        self.action: Action | None = action
        self.delay_ns = delay_ns

    def cancel(self) -> None:
        self.action = None

    @property
    def site(self) -> str:
        """The place in the code that it will wake, which tells one kind of timer from another."""
        return _site_of(self.action)


def _site_of(action: object) -> str:
    action = getattr(action, "__wrapped__", action)
    while isinstance(action, partial):
        action = action.func
    owner = getattr(action, "__self__", None)
    if isinstance(owner, Task):
        places, awaiting = [], cast(Any, owner._coroutine)
        while frame := getattr(awaiting, "cr_frame", None):
            places.append(f"{frame.f_code.co_qualname}:{frame.f_lineno}")
            awaiting = awaiting.cr_await
        return " > ".join(places)
    if isinstance(owner, Signal) and owner._waiters:
        return _site_of(owner._waiters[0])
    code = getattr(action, "__code__", None)
    return f"{code.co_qualname}:{code.co_firstlineno}" if code else type(action).__name__
