"""What the switch, the servers and the clients say to each other."""

from typing import Literal

from architectures.cluster.volume import Entry
from fts import Message, Value

Phase = Literal["loading", "serving", "lost"]


class Claim(Message):
    disk: str
    key: int
    """Of the reservation. Of two claims to one disk, the higher key holds."""
    phase: Phase


class Poll(Message):
    """From the switch. The reply is a `Status`."""

    round: int
    claims: tuple[Claim, ...] = ()
    """Those that hold, so that a server which was only hung learns that it has been replaced."""


class Take(Message):
    """From the switch: serve this disk. The reply is a `Status`."""

    round: int
    disk: str


class Status(Message):
    round: int
    claims: tuple[Claim, ...]


class Journalled(Message):
    """For hot spares, once the entry is on the disk."""

    disk: str
    entry: Entry


class Answer(Message):
    request_id: int
    value: Value
    """The reply, or a `Refusal`."""
