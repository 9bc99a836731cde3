"""One try at breaking a system, and whether it did."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from faultinject.faults import Fault
from fts.scenario.expectations import FAILURES, evaluate
from fts.scenario.scenario import Scenario
from fts.studies.check.space import Struck
from fts.trial.result import RunResult
from fts.trial.trial import Trial, run_trial

_MOMENTS = 40


class Failure(NamedTuple):
    kind: str
    """Two runs fail in the same way if this is the same."""
    reason: str


class Attempt(NamedTuple):
    trial: Trial
    failure: Failure | None
    struck: list[Struck]
    """The faults that really began."""
    activated: frozenset[str]
    """Their kinds, for those that took effect."""
    moments_ns: list[int]
    """When recovery did something, or a part came or went."""
    ended_ns: int


def code_failure(error: str) -> Failure:
    cause = re.search(r"seed \d+: ([\w ]+):", error)
    return Failure(f"error: {cause[1]}" if cause else "error", error)


def failure_of(case: Scenario, result: RunResult, availability: float | None = None) -> Failure | None:
    """A run that could not be judged is no failure, and no pass either: it is counted apart."""
    metrics = result.metrics | ({} if availability is None else {"availability": availability})
    missed = [expectation for expectation in evaluate(case.expect, metrics) if not expectation.met]
    if not missed or result.inconclusive:
        return None
    if result.outcome in FAILURES and any(each.metric in ("outcome", "wrong") for each in missed):
        return Failure(result.outcome, result.reason)
    return Failure(missed[0].metric, f"expected {missed[0].condition}, found {missed[0].found}")


def struck_in(faults: Sequence[Fault], result: RunResult) -> list[Struck]:
    records = zip(faults, result.faults, strict=True)
    struck = [
        Struck(fault, record.injected_ns) for fault, record in records if record.injected_ns is not None
    ]
    return sorted(struck, key=lambda each: each.at_ns)


def attempt(case: Scenario) -> Attempt:
    trial, result = run_trial(case, case.faults, case.seed)
    if result is None:
        return Attempt(trial, code_failure(trial.error or ""), [], frozenset(), [], case.duration)
    moments_ns = sorted({event.at_ns for event in result.timeline if event.kind != "service"})
    return Attempt(
        trial,
        failure_of(case, result, trial.availability),
        struck_in(case.faults, result),
        frozenset(record.kind for record in result.faults if record.activated_ns is not None),
        moments_ns[:_MOMENTS],
        result.duration_ns,
    )
