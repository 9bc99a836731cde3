"""The Markov chain that the trials have shown so far, and its figures."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from faultinject.units import HOUR, YEAR
from fts.reliability.markov import MarkovChain
from fts.studies.lifetime.likelihood import Shares, Vector
from fts.studies.lifetime.result import curve_hours
from fts.studies.lifetime.state import State
from fts.studies.lifetime.study import Study
from fts.studies.lifetime.transitions import Outcome, Transition

MOST_PHASES = 12
UNSEEN = "unseen"
"""A failure that no trial showed, which might be either an outage or corruption."""
SAFE = "safe"
"""The best that a trial might have missed where nothing is repaired: a state that never fails."""
FAILED = ("outage", "corrupted", UNSEEN)

Figure = Literal[
    "unreliability",
    "outage",
    "corrupted",
    "failure rate",
    "mission unavailability",
    "yearly unavailability",
    "long-run unavailability",
]
"""More is worse in each."""


class Node(NamedTuple):
    state: State
    phase: int = 0
    """Of its background work."""
    settling: bool = False
    """The time that trials have played already, with whatever came in it. Nothing happens here."""


class Arc(NamedTuple):
    source: Node
    target: Node | str
    failure: str | None
    rate: float
    transition: Transition | None = None
    outcome: Outcome | None = None
    gaps_hours: float = 0.0


class Branch(NamedTuple):
    """One way for a transition to end."""

    outcome: Outcome
    share: float
    gaps_hours: float = 0.0
    hours: float = 0.0


@dataclass
class Evidence:
    """The states that were reached, and the trials of the transitions out of them."""

    study: Study
    transitions: dict[State, list[Transition]] = field(default_factory=dict)
    levels: dict[State, list[float]] = field(default_factory=lambda: defaultdict(list))

    def __iter__(self) -> Iterator[Transition]:
        for found in self.transitions.values():
            for each in found:
                yield from (each, *each.overlaps)

    @property
    def mission_hours(self) -> float:
        return self.study.scenario.mission_ns / HOUR

    @property
    def has_long_run(self) -> bool:
        trapped = any(state.down and not found for state, found in self.transitions.items())
        return self.study.repairable and not trapped

    def wait_in(self, state: State) -> Transition | None:
        """Its background work, if that has been seen to change anything."""
        for each in self.transitions.get(state, ())[:1]:
            if each.is_wait and any(outcome != (state, None) for outcome in each.counts):
                return each
        return None


@dataclass
class LearntChain:
    """The chain that fits the evidence best, or one of its neighbours that the evidence still allows."""

    evidence: Evidence
    shares: Mapping[Transition, Shares] = field(default_factory=dict)
    unseen: Literal["ignored", "harmless", "safe", "fatal"] = "ignored"
    """What a transition with no trials does, and any outcome that no trial showed."""
    other_phases: bool = False
    """Whether background work has half as many phases, to show how much their number matters."""

    @property
    def start(self) -> Node:
        return Node(self.evidence.study.intact)

    def phases(self, state: State) -> int:
        """An Erlang law with the mean and, as nearly as it can, the spread of the measured times."""
        if (wait := self.evidence.wait_in(state)) is None:
            return 1
        times = np.array([sample.time_ns for sample in wait.samples], float)
        spread = times.var(ddof=1) / max(1.0, times.mean()) ** 2 if len(times) > 1 else 1.0
        phases = max(1, round(1 / max(spread, 1 / MOST_PHASES)))
        return (phases // 2 or 2) if self.other_phases else phases

    def _unseen_outcome(self, transition: Transition) -> Outcome:
        """To be intact is no blessing for a system that is not repaired: it can be struck all over again."""
        if ending := {"fatal": UNSEEN, "safe": SAFE}.get(self.unseen):
            return Outcome(self.start.state, ending)
        mends = self.evidence.study.repairable or transition.source.down or transition.move.action == "repair"
        return Outcome(self.start.state if mends or transition.samples else transition.source, None)

    def _branches(self, transition: Transition) -> list[Branch]:
        unseen = self._unseen_outcome(transition)
        if not transition.samples:
            return [Branch(unseen, 1.0, hours=1.0 * transition.is_wait)]
        seen, unseen_share = self.shares.get(transition) or Shares(np.array(transition.weights()))
        sums: dict[Outcome, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        for sample, share in zip(transition.samples, seen.tolist(), strict=True):
            so_far = sums[sample.outcome]
            so_far[0] += share
            so_far[1] += share * sample.gaps_ns / HOUR
            so_far[2] += share * sample.time_ns / HOUR
        total = float(seen.sum()) + unseen_share
        found = [Branch(each, n / total, gaps / n, hours / n) for each, (n, gaps, hours) in sums.items() if n]
        mean_hours = fmean(sample.time_ns for sample in transition.samples) / HOUR
        return found + [Branch(unseen, unseen_share / total, hours=mean_hours)] * (unseen_share > 0)

    def _rated(self, move: Transition) -> Iterator[tuple[Transition, float, list[Branch]]]:
        """A move and its overlaps, each with its rate. A branch's `hours` are then those spent settling.

        Trials with an overlap have covered the time after the move, so the chain must not count that again.
        """
        played = bool(move.overlaps) and all(each.samples for each in move.overlaps)
        overlaps = move.overlaps if played or self.unseen != "ignored" else []
        window_hours = (
            played * max((each.overlap.to_ns for each in overlaps if each.overlap), default=0) / HOUR
        )
        branches = [branch._replace(hours=window_hours) for branch in self._branches(move)]
        yield move, move.rate - sum(each.rate for each in overlaps), branches
        for each in overlaps:
            yield each, each.rate, self._branches(each if played else Transition(each.source, each.move, 0.0))

    def target_of(self, transition: Transition, phase: int, outcome: Outcome) -> Node | str:
        if outcome.failure in (UNSEEN, SAFE):
            return outcome.failure
        return Node(
            outcome.state, phase if outcome.state == transition.source and not transition.is_wait else 0
        )

    @cached_property
    def arcs(self) -> list[Arc]:
        arcs: list[tuple[Arc, float]] = []

        def add(transition: Transition, phase: int, rate: float, branch: Branch, hours: float) -> None:
            source, (outcome, share, gaps_hours, _) = Node(transition.source, phase), branch
            target = self.target_of(transition, phase, outcome)
            arcs.append(
                (Arc(source, target, outcome.failure, rate * share, transition, outcome, gaps_hours), hours)
            )

        for state, moves in self.evidence.transitions.items():
            phases = self.phases(state)
            for move in moves:
                if move.is_wait:
                    branches = self._branches(move)
                    hours = max(1 / HOUR, sum(branch.share * branch.hours for branch in branches))
                    if move.samples and not self.evidence.wait_in(state):  # it found nothing, and is over
                        hours = max(hours, self.evidence.mission_hours)
                    rate = phases / hours
                    for phase in range(phases - 1):
                        arcs.append((Arc(Node(state, phase), Node(state, phase + 1), None, rate, move), 0.0))
                    for branch in branches:
                        add(move, phases - 1, rate, branch, 0.0)
                    continue
                for transition, rate, branches in self._rated(move):
                    for phase in range(phases):
                        for branch in branches:
                            add(transition, phase, rate, branch, branch.hours)
        return list(_with_settling(arcs))

    def shortfall(self, node: Hashable) -> float:
        """The share of requests that are not served in time there."""
        if not isinstance(node, Node):
            return 1 - self.evidence.study.best_level * (node == SAFE)
        return 1 - fmean(self.evidence.levels.get(node.state) or [self.evidence.study.best_level])

    @property
    def unseen_repair_rate(self) -> float:
        evidence = self.evidence
        return evidence.has_long_run / evidence.study.longest_outage_hours

    def hours_of(self, figure: Figure) -> float:
        hours = self.evidence.mission_hours
        return max(hours, YEAR / HOUR) if figure == "yearly unavailability" else hours

    # Solving it

    @cached_property
    def _until_failure(self) -> MarkovChain:
        moves = ((arc.source, arc.failure or arc.target, arc.rate) for arc in self.arcs)
        return MarkovChain.from_transitions(moves, self.start, FAILED)

    @cached_property
    def _through_repair(self) -> tuple[MarkovChain, Vector]:
        """With the rate at which each of its states loses service."""
        moves = [(arc.source, arc.target, arc.rate) for arc in self.arcs]
        chain = MarkovChain.from_transitions(
            [*moves, (UNSEEN, self.start, self.unseen_repair_rate)], self.start
        )
        losses = np.array([self.shortfall(node) for node in chain.states])
        for arc in self.arcs:
            losses[chain.index[arc.source]] += arc.rate * arc.gaps_hours
        return chain, losses

    @cached_property
    def _course(self) -> tuple[Vector, Vector]:
        """At each time of the curve, the probability of each of `FAILED`; and the hours in each state."""
        hours = self.evidence.mission_hours
        distribution, occupancy = self._until_failure.course(curve_hours(hours))
        return distribution[:, : len(FAILED)], occupancy[-1] * hours

    def curve(self) -> list[float]:
        return [min(1.0, each) for each in self._course[0].sum(axis=1).tolist()]

    def solve(self, figure: Figure) -> float:
        if figure == "unreliability":
            return self.curve()[-1]
        if figure in FAILED:
            return min(1.0, float(self._course[0][-1, [FAILED.index(figure), FAILED.index(UNSEEN)]].sum()))
        if figure == "failure rate":
            return 1 / self._until_failure.mean_time_to(FAILED)
        chain, losses = self._through_repair
        long_run = figure == "long-run unavailability"
        spent = chain.steady_state() if long_run else chain.occupancy(self.hours_of(figure))
        return min(1.0, max(0.0, float(spent @ losses)))

    def times_taken(self) -> dict[tuple[Transition, Outcome], float]:
        """How often a mission ends each transition in each way, before its first failure."""
        hours, taken = self._course[1], defaultdict[tuple[Transition, Outcome], float](float)
        for arc in self.arcs:
            if arc.transition and arc.outcome:
                taken[arc.transition, arc.outcome] += (
                    float(hours[self._until_failure.index[arc.source]]) * arc.rate
                )
        return taken


def _with_settling(arcs: list[tuple[Arc, float]]) -> Iterator[Arc]:
    """Each target gets one node for the longest settling time. A shorter time enters it less often."""
    longest: dict[Node, float] = defaultdict(float)
    for arc, hours in arcs:
        if hours and isinstance(arc.target, Node):
            longest[arc.target] = max(longest[arc.target], hours)
    for arc, hours in arcs:
        if hours and isinstance(arc.target, Node):
            share = hours / longest[arc.target]
            yield arc._replace(target=arc.target._replace(settling=True), rate=arc.rate * share)
            yield arc._replace(rate=arc.rate * (1 - share))
        else:
            yield arc
    for node, hours in longest.items():
        yield Arc(node._replace(settling=True), node, None, 1 / hours)
