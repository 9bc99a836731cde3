"""One run of a scenario, in virtual time or as processes."""

from collections.abc import Sequence
from typing import Any, Literal

import msgspec

from faultinject.faults import Fault, matching
from faultinject.units import MS, format_duration
from fts.machine.events import Event
from fts.recovery.episodes import Episode
from fts.recovery.table import RUNGS
from fts.results import Estimate, Result
from fts.runtime.logbook import Measurement
from fts.runtime.testbed import Testbed
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.expectations import Expectation, Outcome, evaluate
from fts.scenario.limits import watch_pace
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.scenario.scenario import Scenario
from fts.trial.diagnosis import Diagnosis, diagnosis_of
from fts.trial.verdict import judge
from fts.workloads.tally import Requests

_LIVE_TIMEOUT_NS = 100 * MS  # of wall time, for the shortest time-out
_MOST_WARM_PROCESSES = 8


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


class Run:
    """Conducts one run on a testbed of either kind: faults and requests, then the audit, then the verdict."""

    def __init__(
        self, scenario: Scenario, testbed: Testbed, faults: Sequence[Fault], *, until_settled: bool = False
    ) -> None:
        self.scenario = scenario
        self.testbed = testbed
        self.service_level = 1.0
        """The share of requests being served in time when the system was found settled."""
        self._ended_ns: int | None = None
        for fault in faults:
            testbed.injector.add(fault)
        testbed.power_up()
        testbed.clients.start(scenario.duration)
        testbed.call_later(scenario.duration, self.conclude, None)
        if until_settled:
            self._end_once_settled()

    def _end_once_settled(self, _: None = None) -> None:
        testbed = self.testbed
        if self._ended_ns is not None or self._erratic():
            return
        if not (testbed.settled() and testbed.injector.done(self.scenario.duration)):
            testbed.call_later(testbed.blueprint.slowest_detector_ns // 8, self._end_once_settled, None)
        elif cycle_ns := testbed.blueprint.cycle_ns:
            start = testbed.clients.tally.requests, testbed.log.episodes.total
            testbed.call_later(cycle_ns, self._end_after_cycle, start)
        else:
            self.conclude()

    def _erratic(self) -> bool:
        """It has missed a request with no fault yet, and names no cycle: a calm spell then proves nothing."""
        testbed = self.testbed
        troubled = testbed.clients.tally.last_trouble_ns > 0 and not testbed.blueprint.cycle_ns
        return troubled and all(each.injected_ns is None for each in testbed.injector.injections)

    def _end_after_cycle(self, start: tuple[Requests, int]) -> None:
        (before, episodes), after = start, self.testbed.clients.tally.requests
        ended = after.ended - before.ended
        if ended and self.testbed.log.episodes.total == episodes:
            self.service_level = (after.correct - before.correct) / ended
            self.conclude()
        else:
            self._end_once_settled()

    def conclude(self, _: None = None) -> None:
        """Start nothing more, audit, and halt the testbed."""
        if self._ended_ns is None:
            self._ended_ns = min(self.testbed.now(), self.scenario.duration)
            self.testbed.injector.stop()
            self.testbed.clients.conclude(self.scenario.max_outage, self.testbed.halt)

    def result(self, live: LiveStatistics | None = None) -> RunResult:
        testbed = self.testbed
        testbed.clients.finish(testbed.now())
        log, tally, reference = testbed.log, testbed.clients.tally, testbed.clients.reference
        verdict, requests = judge(testbed, self.scenario.max_outage), tally.requests
        for name, value in reference.measurements().items():
            log.measure(name, value)
        log.hash.update(repr((testbed.clients.fingerprint, testbed.messages, testbed.trace)).encode())
        answered, timeline = requests.correct + requests.late, sorted(log.events, key=lambda e: e.at_ns)
        result = RunResult(
            seed=testbed.seed,
            scenario=self.scenario.to_data(),
            runtime="live" if live else "virtual",
            outcome=verdict.outcome,
            reason=verdict.reason,
            announced=verdict.announced,
            inconclusive=self._doubt(live) or (reference.doubt if verdict.outcome != "corrupted" else None),
            availability=requests.availability,
            requests=requests,
            audit=tally.audit,
            components=list(testbed.blueprint.by_name),
            units={
                name: UnitResult(unit.requests.availability, unit.requests, unit.longest_gap_ns)
                for name, unit in tally.units.items()
            },
            duration_ns=self._ended_ns or testbed.now(),
            longest_gap_ns=max(unit.longest_gap_ns for unit in tally.units.values()),
            mean_latency_ns=tally.total_latency_ns / answered if answered else None,
            detection_ns=_detection_ns(timeline),
            recovery_ns=self._recovery_ns(timeline),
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
        result.expectations = evaluate(self.scenario.expect, result.metrics)
        return result

    def _recovery_ns(self, timeline: Sequence[Event]) -> int | None:
        ends = [self.testbed.log.episodes.last_end_ns, self.testbed.clients.tally.last_gap_end_ns]
        start = next((event.at_ns for event in timeline if event.kind in ("detect", "service")), None)
        end = max((end for end in ends if end is not None), default=None)
        return None if start is None or end is None else end - start

    def _doubt(self, live: LiveStatistics | None) -> str | None:
        if live is None:
            return None
        if live.lost_messages:
            return f"the transport dropped {live.lost_messages} messages that no fault accounts for"
        if live.dropped_frames:
            return f"{live.dropped_frames} frames were malformed or oversized, and were dropped"
        if (
            lag_ns := live.worst_lag_ns + live.clock_error_ns
        ) > self.testbed.blueprint.shortest_timeout_ns / 2:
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


def start_virtual(
    scenario: Scenario, testbed: VirtualTestbed, faults: Sequence[Fault], *, until_settled: bool = False
) -> Run:
    """Set a virtual run going. Skips belong to the scripted run: one that ends once settled has none."""
    conduct = Run(scenario, testbed, faults, until_settled=until_settled)
    for skip in () if until_settled else scenario.skips:
        testbed.call_later(skip.at, testbed.skip, skip.by)
    return conduct


def simulate(
    scenario: Scenario, faults: Sequence[Fault], seed: int, *, until_settled: bool = False
) -> RunResult:
    """One virtual run with these faults in place of the scenario's own."""
    testbed = VirtualTestbed(scenario, seed)
    conduct = start_virtual(scenario, testbed, faults, until_settled=until_settled)
    watch_pace(scenario, testbed)
    testbed.run()
    return conduct.result()


def slowdown_of(scenario: Scenario) -> float:
    return scenario.live.slowdown or max(1.0, _LIVE_TIMEOUT_NS / scenario.blueprint.shortest_timeout_ns)


async def run_live(scenario: ScenarioSource, *, seed: int | None = None) -> RunResult:
    """A live run, for callers that already have an event loop."""
    from fts.runtime.live.supervisor import live_testbed

    loaded = load_scenario(scenario)
    if loaded.skips:
        raise loaded.error(("skips",), "a live run cannot skip time; leave out --live")
    slowdown, faults = slowdown_of(loaded), loaded.scripted_faults()
    struck = sum(len(matching(fault.target, loaded.blueprint.by_name)) for fault in faults)
    restarts = min(_MOST_WARM_PROCESSES, struck)
    seed = loaded.seed if seed is None else seed
    async with live_testbed(loaded, seed, slowdown, restarts, loaded.live, loaded.folder) as testbed:
        conduct = Run(loaded, testbed, faults)
        await testbed.run()
        statistics = LiveStatistics(
            testbed.processes_started,
            slowdown,
            testbed.worst_lag_ns,
            testbed.lost_messages,
            testbed.dropped_frames,
            testbed.clock_error_ns,
        )
        return conduct.result(statistics)


def run(scenario: ScenarioSource, *, seed: int | None = None, live: bool = False) -> RunResult:
    """Run a scenario once, with its scripted faults."""
    if live:
        import asyncio

        return asyncio.run(run_live(scenario, seed=seed))
    loaded = load_scenario(scenario)
    return simulate(loaded, loaded.scripted_faults(), loaded.seed if seed is None else seed)
