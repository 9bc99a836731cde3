"""Packets and hellos cross the links. Reports and views cross the management bus."""

from fts import Message
from fts.machine import Traffic

MONITOR = "monitor0"


class Hello(Traffic):
    """It keeps an idle link measured."""

    to: str
    """The neighbour that it is meant for."""


class Packet(Hello):
    number: int
    last: str
    """The site at which it leaves the network."""
    hops: int
    data: bytes


class Count(Message):
    """What arrived from one neighbour."""

    packets: int = 0
    """Of those that it queued in the report's period."""
    strays: int = 0
    """Packets that were meant for another, since the last report."""
    delay_ns: int | None = None
    """The longest of any traffic since the last report. None if there was none."""


class View(Message):
    """What the monitor holds against whom. Routes follow from this and the topology."""

    issued_ns: int = 0
    avoid: tuple[tuple[str, str], ...] = ()
    """Routers, each with its cause."""


class Report(Message):
    period: int
    sent: dict[str, int]
    """Packets that went into the queue in that period, by the neighbour that they were for."""
    arrived: dict[str, Count]
    view: View
