"""The direct method: whole missions of the running protocol, under any law.

A mission costs time in proportion to its faults, and one that has none is never run. To estimate the long
run and the MTTF, some are carried on past their end until the system is intact again or has failed: from
there it starts anew, so a ratio of totals is a fair estimate.
"""

import math
from collections.abc import Sequence
from functools import partial
from random import Random
from typing import NamedTuple

from faultinject.streams import derive_seed, stream
from faultinject.units import HOUR
from fts.pools.workers import Progress, Workers, spread
from fts.results import CONFIDENCE, Estimate, binomial
from fts.scenario.limits import check_missions
from fts.studies.lifetime.books import Books
from fts.studies.lifetime.life import Failure, Life
from fts.studies.lifetime.result import Findings, OpenEstimate, curve_hours
from fts.studies.lifetime.state import Condition, Study

CARRIED_ON = 100
"""Missions that go on until they fail, for the MTTF."""
_EXTRA_EVENTS = 12
_MOST_CUT_SHORT = 0.05
"""The share of all time that a ratio of totals may take from missions that were let go too soon."""


class _Cycles(NamedTuple):
    """A mission, and what followed until the system was next intact."""

    lost_ns: float
    span_ns: float
    whole: bool
    """False if it was let go before that."""


class Mission(NamedTuple):
    first_failure: Failure | None
    lost_ns: float
    cycles: _Cycles | None
    """None if it would never be intact again."""
    lived_ns: float | None
    """For a mission that was carried on: the time until it failed or was let go."""
    cut_short: bool
    """Whether it was let go when it had not failed, and was not as good as new."""
    fewest_fatal_faults: int | None
    most_faults_survived: int


class _Risk:
    """One hazard on one set of components, with the life that they have left."""

    def __init__(self, study: Study, hazard: int, targets: tuple[str, ...], seed: int) -> None:
        self.hazard, self.targets, self._law = hazard, targets, study.hazards[hazard]
        # Named by kind and place, so that systems which are compared meet the same faults.
        twins = sum(
            at < hazard and others == targets and study.hazards[at].label == self._law.label
            for at, others in study.risks
        )
        self._random = stream(seed, "risk", self._law.label, *targets, *[twins] * bool(twins))
        self._rate = self._law.constant_rate
        self.pace = 1.0
        self.renew()

    def renew(self) -> None:
        if self._rate is None:
            self.left_ns = self._law.sample_hours(self._random) * HOUR
        else:
            self.left_ns = self._random.expovariate(self._rate) * HOUR if self._rate else math.inf

    def struck(self) -> None:
        if self._law.escalate and self._rate is not None:
            self._rate = self._law.escalate.raised(self._rate)
        self.renew()

    @property
    def wait_ns(self) -> float:
        return max(0.0, self.left_ns) / self.pace if self.pace else math.inf


class _Flight:
    def __init__(self, study: Study, seed: int) -> None:
        self.study, self.events, self.now_ns = study, 0, 0
        self.life: Life | None = None
        self._seed, self._random = seed, Random(seed)
        self._risks = [_Risk(study, hazard, targets, seed) for hazard, targets in study.risks]
        self._repairs_due: dict[str, float] = {}
        self._crew_free_ns = 0
        self._look()

    @property
    def failure(self) -> Failure | None:
        return self.life.failures[0] if self.life and self.life.failures else None

    @property
    def lost_ns(self) -> float:
        return (self.life.books if self.life else Books(self.study.best_level)).lost_ns(self.now_ns)

    @property
    def intact(self) -> bool:
        return self.life is None or self.life.state() == self.study.intact

    def _look(self) -> None:
        study, life = self.study, self.life
        parts = study.scenario.blueprint.components
        conditions = (
            life.conditions()
            if life
            else {p.name: Condition(study.family_of[p.name], p.power) for p in parts}
        )
        for risk in self._risks:
            exposure = max(study.exposure(conditions[name], risk.hazard) for name in risk.targets)
            risk.pace = 0.0 if life and life.down else exposure
        for name, (hazard, since_ns) in list(life.repairs.items() if life else ())[: study.scenario.crews]:
            if name not in self._repairs_due and (law := study.hazards[hazard].repair):
                start_ns = max(since_ns, self._crew_free_ns) if study.scenario.crews else since_ns
                self._repairs_due[name] = start_ns + law.sample_hours(self._random) * HOUR

    def step(self, until_ns: float = math.inf) -> bool:
        """Go on to the next event, or to `until_ns`. False if nothing will ever happen again."""
        risk = min(self._risks, key=lambda each: each.wait_ns)
        repaired = min(self._repairs_due, key=self._repairs_due.__getitem__, default=None)
        fault_ns, repair_ns = (
            self.now_ns + risk.wait_ns,
            self._repairs_due[repaired] if repaired else math.inf,
        )
        next_ns = min(fault_ns, repair_ns, until_ns)
        if self.life is None and fault_ns > until_ns:
            self._age_to(int(until_ns))
            return True
        life = self.life = self.life or Life(self.study, self._seed)
        next_ns = math.ceil(next_ns) if next_ns < math.inf else next_ns
        moved_on = life.settle(next_ns) if life.unsettled else life.pass_time(next_ns)
        self._age_to(life.now())
        if not moved_on and next_ns == math.inf:
            return False
        if not moved_on and repaired and repair_ns <= min(fault_ns, self.now_ns):
            self._repair(life, repaired)
        elif not moved_on and fault_ns <= self.now_ns:
            self.events += 1
            life.strike(risk.hazard, risk.targets)
            risk.struck()
        self._look()
        return True

    def _age_to(self, now_ns: int) -> None:
        for risk in self._risks:
            risk.left_ns -= risk.pace * (now_ns - self.now_ns)
        self.now_ns = now_ns

    def _repair(self, life: Life, name: str) -> None:
        del self._repairs_due[name]
        self._crew_free_ns = self.now_ns
        life.repair(name)
        for risk in self._risks:
            if risk.targets == (name,):
                risk.renew()


def fly(study: Study, seed: int, index: int) -> Mission:
    flight, mission_ns = _Flight(study, derive_seed(seed, "mission", index)), study.scenario.mission_ns
    while flight.now_ns < mission_ns:
        flight.step(mission_ns)
    while flight.life and flight.life.unsettled:  # a fault that struck within the mission still counts
        flight.step()
    failure, life = flight.failure, flight.life
    failure = failure if failure and failure.at_ns <= mission_ns else None
    overrun_ns = (flight.now_ns - mission_ns) * (1 - life.books.level) if life else 0.0
    lost_ns, cycles, last_event = flight.lost_ns - overrun_ns, None, flight.events + _EXTRA_EVENTS

    def at_rest() -> bool:
        return not (flight.life and flight.life.unsettled) and (flight.intact or flight.events >= last_event)

    if study.repairable and study.exponential:
        while (alive := at_rest()) is False and flight.step():
            pass
        cycles = _Cycles(flight.lost_ns, float(flight.now_ns), flight.intact) if alive else None
    lived_ns, cut_short = None, False
    if index < CARRIED_ON:
        enough, last_event = flight.events + _EXTRA_EVENTS, flight.events + 3 * _EXTRA_EVENTS
        while not (flight.failure or (flight.events >= enough and at_rest())) and flight.step():
            pass
        lived_ns = float(flight.failure.at_ns if flight.failure else flight.now_ns)
        cut_short = not (flight.failure or (study.exponential and flight.intact))
    life = flight.life
    fatal = min((each.faults for each in life.failures), default=None) if life else None
    survived = life.most_faults_survived if life else 0
    return Mission(failure, lost_ns, cycles, lived_ns, cut_short, fatal, survived)


def _gamma_bounds(total: float, variance: float, largest: float) -> tuple[float, float]:
    """For a sum of skewed terms, of which one more `largest` may have been missed (Fay and Feuer)."""
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share)) * variance / mean if mean and variance else mean

    tail = (1 - CONFIDENCE) / 2
    return quantile(total, variance, tail), quantile(total + largest, variance + largest**2, 1 - tail)


def _ratio(tops: Sequence[float], bottoms: Sequence[float], unseen: float) -> Estimate:
    """Total over total, where a top as large as `unseen` may be too rare to have shown."""
    top, bottom, count = math.fsum(tops), math.fsum(bottoms), len(tops)
    residuals = [each - top / bottom * under for each, under in zip(tops, bottoms, strict=True)]
    variance = math.fsum(each**2 for each in residuals) * count / (count - 1) if count > 1 else top**2
    low, high = _gamma_bounds(top, variance, max(unseen, *residuals))
    return Estimate(top / bottom, min(low, top) / bottom, high / bottom, count)


def _mttf(missions: Sequence[Mission]) -> OpenEstimate:
    """Worn systems fail sooner. If many were let go worn, all that is sure is how long they lived."""
    carried = [mission for mission in missions if mission.lived_ns is not None]
    hours = [(mission.lived_ns or 0) / HOUR for mission in carried]
    unfinished = sum(lived for lived, mission in zip(hours, carried, strict=True) if mission.cut_short)
    if unfinished > _MOST_CUT_SHORT * sum(hours):
        return OpenEstimate(None, _ratio(hours, [1.0] * len(hours), 0.0).low, None, len(carried))
    rate = _ratio([float(mission.fewest_fatal_faults is not None) for mission in carried], hours, 1.0)
    value, high = (1 / each if each else None for each in (rate.value, rate.low))
    return OpenEstimate(value, 1 / rate.high, high, len(carried))


def _fair_cycles(missions: Sequence[Mission]) -> list[_Cycles]:
    """All of them, or none if they do not stand for the long run."""
    cycles = [mission.cycles for mission in missions if mission.cycles]
    unfinished_ns = sum(each.span_ns for each in cycles if not each.whole)
    fair = len(cycles) == len(missions) and unfinished_ns <= _MOST_CUT_SHORT * sum(c.span_ns for c in cycles)
    return cycles if fair else []


def _unavailability(lost_ns: Sequence[float], spans_ns: Sequence[float], outage_ns: float) -> Estimate:
    share = _ratio(lost_ns, spans_ns, outage_ns)
    return Estimate(min(1.0, share.value), min(1.0, share.low), min(1.0, share.high), share.samples)


def measure(study: Study, runs: int, seed: int, workers: Workers, progress: Progress | None) -> Findings:
    check_missions(study.scenario, runs)
    missions = []
    for mission in spread(partial(fly, study, seed), range(runs), workers):
        missions.append(mission)
        if progress:
            progress(len(missions), runs)
    mission_ns, failures = study.scenario.mission_ns, [m.first_failure for m in missions if m.first_failure]
    cycles = _fair_cycles(missions)
    outage_ns = (study.longest_repair_hours or 0) * HOUR if cycles else 0
    outage_ns = outage_ns or mission_ns
    fatal = [mission.fewest_fatal_faults for mission in missions if mission.fewest_fatal_faults is not None]
    return Findings(
        runs=runs,
        failed_runs=len(failures),
        errors=sum(failure.code_failed for failure in failures),
        curve=[
            binomial(sum(failure.at_ns <= hours * HOUR for failure in failures), runs)
            for hours in curve_hours(mission_ns / HOUR)
        ],
        outage=binomial(sum(failure.outcome == "outage" for failure in failures), runs),
        corruption=binomial(sum(failure.outcome == "corrupted" for failure in failures), runs),
        mission_unavailability=_unavailability(
            [mission.lost_ns for mission in missions], [mission_ns] * runs, min(outage_ns, mission_ns)
        ),
        long_run_unavailability=(
            _unavailability([each.lost_ns for each in cycles], [each.span_ns for each in cycles], outage_ns)
            if cycles
            else None
        ),
        mttf_hours=_mttf(missions),
        weighted_failures=[(failure, 1 / runs) for failure in failures],
        fewest_fatal_faults=min(fatal, default=None),
        most_faults_survived=max(mission.most_faults_survived for mission in missions),
        unfailed=[] if failures else [(1.0, runs)],
    )
