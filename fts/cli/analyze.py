from typing import Annotated

import typer

from fts.cli.options import Html, Json, Settings
from fts.cli.output import present


def command(
    model: Annotated[
        list[str],
        typer.Argument(
            metavar="MODEL...", help="A YAML model, a .csv or .xlsx parts list, an example, or .xml files."
        ),
    ],
    time: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="The mission's length, such as '10 years'.")
    ] = None,
    method: Annotated[
        str | None, typer.Option("--method", metavar="NAME", help="exact (the default) or monte-carlo.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="For sampling. By default the model's.")] = None,
    settings: Settings = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Solve a model: blocks, a fault tree, a Markov chain and more."""
    from fts.files.document import parse_overrides
    from fts.reliability.analysis import analyze
    from fts.report.analysis import show_analysis

    result = analyze(model, parse_overrides(settings or ()), time=time, method=method, seed=seed)
    present(result, show_analysis, as_json, html=html)
