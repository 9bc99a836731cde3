"""The Markov chain that the trials have shown so far, and its figures."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean, variance
from typing import Any, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from faultinject.units import HOUR, spell_duration, spell_rate
from fts.reliability.markov import MarkovChain
from fts.studies.lifetime.result import curve_hours
from fts.studies.lifetime.state import State, Study
from fts.studies.lifetime.transitions import Outcome, Transition

MOST_PHASES = 12
UNSEEN = "unseen"
"""A failure that no trial showed, which might be either an outage or corruption."""
FAILED = ("outage", "corrupted", UNSEEN)

# After the points of the unreliability curve, a vector of figures ends with these. More is always worse.
OUTAGE, CORRUPTION, MISSION_UNAVAILABILITY, LONG_RUN_UNAVAILABILITY, FAILURE_RATE = range(-5, 0)
UNRELIABILITY = OUTAGE - 1
Figures = NDArray[np.float64]


class Variation(NamedTuple):
    """Other values for what one transition's trials measured."""

    transition: Transition | None = None
    shares: Mapping[Outcome, float] | None = None
    wait_hours: float | None = None
    unexplored: Literal["harmless", "fatal"] = "harmless"
    """A harmless one is taken to lead back to the intact system."""


class _Arc(NamedTuple):
    source: Hashable
    target: Hashable
    failure: str | None
    rate: float
    transition: Transition | None
    """None from one phase of background work to the next."""
    gaps_hours: float


class Flows(NamedTuple):
    """How often each transition is taken."""

    in_mission: Mapping[Transition, float]
    before_failure: Mapping[Transition, float]
    """Within the mission, and before its first failure."""
    in_lifetime: Mapping[Transition, float]
    """Before the first failure, however long that takes."""
    unreliability: float


@dataclass
class LearntChain:
    study: Study
    transitions: dict[State, list[Transition]] = field(default_factory=dict)
    levels: dict[State, list[float]] = field(default_factory=lambda: defaultdict(list))

    def __iter__(self) -> Iterator[Transition]:
        return (each for found in self.transitions.values() for each in found)

    @property
    def hours(self) -> float:
        return self.study.scenario.mission_ns / HOUR

    @property
    def has_long_run(self) -> bool:
        trapped = any(state.down and not found for state, found in self.transitions.items())
        return self.study.repairable and not trapped

    def wait_in(self, state: State) -> Transition | None:
        """Its background work, if that has been seen to change anything."""
        for each in self.transitions.get(state, ()):
            if each.move.action == "wait" and any(outcome != (state, None) for outcome in each.counts):
                return each
        return None

    def _phases(self, state: State) -> int:
        """An Erlang law with the mean and, as nearly as it can, the spread of the measured times."""
        wait = self.wait_in(state)
        if wait is None or wait.trials < 2:
            return 1
        spread = variance(map(float, wait.waits_ns)) / max(1.0, fmean(wait.waits_ns)) ** 2
        return max(1, round(1 / max(spread, 1 / MOST_PHASES)))

    def overlap(self, transition: Transition) -> float:
        """The chance that another fault comes while the system recovers from this transition."""
        others = self.transitions[transition.source]
        rate = sum(each.rate for each in others if each.move.action == "fault" and not each.first)
        return rate * transition.window_ns / HOUR

    def _rate(self, transition: Transition) -> float:
        if transition.first:
            return transition.rate * self.overlap(transition.first)
        doubled = any(each.first is transition for each in self.transitions[transition.source])
        return transition.rate * (1 - doubled * self.overlap(transition))

    def _arcs(self, variation: Variation) -> Iterator[_Arc]:
        intact = self.study.intact
        unexplored = Outcome(intact, UNSEEN if variation.unexplored == "fatal" else None)
        for state, found in self.transitions.items():
            phases = self._phases(state)
            for each in found:
                varied = each is variation.transition
                shares = {outcome: count / each.trials for outcome, count in each.counts.items()}
                shares = dict((varied and variation.shares) or shares or {unexplored: 1.0})
                gaps_hours = fmean(each.gaps_ns or [0]) / HOUR
                rate, starts = self._rate(each), range(phases)
                if each.move.action == "wait":
                    mean_hours = max(1, fmean(each.waits_ns or [HOUR])) / HOUR
                    rate, starts = phases / ((varied and variation.wait_hours) or mean_hours), starts[-1:]
                    for phase in range(phases - 1):
                        yield _Arc((state, phase), (state, phase + 1), None, rate, None, 0.0)
                for phase in starts:
                    for (target, failure), share in shares.items():
                        stays = target == state and each.move.action != "wait"
                        node = UNSEEN if failure == UNSEEN else (target, phase if stays else 0)
                        yield _Arc((state, phase), node, failure, rate * share, each, gaps_hours)

    def _until_failure(self, arcs: list[_Arc]) -> MarkovChain:
        moves = ((arc.source, arc.failure or arc.target, arc.rate) for arc in arcs)
        return MarkovChain.from_transitions(moves, (self.study.intact, 0), FAILED)

    def _through_repair(self, arcs: list[_Arc]) -> MarkovChain:
        start, repair_hours = (self.study.intact, 0), self.study.longest_repair_hours or self.hours
        moves = [(arc.source, arc.target, arc.rate) for arc in arcs]
        moves += [(UNSEEN, start, 1 / repair_hours)] * self.has_long_run
        return MarkovChain.from_transitions(moves, start, [UNSEEN])

    def figures(self, variation: Variation = Variation()) -> Figures:  # noqa: B008
        arcs = list(self._arcs(variation))
        first, whole = self._until_failure(arcs), self._through_repair(arcs)
        outage, corrupted, unseen = first.distribution(curve_hours(self.hours))[:, :3].T
        shortfall = np.array([self._shortfall(node) for node in whole.states])
        for arc in arcs:
            shortfall[whole.index[arc.source]] += arc.rate * arc.gaps_hours
        return np.array(
            [
                *(outage + corrupted + unseen),
                outage[-1] + unseen[-1],
                corrupted[-1] + unseen[-1],
                whole.occupancy(self.hours) @ shortfall,
                whole.steady_state() @ shortfall if self.has_long_run else 0.0,
                1 / first.mean_time_to(FAILED),
            ]
        )

    def _shortfall(self, node: Any) -> float:
        return 1.0 if node == UNSEEN else 1 - fmean(self.levels[node[0]] or [self.study.best_level])

    def time_in_states(self) -> dict[State, Figures]:
        """The share of the mission, and of the long run, that is spent in each."""
        whole = self._through_repair(list(self._arcs(Variation())))
        mission = whole.occupancy(self.hours)
        shares = np.array([mission, whole.steady_state() if self.has_long_run else 0 * mission]).T
        spent: dict[State, Figures] = defaultdict(lambda: np.zeros(2))
        for node, share in zip(cast(list[Any], whole.states), shares, strict=True):
            if node != UNSEEN:
                spent[node[0]] += share
        return spent

    def flows(self) -> Flows:
        def taken(chain: MarkovChain, arcs: list[_Arc], hours: float) -> dict[Transition, float]:
            spent, times = chain.occupancy(hours) * hours, dict.fromkeys(self, 0.0)
            for arc in arcs:
                if arc.transition:
                    times[arc.transition] += float(spent[chain.index[arc.source]]) * arc.rate
            return times

        arcs = list(self._arcs(Variation(unexplored="fatal")))
        first = self._until_failure(arcs)
        lifetime_hours = min(3 * first.mean_time_to(FAILED), 1e15)
        return Flows(
            taken(self._through_repair(arcs), arcs, self.hours),
            taken(first, arcs, self.hours),
            taken(first, arcs, lifetime_hours),
            float(first.distribution(self.hours)[:2].sum()),
        )

    def model(self) -> dict[str, Any]:
        """As a `markov` file. A failure that the system comes straight back from is a short stay down."""
        names: dict[Hashable, str] = {}
        down: dict[str, None] = {}

        def name(node: Any, prefix: str = "") -> str:
            if (node, prefix) not in names:
                text = prefix + self.study.describe(node[0]) + (f", phase {node[1] + 1}" if node[1] else "")
                twins = sum(other.partition(" #")[0] == text for other in names.values())
                names[node, prefix] = f"{text} #{twins + 1}" if twins else text
            if prefix or node[0].down:
                down[names[node, prefix]] = None
            return names[node, prefix]

        rates: dict[tuple[str, str], float] = defaultdict(float)
        initial = name((self.study.intact, 0))
        for arc in self._arcs(Variation()):
            source, target = name(arc.source), name(arc.target)
            if arc.failure and target not in down:
                passing = name(arc.target, f"{arc.failure}, then ")
                rates[passing, target], target = 1 / max(arc.gaps_hours, 1e-6), passing
            if source != target and arc.rate:
                rates[source, target] += arc.rate
        return {
            "kind": "markov",
            "time": spell_duration(self.study.scenario.mission_ns),
            "initial": initial,
            "down": list(down or ["failed"]),
            "states": [*names.values(), *["failed"] * (not down)],
            "transitions": [
                {"from": a, "to": b, "rate": spell_rate(float(rate))} for (a, b), rate in rates.items()
            ],
        }
