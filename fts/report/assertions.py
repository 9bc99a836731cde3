"""Runs and checks as test assertions, which fail with the whole story."""

from collections.abc import Mapping
from typing import Any

from fts.errors import RunError
from fts.report.findings import show_check, show_counterexample
from fts.report.terminal import as_text
from fts.report.timeline import show_run
from fts.scenario.expectations import NO_FAILURE
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.scenario.scenario import Scenario
from fts.studies.check.attempt import failure_of
from fts.studies.check.check import CheckResult, check
from fts.studies.check.counterexample import reduce
from fts.trial.parity import run_live_patiently
from fts.trial.result import RunResult
from fts.trial.run import run

__tracebackhide__ = True


def _case(source: ScenarioSource, seed: int | None) -> Scenario:
    scenario = load_scenario(source)
    return scenario.changed(
        seed=scenario.seed if seed is None else seed, expect=scenario.expect or NO_FAILURE
    )


def _require_verdict(result: RunResult) -> None:
    if result.inconclusive:
        raise RunError(f"the run is inconclusive: {result.inconclusive}")


def assert_run(source: ScenarioSource, seed: int | None) -> RunResult:
    case = _case(source, seed)
    _require_verdict(result := run(case))
    if failure := failure_of(case, result):
        story = as_text(show_counterexample, reduce(case, failure))
        raise AssertionError(f"{story}Replay it: pytest --fts-seed {case.seed}")
    return result


async def assert_live_run(source: ScenarioSource, seed: int | None) -> RunResult:
    _require_verdict(result := await run_live_patiently(_case(source, seed)))
    if not result.passed:
        raise AssertionError(as_text(show_run, result))
    return result


def assert_check(source: ScenarioSource, options: Mapping[str, Any]) -> CheckResult:
    result = check(source, **options)
    if not result.passed:
        raise AssertionError(as_text(show_check, result))
    return result
