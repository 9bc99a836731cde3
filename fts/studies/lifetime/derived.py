"""The derived method: learn a Markov chain from the running code, the most probable transitions first."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate

from scipy.special import bdtrc

from faultinject.streams import stratified, stream
from faultinject.units import HOUR, format_duration
from fts.errors import InputError
from fts.pools.workers import Progress, Workers, spread
from fts.results import Estimate
from fts.studies.lifetime.allocation import Allocation
from fts.studies.lifetime.chain import Evidence, Figure, LearntChain
from fts.studies.lifetime.chain_file import markov_model
from fts.studies.lifetime.intervals import Bounds, Intervals
from fts.studies.lifetime.observation import History, Observation, Step, Void, observe
from fts.studies.lifetime.result import Findings, Learnt, OpenEstimate
from fts.studies.lifetime.sensitivity import Sensitivity
from fts.studies.lifetime.state import State
from fts.studies.lifetime.study import Study
from fts.studies.lifetime.transitions import Transition, overlaps_of, transitions_from

_WITNESSES = 6
_DETOUR = 2
"""How much longer than the shortest a state's history may be. Two steps take in a fault and its repair."""
_MAIN_WAYS = 0.7
"""The share of a state's inflow whose ways must have been known to a trial."""
_WINDOW_MARGIN = 1.25
_MOST_OVERLAP = 1.0
"""Faults expected while the system settles from one."""
_LEAST_WINDOWS = 10
"""In a mission. The chain gives the time to settle an exponential law."""
_MEMORY_SIGNIFICANCE = 0.01


def refuse_what_no_chain_holds(study: Study) -> None:
    for index, hazard in enumerate(study.scenario.hazards_in_force):
        problems = [
            ("law", hazard.constant_rate is None and f"the {hazard.law} law is not exponential"),
            (
                "repair",
                hazard.repair and hazard.repair.constant_rate is None and "this repair is not exponential",
            ),
            ("escalate", hazard.escalate and "an escalating rate has a memory"),
            ("kind", study.unsteady(hazard) and "a fault that comes and goes, or grows, never settles"),
        ]
        for key, problem in problems:
            if problem:
                advice = "so no Markov chain can stand for it; use --method direct"
                raise study.scenario.error(("hazards", index, key), f"{problem}, {advice}")


class Learner:
    def __init__(self, study: Study, seed: int) -> None:
        self.study = study
        self.evidence = Evidence(study, {study.intact: transitions_from(study, study.intact, False)})
        self.runs = self.most_faults_survived = self.errors = self.late_failures = 0
        self.fewest_fatal_faults: int | None = None
        self.untried: str | None = None
        self._random = stream(seed, "derived")
        self._seeds: dict[Transition, int] = defaultdict(partial(self._random.getrandbits, 40))
        self._witnesses: dict[State, dict[Transition, list[History]]] = defaultdict(dict)
        self._shortest = {study.intact: 0}

    def learn(self, runs: int, workers: Workers, progress: Progress | None) -> None:
        while self.runs < runs:
            allocation = Allocation(self.evidence, runs)
            chosen = allocation.choose(min(runs - self.runs, max(20, self.runs // 3)))
            if not chosen:
                return
            histories = [self._next_history(transition, allocation.in_mission) for transition in chosen]
            ways_known = {state: len(ways) for state, ways in self._witnesses.items()}
            observations = spread(partial(observe, self.study), histories, workers)
            for transition, seen in zip(chosen, observations, strict=True):
                self.runs += 1
                self._add(transition, seen, ways_known.get(transition.source, 0))
                if progress:
                    progress(self.runs, runs)
            for transition in dict.fromkeys(chosen):
                self._fit_window(transition)
            if any(len(ways) > max(1, ways_known.get(state, 0)) for state, ways in self._witnesses.items()):
                self._discard_stale()

    def _discard_stale(self) -> None:
        """A trial from before the main ways into its state were known may have met another hidden state."""
        taken = Sensitivity(LearntChain(self.evidence, unseen="fatal"), "mission unavailability").taken
        for state, ways in self._witnesses.items():
            flows = [taken[way] * _share_to(way, state) for way in ways]
            enough = 1 + sum(so_far < _MAIN_WAYS * sum(flows) for so_far in accumulate(flows))
            for move in self.evidence.transitions[state] if state != self.study.intact else ():
                for each in (move, *move.overlaps):
                    each.discard(enough)

    def _next_history(self, transition: Transition, taken: Mapping[Transition, float]) -> History:
        """A way into the state, each as often as the system really comes by it, and one step more."""
        random, state = self._random, transition.source
        ways = [(known, taken[way] * _share_to(way, state)) for way, known in self._witnesses[state].items()]
        if state == self.study.intact:
            ways.append(([History(0)], 1.0))
        (histories,) = random.choices([way[0] for way in ways], [way[1] + 1e-300 for way in ways])
        history, wait = random.choice(histories), self.evidence.wait_in(state)
        member, seed = transition.next_member(random), self._seeds[transition]
        step = Step(
            state,
            transition.move,
            member,
            seed=random.getrandbits(40),
            age=stratified(seed + 1 + member, transition.started // transition.members),
            sojourn_ns=max(sample.time_ns for sample in wait.samples) if wait else 0,
            overlap=transition.overlap,
            victim=stratified(seed, transition.started),
        )
        transition.started += 1
        return History(history.seed, (*history.steps, step))

    def _add(self, transition: Transition, seen: Observation | Void, ways_known: int) -> None:
        if seen is Void.NEVER_SETTLED:
            raise self._too_crowded("it never settles")
        if isinstance(seen, Void):
            self.late_failures += seen is Void.LATE_FAILURE
            return
        evidence, state = self.evidence, seen.sample.outcome.state
        transition.add(seen.sample._replace(ways_known=ways_known), seen.failure, seen.recovery_ns)
        evidence.levels[state].append(seen.level)
        if state not in evidence.transitions:
            evidence.transitions[state] = transitions_from(self.study, state, seen.changes_by_itself)
        length = len(seen.history.steps)
        shortest = self._shortest[state] = min(length, self._shortest.get(state, length))
        # The chain keeps the phase of background work across a loop, so a loop does not start its time anew.
        loops = state == transition.source and any(each.is_wait for each in evidence.transitions[state])
        if (
            not loops
            and length <= shortest + _DETOUR
            and (state.down or not seen.failure or length == shortest)
        ):
            known = self._witnesses[state].setdefault(transition, [])
            known[:] = [*known, seen.history][-_WITNESSES * transition.members :]
        self.most_faults_survived = max(self.most_faults_survived, seen.most_faults_survived)
        self.untried = self.untried or seen.untried
        if failure := seen.failure:
            self.errors += failure.code_failed
            self.fewest_fatal_faults = min(failure.faults, self.fewest_fatal_faults or failure.faults)

    def _fit_window(self, move: Transition) -> None:
        """Overlaps must reach to the longest time that it took to settle. If they do not, they start anew."""
        if move.overlap or move.is_wait or move.source.down or not move.samples:
            return
        longest_ns = max(sample.time_ns for sample in move.samples)
        window_ns = max((each.overlap.to_ns for each in move.overlaps if each.overlap), default=0)
        if longest_ns > window_ns or not any(each.started for each in move.overlaps):
            move.overlaps = overlaps_of(self.study, move, round(_WINDOW_MARGIN * longest_ns))
        faults = max(
            (each.overlap.rate for each in move.overlaps if each.overlap and each.overlap.event == "fault"),
            default=0,
        )
        crowded = faults * longest_ns / HOUR > _MOST_OVERLAP
        matters = (
            faults * longest_ns / HOUR > 1e-3 and _LEAST_WINDOWS * longest_ns > self.study.scenario.mission_ns
        )
        if crowded or matters:
            raise self._too_crowded(f"it takes {format_duration(longest_ns)} to settle")

    def _too_crowded(self, reason: str) -> InputError:
        problem = f"faults come too often for a chain, since {reason}; use --method direct"
        return self.study.scenario.error(("hazards",), problem)

    def shows_memory(self) -> bool:
        """Whether some transition fails more, or less, in systems that have come through a fault before."""
        for transition in self.evidence:
            used = [bool(each.outcome.failure) for each in transition.samples if each.disturbed_before]
            if 0 < (share := len(used) / max(1, transition.trials)) < 1 and (failed := transition.failed):
                for hits, expected in ((sum(used), share), (failed - sum(used), 1 - share)):
                    if hits and bdtrc(hits - 1, failed, expected) < _MEMORY_SIGNIFICANCE:
                        return True
        return False


def _share_to(transition: Transition, state: State) -> float:
    arrivals = sum(count for outcome, count in transition.counts.items() if outcome.state == state)
    return arrivals / max(1, transition.trials)


def _learn(study: Study, runs: int, seed: int, workers: Workers, progress: Progress | None) -> Learner:
    """If the trials belie an assumption, they are run again without it."""
    learner = Learner(study, seed)
    learner.learn(runs, workers, progress)
    activity, watch_ns = study.activity, 2 * sum(study.activity.spans_ns)
    if learner.late_failures and activity.watch_ns < watch_ns:
        return _learn(
            replace(study, activity=replace(activity, watch_ns=watch_ns)), runs, seed, workers, progress
        )
    if not study.has_memory and learner.shows_memory():
        return _learn(replace(study, has_memory=True), runs, seed + 1, workers, progress)
    if learner.late_failures:
        learner.untried = learner.untried or "in some trials it had settled, and failed with no further fault"
    return learner


def _mttf(rate: Bounds, explored: bool, lower_bound_hours: float, samples: int) -> OpenEstimate:
    return OpenEstimate(
        1 / rate.value if rate.value and explored else None,
        1 / rate.high if rate.high else lower_bound_hours,
        1 / rate.low if rate.low else None,
        samples,
    )


def measure(study: Study, runs: int, seed: int, workers: Workers, progress: Progress | None) -> Findings:
    refuse_what_no_chain_holds(study)
    learner = _learn(study, runs, seed, workers, progress)
    evidence, intervals = learner.evidence, Intervals(learner.evidence)

    def estimate(bounds: Bounds) -> Estimate:
        return Estimate(bounds.value, bounds.low, min(1.0, bounds.high), learner.runs)

    def figure(name: Figure) -> Estimate:
        return estimate(intervals.of(name))

    curve, rate = list(map(estimate, intervals.curve())), intervals.of("failure rate")
    unexplored = LearntChain(evidence, unseen="fatal")
    explored = rate.value > 0.8 * unexplored.solve("failure rate")
    taken, flows, limiting = (
        intervals.best.times_taken(),
        defaultdict[Transition, float](float),
        intervals.limiting(),
    )
    probability_unexplored = 0.0
    for (transition, _), times in unexplored.times_taken().items():
        flows[transition] += times
        probability_unexplored += 0.0 if transition.trials or transition.overlap else times
    untried = [
        each.source.faults
        for each in evidence
        if each.move.action == "fault" and not (each.trials or each.overlap)
    ]
    return Findings(
        runs=learner.runs,
        failed_runs=sum(each.failed for each in evidence),
        errors=learner.errors,
        curve=curve,
        outage=figure("outage"),
        corruption=figure("corrupted"),
        mission_unavailability=figure("mission unavailability"),
        lasting_unavailability=figure(
            "long-run unavailability" if evidence.has_long_run else "yearly unavailability"
        ),
        has_long_run=evidence.has_long_run,
        mttf_hours=_mttf(rate, explored, evidence.mission_hours * (1 - curve[-1].high), learner.runs),
        weighted_failures=[
            (failure, taken[each, outcome]) for each in evidence for outcome, failure in each.failures.items()
        ],
        fewest_fatal_faults=learner.fewest_fatal_faults,
        most_faults_survived=min([learner.most_faults_survived, *untried]),
        unfailed=[(flows[each], each.trials) for each in evidence if not each.failed],
        untried=learner.untried,
        chain=Learnt(
            len(evidence.transitions),
            sum(bool(each.trials) for each in evidence),
            probability_unexplored,
            limiting.describe(study),
            limiting.trials,
            markov_model(intervals.best),
        ),
    )
