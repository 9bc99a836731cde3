"""The direct method: whole missions of the running protocol, under any law.

A mission costs time in proportion to its faults, and one that has none is never run. To estimate the long
run and the MTTF, some are carried on past their end until the system is intact again or has failed: from
there it starts anew, so a ratio of totals is a fair estimate.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from faultinject.streams import derive_seed
from faultinject.units import HOUR, YEAR
from fts.pools.workers import Progress, Workers, spread
from fts.results import CONFIDENCE, Estimate, binomial
from fts.scenario.limits import check_missions
from fts.studies.lifetime.arrivals import Arrivals
from fts.studies.lifetime.result import Findings, OpenEstimate, curve_hours
from fts.studies.lifetime.sample_path import Failure
from fts.studies.lifetime.study import Study

CARRIED_ON = 100
"""Missions that go on until they fail, for the MTTF, and to the end of the first year."""
_EXTRA_FAULTS = 12
_MOST_EXTRA_FAULTS = 3 * _EXTRA_FAULTS
_MOST_CENSORED = 0.05
"""The share of all time that a ratio of totals may take from missions that were stopped too soon."""


class _Loss(NamedTuple):
    lost_ns: float
    span_ns: float
    censored_ns: float = 0.0
    """The part of the span that is in doubt, because the mission was stopped too soon."""


class Mission(NamedTuple):
    first_failure: Failure | None
    in_mission: _Loss
    to_renewal: _Loss | None
    """Until the system was next intact. None if it never would be."""
    in_first_year: _Loss | None
    """Or in a longer mission. None if this one was not carried on so far."""
    lived_ns: float | None
    """For a mission that was carried on: the time until it failed or was stopped."""
    failed_at_last: bool
    censored: bool
    """Whether it was stopped when it had not failed, and was not as good as new."""
    fewest_fatal_faults: int | None
    most_faults_survived: int
    untried: str | None


class _Simulation(Arrivals):
    """It notes the service that has been lost by the end of the mission, and by that of the first year."""

    def __init__(self, study: Study, seed: int) -> None:
        super().__init__(study, seed)
        self.mission_ns = study.scenario.mission_ns
        self.year_ns = max(self.mission_ns, YEAR)
        self.losses: dict[int, _Loss] = {}

    def step(self, until_ns: float = math.inf) -> bool:
        marks = [each for each in (self.mission_ns, self.year_ns) if each not in self.losses]
        going = super().step(min([until_ns, *(each for each in marks if each > self.now_ns)]))
        for mark_ns in marks:
            if self.now_ns >= mark_ns and not self.unsettled:  # a fault that struck by then still counts
                self.losses[mark_ns] = _Loss(self.downtime.lost_ns(mark_ns), mark_ns)
        return going

    def go_on(self, least_faults: int, most_faults: int, *, to_failure: bool = False) -> bool:
        """Until it is intact after so many faults, or has had the most. False if nothing more will happen."""
        while not (to_failure and self.failure):
            at_rest = (self.intact and self.events >= least_faults) or self.events >= most_faults
            if at_rest and not self.unsettled:
                break
            if not self.step():
                return False
        return True

    def first_year(self, most_faults: int) -> _Loss:
        while self.year_ns not in self.losses and self.events < most_faults:
            self.step()
        left_ns = max(0, self.year_ns - self.now_ns)
        return self.losses.get(self.year_ns) or _Loss(
            self.downtime.lost_ns(self.now_ns), self.year_ns, left_ns
        )


def simulate_mission(study: Study, seed: int, index: int) -> Mission:
    mission = _Simulation(study, derive_seed(seed, "mission", index))
    while mission.mission_ns not in mission.losses:
        mission.step()
    failure = mission.failure if mission.failure and mission.failure.at_ns <= mission.mission_ns else None
    renews, to_renewal, lived_ns = study.repairable and study.exponential, None, None
    failed_at_last = censored = False
    if renews and mission.go_on(0, mission.events + _EXTRA_FAULTS):
        span_ns = mission.now_ns
        to_renewal = _Loss(mission.downtime.lost_ns(span_ns), span_ns, 0 if mission.intact else span_ns)
    first_year = mission.losses[mission.mission_ns] if mission.mission_ns >= YEAR else None
    if index < CARRIED_ON:
        most_faults = mission.events + _MOST_EXTRA_FAULTS
        mission.go_on(mission.events + _EXTRA_FAULTS, most_faults, to_failure=True)
        lived_ns = float(mission.failure.at_ns if mission.failure else mission.now_ns)
        failed_at_last = mission.failure is not None
        censored = not (failed_at_last or (study.exponential and mission.intact))
        # A system that renews itself has a long run, which stands in for the year.
        first_year = mission.first_year(0 if renews and study.surely_recovers else most_faults)
    path = mission.path
    if path and path.down and not (path.repairs or path.changes_by_itself()):
        to_renewal = None
    return Mission(
        failure,
        mission.losses[mission.mission_ns],
        to_renewal,
        first_year,
        lived_ns,
        failed_at_last,
        censored,
        min((each.faults for each in path.failures), default=None) if path else None,
        path.most_faults_survived if path else 0,
        path.untried if path else None,
    )


def _gamma_bounds(total: float, variance: float, largest: float) -> tuple[float, float]:
    """For a sum of skewed terms, of which one more `largest` may have been missed (Fay and Feuer)."""
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share)) * variance / mean if mean and variance else mean

    tail = (1 - CONFIDENCE) / 2
    return quantile(total, variance, tail), quantile(total + largest, variance + largest**2, 1 - tail)


def _ratio(
    tops: Sequence[float], bottoms: Sequence[float], unseen: float, least_variance: float = 0.0
) -> Estimate:
    """Total over total, where a top as large as `unseen` may be too rare to have shown."""
    top, bottom, count = math.fsum(tops), math.fsum(bottoms), len(tops)
    residuals = [each - top / bottom * under for each, under in zip(tops, bottoms, strict=True)]
    variance = math.fsum(each**2 for each in residuals) * count / (count - 1) if count > 1 else top**2
    low, high = _gamma_bounds(top, max(variance, least_variance), max(unseen, *residuals))
    return Estimate(top / bottom, min(low, top) / bottom, high / bottom, count)


def _mttf(missions: Sequence[Mission], memoryless: bool) -> OpenEstimate:
    """Systems with faults fail sooner. If many such were censored, only how long they lived is sure."""
    carried = [mission for mission in missions if mission.lived_ns is not None]
    hours = [(mission.lived_ns or 0) / HOUR for mission in carried]
    unfinished = sum(lived for lived, mission in zip(hours, carried, strict=True) if mission.censored)
    if unfinished > _MOST_CENSORED * sum(hours):
        return OpenEstimate(None, _ratio(hours, [1.0] * len(hours), 0.0).low, None, len(carried))
    failed = [float(mission.failed_at_last) for mission in carried]
    # A few lives from a long-tailed law often look more alike than they are.
    rate = _ratio(failed, hours, 1.0, least_variance=sum(failed) * memoryless)
    value, high = (1 / each if each else None for each in (rate.value, rate.low))
    return OpenEstimate(value, 1 / rate.high, high, len(carried))


def _to_renewals(missions: Sequence[Mission]) -> list[_Loss]:
    """All of them, or none if they do not stand for the long run."""
    losses = [mission.to_renewal for mission in missions if mission.to_renewal]
    censored_ns, spans_ns = sum(each.censored_ns for each in losses), sum(each.span_ns for each in losses)
    fair = len(losses) == len(missions) and censored_ns <= _MOST_CENSORED * spans_ns
    return [each._replace(censored_ns=0) for each in losses] if fair else []


def _unavailability(losses: Sequence[_Loss], outage_ns: float) -> Estimate:
    """Censored time counts at the mean of the rest in the value, and as anything in the bounds."""
    share = _ratio([each.lost_ns for each in losses], [each.span_ns for each in losses], outage_ns)
    censored = sum(each.censored_ns for each in losses) / sum(each.span_ns for each in losses)
    value = share.value / (1 - censored)
    return Estimate(min(1.0, value), min(1.0, share.low), min(1.0, share.high + censored), share.samples)


def _long_run_unavailability(renewals: Sequence[_Loss], outage_ns: float) -> Estimate:
    """By way of time down over time up, since a long outage also lengthens the time that it is a share of."""
    served = [max(1.0, each.span_ns - each.lost_ns) for each in renewals]
    odds = _ratio([each.lost_ns for each in renewals], served, outage_ns)
    value, low, high = (each / (1 + each) for each in (odds.value, odds.low, odds.high))
    return Estimate(value, low, high, odds.samples)


def measure(study: Study, runs: int, seed: int, workers: Workers, progress: Progress | None) -> Findings:
    check_missions(study.scenario, runs)
    missions = []
    for mission in spread(partial(simulate_mission, study, seed), range(runs), workers):
        missions.append(mission)
        if progress:
            progress(len(missions), runs)
    mission_ns, failures = study.scenario.mission_ns, [m.first_failure for m in missions if m.first_failure]
    renewals = _to_renewals(missions)
    years = [mission.in_first_year for mission in missions if mission.in_first_year]
    outage_ns = study.longest_outage_hours * HOUR if renewals else math.inf  # one that no mission showed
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
            [mission.in_mission for mission in missions], min(outage_ns, mission_ns)
        ),
        lasting_unavailability=(
            _long_run_unavailability(renewals, outage_ns)
            if renewals
            else _unavailability(years, years[0].span_ns)
        ),
        has_long_run=bool(renewals),
        mttf_hours=_mttf(missions, study.exponential),
        weighted_failures=[(failure, 1 / runs) for failure in failures],
        fewest_fatal_faults=min(fatal, default=None),
        most_faults_survived=max(mission.most_faults_survived for mission in missions),
        unfailed=[] if failures else [(1.0, runs)],
        untried=next((mission.untried for mission in missions if mission.untried), None),
    )
