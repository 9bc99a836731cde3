"""The trial that shows where a transition leads.

It brings a new system into a state by steps that are known to lead there, each at an age of its own. It then
takes one more step, and reports the state that the system settles in.
"""

from collections.abc import Iterator
from enum import Enum
from itertools import pairwise
from random import Random
from typing import NamedTuple

from faultinject.units import HOUR
from fts.studies.lifetime.sample_path import Failure, SamplePath
from fts.studies.lifetime.state import State
from fts.studies.lifetime.study import Study
from fts.studies.lifetime.transitions import Move, Outcome, Overlap, Sample, candidate_rates

_FRESH_ATTEMPTS = 3
_MOST_OVERLAPPING = 50


class Step(NamedTuple):
    source: State
    move: Move
    member: int
    seed: int
    age: float
    """From 0 to 1: how far into the state's cycles, or into its background work, the step comes."""
    sojourn_ns: int = 0
    """The longest that the state lasts, if its background work ends it."""
    overlap: Overlap | None = None
    victim: float = 0.0
    """From 0 to 1: which of the candidates the overlapping event is."""

    def redrawn(self, random: Random) -> "Step":
        return self._replace(
            member=random.getrandbits(16),
            seed=random.getrandbits(40),
            age=random.random(),
            victim=random.random(),
        )


class History(NamedTuple):
    seed: int
    steps: tuple[Step, ...] = ()


class Observation(NamedTuple):
    history: History
    sample: Sample
    failure: Failure | None
    recovery_ns: int
    level: float
    changes_by_itself: bool
    most_faults_survived: int
    untried: str | None


class Void(Enum):
    """Why a trial showed nothing of its transition."""

    MISSED = "the state was not reached, or passed before the step was due"
    LATE_FAILURE = "the system had settled, and failed with no further fault"
    NEVER_SETTLED = "one event followed another"


def _strike_candidate(path: SamplePath, share: float, first: tuple[str, ...]) -> None:
    """The parts that were hit `first` come first, so that a stratified share meets them evenly."""
    study, conditions = path.study, path.conditions()
    left = share * candidate_rates(study, 0)[0]
    for at, targets in sorted(study.risks, key=lambda risk: risk[1] != first):
        if left < (peak := study.peak_rate(at, targets)):
            exposure = max(study.exposure(conditions[name], at) for name in targets)
            if left < (study.hazards[at].constant_rate or 0) * exposure and not path.down:
                path.strike(at, targets)
            return
        left -= peak


def _repair_candidate(path: SamplePath, left: float) -> None:
    for name, (hazard, _) in list(path.repairs.items())[: path.study.scenario.crews]:
        if (left := left - path.study.repair_rate(hazard)) < 0:
            path.repair(name)
            return


def _overlap(path: SamplePath, step: Step, targets: tuple[str, ...], random: Random) -> bool:
    """The event that was asked for, and any more that come by chance. False if those never cease."""
    assert step.overlap
    due_ns = path.now() + step.overlap.draw_ns(random.random())
    while path.settle(due_ns) and path.now() < due_ns:
        path.pass_time(due_ns)
    if step.overlap.event == "fault":
        _strike_candidate(path, step.victim, targets)
    else:
        _repair_candidate(path, step.victim * step.overlap.rate)
    for _ in range(_MOST_OVERLAPPING):
        faults, repairs = candidate_rates(path.study, len(path.repairs) + 1)
        if path.settle(path.now() + round(random.expovariate(faults + repairs) * HOUR) + 1):
            return True
        if (drawn := random.random() * (faults + repairs)) < faults:
            _strike_candidate(path, drawn / faults, targets)
        else:
            _repair_candidate(path, drawn - faults)
    return False


def _take(path: SamplePath, step: Step) -> Sample | Void:
    move, random, downtime = step.move, path.reseed(step.seed), path.downtime
    failures, disturbed_before = len(path.failures), path.disturbed_before

    def sample(gaps_ns: float, time_ns: int) -> Sample:
        failure = path.failures[failures].outcome if len(path.failures) > failures else None
        return Sample(Outcome(path.state(), failure), gaps_ns, time_ns, path.seed, disturbed_before)

    if move.action == "wait":
        gaps_ns, since_ns = downtime.gaps_ns, downtime.since_ns
        path.pass_time()
        ended_ns = downtime.since_ns if downtime.since_ns > since_ns else path.now()
        return sample(downtime.gaps_ns - gaps_ns, ended_ns - since_ns)
    if step.sojourn_ns:
        if path.pass_time(path.now() + round(step.age * step.sojourn_ns) + 1):
            return Void.MISSED
    elif path.age(step.age):
        return Void.LATE_FAILURE if len(path.failures) > failures else Void.MISSED
    members = [(name,) for name, condition in path.conditions().items() if condition == move.condition]
    targets = members[step.member % len(members)] if members else dict(path.study.risks)[move.hazard]
    onset_ns, lost_ns = path.now(), downtime.lost_ns(path.now())
    if move.action == "fault":
        path.strike(move.hazard, targets)
    else:
        path.repair(*targets)
    if step.overlap and not _overlap(path, step, targets, random):
        return Void.NEVER_SETTLED
    path.settle()
    time_ns = path.now() - onset_ns
    return sample(round(downtime.lost_ns(path.now()) - lost_ns - (1 - downtime.level) * time_ns), time_ns)


def _retrace(study: Study, history: History) -> SamplePath | Void:
    """All but the last step."""
    path = SamplePath(study, history.seed)
    for step, following in pairwise(history.steps):
        if isinstance(taken := _take(path, step), Void):
            return taken
        if path.state() != following.source:
            return Void.MISSED
    return path


def _attempts(known: History) -> Iterator[History]:
    """The same steps with another seed, other members and other ages. At worst, the very same."""
    *way_in, last = known.steps
    random = Random(last.seed + 1)
    for _ in range(_FRESH_ATTEMPTS):
        yield History(random.getrandbits(40), (*(step.redrawn(random) for step in way_in), last))
    yield known


def observe(study: Study, known: History) -> Observation | Void:
    for history in _attempts(known):
        if (path := _retrace(study, history)) is not Void.MISSED:
            break
    if isinstance(path, Void):
        return path
    failures = len(path.failures)
    if isinstance(sample := _take(path, history.steps[-1]), Void):
        return sample
    return Observation(
        history,
        sample,
        path.failures[failures] if sample.outcome.failure else None,
        path.recovery_ns,
        path.downtime.level,
        path.changes_by_itself(),
        path.most_faults_survived,
        path.untried,
    )
