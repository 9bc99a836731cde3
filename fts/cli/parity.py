from fts.cli.options import Html, Json, ScenarioName, Seed, Settings, scenario_from
from fts.cli.output import present


def command(
    scenario: ScenarioName,
    seed: Seed = None,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Run a scenario in virtual time and live, and compare the two."""
    from fts.report.timeline import show_parity
    from fts.trial.parity import parity

    result = parity(scenario_from(scenario, settings), seed=seed)
    present(
        result, show_parity, as_json, html=html, passed=result.agree, carried_out=not result.live.inconclusive
    )
