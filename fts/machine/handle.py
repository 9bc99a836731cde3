"""The one small handle through which a node acts."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from random import Random

from fts.machine.events import EventKind, Power
from fts.machine.message import Packet, Value
from fts.machine.tasks import Signal, Timer


class Handle:
    """As it stands, the handle of a node that has stopped: whatever it still does has no effect.

    A device overrides these methods with the real ones.
    """

    name = ""
    incarnation = 0
    bus = ""
    random = Random(0)

    def adopt(self, node: object) -> None:
        pass

    def clock(self) -> int:
        return 0

    def mission_clock(self) -> int:
        return 0

    def send(self, packet: Packet) -> None:
        pass

    def set_timer(self, delay_ns: int, timer: Timer) -> None:
        pass

    def set_mission_timer(self, delay_ns: int, timer: Timer, routine: bool) -> None:
        pass

    def allocate(self, region: bytearray) -> None:
        pass

    def compute(self, function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
        return function(*arguments)

    async def call(self, version: str, function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
        await Signal()

    def mark(self, step: str) -> None:
        pass

    def record(self, kind: EventKind, name: str, detail: str, episode: int) -> None:
        pass

    def measure(self, name: str, value: float) -> None:
        pass

    def show_clock(self, tick: int, reading_ns: int) -> None:
        pass

    def power_of(self, name: str) -> Power:
        return "retired"

    def switch(self, name: str, power: Power) -> None:
        pass

    def reboot(self) -> None:
        pass


STOPPED = Handle()
BOOTING: ContextVar[Handle] = ContextVar("booting")
"""The handle for the node that is being constructed, so that its `__init__` can already use it."""
