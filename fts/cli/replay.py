from typing import Annotated

import typer

from fts.cli.options import Html, Json, Live, Trace
from fts.cli.output import present_run


def command(
    case: Annotated[
        str, typer.Argument(metavar="CASE", help="A counterexample, or a saved campaign's folder.")
    ],
    trial: Annotated[int | None, typer.Option(min=0, help="Which trial of the campaign.")] = None,
    live: Live = False,
    html: Html = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Run a counterexample, or one trial of a campaign, again."""
    from fts.studies.replay import replay

    result = replay(case, trial=trial, live=live)
    present_run(result, as_json, html, trace)
