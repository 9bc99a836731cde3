from pathlib import Path
from typing import Annotated

import typer

from fts.cli.options import Html, Json, Trace
from fts.cli.output import present


def command(
    source: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A folder that --out wrote, or a file with what --json printed."),
    ],
    html: Html = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Write a saved result as one HTML page, by default beside it."""
    from fts.report.export import show_report, write_report

    present(write_report(source, html, trace=trace), show_report, as_json)
