"""What the supervisor and a host say to each other. Every field is checked as it is read."""

from typing import Annotated, Any, Literal

from msgspec import DecodeError, Meta, Struct
from msgspec.msgpack import Decoder

TICK_S = 0.25
"""How often a supervisor and an agent show each other that they are there."""
LARGEST_ORDER = 2**20
MALFORMED = (DecodeError, ValueError, RecursionError)
"""What a decoder raises."""

Key = Annotated[str, Meta(min_length=40, max_length=40)]
SignalName = Literal["SIGKILL", "SIGSTOP", "SIGCONT"]


class _Tagged(Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


class Scope(_Tagged, frozen=True):
    """Which code a launcher may load. It comes from the launcher's own parent, never from a peer."""

    path: tuple[str, ...]
    """Where to look for modules first."""
    allowed: tuple[str, ...] | None
    """The modules that a system can name beside the installed kinds. None for any."""
    folders: tuple[str, ...] = ()
    """Those of scenarios, for the modules that a system names."""


class Network(_Tagged, frozen=True):
    """For a run across hosts: where this host's sockets listen, and the key pair of the run."""

    address: str
    public_key: Key
    secret_key: Key


# To a host


class Prepare(_Tagged, frozen=True):
    """Load the system."""

    system: dict[str, Any]
    seed: int
    slowdown: Annotated[float, Meta(gt=0)]
    supervisor: str
    """The endpoint of its control socket."""
    network: Network | None
    version: str


class Start(_Tagged, frozen=True):
    """Make a blank process. Which component it will be is settled later."""

    token: int


class Signal(_Tagged, frozen=True):
    token: int
    name: SignalName
    at_ns: int
    """When it is due, in model time."""


class Ping(_Tagged, frozen=True):
    sent_ns: int


class Close(_Tagged, frozen=True):
    """The run is over."""


# To the supervisor


class Pong(_Tagged, frozen=True):
    sent_ns: int
    monotonic_ns: int


class Alive(_Tagged, frozen=True):
    """If it cannot be sent, the supervisor has gone."""


class Closed(_Tagged, frozen=True):
    pass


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
AgentNews = News | Pong | Alive | Closed
ORDERS: Decoder[Order] = Decoder(Order)
NEWS: Decoder[News] = Decoder(News)
AGENT_ORDERS: Decoder[Order | Ping | Close] = Decoder(Order | Ping | Close)
AGENT_NEWS: Decoder[AgentNews] = Decoder(AgentNews)
