"""How long a system remembers its start, which a long-run figure must wait out.

The laws give a first guess. But a system can be far slower than any of its laws: an overloaded crew may take
years to clear a backlog that takes years to build up, and a cold spare ages only while it is used. So a
survey runs it from both extremes, all new and all failed, and the guess is doubled until the two agree.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from faultinject.laws import Law
from faultinject.units import HOUR
from fts.reliability import rhythm
from fts.reliability.montecarlo.layout import lay_out
from fts.reliability.montecarlo.sampling import DOWNTIME, Question, Vector
from fts.reliability.system import System

_WARM_UP, _END = 20, 100
"""The window of the long run, in memories."""
_SURVEYED = 5, 10
"""The survey's window. What is faint there has gone by the end of the warm-up."""
_FADED = 5
"""Slow ageing and beats are in proportion to the figure, however rare, and need a fifth of the warm-up."""
_SAMPLES = 100
_LEAST_WINDOWS = 150
"""With events for fewer, the figure would have no interval."""


@dataclass(frozen=True)
class Unsettled:
    reason: str


def window(memory_hours: float, *, tapered: bool = False) -> Question:
    return Question(DOWNTIME, _WARM_UP * memory_hours, _END * memory_hours, tapered)


def _memory_hours(law: Law) -> float:
    """The mean of the interval that a random moment falls in. Heavy tails make it far exceed the mean."""
    return law.mean_hours * (1 + min(law.variation, 1e10) ** 2 if law.variation > 1.001 else 1)


def _ageing(system: System) -> dict[int, float]:
    """The memory of each part whose age matters, by its index."""
    lives = {at: part.life for at, part in enumerate(system.parts) if part.life}
    return {at: _memory_hours(life) for at, life in lives.items() if life.constant_rate is None}


def first_guess(system: System) -> float:
    repairs = [_memory_hours(part.repair) for part in system.parts if part.repair and part.repair.rate != 0]
    return max([sum(repairs) / (system.crews or math.inf), *repairs, *_ageing(system).values()])


def _beat_hours(system: System) -> float:
    """The memory that it takes for parts in step to drift apart, or to repeat their pattern many times."""
    cycles = [sum(cycle) for part in system.parts if (cycle := rhythm.fixed_cycle(part))]
    pattern = min(math.lcm(*cycles), 10**100) / HOUR if cycles else 0.0
    return max(pattern, rhythm.drift_hours(system.parts)) / _FADED


def _agree(new: Vector, failed: Vector) -> bool:
    """In each part's share of time down, and in their sum. Rows are samples."""
    new, failed = (np.column_stack([each, each.sum(axis=1)]) for each in (new, failed))
    noise = np.sqrt((new.var(axis=0) + failed.var(axis=0)) / _SAMPLES)
    return bool((abs(new.mean(axis=0) - failed.mean(axis=0)) <= 4.5 * noise + 0.02).all())


def settled_window(system: System, max_events: int, random: Generator) -> Question | Unsettled:
    from fts.reliability.montecarlo.kernels import survey

    wrecked = tuple(replace(part, dead_on_arrival=1.0) if part.repair else part for part in system.parts)
    starts = lay_out(system), lay_out(replace(system, parts=wrecked))
    repaired, ageing = np.array([bool(part.repair) for part in system.parts]), _ageing(system)
    memory, reason = first_guess(system), "the warm-up alone takes too many"
    if (beat := _beat_hours(system)) > memory:
        memory, reason = beat, "parts with fixed or nearly fixed lives stay in step for too long"
    # A survey that takes more than this foretells a window that cannot be afforded.
    allowed = max_events * _SAMPLES * _SURVEYED[1] // (_LEAST_WINDOWS * _END)
    while memory < 1e100:
        question, shares = Question(DOWNTIME, _SURVEYED[0] * memory, _SURVEYED[1] * memory), []
        for start in starts:
            down, paces, is_done = survey(start, question, _SAMPLES, allowed, int(random.integers(2**32)))
            if not is_done:
                return Unsettled(reason)
            shares.append(down[:, repaired])
        slow = {at: own / max(paces[at], 1e-100) / _FADED for at, own in ageing.items()}
        if not _agree(*shares):
            memory, reason = (
                2 * memory,
                "started with every part failed, the system stays unlike one started new",
            )
        elif slow and slow[slowest := max(slow, key=slow.__getitem__)] > memory:
            # A pace too slow to see may show in a longer survey.
            memory = min(1.5 * slow[slowest], 10 * memory)
            reason = f"'{system.parts[slowest].name}' is used so little that it ages too slowly"
        else:
            return window(memory, tapered=any(map(rhythm.fixed_cycle, system.parts)))
    return Unsettled(reason)
