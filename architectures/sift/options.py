"""SIFT's options, and the timing of its buses."""

import math
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from architectures.mechanisms.clocks import least_threshold_ns
from fts import MS, US, Architecture, numbered
from fts.options import PositiveDuration

LATENCY_NS, JITTER_NS = 100 * US, 2 * US
TRANSIT_NS = LATENCY_NS + JITTER_NS // 2
READING_ERROR_NS = JITTER_NS // 2
"""A clock is read across a bus, whose delay is known only to within its jitter."""
LANES = 16


class Options(Architecture):
    processors: int = Field(5, ge=1, le=16)
    """All are powered, and share the tasks."""
    votes: Literal[3, 5] = 3
    """How many processors run each task."""
    buses: int = Field(3, ge=1, le=8)
    """Each reaches every processor."""
    traitors: int = Field(1, ge=1, le=2)
    """The m of OM(m): how many processors may lie at once."""
    frame: PositiveDuration = 20 * MS
    """Each task runs once in a frame."""
    strikes: int = Field(3, ge=2, le=100)
    """Errors before a processor accuses a peer or a bus."""
    drift: float = Field(5e-5, ge=0, le=1e-3)
    """Healthy clocks are spread evenly from this much too slow to this much too fast."""
    threshold: PositiveDuration = 50 * US
    """A clock that seems further off than this is ignored."""

    @model_validator(mode="after")
    def _check_redundancy(self) -> Self:
        if self.processors < self.votes:
            raise ValueError(f"{self.votes}-way votes need {self.votes} processors, not {self.processors}")
        if self.traitors == 2 and self.processors < 7:
            raise ValueError(f"OM(2) needs 3m + 1 = 7 processors, not {self.processors}")
        if self.traitors == 2 and self.votes < 5:
            raise ValueError("two traitors win a 3-way vote; write votes: 5")
        return self

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.frame < MS:
            raise ValueError("a frame must leave time to ask for a lost message again; write 1 ms or more")
        least_ns = least_threshold_ns(self.traitors, READING_ERROR_NS, self.drift * self.frame)
        if self.threshold < least_ns:
            raise ValueError(
                "with this drift and frame, good clocks could ignore each other; "
                f"write threshold: {math.ceil(least_ns / US)} us or more"
            )
        if self.threshold > self.frame // 8:
            raise ValueError("clocks so far apart could miss a frame; keep threshold within frame / 8")
        return self

    @cached_property
    def cpus(self) -> tuple[str, ...]:
        return numbered("cpu", self.processors)

    @cached_property
    def bus_names(self) -> tuple[str, ...]:
        return numbered("bus", self.buses)

    def witnesses(self, members: int) -> int:
        """How many of so many members must say a thing for a good one to be among them."""
        return max(2, min(self.traitors + 1, (members + 1) // 2))
