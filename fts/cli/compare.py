from pathlib import Path
from typing import Annotated

import typer

from fts.cli.options import (
    Cluster,
    Csv,
    Html,
    Json,
    LifetimeMethod,
    ScenarioNames,
    Seed,
    Settings,
    Workers,
    scenario_from,
)
from fts.cli.output import present, progress_bar, shown_if_unsaved


def command(
    scenarios: ScenarioNames,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE,VALUE", help="Try each value, such as architecture.spares=0,1,2."),
    ] = None,
    method: LifetimeMethod = None,
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Lifetime trials for each; a campaign adds half as many. "
            "By default 200, and up to 4000 more for pairs that are not proven.",
        ),
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    csv: Csv = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the result.")] = None,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Set systems side by side, on the same work and random numbers."""
    from fts.files.document import parse_overrides
    from fts.report.comparison import comparison_csv, show_comparison
    from fts.studies.compare.compare import compare

    loaded = [scenario_from(scenario, settings) for scenario in scenarios]
    values = {
        key: [each.strip() for each in str(text).split(",")]
        for key, text in parse_overrides(sweep or ()).items()
    }
    with shown_if_unsaved(show_comparison, as_json), progress_bar("comparing") as progress:
        result = compare(
            loaded,
            sweep=values,
            method=method,
            runs=runs,
            seed=seed,
            workers=workers,
            cluster=cluster,
            out=out,
            progress=progress,
        )
    errors = any(system.campaign.errors or system.lifetime.errors for system in result.systems)
    present(
        result,
        show_comparison,
        as_json,
        html=html,
        files={csv: comparison_csv(result)} if csv else None,
        carried_out=not errors,
    )
