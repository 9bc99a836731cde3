"""Running a saved case again: a counterexample, or one trial of a saved campaign."""

from pathlib import Path

from fts.errors import InputError
from fts.scenario.loading import load_scenario
from fts.studies.campaign.store import saved_trials
from fts.studies.saving import SCENARIO_FILE
from fts.trial.run import RunResult, run, simulate


def replay(case: Path | str, *, trial: int | None = None, live: bool = False) -> RunResult:
    """`case` is a scenario file, or the folder of a campaign with the number of a `trial`."""
    folder = Path(case)
    if not folder.is_dir():
        if trial is not None:
            raise InputError(f"{case}: --trial goes with the folder of a campaign, and this is a file")
        return run(case, live=live)
    if trial is None:
        raise InputError(f"{case}: say which trial of this campaign, for example --trial 0")
    saved = next((each for each in saved_trials(folder) if each.index == trial), None)
    if saved is None:
        raise InputError(f"{case}: the campaign has no trial {trial}")
    scenario = load_scenario(
        folder / SCENARIO_FILE, {"faults": saved.faults, "seed": saved.seed, "skips": []}
    )
    result = simulate(scenario, scenario.faults, saved.seed, until_settled=True)
    return run(scenario.changed(duration=result.duration_ns, skips=()), live=True) if live else result
