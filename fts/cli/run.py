from fts.cli.options import Html, Json, Live, ScenarioName, Seed, Settings, Trace, scenario_from
from fts.cli.output import present_run


def command(
    scenario: ScenarioName,
    seed: Seed = None,
    live: Live = False,
    settings: Settings = None,
    html: Html = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Run a scenario once, and show its timeline and verdict."""
    from fts.trial.run import run

    result = run(scenario_from(scenario, settings), seed=seed, live=live)
    present_run(result, as_json, html, trace)
