"""Finding a system's start-up and cycles in runs without faults. Its author declares nothing.

The runs have seeds of their own, so that a scenario has the same ages in every study.
"""

import weakref
from collections.abc import Sequence
from dataclasses import replace

from faultinject.streams import derive_seed
from faultinject.units import format_duration
from fts.errors import NodeError
from fts.scenario.scenario import Scenario
from fts.trial.ages import ROUTINE_CYCLE, Activity
from fts.trial.cycles import EXACT, Cycle, cycle_of, spans_for
from fts.trial.engine import Procedure
from fts.trial.recording import LATE_REQUESTS, Recording, delays_seen, describe_timer
from fts.trial.recurrence import ROUNDS, Recurrence, recurrence
from fts.trial.virtual_engine import VirtualEngine

_RUNS = 2
_LEAST_EVENTS = 4_000
"""A light system is watched for far longer than `duration`, in case it has a long cycle by count."""
_EVENTS_TO_CONFIRM = 30_000
_LOOKS_AT_TIMERS = 16
_MOST_LOOKS_AT_STATE = 2_000
_SLOW_STEPS, _MOST_SLOW_STEPS = 128, 4_000
_NOTABLE = 50
"""A cycle is listed if no more than so many rounds fit the longest span."""


_SURVEYED: dict[int, Activity] = {}


class _FailedError(Exception):
    """With no fault at all."""


def _record(engine: VirtualEngine, recording: Recording, length_ns: int, look_ns: int) -> Procedure[None]:
    stretch_ns = -(-(length_ns - engine.now()) // _LOOKS_AT_TIMERS)
    while engine.now() < length_ns:
        end_ns = min(length_ns, engine.now() + stretch_ns)
        while engine.now() < end_ns:
            yield min(look_ns, end_ns - engine.now())
            recording.look_at_state()
        recording.look_at_timers()
        if verdict := engine.failure():
            raise _FailedError(verdict.reason)


def _watch(engines: Sequence[VirtualEngine], recordings: Sequence[Recording]) -> Recurrence:
    """For twice as long each time, until all that recurs has been seen to, or that would take too long."""
    first, duration_ns = engines[0], engines[0].scenario.duration
    length_ns = 2 * duration_ns
    look_ns = max(1, round(first.scenario.workload.interval_ns / 2), length_ns // _MOST_LOOKS_AT_STATE)
    while True:
        for engine, recording in zip(engines, recordings, strict=True):
            engine.play(_record(engine, recording, length_ns, look_ns))
        if first.testbed.events_scheduled() >= _LEAST_EVENTS:
            found, playable_ns = recurrence(recordings), first.longest_playable_ns()
            hopeless = all(scale > playable_ns for scale, _ in found.unresolved)
            doubtful = (
                found.tentative_ns > duration_ns and first.testbed.events_scheduled() < _EVENTS_TO_CONFIRM
            )
            if length_ns >= ROUNDS * playable_ns or (hopeless and not doubtful):
                return found
        length_ns *= 2


def _record_slow_work(engine: VirtualEngine, recording: Recording) -> dict[tuple[str, str], str]:
    """Skip from each sleep on the mission clock to the next. Gives them all, by node and site."""
    testbed, sleeps = engine.testbed, dict[tuple[str, str], str]()
    for step in range(_MOST_SLOW_STEPS):
        pending = testbed.pending_mission_timers()
        for node, timer in pending:
            sleeps[node, timer.site] = f"{describe_timer(node, timer)} on the mission clock"
        shown = all(len(recording.rings[sleep]) > 2 * ROUNDS for sleep in sleeps) and all(
            2 * ROUNDS * timer.delay_ns < recording.now() for _, timer in pending
        )
        if (due_ns := testbed.next_on_mission_clock(routine=False)) is None or (
            shown and step >= _SLOW_STEPS
        ):
            break
        while engine.now() <= due_ns:
            if engine.play(engine.skip_to_background_work(max(due_ns, engine.now()) + testbed.quiet_ns)):
                engine.play(engine.settle(engine.now() + engine.scenario.duration))
        recording.look_at_state()
        if verdict := engine.failure():
            raise _FailedError(verdict.reason)
    return sleeps


def _with_slow_work(engine: VirtualEngine, activity: Activity) -> Activity:
    engine.activity, recording = activity, Recording(engine.testbed)
    sleeps, cycles, untried = _record_slow_work(engine, recording), list[Cycle](), activity.untried
    early_ns = recording.now() // ROUNDS
    for node, site, _, times_ns in recording.series_of_timers():
        if (node, site) in sleeps and sum(time_ns >= early_ns for time_ns in times_ns) >= ROUNDS:
            cycles.append(cycle_of(times_ns, early_ns) or Cycle(2 * recording.now() // len(times_ns), 1.0))
    for sleep, what in sleeps.items():
        if sum(time_ns >= early_ns for time_ns, _ in recording.rings[sleep]) < ROUNDS:
            untried = untried or f"{what}, which is not seen to recur"
    for node, timer in engine.testbed.pending_mission_timers():
        if timer.delay_ns > early_ns:
            untried = (
                untried or f"{describe_timer(node, timer)} on the mission clock, among too many shorter ones"
            )
    by_count = (cycle_of(times_ns, early_ns) for times_ns in recording.steps.values())
    cycles += [each for each in by_count if each and each.jitter <= EXACT]
    round_ns = max((each.period_ns for each in cycles), default=0)
    routine_ns = ROUTINE_CYCLE * engine.testbed.longest_routine_ns
    return replace(
        activity,
        slow_spans_ns=spans_for([*cycles, *[Cycle(routine_ns)] * bool(routine_ns)]),
        slow_sites=frozenset(site for _, site in sleeps) if not untried else frozenset(),
        slow_watch_ns=round_ns,
        cycles_ns=tuple(sorted({*activity.cycles_ns, *_periods(cycles, round_ns)}, reverse=True)),
        untried=untried,
    )


def _periods(cycles: Sequence[Cycle], span_ns: int) -> set[int]:
    """Those that are worth naming, to three digits."""
    notable = (each for each in cycles if each.jitter < 1 and _NOTABLE * each.period_ns >= span_ns)
    return {round(float(f"{cycle.period_ns:.3g}")) for cycle in notable}


def _activity(engine: VirtualEngine, recordings: Sequence[Recording], found: Recurrence) -> Activity:
    scenario, quiet_ns = engine.scenario, engine.testbed.quiet_ns
    declared_ns, playable_ns = scenario.blueprint.cycle_ns, engine.longest_playable_ns()
    cycles = [*found.cycles.values(), *[Cycle(declared_ns)] * (0 < declared_ns <= playable_ns)]
    spans_ns = spans_for(cycles, [scenario.duration], longest_ns=playable_ns)
    longest_ns = max((cycle.period_ns for cycle in cycles), default=0)
    late = [each.steps.get(LATE_REQUESTS, [0])[-1] for each in recordings]
    recurs = max(late) > found.length_ns // ROUNDS
    unresolved = found.unresolved + [
        (declared_ns, f"it declares a cycle of {format_duration(declared_ns)}")
    ] * (declared_ns > playable_ns)
    return Activity(
        start_up_ns=max(
            found.start_up_ns, round(2 * scenario.workload.interval_ns), 0 if recurs else max(late)
        ),
        spans_ns=spans_ns,
        cycles_ns=tuple(sorted(_periods(cycles, spans_ns[0]), reverse=True)),
        watch_ns=quiet_ns + longest_ns * (longest_ns > quiet_ns),
        service_cycle_ns=declared_ns if 0 < declared_ns <= playable_ns else spans_ns[0] * recurs,
        timers=None if unresolved else delays_seen(recordings),
        untried=f"{max(unresolved)[1]}, which is too long to play" if unresolved else None,
    )


def survey(scenario: Scenario) -> Activity:
    """It is kept for as long as the scenario lives, so that several studies of one share it."""
    if id(scenario) not in _SURVEYED:
        _SURVEYED[id(scenario)] = _survey(scenario)
        weakref.finalize(scenario, _SURVEYED.pop, id(scenario))
    return _SURVEYED[id(scenario)]


def _survey(scenario: Scenario) -> Activity:
    engines = [VirtualEngine(scenario, derive_seed(0, "survey", number) % 10**6) for number in range(_RUNS)]
    recordings = [Recording(engine.testbed) for engine in engines]
    try:
        for engine in engines:
            engine.start()
        activity = _activity(engines[0], recordings, _watch(engines, recordings))
        return _with_slow_work(engines[0], activity)
    except (_FailedError, NodeError) as failure:
        age = format_duration(max(engine.now() for engine in engines))
        return Activity(
            start_up_ns=round(2 * scenario.workload.interval_ns),
            spans_ns=(scenario.duration,),
            untried=f"with no fault at all, it has failed by the age of {age}",
            failure=str(failure),
        )
