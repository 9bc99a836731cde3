"""What the supervisor and the node processes say to each other."""

from faultinject.faults import Fault
from faultinject.injector import Strike
from fts.machine.events import Power
from fts.machine.message import Message, Value

# To a node process


class Assign(Message):
    name: str


class Directory(Message):
    endpoints: dict[str, tuple[str, int]]
    """Where each running component takes packets, and since when in model time."""


class Powers(Message):
    powers: dict[str, Power]


class Epoch(Message):
    monotonic_ns: int
    """The instant of model time zero, on the clock of the process's host."""


class Boot(Message):
    incarnation: int
    at_ns: int


class Afflict(Message):
    id: int
    fault: dict[str, Value]
    target: str
    seed: int
    onset_ns: int

    @classmethod
    def of(cls, strike: Strike) -> "Afflict":
        return cls(strike.id, strike.fault.to_data(), strike.target, strike.seed, strike.onset_ns)

    def strike(self) -> Strike:
        return Strike(self.id, Fault.model_validate(self.fault), self.target, self.seed, self.onset_ns)


class Relieve(Message):
    strike_id: int


class Renew(Message):
    serial: int


class Watch(Message):
    triggers: tuple[dict[str, Value], ...]


class Proceed(Message):
    """The answer to `Observed`."""


class Probe(Message):
    """Send a mark along every path that packets have taken, to show that none is cut."""


class Report(Message):
    """Send `Vitals` now."""


# To the supervisor; also `Event`


class Ready(Message):
    endpoint: str
    pid: int


class Assigned(Message):
    """The process has made its device, and loaded what that needs."""


class Observed(Message):
    node: str
    name: str
    to: str | None


class Measured(Message):
    name: str
    value: float


class ClockShown(Message):
    tick: int
    ahead_ns: int


class Activated(Message):
    strike_id: int


class Placed(Message):
    """Where a strike on storage fell. It must be in the same place after a restart."""

    strike_id: int
    address: int


class Spent(Message):
    strike_id: int


class Switch(Message):
    voter: str
    name: str
    power: Power


class Reboot(Message):
    name: str


class Failed(Message):
    node: str
    at_ns: int
    problem: str


class Probed(Message):
    endpoints: tuple[str, ...]


class Reached(Message):
    """A mark came from the process with this endpoint."""

    endpoint: str


class Vitals(Message):
    messages: int = 0
    lost: int = 0
    dropped: int = 0
    worst_lag_ns: int = 0
    final: bool = False
