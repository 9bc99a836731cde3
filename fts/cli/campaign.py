from pathlib import Path
from typing import Annotated

import typer

from fts.cli.options import Cluster, Html, Json, ScenarioName, Seed, Settings, Workers, scenario_from
from fts.cli.output import present, progress_bar


def command(
    scenario: ScenarioName,
    runs: Annotated[
        int | None, typer.Option(min=1, help="How many trials. By default 1000; with --width, up to 100000.")
    ] = None,
    width: Annotated[
        float | None, typer.Option(help="Stop once the interval of coverage is this narrow, such as 0.01.")
    ] = None,
    faults: Annotated[int, typer.Option(min=1, help="Random faults in each trial.")] = 1,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the trials and the result.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the campaign in --out.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the result in --out.")] = False,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Measure coverage over many trials with random faults."""
    from fts.report.coverage import show_campaign
    from fts.studies.campaign.campaign import campaign

    loaded = scenario_from(scenario, settings)
    with progress_bar(loaded.title, "go on with --resume" if out else "") as progress:
        result = campaign(
            loaded,
            runs=runs,
            width=width,
            seed=seed,
            faults=faults,
            workers=workers,
            cluster=cluster,
            out=out,
            resume=resume,
            force=force,
            progress=progress,
        )
    present(result, show_campaign, as_json, html=html, passed=result.passed, carried_out=not result.errors)
