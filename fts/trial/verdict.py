"""The judge. It stands outside: only the clients' history can make a run pass."""

from typing import NamedTuple

from faultinject.units import format_duration
from fts.recovery.table import RUNGS
from fts.runtime.testbed import Testbed
from fts.scenario.expectations import Outcome


class Verdict(NamedTuple):
    outcome: Outcome
    reason: str
    announced: bool = False


def _outage(testbed: Testbed, max_outage_ns: int) -> str | None:
    refusal = testbed.clients.refusal
    if refusal and refusal.data_lost:
        return f"data was reported lost: {refusal.reason}"
    for name, unit in testbed.clients.tally.units.items():
        if unit.audit.unanswered:
            return f"{name} gave no right reply after {format_duration(unit.last_right_ns)}"
        if unit.longest_gap_ns > max_outage_ns:
            return f"{name} gave no right reply for {format_duration(unit.longest_gap_ns)}"
    return None


def _failure(testbed: Testbed, max_outage_ns: int) -> Verdict | None:
    if call := testbed.clients.tally.first_wrong:
        what = (
            f"the audit of {call.request.unit}" if call.audit else f"the reply to request {call.request.id}"
        )
        return Verdict("corrupted", f"{what} is wrong: {call.complaint}")
    if reason := _outage(testbed, max_outage_ns):
        return Verdict("outage", reason, testbed.log.announced or testbed.clients.refusal is not None)
    return None


def judge(testbed: Testbed, max_outage_ns: int) -> Verdict:
    tally, log = testbed.clients.tally, testbed.log
    if verdict := _failure(testbed, max_outage_ns):
        return verdict
    if rungs := [rung for rung in RUNGS if rung != "mask" and log.episodes.steps[rung]]:
        return Verdict("recovered", "service went on after " + ", ".join(rungs))
    if tally.requests.correct < tally.requests.issued:
        return Verdict("recovered", "service went on after a gap")
    if log.episodes.total:
        return Verdict("masked", "an error was seen and hidden")
    injected = any(injection.injected_ns is not None for injection in testbed.injector.injections)
    return Verdict("no_effect", "nothing was noticed" if injected else "nothing was injected")


def running_failure(testbed: Testbed, max_outage_ns: int) -> Verdict | None:
    """The verdict on a run that is still going on, if it has already failed."""
    wait_ns = testbed.clients.tally.longest_wait_ns(testbed.now())
    if verdict := _failure(testbed, max_outage_ns):
        return verdict
    if wait_ns > max_outage_ns:
        return Verdict(
            "outage", f"no right reply for {format_duration(max_outage_ns)}", testbed.log.announced
        )
    return None
