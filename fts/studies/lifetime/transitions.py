"""The transitions of the learnt chain, and what their trials have shown."""

import math
from collections import Counter
from dataclasses import dataclass, field
from random import Random
from typing import Literal, NamedTuple

from faultinject.units import HOUR
from fts.studies.lifetime.sample_path import Failure
from fts.studies.lifetime.state import Condition, State
from fts.studies.lifetime.study import Study


class Move(NamedTuple):
    action: Literal["fault", "repair", "wait"]
    condition: Condition | None = None
    """Of the component that is struck or repaired. None for a wait, or for a common cause."""
    hazard: int = 0


class Overlap(NamedTuple):
    """The first further event comes before the system has settled, in this stretch of time after the move.

    Candidates for it come at rates that no condition exceeds, and are thinned to the true ones.
    """

    event: Literal["fault", "repair"]
    from_ns: int
    to_ns: int
    rate: float
    """Of candidates for this kind of event, per hour."""
    total_rate: float
    in_mid_recovery: bool = False
    """Whether it is a fault while the system is seen to be dealing with the move."""

    @property
    def probability(self) -> float:
        first, last = (-self.total_rate * each / HOUR for each in (self.from_ns, self.to_ns))
        return self.rate / self.total_rate * math.exp(first) * -math.expm1(last - first)

    def draw_ns(self, share: float) -> int:
        reach = math.expm1(-self.total_rate * (self.to_ns - self.from_ns) / HOUR)
        return self.from_ns + math.ceil(-math.log1p(share * reach) / self.total_rate * HOUR)


class Outcome(NamedTuple):
    state: State
    failure: str | None


class Sample(NamedTuple):
    """What one trial showed of one transition."""

    outcome: Outcome
    gaps_ns: float
    """Service lost in passing, beyond what the level of the new state accounts for."""
    time_ns: int
    """Until it had settled; for a wait, until the state changed."""
    run_up: int
    """The seed that it was powered up with. Trials that share one are not independent."""
    disturbed_before: bool
    ways_known: int = 0
    """How many ways into its state had been found when the trial was planned."""


@dataclass(eq=False)
class Transition:
    source: State
    move: Move
    rate: float
    """Per hour. A wait has none: its time is measured."""
    members: int = 1
    overlap: Overlap | None = None
    overlaps: list["Transition"] = field(default_factory=list)
    """The same move with a further event before it has settled. They part all such cases between them."""
    started: int = 0
    discarded: int = 0
    samples: list[Sample] = field(default_factory=list)
    counts: Counter[Outcome] = field(default_factory=Counter)
    failures: dict[Outcome, Failure] = field(default_factory=dict)
    longest_recovery_ns: int = 0
    _turns: list[int] = field(default_factory=list)

    @property
    def trials(self) -> int:
        return len(self.samples)

    @property
    def kept(self) -> int:
        """The trials that were started and not discarded, void ones too."""
        return self.started - self.discarded

    @property
    def failed(self) -> int:
        return sum(count for outcome, count in self.counts.items() if outcome.failure)

    @property
    def is_wait(self) -> bool:
        return self.move.action == "wait"

    def weights(self) -> list[float]:
        """Of its samples. All that share a run-up weigh as one trial."""
        sharing = Counter(sample.run_up for sample in self.samples)
        return [1 / sharing[sample.run_up] for sample in self.samples]

    def next_member(self, random: Random) -> int:
        """Each member once before any twice, in random order, so that part of a round is a fair sample."""
        self._turns = self._turns or random.sample(range(self.members), self.members)
        return self._turns.pop()

    def add(self, sample: Sample, failure: Failure | None, recovery_ns: int) -> None:
        self.samples.append(sample)
        self.counts[sample.outcome] += 1
        self.longest_recovery_ns = max(self.longest_recovery_ns, recovery_ns)
        if failure:
            self.failures.setdefault(sample.outcome, failure)

    def discard(self, ways_known: int) -> None:
        """The samples from before so many ways into its state had been found."""
        fresh = [sample for sample in self.samples if sample.ways_known >= ways_known]
        self.discarded += len(self.samples) - len(fresh)
        self.samples, self.counts = fresh, Counter(sample.outcome for sample in fresh)
        self.failures = {outcome: each for outcome, each in self.failures.items() if outcome in self.counts}

    def describe(self, study: Study) -> str:
        action, condition, hazard = self.move
        part = "all its targets"
        if condition:
            part = "spare " * (condition.power == "standby") + study.families[condition.family].name
        what = {"fault": f"{study.labels[hazard]} on {part}", "repair": f"repair of {part}"}
        second = f", then a {self.overlap.event} before it has settled" if self.overlap else ""
        return f"{what.get(action, 'background work')}{second}, in state: {study.describe(self.source)}"


def transitions_from(study: Study, state: State, changes_by_itself: bool) -> list[Transition]:
    found = [Transition(state, Move("wait"), 0.0)] if changes_by_itself else []
    for condition, count in state.parts:
        if condition.repair and not condition.repair[1]:
            rate = count * study.repair_rate(condition.repair[0])
            found.append(Transition(state, Move("repair", condition), rate, count))
        for at in () if state.down else study.families[condition.family].hazards:
            hazard = study.hazards[at]
            rate = count * (hazard.constant_rate or 0) * study.exposure(condition, at)
            if rate and not hazard.together:
                found.append(Transition(state, Move("fault", condition, at), rate, count))
    for at, hazard in () if state.down else enumerate(study.hazards):
        threatened = [each for each, _ in state.parts if at in study.families[each.family].hazards]
        if hazard.together and (
            rate := (hazard.constant_rate or 0) * max(study.exposure(c, at) for c in threatened)
        ):
            found.append(Transition(state, Move("fault", None, at), rate))
    return found


def candidate_rates(study: Study, repairs: int) -> tuple[float, float]:
    """The most that faults can have in all, and that so many repairs can."""
    fastest = max(map(study.repair_rate, range(len(study.hazards))))
    crews = min(repairs, study.scenario.crews or repairs)
    return sum(study.peak_rate(*risk) for risk in study.risks), crews * fastest


def overlaps_of(study: Study, first: Transition, window_ns: int) -> list[Transition]:
    """A fault in the visible recovery is the likely danger, so it has trials of its own."""
    action, condition, hazard = first.move
    hit = -1 if action == "repair" else 1 if condition else len(dict(study.risks)[hazard])
    faulty = sum(count for each, count in first.source.parts if each.repair or each.faults)
    faults, repairs = candidate_rates(study, faulty + hit)
    total, recovery_ns = faults + repairs, min(first.longest_recovery_ns, window_ns)
    overlaps = (
        Overlap("fault", 0, recovery_ns, faults, total, in_mid_recovery=True),
        Overlap("fault", recovery_ns, window_ns, faults, total),
        Overlap("repair", 0, window_ns, repairs, total),
    )
    return [
        Transition(first.source, first.move, first.rate * each.probability, first.members, each)
        for each in overlaps
        if each.probability > 0
    ]
