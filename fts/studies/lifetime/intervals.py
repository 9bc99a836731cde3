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


class Intervals:
    def __init__(self, evidence: Evidence) -> None:
        self.best = LearntChain(evidence)
        self._evidence = evidence
        timed = any(map(evidence.wait_in, evidence.transitions))
        self._other_phases = LearntChain(evidence, other_phases=True) if timed else self.best
        self._extremes: dict[Figure, tuple[Extreme, Extreme, float]] = {}

    def _around(self, figure: Figure) -> tuple[Extreme, Extreme, float]:
        """The lowest and the highest chain, and the doubt that lies in levels of service and in times."""
        if figure not in self._extremes:
            evidence, sensitivity = self._evidence, Sensitivity(self.best, figure)
            influences = {each: sensitivity.influence(each) for each in evidence if each.samples}
            spent = sensitivity.share_of_time() if "unavailability" in figure else {}
            varied = {
                state: levels for state in spent if len(set(levels := evidence.levels.get(state, []))) > 1
            }
            doubt = math.hypot(*(spent[state] * min(1.0, margin(levels)) for state, levels in varied.items()))
            doubt += self.best.solve(figure) * _doubt_about_times(evidence, sensitivity)
            self._extremes[figure] = (
                _extreme(evidence, influences, "safe" if sensitivity.best_unseen else "harmless"),
                _extreme(evidence, influences, "fatal"),
                doubt,
            )
        return self._extremes[figure]

    def of(self, figure: Figure) -> Bounds:
        lowest, highest, doubt = self._around(figure)
        value, low, high = (chain.solve(figure) for chain in (self.best, lowest.chain, highest.chain))
        other = value if self._other_phases is self.best else self._other_phases.solve(figure)
        return _bounds(value, low, high, other, doubt)

    def curve(self) -> list[Bounds]:
        lowest, highest, doubt = self._around("unreliability")
        share = doubt / (self.best.solve("unreliability") or 1.0)
        chains = self.best, lowest.chain, highest.chain, self._other_phases
        return [
            _bounds(value, low, high, other, share * value)
            for value, low, high, other in zip(*(chain.curve() for chain in chains), strict=True)
        ]

    def limiting(self) -> Transition:
        """The transition that raises the upper bound of the unreliability most."""
        highest = self._around("unreliability")[1]
        taken = Sensitivity(highest.chain, "unreliability").taken
        return max(self._evidence, key=lambda each: highest.moved.get(each, taken[each]))


def _bounds(value: float, low: float, high: float, other_phases: float, doubt: float = 0.0) -> Bounds:
    doubt += _PHASE_ERROR * abs(other_phases - value)
    low, high = min(low, value) - doubt, max(high, value) + doubt
    return Bounds(value, max(0.0, low) * (1 - _ROUNDING), high * (1 + _ROUNDING))
