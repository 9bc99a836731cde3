from fts.cli.options import Html, Json, ScenarioName, Settings, scenario_from
from fts.cli.output import present


def command(
    scenario: ScenarioName, settings: Settings = None, html: Html = None, as_json: Json = False
) -> None:
    """Show a system's components, options and promise."""
    from fts.report.inventory import show_description
    from fts.scenario.catalogue import describe

    present(describe(scenario_from(scenario, settings)), show_description, as_json, html=html)
