"""Which transitions get the next trials.

No transition gets more trials for what its own have shown. Otherwise one that happened to fail early would
have that diluted, while its lucky twin kept its clean record, and their sum would come out low. Trials go by
how often a mission takes a transition, and by what all the transitions of a kind have shown together.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import numpy as np

from fts.studies.lifetime.chain import Evidence, LearntChain
from fts.studies.lifetime.likelihood import UNSEEN_FAILURES
from fts.studies.lifetime.sensitivity import Sensitivity
from fts.studies.lifetime.transitions import Transition

MOST_STATES = 300
"""That are explored. Whatever lies beyond counts as unexplored."""
_MOST_VOID = 20
_NEGLIGIBLE = 0.005
_EXPLORING_ALONE = 0.4
"""The share of all trials after which new transitions share each round with those that carry the value."""
_NOTABLE_OVERLAP = 0.01
_FOR_RARE_OVERLAPS = 0.12
"""The share of all trials that first looks at them may take."""
_GOOD_ENOUGH = 0.08
"""The doubt, as a share of the value, below which a kind of transition gets no trials on that account."""


def _is_rare_overlap(transition: Transition) -> bool:
    return transition.overlap is not None and transition.overlap.probability < _NOTABLE_OVERLAP


def _in_mid_recovery(transition: Transition) -> bool:
    return transition.overlap is not None and transition.overlap.in_mid_recovery


class Allocation:
    """For one round of trials."""

    def __init__(self, evidence: Evidence, runs: int) -> None:
        """`runs` is the number of trials in all rounds."""
        self._evidence, self._runs = evidence, runs
        self._spent = sum(each.started for each in evidence) / runs
        self._cautious = LearntChain(evidence, unseen="fatal")
        self.in_mission = Sensitivity(self._cautious, "mission unavailability").taken
        self._to_failure = Sensitivity(self._cautious, "unreliability")

    def choose(self, size: int) -> list[Transition]:
        first_looks = self._first_looks()
        if first_looks and self._spent < _EXPLORING_ALONE:
            return first_looks[:size]
        chosen = self._for_the_value(size // 2)
        return chosen + (
            first_looks[: size - len(chosen)] or self._by_flow(self._open, size - len(chosen), chosen)
        )

    @cached_property
    def _open(self) -> list[Transition]:
        """Background work is timed before anything else is tried in its state, at a random point of it."""
        found, transitions = [], self._evidence.transitions
        explored = {state for state, moves in transitions.items() if any(each.started for each in moves)}
        for state, moves in transitions.items():
            if state in explored or len(explored) < MOST_STATES:
                untimed = [each for each in moves if each.is_wait and not each.trials]
                found += untimed or [each for move in moves for each in (move, *move.overlaps)]
        return [each for each in found if each.trials or each.kept < _MOST_VOID]

    @cached_property
    def _siblings(self) -> dict[Transition, list[Transition]]:
        return {each: move.overlaps for move in self._open for each in move.overlaps}

    def _first_look(self, transition: Transition) -> list[Transition]:
        """Each member of the group once. A move's overlaps count only together, so all are tried."""
        if transition.overlap:
            untried = [each for each in self._siblings[transition] if not each.trials]
            return 2 * untried + 6 * list(filter(_in_mid_recovery, untried))
        return [transition] * (4 if transition.is_wait else min(transition.members, 8))

    def _first_looks(self) -> list[Transition]:
        """Of what would change the unreliability, and after that, of what would change the MTTF.

        Only the most probable go at a time, since what they lead to may outrank the rest.
        """
        for_rare = _FOR_RARE_OVERLAPS * self._runs - sum(
            e.started for e in self._evidence if _is_rare_overlap(e)
        )
        # Any other rare overlap mostly ends as its two events would one after the other.
        untried = [
            each
            for each in self._open
            if not each.trials and (not _is_rare_overlap(each) or (_in_mid_recovery(each) and for_rare > 0))
        ]
        unreliability = self._to_failure.total
        stages: list[tuple[Callable[[], dict[Transition, float]], float, float]] = [
            (lambda: self.in_mission, 0.1 * unreliability, 0.85),
            (lambda: self.in_mission, _NEGLIGIBLE * unreliability, 0.6),
            (lambda: Sensitivity(self._cautious, "failure rate").taken, _NEGLIGIBLE, 0.5),
        ]
        for flows, enough, until in stages if untried else ():
            if self._spent < until and sum(map((taken := flows()).__getitem__, untried)) > enough:
                ranked, chosen = sorted(untried, key=taken.__getitem__, reverse=True), list[Transition]()
                for each in (each for each in ranked if taken[each] > taken[ranked[0]] / 10):
                    if each not in chosen and (for_rare > 0 or not _is_rare_overlap(each)):
                        chosen += (trials := self._first_look(each))
                        for_rare -= len(trials) * _is_rare_overlap(each)
                return chosen
        return []

    def _by_flow(
        self, among: Sequence[Transition], size: int, planned: Sequence[Transition]
    ) -> list[Transition]:
        """Each to the transition where one trial stands for the most."""
        started = {
            each: each.kept for each in among if each.is_wait or not (each.source.down and each.trials)
        }
        for each in planned:
            started[each] = started.get(each, each.kept) + 1
        queue = [
            (-self.in_mission[t] / (started[t] + 0.5), at, t) for at, t in enumerate(among) if t in started
        ]
        heapq.heapify(queue)
        chosen: list[Transition] = []
        while queue and queue[0][0] < 0 and len(chosen) < size:
            _, at, transition = queue[0]
            chosen += (
                [transition] if started[transition] else self._first_look(transition)[: size - len(chosen)]
            )
            started[transition] += 1 if started[transition] else len(self._first_look(transition))
            heapq.heapreplace(
                queue, (-self.in_mission[transition] / (started[transition] + 0.5), at, transition)
            )
        return chosen

    def _kind(self, transition: Transition) -> Hashable:
        study, (action, condition, hazard), overlap = (
            self._evidence.study,
            transition.move,
            transition.overlap,
        )
        return (
            transition.source.faults,
            transition.source.recovering,
            frozenset(study.labels[at] for each, _ in transition.source.parts for at, _ in each.faults),
            action,
            action == "fault" and study.labels[hazard],
            condition and study.families[condition.family].type,
            overlap and (overlap.event, overlap.in_mid_recovery),
        )

    def _for_the_value(self, size: int) -> list[Transition]:
        """The failures that were seen may come by transitions too rare to get trials by their flow."""
        sensitivity, kinds = self._to_failure, defaultdict[Hashable, list[Transition]](list)
        for each in self._open:
            if each.trials and sensitivity.taken[each] > 0:
                kinds[self._kind(each)].append(each)
        stakes, spreads, trials = {}, {}, {}
        for kind, members in kinds.items():
            influences = [sensitivity.influence(each) for each in members]
            flows = np.array([sensitivity.taken[each] for each in members])
            stakes[kind] = sum(max(0.0, float(each.seen.mean()) - each.harmless) for each in influences)
            spreads[kind] = math.sqrt(
                flows.sum() * (np.array([e.seen.var() for e in influences]) / flows).sum()
            )
            trials[kind] = sum(each.kept for each in members)

        def doubt(kind: Hashable) -> float:
            per_trial = UNSEEN_FAILURES / trials[kind]
            return stakes[kind] * per_trial + spreads[kind] * math.sqrt(2 * per_trial)

        more: dict[Hashable, int] = defaultdict(int)
        for _ in range(size if kinds and sensitivity.total else 0):
            if doubt(kind := max(kinds, key=doubt)) < _GOOD_ENOUGH * sensitivity.total:
                break
            more[kind] += 1
            trials[kind] += 1
        return [each for kind, count in more.items() for each in self._by_flow(kinds[kind], count, ())]
