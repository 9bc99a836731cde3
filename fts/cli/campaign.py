from pathlib import Path
from typing import Annotated

import typer

from fts.cli.options import Cluster, Html, Json, ScenarioName, Seed, Settings, Workers, scenario_from
from fts.cli.output import present, progress_bar


def command(
    scenario: ScenarioName,
    runs: Annotated[int, typer.Option(min=1, help="How many trials.")] = 1000,
    faults: Annotated[int, typer.Option(min=1, help="Random faults in each trial.")] = 1,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the trials and the result.")] = None,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Measure coverage over many trials with random faults."""
    from fts.experiment.campaign import campaign
    from fts.report.coverage import show_campaign

    loaded = scenario_from(scenario, settings)
    with progress_bar(loaded.title) as progress:
        result = campaign(
            loaded,
            runs=runs,
            seed=seed,
            faults=faults,
            workers=workers,
            cluster=cluster,
            out=out,
            progress=progress,
        )
    present(result, show_campaign, as_json, html=html, passed=result.passed, carried_out=not result.errors)
