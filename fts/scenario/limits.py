"""Refusing, before it starts, a run that would take days. docs/limits.md lists every limit."""

import math

from faultinject.faults import ONE_SHOT, Defect, Fault, matching
from faultinject.hazards import Hazard
from faultinject.units import HOUR, US, format_duration, spell_rate
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.scenario import MAX_FAULTS, Scenario

MAX_REQUESTS = 10_000_000
MAX_TIMEOUTS = 10_000_000
MAX_SPELLS = 1_000_000
MAX_FAULTS_FLOWN = 5_000_000
MAX_EVENTS = 500_000_000
MAX_CYCLE_EVENTS = 250_000
"""In one round of a cycle that is longer than `duration`. Every trial runs through it."""

_EVENTS_FOR_A_PACE = 100_000  # fewer may be a burst at power-up


def _past(count: float, what: str, limit: int) -> str:
    return f"about {count:.2g} {what}, past the limit of {limit:,}"


def check_run(scenario: Scenario) -> None:
    duration_ns, workload = scenario.duration, scenario.workload
    if (requests := duration_ns / workload.interval_ns) > MAX_REQUESTS:
        problem = f"{spell_rate(workload.rate)} for {format_duration(duration_ns)} makes "
        problem += _past(requests, "requests", MAX_REQUESTS)
        advice = "lower the rate or 'duration' (for years of service, set 'mission' and use fts lifetime)"
        is_long = duration_ns > HOUR
        raise scenario.error(("duration",) if is_long else ("workload", "rate"), f"{problem}; {advice}")
    timeout_ns = max(1, scenario.blueprint.shortest_timeout_ns)
    if (waiting := timeout_ns / workload.interval_ns) > MAX_REQUESTS:
        problem = (
            f"a time-out of {format_duration(timeout_ns)} spans {_past(waiting, 'requests', MAX_REQUESTS)}"
        )
        raise scenario.error(("architecture",), f"{problem}; shorten it")
    for place, time_ns in (
        (("duration",), duration_ns),
        (("max_outage",), scenario.max_outage),
        (("workload", "deadline"), workload.deadline),
    ):
        if (timeouts := time_ns / timeout_ns) > MAX_TIMEOUTS:
            problem = _past(timeouts, f"time-outs of {format_duration(timeout_ns)}", MAX_TIMEOUTS)
            advice = "shorten it, or lengthen the architecture's time-outs"
            raise scenario.error(place, f"{format_duration(time_ns)} holds {problem}; {advice}")
    span_ns, spells = duration_ns + sum(skip.by for skip in scenario.skips), 0.0
    for index, fault in enumerate(scenario.faults):
        spells += _spells(scenario, fault, min(span_ns - (fault.at or 0), fault.repair or math.inf))
        _check_spells(scenario, spells, "faults", index)
    for index, hazard in enumerate(scenario.hazards or ()):
        _check_spells(scenario, _spells(scenario, hazard, duration_ns), "hazards", index)


def watch_pace(scenario: Scenario, testbed: VirtualTestbed) -> None:
    """Only a run shows what its options cost, such as a tiny heartbeat. Look each time its age doubles."""

    def look(age_ns: int) -> None:
        if (so_far := testbed.events_scheduled()) > _EVENTS_FOR_A_PACE:
            events = so_far * scenario.duration / age_ns
            if events > MAX_EVENTS:
                problem = f"at the pace of its first {format_duration(age_ns)}, this run takes "
                advice = "lengthen its shortest period, or shorten 'duration'"
                problem += f"{_past(events, 'events', MAX_EVENTS)}; {advice}"
                raise scenario.error(("architecture",), problem)
        if 2 * age_ns < scenario.duration:
            testbed.call_later(age_ns, look, 2 * age_ns)

    testbed.call_later(US, look, US)


def _spells(scenario: Scenario, defect: Defect, span_ns: float) -> float:
    if not defect.every:
        return 0.0
    at_once = isinstance(defect, Fault) or (isinstance(defect, Hazard) and defect.together)
    targets = len(matching(defect.target, scenario.blueprint.by_name)) if at_once else 1
    return targets * max(0, span_ns) / defect.every


def _check_spells(scenario: Scenario, spells: float, key: str, index: int) -> None:
    if spells > MAX_SPELLS:
        problem = _past(spells, "spells of intermittent faults", MAX_SPELLS)
        raise scenario.error((key, index, "every"), f"this makes {problem}; write a longer 'every'")


def _arrivals(hazard: Hazard, mission_ns: int) -> float:
    """Roughly how often it strikes one component in a mission."""
    life_ns = hazard.mean_hours * HOUR
    recurs = hazard.kind in (*ONE_SHOT, "bad_sector", "bug") or (hazard.lasts and not hazard.every)
    if not (recurs or hazard.repair):
        return min(1.0, mission_ns / max(1.0, life_ns))
    if (attack := hazard.escalate) and attack.cap and (rate := hazard.constant_rate):
        left_ns = float(mission_ns)
        for count in range(MAX_FAULTS):
            if (left_ns := left_ns - HOUR / rate) < 0:
                return count
            rate = attack.raised(rate)
        life_ns = HOUR / rate
    absent_ns = (hazard.lasts or 0) if recurs or not hazard.repair else hazard.repair.mean_hours * HOUR
    return mission_ns / max(1.0, life_ns + absent_ns)


def check_missions(scenario: Scenario, runs: int) -> None:
    """For the direct method, which plays out every fault of every mission."""
    mission_ns, names, hazards = scenario.mission_ns, scenario.blueprint.by_name, scenario.hazards_in_force
    counts = [len(hazard.victims(names)) * _arrivals(hazard, mission_ns) for hazard in hazards]
    place = ("hazards", counts.index(max(counts))) if scenario.hazards else ("mission",)
    if (faults := sum(counts)) > MAX_FAULTS:
        problem = f"a mission of {format_duration(mission_ns)} has {_past(faults, 'faults', MAX_FAULTS)}"
        raise scenario.error(place, f"{problem}; shorten 'mission', or use --method derived")
    if faults * runs > MAX_FAULTS_FLOWN:
        problem = f"{runs:,} missions have {_past(faults * runs, 'faults', MAX_FAULTS_FLOWN)}"
        raise scenario.error(place, f"{problem}; lower --runs, or use --method derived")
    for index, (hazard, count) in enumerate(zip(hazards, counts, strict=True)):
        present_ns = min(mission_ns, hazard.repair.mean_hours * HOUR if hazard.repair else math.inf)
        _check_spells(scenario, count * _spells(scenario, hazard, present_ns), "hazards", index)
