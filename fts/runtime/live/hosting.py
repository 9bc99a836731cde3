"""What the supervisor and a host say to each other. Every field is checked as it is read."""

from typing import Any, Literal

from msgspec import Struct
from msgspec.msgpack import Decoder

SignalName = Literal["SIGKILL", "SIGSTOP", "SIGCONT"]


class _Tagged(Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


# To a host


class Prepare(_Tagged, frozen=True):
    """Load the system."""

    system: dict[str, Any]
    seed: int
    slowdown: float
    supervisor: str
    """The endpoint of its control socket."""


class Start(_Tagged, frozen=True):
    """Make a blank process. Which component it will be is settled later."""

    token: int


class Signal(_Tagged, frozen=True):
    token: int
    name: SignalName
    at_ns: int
    """When it is due, in model time."""


# To the supervisor


class Signalled(_Tagged, frozen=True):
    at_ns: int
    monotonic_ns: int
    """When it was sent, on the host's clock."""


class Ended(_Tagged, frozen=True):
    token: int
    status: int


class GaveUp(_Tagged, frozen=True):
    problem: str


Order = Prepare | Start | Signal
News = Signalled | Ended | GaveUp
ORDERS: Decoder[Order] = Decoder(Order)
NEWS: Decoder[News] = Decoder(News)
