"""How a system serves with no fault at all: the level that most of its years are booked at."""

from statistics import fmean

from fts.scenario.expectations import FAILURES
from fts.scenario.scenario import Scenario
from fts.studies.campaign.trials import strata_of
from fts.studies.lifetime.intervals import margin
from fts.studies.lifetime.stage import Stage
from fts.studies.lifetime.state import Study
from fts.trial.run import simulate

_CYCLES = 10


def study_of(scenario: Scenario, seed: int) -> Study:
    """One that misses requests and names no cycle is taken to have a cycle of the scenario's duration."""
    strata_of(scenario)  # refuses hazards that cannot strike
    healthy = simulate(scenario, (), seed)
    if healthy.outcome in FAILURES:
        problem = f"it fails with no fault at all ({healthy.reason}), so no time is quiet; use fts run"
        raise scenario.error(("architecture",), problem)
    declared_ns = scenario.blueprint.cycle_ns
    if healthy.availability == 1 and not declared_ns:
        return Study(scenario)
    cycle_ns = declared_ns or scenario.duration
    stage = Stage(Study(scenario, cycle_ns=cycle_ns, start_ns=scenario.duration), seed)
    levels = [stage.level() for _ in range(_CYCLES)]
    if min(levels) == 1:  # it only starts slowly
        return Study(scenario, cycle_ns=declared_ns, start_ns=stage.tally.last_trouble_ns)
    # Arrivals can keep step with the cycle, so that every cycle is off by the same request.
    doubt = max(margin(levels), scenario.workload.interval_ns / cycle_ns / _CYCLES)
    return Study(scenario, fmean(levels), doubt, cycle_ns)
