"""Parts that fail and are repaired on a beat. All start new, so they are in step until they drift apart."""

import math
from collections.abc import Iterable

from fts.reliability.system import Part


def fixed_cycle(part: Part) -> tuple[int, int] | None:
    """The nanoseconds up and the nanoseconds down of a part that never drifts."""
    if part.life and part.repair and part.life.is_fixed and part.repair.is_fixed:
        return part.life.mean or 0, part.repair.mean or 0
    return None


def cycle_hours(part: Part) -> float:
    return part.life.mean_hours + part.repair.mean_hours if part.life and part.repair else math.inf


def drift_hours(parts: Iterable[Part]) -> float:
    """The time in which the slowest part's beat fades by a factor e, if another has a beat to share with it.

    After n cycles of mean c and variance v, a beat has the strength exp(-2π² n v / c²). Fixed cycles never
    fade, and are left out.
    """
    times = []
    for part in parts:
        if part.life and part.repair and part.life.constant_rate is None and cycle_hours(part) < math.inf:
            spread = math.hypot(*(law.variation * law.mean_hours for law in (part.life, part.repair)))
            cycle = cycle_hours(part)
            times.append(cycle * (cycle / spread) ** 2 / (2 * math.pi**2) if spread else 0.0)
    return max(times) if len(times) > 1 else 0.0
