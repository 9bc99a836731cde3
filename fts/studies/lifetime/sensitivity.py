"""How much each trial, and each outcome that no trial showed, weighs in one figure of the learnt chain.

The time that is spent in a state, times the change in what is still to be lost, is the derivative by a rate.
Both come from one sparse factorisation if the horizon is taken as a sum of exponential stages. That only
chooses trials and directions: every figure that is reported is solved exactly.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from faultinject.units import HOUR
from fts.studies.lifetime.chain import FAILED, SAFE, UNSEEN, Figure, LearntChain, Node
from fts.studies.lifetime.likelihood import Vector
from fts.studies.lifetime.state import State
from fts.studies.lifetime.transitions import Outcome, Transition

_STAGES = 16
_LONG_RUN = 100
"""In times of the slowest repair, or in missions."""
_STIFFEST = 1e11
"""The horizon times the fastest rate. Past this, rounding spoils the factorisation."""


class Influence(NamedTuple):
    """The figure, to first order and up to a constant, if a transition always ended in one way."""

    seen: Vector
    """As each of its trials did."""
    harmless: float
    fatal: float


class Sensitivity:
    def __init__(self, chain: LearntChain, figure: Figure) -> None:
        self._chain, self._figure = chain, figure
        self._stops = "unavailability" not in figure
        for_good = not chain.evidence.study.repairable and figure != "failure rate"
        self.best_unseen = SAFE if for_good else None
        nodes: list[Hashable] = [chain.start, UNSEEN, SAFE, *(end for arc in chain.arcs for end in arc[:2])]
        self._index = {node: at for at, node in enumerate(dict.fromkeys(nodes))}
        self._hours, self._to_come = self._solve()
        self._spent = self._hours.sum(axis=1)
        self.horizon_hours = float(self._spent.sum())
        self.taken: dict[Transition, float] = defaultdict(float)
        """How often each transition is taken within the horizon."""
        self.total = 0.0
        """The probability of failure, or the hours lost, within the horizon."""
        self._rates: dict[Transition, dict[Node, float]] = defaultdict(lambda: defaultdict(float))
        self._by_pace: dict[Transition, float] = defaultdict(float)
        for source, target, failure, rate, transition, outcome, gaps_hours in chain.arcs:
            spent = float(self._spent[self._index[source]])
            self.total += spent * rate * self._cost(failure, gaps_hours) * (failure != UNSEEN)
            if transition and outcome:
                self.taken[transition] += spent * rate
                self._rates[transition][source] += rate
            if transition and transition.is_wait:
                self._by_pace[transition] += rate * self._gain(source, target, failure, gaps_hours)

    def _cost(self, failure: str | None, gaps_hours: float) -> float:
        if not self._stops:
            return gaps_hours
        return float(failure in ((self._figure, UNSEEN) if self._figure in FAILED else FAILED))

    def _horizon(self, fastest: float) -> float:
        chain, hours = self._chain, self._chain.hours_of(self._figure)
        if self._figure == "failure rate":
            hours = 1 / max(chain.solve("failure rate"), 1e-15)
        elif self._figure == "long-run unavailability":
            hours = _LONG_RUN * max(hours, chain.evidence.study.longest_repair_hours or 0)
        return min(hours, _STIFFEST / fastest)

    def _solve(self) -> tuple[Vector, Vector]:
        """For each node and stage: the hours spent there, and what is still to be lost from there on."""
        index, chain, size = self._index, self._chain, len(self._index)
        losses = np.array([0.0 if self._stops else chain.shortfall(node) for node in index])
        entries = [] if self._stops else [(index[UNSEEN], index[chain.start], chain.unseen_repair_rate)]
        for arc in chain.arcs:
            source = index[arc.source]
            losses[source] += arc.rate * self._cost(arc.failure, arc.gaps_hours)
            entries.append((source, index[UNSEEN if self._stops and arc.failure else arc.target], arc.rate))
        moves = np.array([each for each in entries if each[0] != each[1]]).reshape(-1, 3)
        sources, targets, rates = moves[:, 0].astype(int), moves[:, 1].astype(int), moves[:, 2]
        leaving = np.bincount(sources, rates, size)
        pace, diagonal = _STAGES / self._horizon(max(leaving.max(), 1e-9)), np.arange(size)
        places = np.concatenate([diagonal, sources]), np.concatenate([diagonal, targets])
        matrix = coo_array((np.concatenate([leaving + pace, -rates]), places), shape=(size, size)).tocsc()
        factors = splu(matrix, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        forward = partial(cast(Any, factors.solve), trans="T")
        hours, to_come = [forward(1.0 * (diagonal == 0))], [factors.solve(losses)]
        for _ in range(_STAGES - 1):
            hours.append(forward(pace * hours[-1]))
            to_come.append(factors.solve(losses + pace * to_come[-1]))
        return np.array(hours).T.copy(), np.array(to_come[::-1]).T.copy()

    def _gain(self, source: Node, target: Hashable, failure: str | None, gaps_hours: float) -> float:
        """The derivative of the figure by the rate of such an arc."""
        at, to = self._index[source], self._index[UNSEEN if self._stops and failure else target]
        change = self._hours[at] @ (self._to_come[to] - self._to_come[at])
        return float(change + self._spent[at] * self._cost(failure, gaps_hours))

    def _if_always(self, transition: Transition, outcome: Outcome) -> float:
        return sum(
            rate
            * self._gain(
                source, self._chain.target_of(transition, source.phase, outcome), outcome.failure, 0.0
            )
            for source, rate in self._rates[transition].items()
        )

    def influence(self, transition: Transition) -> Influence:
        samples, intact = transition.samples, self._chain.start.state
        by_outcome = {outcome: self._if_always(transition, outcome) for outcome in transition.counts}
        seen = np.array([by_outcome[sample.outcome] for sample in samples])
        if not self._stops:
            seen += self.taken[transition] * np.array([sample.gaps_ns for sample in samples]) / HOUR
        if transition.is_wait:  # a longer time is a lower rate
            times = np.array([sample.time_ns for sample in samples], float)
            seen -= self._by_pace[transition] * (times / max(1.0, times.mean()) - 1)
        harmless, fatal = (
            self._if_always(transition, Outcome(intact, each)) for each in (self.best_unseen, UNSEEN)
        )
        return Influence(seen, harmless, fatal)

    def elasticity(self, wait: Transition) -> float:
        """The relative change in the figure, over that in the pace of this background work."""
        whole = float(self._to_come[0, 0])
        return self._by_pace[wait] / whole if whole > 0 else 0.0

    def share_of_time(self) -> dict[State, float]:
        shares: dict[State, float] = defaultdict(float)
        for node, at in self._index.items():
            if isinstance(node, Node):
                shares[node.state] += float(self._spent[at]) / self.horizon_hours
        return shares
