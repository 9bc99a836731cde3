"""One run of a scenario's own script, in virtual time or as processes."""

from collections.abc import Sequence

from faultinject.faults import Fault, matching
from faultinject.units import MS
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.limits import watch_pace
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.scenario.scenario import Scenario
from fts.trial.engine import Engine
from fts.trial.result import LiveStatistics, RunResult, result_of

_LIVE_TIMEOUT_NS = 100 * MS  # of wall time, for the shortest time-out
_MOST_WARM_PROCESSES = 8


def start_virtual(scenario: Scenario, testbed: VirtualTestbed, faults: Sequence[Fault]) -> Engine:
    """Set a virtual run going, with the scenario's skips."""
    engine = Engine(scenario, testbed)
    engine.follow_script(faults)
    for skip in scenario.skips:
        testbed.call_later(skip.at, testbed.skip, skip.by)
    return engine


def simulate(scenario: Scenario, faults: Sequence[Fault], seed: int) -> RunResult:
    """One virtual run with these faults in place of the scenario's own."""
    testbed = VirtualTestbed(scenario, seed)
    engine = start_virtual(scenario, testbed, faults)
    watch_pace(scenario, testbed)
    testbed.run()
    return result_of(engine)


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
        engine = Engine(loaded, testbed)
        engine.follow_script(faults)
        await testbed.run()
        statistics = LiveStatistics(
            testbed.processes_started,
            slowdown,
            testbed.worst_lag_ns,
            testbed.lost_messages,
            testbed.dropped_frames,
            testbed.clock_error_ns,
        )
        return result_of(engine, statistics)


def run(scenario: ScenarioSource, *, seed: int | None = None, live: bool = False) -> RunResult:
    """Run a scenario once, with its scripted faults."""
    if live:
        from fts.runtime.live.blocking import run_to_end

        return run_to_end(run_live(scenario, seed=seed))
    loaded = load_scenario(scenario)
    return simulate(loaded, loaded.scripted_faults(), loaded.seed if seed is None else seed)
