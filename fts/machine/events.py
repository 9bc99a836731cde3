"""What goes on a run's timeline, and the positions of a power switch."""

from typing import Literal

from fts.machine.message import Message

Power = Literal["on", "standby", "retired"]
"""`standby` is an unpowered spare. A `retired` part is unpowered too, and a repair returns it to standby."""

EventKind = Literal[
    "fault",
    "heal",
    "repair",
    "power",
    "boot",
    "detect",
    "step",
    "recovered",
    "failed",
    "announce",
    "finding",
    "note",
    "service",
    "wrong",
]


class Event(Message):
    at_ns: int
    component: str
    kind: EventKind
    name: str = ""
    """The fault kind, the suspect of a detection or finding, the recovery step, or the name of a note."""
    detail: str = ""
    episode: int = 0
    """Ties the events of one recovery together. Numbered per component and incarnation."""
