"""How far the learnt chain's figures could be off.

The trials of all transitions are moved together, as far as their joint likelihood allows, in the direction
that changes a figure most. The chain is solved again there. Transitions with no trial are fatal in the upper
bound and harmless in the lower. What the number of phases or the measured levels could change is added.
"""

import math
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from fts.results import margin
from fts.studies.lifetime.chain import Evidence, Figure, LearntChain
from fts.studies.lifetime.likelihood import Shares, Stratum, largest
from fts.studies.lifetime.sensitivity import Influence, Sensitivity
from fts.studies.lifetime.transitions import Transition

_ROUNDING = 1e-9
_ENOUGH_TIMES = 16
_PHASE_ERROR = 1 / (math.sqrt(2) - 1)
"""Over the change that halving the phases makes. At worst, the error falls as the root of their number."""


class Bounds(NamedTuple):
    value: float
    low: float
    high: float


class Extreme(NamedTuple):
    chain: LearntChain
    moved: dict[Transition, float]
    """How much of the way there is due to each transition."""


def _extreme(
    evidence: Evidence, influences: dict[Transition, Influence], unseen: Literal["harmless", "safe", "fatal"]
) -> Extreme:
    sign = 1 if unseen == "fatal" else -1
    strata, ranges, unseen_is_worst = [], [], []
    for transition, (seen, harmless, fatal) in influences.items():
        # A system that is down is restored by fts and not by its own code, so that hides nothing.
        conceivable = seen if transition.source.down else np.append(seen, [harmless, fatal])
        beyond = -math.inf if transition.source.down else sign * (fatal if sign > 0 else harmless)
        worst_seen = float((sign * seen).max())
        strata.append(Stratum(sign * seen, np.array(transition.weights()), max(beyond, worst_seen)))
        ranges.append(float(np.ptp(conceivable)))
        unseen_is_worst.append(beyond >= worst_seen)
    shares, moved = {}, {}
    for transition, stratum, is_unseen, (seen, worst) in zip(
        influences, strata, unseen_is_worst, largest(strata, ranges), strict=True
    ):
        before = np.average(stratum.values, weights=stratum.weights)
        moved[transition] = float(seen @ stratum.values + worst * stratum.worst - before)
        if not is_unseen:
            seen, worst = seen + worst * (np.arange(len(seen)) == stratum.values.argmax()), 0.0
        shares[transition] = Shares(seen, worst)
    return Extreme(LearntChain(evidence, shares, unseen), moved)


def _doubt_about_times(evidence: Evidence, sensitivity: Sensitivity) -> float:
    """As a share of the figure. A likelihood bound stays among the times seen: too bold for a few."""
    terms = []
    for wait in filter(None, map(evidence.wait_in, evidence.transitions)):
        if wait.trials < _ENOUGH_TIMES:
            times = [max(1.0, sample.time_ns) for sample in wait.samples]
            terms.append(sensitivity.elasticity(wait) * (margin(times) / fmean(times) if times[1:] else 1.0))
    return math.hypot(*terms)


class _Doubts(NamedTuple):
    """About one figure."""

    lowest: Extreme
    highest: Extreme
    levels: float
    times: float
    """As a share of the figure."""

    def bounds(self, value: float, low: float, high: float, other_phases: float) -> Bounds:
        added, factor = self.levels + _PHASE_ERROR * abs(other_phases - value), 1 + self.times + _ROUNDING
        return Bounds(value, max(0.0, min(low, value) - added) / factor, (max(high, value) + added) * factor)


def _doubt_about_levels(evidence: Evidence, sensitivity: Sensitivity) -> float:
    spent = sensitivity.share_of_time()
    varied = {state: levels for state in spent if len(set(levels := evidence.levels.get(state, []))) > 1}
    return math.hypot(*(spent[state] * min(1.0, margin(levels)) for state, levels in varied.items()))


class Intervals:
    def __init__(self, evidence: Evidence) -> None:
        self.best = LearntChain(evidence)
        self._evidence = evidence
        timed = any(map(evidence.wait_in, evidence.transitions))
        self._other_phases = LearntChain(evidence, other_phases=True) if timed else self.best
        self._known: dict[Figure, _Doubts] = {}

    def _doubts(self, figure: Figure) -> _Doubts:
        if figure not in self._known:
            evidence, sensitivity = self._evidence, Sensitivity(self.best, figure)
            influences = {each: sensitivity.influence(each) for each in evidence if each.samples}
            self._known[figure] = _Doubts(
                _extreme(evidence, influences, "safe" if sensitivity.best_unseen else "harmless"),
                _extreme(evidence, influences, "fatal"),
                _doubt_about_levels(evidence, sensitivity) if "unavailability" in figure else 0.0,
                _doubt_about_times(evidence, sensitivity),
            )
        return self._known[figure]

    def of(self, figure: Figure) -> Bounds:
        doubts = self._doubts(figure)
        value, low, high = (
            each.solve(figure) for each in (self.best, doubts.lowest.chain, doubts.highest.chain)
        )
        other = value if self._other_phases is self.best else self._other_phases.solve(figure)
        return doubts.bounds(value, low, high, other)

    def curve(self) -> list[Bounds]:
        doubts = self._doubts("unreliability")
        chains = self.best, doubts.lowest.chain, doubts.highest.chain, self._other_phases
        return [doubts.bounds(*point) for point in zip(*(chain.curve() for chain in chains), strict=True)]

    def limiting(self) -> Transition:
        """The transition that raises the upper bound of the unreliability most."""
        highest = self._doubts("unreliability").highest
        taken = Sensitivity(highest.chain, "unreliability").taken
        return max(self._evidence, key=lambda each: highest.moved.get(each, taken[each]))
