"""One trial in virtual time, and what is kept of it. It ends once the system has settled."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec

from faultinject.faults import Fault
from fts.errors import NodeError
from fts.scenario.expectations import FAILURES, Outcome
from fts.scenario.scenario import Scenario
from fts.trial.ages import Activity
from fts.trial.diagnosis import Case
from fts.trial.result import RunResult, result_of
from fts.trial.virtual_engine import VirtualEngine


class Trial(msgspec.Struct, kw_only=True):
    index: int
    seed: int
    stratum: int
    faults: list[dict[str, Any]]
    age: float | None = None
    """How far into the ages its first fault came, from 0 to 1. None where faults count from power-up."""
    warm_up_ns: int = 0
    """How long the system ran before that fault, skipped time aside."""
    outcome: Outcome | None = None
    """None if the trial could not be judged: see `error`."""
    error: str | None = None
    activated: bool = False
    announced: bool = False
    availability: float = 0.0
    """Over the trial's whole length. Once the system has settled, the rest is at the level last seen."""
    wrong: int = 0
    detection_ns: int | None = None
    recovery_ns: int | None = None
    transitions: dict[str, int] = {}
    cases: list[Case] = []
    untried: str | None = None
    """A cycle that began in this trial and was too long to play."""
    digest: str = ""


class Age(NamedTuple):
    """With the trial's seed, it fixes the warm-up."""

    activity: Activity
    share: float
    """Of the longest span."""


def play_trial(
    engine: VirtualEngine, faults: Sequence[Fault], age: Age | None, *, until_settled: bool = True
) -> RunResult:
    """With no age, the faults say themselves when they come."""
    if age:
        engine.strike_at_age(age.share, faults, until_settled=until_settled)
    else:
        engine.follow_script(faults, until_settled=until_settled)
    engine.testbed.run()
    return result_of(engine, with_scenario=False)


def _took_effect(result: RunResult) -> bool:
    """A late request alone does not show it: some systems have those with no fault at all."""
    activated = any(fault.activated_ns is not None for fault in result.faults)
    return activated or result.detection_ns is not None or result.outcome in FAILURES


def run_trial(
    scenario: Scenario, faults: Sequence[Fault], seed: int, age: Age | None = None
) -> tuple[Trial, RunResult | None]:
    """There is no result if a node's code failed."""
    activity = age.activity if age else None
    trial, result = Trial(index=0, seed=seed, stratum=0, faults=[]), None
    engine = whole = VirtualEngine(scenario, seed, activity)
    try:
        result = play_trial(engine, faults, age)
        if engine.ended_early and result.audit.correct < result.audit.issued:
            # It was calm only because no request happened to touch the damage.
            play_trial(whole := VirtualEngine(scenario, seed, activity), faults, age, until_settled=False)
        trial.error = result.inconclusive
    except NodeError as error:
        trial.error, result = str(error), None
    injected = [each.fault for each in engine.testbed.injector.injections]
    trial.faults = [fault.to_data() for fault in injected or faults]
    trial.age, trial.warm_up_ns = age.share if age else None, engine.warm_up_ns
    if result and not trial.error:
        trial.outcome, trial.announced = result.outcome, result.announced
        trial.activated, trial.availability = _took_effect(result), whole.availability
        trial.wrong = result.requests.wrong + result.audit.wrong
        trial.detection_ns, trial.recovery_ns = result.detection_ns, result.recovery_ns
        trial.transitions, trial.digest = result.transitions, result.digest
        trial.cases = result.diagnosis.cases if result.diagnosis else []
        trial.untried = engine.activity.untried if activity and not activity.untried else None
    return trial, result
