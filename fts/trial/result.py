"""What one run shows."""

from collections.abc import Sequence
from typing import Any, Literal

import msgspec

from faultinject.units import format_duration
from fts.machine.events import Event
from fts.recovery.episodes import Episode
from fts.recovery.table import RUNGS
from fts.results import Estimate, Result
from fts.runtime.logbook import Measurement
from fts.runtime.testbed import Testbed
from fts.scenario.expectations import Expectation, Outcome, evaluate
from fts.trial.diagnosis import Diagnosis, diagnosis_of
from fts.trial.engine import Engine
from fts.trial.verdict import judge
from fts.workloads.tally import Requests


class FaultRecord(msgspec.Struct):
    targets: list[str]
    kind: str
    injected_ns: int | None
    """None if its trigger never came."""
    activated_ns: int | None
    """When it first stopped a part, or changed something that was then used. None if it stayed latent."""


class UnitResult(msgspec.Struct):
    availability: float
    requests: Requests
    longest_gap_ns: int


class LiveStatistics(msgspec.Struct):
    processes: int
    slowdown: float
    worst_lag_ns: int
    """The longest that the host kept any process from its work, in model time."""
    lost_messages: int
    """Dropped by the transport, though nobody injected that."""
    dropped_frames: int = 0
    """Malformed or oversized."""
    clock_error_ns: int = 0
    """The most by which model time may have differed between two hosts."""


class RunResult(Result, kw_only=True, tag="run"):
    scenario: dict[str, Any]
    runtime: Literal["virtual", "live"]
    outcome: Outcome
    reason: str
    announced: bool
    inconclusive: str | None = None
    """Why the outcome cannot be trusted, if so."""
    availability: float
    requests: Requests
    audit: Requests
    components: list[str] = []
    units: dict[str, UnitResult]
    duration_ns: int
    """How long requests arrived."""
    longest_gap_ns: int
    mean_latency_ns: float | None
    detection_ns: int | None
    """From the first fault to the first detection."""
    recovery_ns: int | None
    """From the first sign of trouble until the last episode and the last gap in service had ended."""
    messages: int
    faults: list[FaultRecord]
    recovery: dict[str, int]
    transitions: dict[str, int]
    """How often each arrow of the recovery table was taken, as `retry>reconfigure`."""
    episodes: list[Episode]
    measurements: dict[str, Measurement]
    estimates: dict[str, Estimate] = {}
    """What the judge estimates from the requests of this run, under its faults."""
    diagnosis: Diagnosis | None = None
    """True against diagnosed causes, for a system that names them."""
    timeline: list[Event]
    events_left_out: int
    expectations: list[Expectation] = []
    live: LiveStatistics | None = None
    digest: str

    @property
    def passed(self) -> bool:
        return all(expectation.met for expectation in self.expectations)

    @property
    def metrics(self) -> dict[str, float | str]:
        """What `expect` can name."""
        return {
            "outcome": self.outcome,
            "availability": self.availability,
            "wrong": self.requests.wrong + self.audit.wrong,
            "late": self.requests.late,
            "unanswered": self.requests.unanswered,
            "longest_gap": self.longest_gap_ns,
        }


def result_of(engine: Engine, live: LiveStatistics | None = None, *, with_scenario: bool = True) -> RunResult:
    """Of a run that has been concluded. To spell out the scenario can cost as much as a short trial."""
    testbed, scenario = engine.testbed, engine.scenario
    testbed.clients.finish(testbed.now())
    log, tally, reference = testbed.log, testbed.clients.tally, testbed.clients.reference
    verdict, requests = judge(testbed, scenario.max_outage), tally.requests
    for name, value in reference.measurements().items():
        log.measure(name, value)
    log.hash.update(repr((testbed.clients.fingerprint, testbed.messages, testbed.trace)).encode())
    answered, timeline = requests.correct + requests.late, sorted(log.events, key=lambda e: e.at_ns)
    result = RunResult(
        seed=testbed.seed,
        scenario=scenario.to_data() if with_scenario else {},
        runtime="live" if live else "virtual",
        outcome=verdict.outcome,
        reason=verdict.reason,
        announced=verdict.announced,
        inconclusive=_doubt(testbed, live) or (reference.doubt if verdict.outcome != "corrupted" else None),
        availability=requests.availability,
        requests=requests,
        audit=tally.audit,
        components=list(testbed.blueprint.by_name),
        units={
            name: UnitResult(unit.requests.availability, unit.requests, unit.longest_gap_ns)
            for name, unit in tally.units.items()
        },
        duration_ns=engine.ended_ns or testbed.now(),
        longest_gap_ns=max(unit.longest_gap_ns for unit in tally.units.values()),
        mean_latency_ns=tally.total_latency_ns / answered if answered else None,
        detection_ns=_detection_ns(timeline),
        recovery_ns=_recovery_ns(testbed, timeline, engine.warm_up_ns),
        messages=testbed.messages,
        faults=[
            FaultRecord(each.targets, each.fault.kind, each.injected_ns, each.activated_ns)
            for each in testbed.injector.injections
        ],
        recovery={rung: log.episodes.steps[rung] for rung in RUNGS},
        transitions={f"{a}>{b}": count for (a, b), count in sorted(log.episodes.transitions.items())},
        episodes=log.episodes.kept,
        measurements=log.measurements,
        estimates=reference.estimates(),
        diagnosis=diagnosis_of(testbed),
        timeline=timeline,
        events_left_out=log.events_left_out,
        live=live,
        digest=log.hash.hexdigest(),
    )
    result.expectations = evaluate(scenario.expect, result.metrics)
    return result


def _recovery_ns(testbed: Testbed, timeline: Sequence[Event], since_ns: int) -> int | None:
    ends = [testbed.log.episodes.last_end_ns, testbed.clients.tally.last_gap_end_ns]
    signs = (event for event in timeline if event.kind in ("detect", "service") and event.at_ns >= since_ns)
    start = next((event.at_ns for event in signs), None)
    end = max((end for end in ends if end is not None), default=None)
    return None if start is None or end is None else end - start


def _doubt(testbed: Testbed, live: LiveStatistics | None) -> str | None:
    if live is None:
        return None
    if live.lost_messages:
        return f"the transport dropped {live.lost_messages} messages that no fault accounts for"
    if live.dropped_frames:
        return f"{live.dropped_frames} frames were malformed or oversized, and were dropped"
    if (lag_ns := live.worst_lag_ns + live.clock_error_ns) > testbed.blueprint.shortest_timeout_ns / 2:
        return (
            f"the host held a process up for {format_duration(lag_ns)} of model time, "
            f"enough for a false time-out; try --set live.slowdown={2 * live.slowdown:g}"
        )
    return None


def _detection_ns(timeline: Sequence[Event]) -> int | None:
    struck = next((event.at_ns for event in timeline if event.kind == "fault"), None)
    if struck is None:
        return None
    return next((e.at_ns - struck for e in timeline if e.kind == "detect" and e.at_ns >= struck), None)
