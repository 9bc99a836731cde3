from pathlib import Path
from typing import Annotated

import typer

from faultinject.units import SECOND, parse_duration
from fts.cli.options import Cluster, Html, Json, Junit, ScenarioNames, Seed, Settings, Workers, scenario_from
from fts.cli.output import present, progress_bar
from fts.errors import InputError
from fts.files.writing import require_writable_folder


def command(
    scenarios: ScenarioNames,
    runs: Annotated[int | None, typer.Option(min=1, help="Trials for each scenario. By default 300.")] = None,
    time: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="How long to search in all, such as 30s.")
    ] = None,
    faults: Annotated[int, typer.Option(min=1, help="The most faults in one plan.")] = 3,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fail on a worsening since this check or campaign.")
    ] = None,
    junit: Junit = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where cases go. By default, counterexamples."),
    ] = None,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Hunt for a broken promise, shrink the case, and save it."""
    from fts.report.findings import junit_xml, show_check
    from fts.studies.check.check import check

    try:
        seconds = None if time is None else parse_duration(time) / SECOND
    except ValueError as error:
        raise InputError(f"--time: {error}") from None
    if out:  # the default may be unwritable, so long as nothing is found
        require_writable_folder(out)
    loaded = [scenario_from(scenario, settings) for scenario in scenarios]
    with progress_bar("checking") as progress:
        result = check(
            loaded,
            runs=runs,
            seconds=seconds,
            seed=seed,
            faults=faults,
            workers=workers,
            cluster=cluster,
            baseline=baseline,
            out=out or "counterexamples",
            progress=progress,
        )
    judged = result.passed or any(not (each.passed or each.doubt) for each in result.scenarios)
    present(
        result,
        show_check,
        as_json,
        html=html,
        files={junit: junit_xml(result)} if junit else None,
        passed=result.passed,
        carried_out=judged,
    )
