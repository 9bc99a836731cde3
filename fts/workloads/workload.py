"""What a workload is: a stream of requests, and a reference that says which replies were right."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from faultinject.spec import PositiveDuration, PositiveRate, Spec
from faultinject.units import HOUR, MS, SECOND
from fts.machine.message import Message, Value
from fts.results import Estimate


class Request(Message):
    id: int
    """Unique, and growing in the order of issue."""
    unit: str
    """The unit of service that it is for: a server, a user or a flow."""
    lane: int
    """One lane has one request open at a time, so a server need only remember each lane's last reply."""
    operation: Value


class Refusal(Message):
    """In place of a reply: the system says that it cannot answer. The request may have taken effect."""

    reason: str
    data_lost: bool = False


@dataclass(eq=False, slots=True)
class Call:
    """One request, as the clients saw it."""

    request: Request
    issued_ns: int
    audit: bool = False
    answered_ns: int | None = None
    reply: Value = None
    right: bool | None = None
    """The reference's verdict on the reply."""
    complaint: str = ""
    refusal: Refusal | None = None


class Reference(ABC):
    """Sets `right` on every answered call: as early as it can, and in `finish` at the latest."""

    doubt: str | None = None
    """Why the history could not be judged in full, if so."""

    def sent(self, call: Call) -> None:  # noqa: B027
        """The call went to the system, and may take effect from now on."""

    @abstractmethod
    def answered(self, call: Call) -> None: ...

    def abandoned(self, call: Call) -> None:  # noqa: B027
        """No reply will come. The call takes effect once, at any later time, or never."""

    @abstractmethod
    def audit(self) -> Sequence[tuple[str, Value]]:
        """Units and operations that read back all that was written, and show that each unit still serves."""

    def finish(self) -> None:  # noqa: B027
        """The history is complete."""

    def measurements(self) -> dict[str, float]:
        """Further figures for the result, such as a mean error."""
        return {}

    def estimates(self) -> dict[str, Estimate]:
        """Figures for which the run's requests are a sample, such as a probability of failure."""
        return {}


class Workload(Spec, ABC):
    rate: PositiveRate = 50.0 * HOUR / SECOND
    """How often a request arrives, whether or not earlier ones were answered."""
    deadline: PositiveDuration = 250 * MS
    """A right reply after this long is late."""
    patience: PositiveDuration = 10 * SECOND
    """A request that has waited this long for a free lane is given up."""

    @property
    def units(self) -> tuple[str, ...]:
        return ("service",)

    @property
    def interval_ns(self) -> float:
        return HOUR / self.rate

    def arrival_ns(self, index: int, random: Random) -> int:
        """One request in each interval, at a random instant, so that some overlap."""
        return round((index + random.random()) * self.interval_ns)

    @abstractmethod
    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        """The unit and the operation of the next request."""

    @abstractmethod
    def reference(self) -> Reference: ...
