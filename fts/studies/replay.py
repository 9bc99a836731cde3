"""Running a saved case again: a counterexample, or one trial of a saved campaign."""

import logging
from pathlib import Path

from fts.errors import InputError
from fts.scenario.loading import load_scenario
from fts.scenario.scenario import Scenario
from fts.studies.campaign.store import saved_trials
from fts.studies.saving import SCENARIO_FILE
from fts.trial.result import RunResult
from fts.trial.run import run
from fts.trial.survey import survey
from fts.trial.trial import Age, play_trial
from fts.trial.virtual_engine import VirtualEngine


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
    age = None if saved.age is None else Age(survey(scenario), saved.age)
    engine = VirtualEngine(scenario, saved.seed, age.activity if age else None)
    result = play_trial(engine, scenario.faults, age)
    result.scenario = scenario.to_data()
    if saved.outcome and result.digest != saved.digest:
        logging.getLogger(__name__).warning(
            "This is not the run that was saved: trial %d had digest %s (%s), and now has %s (%s). "
            "fts, your code or the platform has changed since.",
            *(trial, saved.digest, saved.outcome, result.digest, result.outcome),
        )
    return run(_without_skips(scenario, engine, result.duration_ns), live=True) if live else result


def _without_skips(scenario: Scenario, engine: VirtualEngine, duration_ns: int) -> Scenario:
    """A live run cannot skip, so its faults come after the warm-up's protocol time alone."""
    if not engine.warm_up_ns:
        return scenario.changed(duration=duration_ns)
    shift_ns = engine.warm_up_ns - (scenario.faults[0].at or 0)
    faults = [each.model_copy(update={"at": (each.at or 0) + shift_ns}) for each in scenario.faults]
    return scenario.changed(duration=duration_ns, faults=tuple(faults))
