"""How a system serves with no fault at all: the level that most of its years are booked at."""

from statistics import fmean

from fts.results import margin
from fts.scenario.scenario import Scenario
from fts.studies.campaign.plan import strata_of
from fts.studies.lifetime.study import Study
from fts.trial.mission import MissionEngine
from fts.trial.survey import survey

_CYCLES = 10


def study_of(scenario: Scenario, seed: int) -> Study:
    strata_of(scenario)  # refuses hazards that cannot strike
    activity = survey(scenario)
    if activity.failure:
        problem = f"it fails with no fault at all ({activity.failure}), so no time is quiet; use fts run"
        raise scenario.error(("architecture",), problem)
    if not activity.service_cycle_ns:
        return Study(scenario, activity)
    engine = MissionEngine(scenario, seed, activity)
    levels = [engine.measure_level() for _ in range(_CYCLES)]
    # Arrivals can keep step with the cycle, so that every cycle is off by the same request.
    doubt = max(margin(levels), scenario.workload.interval_ns / activity.service_cycle_ns / _CYCLES)
    return Study(scenario, activity, fmean(levels), doubt * (min(levels) < 1))
