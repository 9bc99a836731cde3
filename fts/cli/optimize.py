from typing import Annotated

import typer

from fts.cli.options import Html, Json, Settings
from fts.cli.output import present


def command(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A YAML allocation, or an example.")],
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help="exact, lagrange, ascent or enumeration.")
    ] = "exact",
    compare: Annotated[bool, typer.Option("--compare", help="Show the other methods' answers too.")] = False,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Allocate spares: least cost for a target, or best within limits."""
    from fts.files.document import parse_overrides
    from fts.reliability.allocation.optimize import optimize
    from fts.report.allocation import show_allocation

    result = optimize(model, parse_overrides(settings or ()), method=method, compare=compare)
    present(result, show_allocation, as_json, html=html)
