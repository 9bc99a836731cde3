"""When a fault meets a system: after start-up, and evenly over whole cycles of the system's own activity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random

import msgspec

from faultinject.units import format_duration

ROUTINE_CYCLE = 32
"""Routine work is taken to have looked everywhere after so many of its longest sleeps."""


class Ages(msgspec.Struct, frozen=True):
    """The ages of the system at which faults struck."""

    from_ns: int
    to_ns: int
    cycles_ns: tuple[int, ...] = ()
    """The longest periods that were found in a run without faults."""
    untried: str | None = None
    """Why later ages may differ from these, if so. The bounds then allow for anything there."""

    def __str__(self) -> str:
        return f"{format_duration(self.from_ns)} to {format_duration(self.to_ns)}"

    @property
    def caution(self) -> str | None:
        return self.untried and (
            f"Ages past {format_duration(self.to_ns)} were not tried: {self.untried}. "
            "The values are for the ages tried; the bounds of the totals allow for anything at the others."
        )


@dataclass(frozen=True)
class Activity:
    """What a system does of its own accord. By default nothing is known, as in a scripted run."""

    start_up_ns: int = 0
    spans_ns: tuple[int, ...] = ()
    """An age is the start-up, and a uniform draw over each of these."""
    slow_spans_ns: tuple[int, ...] = ()
    """The same for background work on the mission clock, where the time between steps can be skipped."""
    slow_sites: frozenset[str] = frozenset()
    """Of the sleeps of that work, where it does not call itself routine."""
    slow_watch_ns: int = 0
    """One round of all such work."""
    cycles_ns: tuple[int, ...] = ()
    """Longest first."""
    watch_ns: int = 0
    """How long a fault may take to meet the routine step that it upsets, and to be noticed."""
    service_cycle_ns: int = 0
    """If not zero, routine work makes requests late, and a level of service is a mean over this time."""
    timers: Mapping[str, tuple[float, float]] | None = None
    """For each site of a timer that all this allows for, its shortest and longest delay."""
    untried: str | None = None
    failure: str | None = None
    """How it fails with no fault at all, if it does."""

    @property
    def ages(self) -> Ages:
        to_ns = self.start_up_ns + sum(self.spans_ns) + sum(self.slow_spans_ns)
        return Ages(self.start_up_ns, to_ns, self.cycles_ns[:4], self.untried)


def draw_over(spans_ns: Sequence[int], share: float, random: Random) -> int:
    """`share` is the uniform draw for the longest span, so that the caller can stratify it."""
    return sum(int(span_ns * (random.random() if at else share)) for at, span_ns in enumerate(spans_ns))
