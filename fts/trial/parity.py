"""The same faults in both runtimes: do they end alike, and by the same recovery?"""

from itertools import groupby

from fts.results import Result
from fts.runtime.live.blocking import run_to_end
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.scenario.scenario import Scenario
from fts.trial.result import RunResult
from fts.trial.run import run, run_live, slowdown_of

LIVE_ATTEMPTS = 4


class ParityResult(Result, kw_only=True, tag="parity"):
    agree: bool
    differences: list[str]
    virtual: RunResult
    live: RunResult


def recovery_paths(result: RunResult) -> list[str]:
    """Each distinct path with its suspect. How often a step or an episode repeats is a matter of timing."""
    paths = {
        f"{episode.suspect}: " + " > ".join([*(step for step, _ in groupby(episode.path)), episode.end])
        for episode in result.episodes
    }
    return sorted(paths)


async def run_live_patiently(scenario: Scenario, seed: int | None = None) -> RunResult:
    """A live run. While the host is too busy for a verdict, run it again at half the pace."""
    result = await run_live(scenario, seed=seed)
    for _ in range(LIVE_ATTEMPTS - 1):
        if not result.inconclusive:
            break
        scenario = scenario.changed(
            live=scenario.live.model_copy(update={"slowdown": 2 * slowdown_of(scenario)})
        )
        result = await run_live(scenario, seed=seed)
    return result


def parity(scenario: ScenarioSource, *, seed: int | None = None) -> ParityResult:
    """Run a scenario in virtual time and live, and compare outcome and recovery paths."""
    loaded = load_scenario(scenario)
    virtual, live = run(loaded, seed=seed), run_to_end(run_live_patiently(loaded, seed))
    differences = []
    if virtual.outcome != live.outcome:
        differences.append(f"the outcome is {virtual.outcome} in virtual time and {live.outcome} live")
    for one, other in ((virtual, live), (live, virtual)):
        extra = [path for path in recovery_paths(one) if path not in recovery_paths(other)]
        differences += [f"only {one.runtime}: {path}" for path in extra]
    return ParityResult(
        seed=virtual.seed, agree=not differences, differences=differences, virtual=virtual, live=live
    )
