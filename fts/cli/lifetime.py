from pathlib import Path
from typing import Annotated

import typer

from fts.cli.options import (
    Cluster,
    Html,
    Json,
    LifetimeMethod,
    ScenarioName,
    Seed,
    Settings,
    Workers,
    scenario_from,
)
from fts.cli.output import present, progress_bar, shown_if_unsaved


def command(
    scenario: ScenarioName,
    method: LifetimeMethod = None,
    runs: Annotated[int, typer.Option(min=1, help="Trials (derived) or missions (direct).")] = 500,
    target: Annotated[float | None, typer.Option(help="An unreliability to be proved, such as 1e-9.")] = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the result, the learnt chain and the main causes."),
    ] = None,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Measure reliability and availability from the running code."""
    from fts.report.lifetimes import show_lifetime
    from fts.studies.lifetime.lifetime import lifetime

    loaded = scenario_from(scenario, settings)
    with shown_if_unsaved(show_lifetime, as_json), progress_bar(loaded.title) as progress:
        result = lifetime(
            loaded,
            method=method,
            runs=runs,
            seed=seed,
            target=target,
            workers=workers,
            cluster=cluster,
            out=out,
            progress=progress,
        )
    present(result, show_lifetime, as_json, html=html, passed=result.passed, carried_out=not result.errors)
