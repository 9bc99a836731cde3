"""What a runtime gives the hardware: time, transport, storage, and a line to the testbed."""

from collections.abc import Callable, Mapping, MutableMapping
from typing import Any, Protocol

from faultinject.faults import Step
from fts.machine.events import Event, Power
from fts.machine.message import Packet


class World(Protocol):
    @property
    def seed(self) -> int: ...

    @property
    def powers(self) -> Mapping[str, Power]:
        """The switch position of every component."""

    @property
    def default_bus(self) -> str: ...

    def now(self) -> int: ...
    def mission_now(self) -> int: ...
    def call_later(self, delay_ns: int, action: Callable[[Any], None], argument: object) -> None: ...
    def at_mission(self, time_ns: int, action: Callable[[], None], routine: bool = False) -> None: ...

    def transmit(self, packet: Packet) -> None:
        """Hand a packet to its bus."""

    def deliver(self, delay_ns: int, packet: Packet) -> None:
        """Hand a packet to its receiver."""

    def medium(self, name: str) -> MutableMapping[int, bytes]:
        """Storage that outlives a crash."""

    def observe(self, step: Step) -> None:
        """Faults that wait for this step have struck by the time it returns."""

    def record(self, event: Event) -> None: ...
    def measure(self, name: str, value: float) -> None: ...
    def activated(self, strike_id: int) -> None: ...

    def compare_clock(self, tick: int, ahead_ns: int) -> None:
        """A healthy component's synchronised clock is this far ahead of true time."""

    def spent(self, strike_id: int) -> None:
        """The strike has had its one effect, or what it damaged was overwritten."""

    def switch(self, voter: str, name: str, power: Power) -> None: ...
    def reboot(self, name: str) -> None: ...
