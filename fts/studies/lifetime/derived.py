"""The derived method: learn a Markov chain from the running code, the most probable transitions first."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from faultinject.streams import stream
from faultinject.units import HOUR, format_duration
from fts.pools.workers import Progress, Workers, spread
from fts.results import Estimate
from fts.studies.lifetime import chain as figures
from fts.studies.lifetime.chain import Flows, LearntChain
from fts.studies.lifetime.intervals import bounds
from fts.studies.lifetime.result import CURVE_POINTS, Findings, Learnt, OpenEstimate
from fts.studies.lifetime.state import State, Study
from fts.studies.lifetime.transitions import (
    History,
    Observation,
    Step,
    Transition,
    observe,
    transitions_from,
)

MOST_STATES = 300
"""That are explored. Whatever lies beyond counts as unexplored."""
MOST_OVERLAP = 0.1
_MOST_EARLY_REPAIRS = 0.05
"""A trial plays a fault out before its repair, which is wrong for those that come within `max_outage`."""
_MOST_VOID = 20
_NEGLIGIBLE = 0.005
_WITNESSES = 6
_DETOUR = 2
"""How much longer than the shortest a state's history may be. Two steps take in a fault and its repair."""


def refuse_what_no_chain_holds(study: Study) -> None:
    for index, hazard in enumerate(study.hazards):
        repair_rate = hazard.repair.constant_rate if hazard.repair else 0.0
        early = (repair_rate or 0) * study.scenario.max_outage / HOUR > _MOST_EARLY_REPAIRS
        problems = [
            ("law", hazard.constant_rate is None and f"the {hazard.law} law is not exponential"),
            ("repair", repair_rate is None and "this repair is not exponential"),
            ("repair", early and "this repair is so quick that it races against max_outage"),
            ("escalate", hazard.escalate and "an escalating rate has a memory"),
            ("kind", study.unsteady(hazard) and "a fault that comes and goes, or grows, never settles"),
        ]
        for key, problem in problems:
            if problem:
                advice = "so no Markov chain can stand for it; use --method direct"
                raise study.scenario.error(("hazards", index, key), f"{problem}, {advice}")


class Learner:
    def __init__(self, study: Study, seed: int) -> None:
        self.chain = LearntChain(study, {study.intact: transitions_from(study, study.intact, False)})
        self.runs = self.most_faults_survived = self.errors = 0
        self.fewest_fatal_faults: int | None = None
        self._study, self._random = study, stream(seed, "derived")
        self._witnesses: dict[State, dict[Transition, list[History]]] = defaultdict(dict)
        self._shortest = {study.intact: 0}
        self._explored = {study.intact}

    def learn(self, runs: int, workers: Workers, progress: Progress | None) -> None:
        while self.runs < runs:
            flows, size = self.chain.flows(), min(runs - self.runs, max(20, self.runs // 6))
            exploring = self._first_looks(flows, self.runs / runs)
            chosen = (exploring or self._refinements(flows, size))[:size]
            if not chosen:
                return
            histories = [self._next_history(transition, flows) for transition in chosen]
            observations = spread(partial(observe, self._study), histories, workers)
            for transition, seen in zip(chosen, observations, strict=True):
                self.runs += 1
                if seen:
                    self._add(transition, seen)
                if progress:
                    progress(self.runs, runs)

    # Where the next trials go

    def _open(self) -> Iterator[Transition]:
        """Background work is timed before anything else is tried in its state, at a random point of it."""
        for state, found in self.chain.transitions.items():
            if state in self._explored or len(self._explored) < MOST_STATES:
                untimed = [each for each in found if each.move.action == "wait" and not each.trials]
                yield from untimed or found

    @staticmethod
    def _batch(transition: Transition) -> list[Transition]:
        """Each member of the group once."""
        by_chance = transition.first or transition.move.action == "wait"
        return [transition] * (4 if by_chance else min(transition.members, 8))

    def _first_looks(self, flows: Flows, spent: float) -> list[Transition]:
        """Of what would change the unreliability, and after that, of what would change the MTTF.

        Only the most probable go at a time, since what they lead to may outrank the rest.
        """
        untried = [each for each in self._open() if not each.trials and each.started < _MOST_VOID]
        for taken, enough, until in (
            (flows.in_mission, 0.1 * flows.unreliability, 0.85),
            (flows.in_mission, _NEGLIGIBLE * flows.unreliability, 0.6),
            (flows.in_lifetime, _NEGLIGIBLE, 0.5),
        ):
            ranked = sorted(untried, key=taken.__getitem__, reverse=True)
            if spent < until and ranked and taken[ranked[0]] > enough:
                foremost = [each for each in ranked if taken[each] > max(enough, taken[ranked[0]] / 10)]
                return [trial for each in foremost for trial in self._batch(each)]
        return []

    def _refinements(self, flows: Flows, size: int) -> list[Transition]:
        """Half where an unseen failure could matter most, and half where the seen ones are least sure."""

        def hidden(transition: Transition, trials: int) -> float:
            if transition.failed or (transition.source.down and trials):
                return 0.0
            return flows.in_mission[transition] / (trials + 0.5)

        def unsure(transition: Transition, trials: int) -> float:
            if not transition.trials:
                return 0.0
            share, flow = transition.failed / transition.trials, flows.before_failure[transition]
            timed = transition is self.chain.wait_in(transition.source) and _varies(transition.waits_ns)
            mixed = timed or (len(transition.counts) > 1 and not share)
            doubt = min(flow, flows.unreliability) / 4 / math.sqrt(trials) if mixed else 0.0
            return doubt + flow * (math.sqrt(share * (1 - share) / trials) + share / trials)

        chosen = self._greedily(unsure, size // 2)
        return chosen + (self._greedily(hidden, size - len(chosen)) or self._greedily(unsure, size))

    def _greedily(self, need: Callable[[Transition, int], float], size: int) -> list[Transition]:
        queue = [(-need(each, each.started), at, each.started, each) for at, each in enumerate(self._open())]
        heapq.heapify(queue)
        chosen: list[Transition] = []
        while queue and queue[0][0] < 0 and len(chosen) < size:
            _, at, trials, transition = queue[0]
            chosen += (batch := self._batch(transition))
            heapq.heapreplace(
                queue, (-need(transition, trials + len(batch)), at, trials + len(batch), transition)
            )
        return chosen

    def _next_history(self, transition: Transition, flows: Flows) -> History:
        """A way into the state, each as often as the system really comes by it, and one step more."""
        random, state = self._random, transition.source
        ways = [
            (histories, flows.in_mission[way] * _share_to(way, state))
            for way, histories in self._witnesses[state].items()
        ]
        if state == self._study.intact:
            ways.append(([History(0)], 1.0))
        (histories,) = random.choices([way[0] for way in ways], [way[1] + 1e-300 for way in ways])
        history, wait = random.choice(histories), self.chain.wait_in(state)
        window_ns = transition.first.window_ns if transition.first else 0
        step = Step(
            state,
            transition.move,
            transition.next_turn(random),
            random.getrandbits(40),
            max(wait.waits_ns) if wait else 0,
            window_ns,
        )
        self._explored.add(state)
        return History(history.seed, (*history.steps, step))

    # What they showed

    def _add(self, transition: Transition, seen: Observation) -> None:
        chain, state = self.chain, seen.outcome.state
        transition.add(seen)
        chain.levels[state].append(seen.level)
        if state not in chain.transitions:
            chain.transitions[state] = transitions_from(self._study, state, seen.changes_by_itself)
        length = len(seen.history.steps)
        self._shortest[state] = min(length, self._shortest.get(state, length))
        if length <= self._shortest[state] + _DETOUR and (
            state.down or not seen.failure or length == self._shortest[state]
        ):
            known = self._witnesses[state].setdefault(transition, [])
            known[:] = [*known, seen.history][-_WITNESSES * transition.members :]
        self._note_window(transition)
        self.most_faults_survived = max(self.most_faults_survived, seen.most_faults_survived)
        if seen.failure:
            self.errors += seen.failure.code_failed
            self.fewest_fatal_faults = min(
                seen.failure.faults, self.fewest_fatal_faults or seen.failure.faults
            )

    def _note_window(self, transition: Transition) -> None:
        siblings = self.chain.transitions[transition.source]
        if transition.first or transition.move.action == "wait" or not self.chain.overlap(transition):
            return
        if self.chain.overlap(transition) > MOST_OVERLAP:
            window = format_duration(transition.window_ns)
            problem = f"faults come too often for a chain, beside a recovery of {window}; use --method direct"
            raise self._study.scenario.error(("hazards",), problem)
        if not any(each.first is transition for each in siblings):
            siblings.append(
                Transition(
                    transition.source, transition.move, transition.rate, transition.members, transition
                )
            )


def _varies(waits_ns: list[int]) -> bool:
    return max(waits_ns) > 1.01 * min(waits_ns)


def _share_to(transition: Transition, state: State) -> float:
    return (
        sum(count for outcome, count in transition.counts.items() if outcome.state == state)
        / transition.trials
    )


def measure(study: Study, runs: int, seed: int, workers: Workers, progress: Progress | None) -> Findings:
    refuse_what_no_chain_holds(study)
    learner = Learner(study, seed)
    learner.learn(runs, workers, progress)
    chain = learner.chain
    found, flows = bounds(chain), chain.flows()

    def probability(index: int) -> Estimate:
        value, low, high = (min(1.0, float(side[index])) for side in (found.value, found.low, found.high))
        return Estimate(value, low, high, learner.runs)

    rate, slowest, fastest = (
        float(side[figures.FAILURE_RATE]) for side in (found.value, found.low, found.high)
    )
    untried = [
        each.source.faults
        for each in chain
        if each.move.action == "fault" and not (each.trials or each.first)
    ]
    known = rate and found.unexplored_share_of_failures < 0.2
    return Findings(
        runs=learner.runs,
        failed_runs=sum(each.failed for each in chain),
        errors=learner.errors,
        curve=[probability(point) for point in range(CURVE_POINTS)],
        outage=probability(figures.OUTAGE),
        corruption=probability(figures.CORRUPTION),
        mission_unavailability=probability(figures.MISSION_UNAVAILABILITY),
        long_run_unavailability=probability(figures.LONG_RUN_UNAVAILABILITY) if chain.has_long_run else None,
        mttf_hours=OpenEstimate(
            1 / rate if known else None,
            1 / fastest if fastest else chain.hours * (1 - probability(figures.UNRELIABILITY).high),
            1 / slowest if slowest else None,
            learner.runs,
        ),
        weighted_failures=[
            (failure, flows.before_failure[each] * each.counts[outcome] / each.trials)
            for each in chain
            for outcome, failure in each.failures.items()
        ],
        fewest_fatal_faults=learner.fewest_fatal_faults,
        most_faults_survived=min([learner.most_faults_survived, *untried]),
        unfailed=[(flows.before_failure[each], each.trials) for each in chain if not each.failed],
        chain=Learnt(
            len(chain.transitions),
            sum(bool(each.trials) for each in chain),
            found.unexplored,
            found.limiting.describe(study),
            found.limiting.trials,
            chain.model(),
        ),
    )
