"""The network's options, and the figures that follow from them."""

from functools import cached_property
from typing import Self, get_args

from pydantic import Field, field_validator, model_validator

from architectures.network.topology import Link, Shape, Topology, generate
from fts import HOUR, MS, SECOND, numbered
from fts.options import PositiveDuration, PositiveRate, Spec


class Options(Spec):
    routers: int = Field(4, ge=2, le=1000)
    """How many there are, spares aside."""
    topology: Shape | tuple[Link, ...] = "ring"
    """`ring`, `grid`, `chordal`, or a list of links such as [router0, router1]."""
    spares: tuple[str, ...] | None = None
    """The routers that have a hot spare. By default the first, and the one half way through the list."""
    capacity: PositiveRate = 500.0 * HOUR / SECOND
    """The packets that one router can send."""
    queue: int = Field(16, ge=8)
    """The packets that it can hold."""
    period: PositiveDuration = 100 * MS
    """Between hellos, and between reports."""
    timeout: PositiveDuration = 100 * MS
    """How long a host waits before it sends a packet again."""

    @field_validator("topology", mode="before")
    @classmethod
    def _check_form(cls, given: object) -> object:
        if not isinstance(given, list | tuple):
            if given not in get_args(Shape):
                raise ValueError(f"unknown topology '{given}'; write ring, grid, chordal or a list of links")
            return given
        for link in given:
            if not (isinstance(link, list | tuple) and len(link) == 2 and link[0] != link[1]):
                raise ValueError(f"{link} is not a link; write two routers, such as [router0, router1]")
        return tuple((str(one), str(other)) for one, other in given)

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        self.check_known("the topology", *(name for link in self.links for name in link))
        self.check_known("'spares'", *self.spared)
        if 2.5 * self.full_queue_ns > self.period:
            least_ms = -(-5 * self.full_queue_ns // (2 * MS))
            raise ValueError(f"a full queue would outlast its period's report; write period: {least_ms} ms")
        for name, ports in self.graph.ports.items():
            if len(ports) == 1:
                raise ValueError(f"{name} has no link; give it one, or write fewer 'routers'")
            if 2 * len(ports) > self.queue:
                raise ValueError(f"{name}'s hellos would crowd its queue; write queue: {2 * len(ports)}")
        return self

    def check_known(self, where: str, *names: str) -> None:
        known = set(self.sites)
        if (unknown := next((name for name in names if name not in known), None)) is not None:
            raise ValueError(
                f"{where} names an unknown router '{unknown}'; "
                f"with routers: {self.routers} there are router0 to {self.sites[-1]}"
            )

    @cached_property
    def sites(self) -> tuple[str, ...]:
        return numbered("router", self.routers)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        return tuple(generate(self.topology, self.sites)) if isinstance(self.topology, str) else self.topology

    @cached_property
    def spared(self) -> tuple[str, ...]:
        return (self.sites[0], self.sites[self.routers // 2]) if self.spares is None else self.spares

    @cached_property
    def graph(self) -> Topology:
        return Topology(self.sites, self.links, self.spared)

    @cached_property
    def service_ns(self) -> int:
        return max(1, round(HOUR / self.capacity))

    @cached_property
    def full_queue_ns(self) -> int:
        return self.queue * self.service_ns

    @cached_property
    def probes(self) -> int:
        """How many a router on probation sends in a period: half of what it can, within reason."""
        return min(25, self.period // self.service_ns // 2)
