"""The arithmetic of cycles: the period of a series of instants, and ages that are even over all periods.

An age is a sum of uniform draws, one for each *span*. A span of whole periods makes the phase of that cycle
uniform whatever else is added, so cycles with no handy common period simply get a span each.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean, stdev
from typing import NamedTuple

EXACT = 0.002
_REGULAR = 0.25
_BURST_GAP = 0.6
"""A gap of this share of the longest one parts two bursts."""
_MOST_GAPS = 5
"""In a rough cycle. Gaps that are short beside their spacing are only the longest of a random series."""
_ROUGH, _ROUGH_BURST_GAP, _ROUGH_ROUNDS = 0.45, 0.2, 6
"""The coefficient of variation of rounds that are no matter of chance, whose own would be near 1."""
_UNLIKE_CHANCE = 0.3
_LONGEST_PATTERN = 8
_MOST_UNEVEN = 0.01
_LONGEST_BEAT = 16
"""In periods of the longest cycle."""
_MOST_REPEATS = 3


class Cycle(NamedTuple):
    period_ns: int
    jitter: float = 0.0
    """How far one round may be off the period, as a share of it. 1 if there is only a time scale."""


def longest_gap(times_ns: Sequence[int], since_ns: int) -> int:
    """Among the gaps that end after `since_ns`."""
    return max((later - time for time, later in pairwise(times_ns) if later >= since_ns), default=0)


def cycle_of(times_ns: Sequence[int], since_ns: int) -> Cycle | None:
    """The period with which bursts of these instants recur after `since_ns`, if they are regular."""
    gap_ns = longest_gap(times_ns, since_ns)
    least_ns = _BURST_GAP * gap_ns
    bursts = [later for time, later in pairwise(times_ns) if later >= since_ns and later - time > least_ns]
    candidates = []
    for lag in range(1, min(_LONGEST_PATTERN, (len(bursts) - 1) // 2) + 1):
        rounds = [later - time for time, later in zip(bursts, bursts[lag:], strict=False)]
        period = fmean(rounds)
        candidates.append(Cycle(round(period), (max(rounds) - min(rounds)) / period / 2))
        # Independent jitter only averages out over a longer lag. In a true pattern it vanishes.
        if candidates[-1].jitter <= min(EXACT, candidates[0].jitter / (1 if lag == 1 else 10 * lag)):
            return candidates[-1]
    rough = candidates[0] if candidates else None
    return rough if rough and rough.jitter <= _REGULAR and rough.period_ns <= _MOST_GAPS * gap_ns else None


def like_chance(times_ns: Sequence[int], since_ns: int) -> bool:
    """Whether the gaps might be exponential, by Kolmogorov's distance. Such instants have no phase."""
    gaps = sorted(later - time for time, later in pairwise(times_ns) if later >= since_ns)
    if not (mean := fmean(gaps or [0])):
        return True
    shares = [-math.expm1(-gap / mean) for gap in gaps]
    distance = max(
        max(share - at / len(gaps), (at + 1) / len(gaps) - share) for at, share in enumerate(shares)
    )
    return distance < min(_UNLIKE_CHANCE, 1.6 / math.sqrt(len(gaps)))


def rough_scale(times_ns: Sequence[int], since_ns: int) -> Cycle | None:
    """For bursts that have no period, but come more regularly than chance would have them."""
    least_ns = _ROUGH_BURST_GAP * longest_gap(times_ns, since_ns)
    gaps = [(later, later - time) for time, later in pairwise(times_ns) if later >= since_ns]
    bursts = [(later, gap_ns) for later, gap_ns in gaps if gap_ns > least_ns]
    rounds = [later - time for (time, _), (later, _) in pairwise(bursts)]
    if len(rounds) < _ROUGH_ROUNDS or stdev(rounds) > _ROUGH * fmean(rounds):
        return None
    mostly_gaps = fmean(rounds) <= 1.5 * fmean(gap_ns for _, gap_ns in bursts)
    return Cycle(round(2 * fmean(rounds)), 1.0) if mostly_gaps else None


def _unevenness(span_ns: int, cycle: Cycle) -> float:
    """Roughly the share of a uniform draw over this span that lies outside whole rounds of the cycle."""
    rounds = span_ns / cycle.period_ns
    return min(1.0, 1 / rounds, abs(rounds - round(rounds)) / rounds + cycle.jitter)


def _common_period(cycles: Sequence[Cycle], longest_ns: float) -> list[Cycle]:
    """Of the longer exact cycles. A weakness may lie where two of them meet."""
    if not (periods := [cycle.period_ns for cycle in cycles if cycle.jitter <= EXACT]):
        return []
    slowest_ns = max(periods)
    for span_ns in range(slowest_ns, int(min(_LONGEST_BEAT * slowest_ns, longest_ns)) + 1, slowest_ns):
        if all(_unevenness(span_ns, Cycle(each)) <= 2 * EXACT for each in periods if 8 * each >= slowest_ns):
            return [Cycle(span_ns)]
    return []


def spans_for(
    cycles: Iterable[Cycle], given: Sequence[int] = (), *, longest_ns: float = math.inf
) -> tuple[int, ...]:
    """The given spans, and as few more as leave every cycle's phase uniform. Longest first."""
    found, spans = list(cycles), list(given)
    for cycle in sorted({*found, *_common_period(found, longest_ns)}, reverse=True):
        for _ in range(_MOST_REPEATS):
            if math.prod(_unevenness(span_ns, cycle) for span_ns in spans) > _MOST_UNEVEN:
                spans.append(cycle.period_ns)
                # A span that the new one holds a whole number of times has nothing left to do.
                spans = [
                    s for s in spans if s >= cycle.period_ns or cycle.period_ns % s or cycle.jitter > EXACT
                ]
    return tuple(sorted(spans, reverse=True))
