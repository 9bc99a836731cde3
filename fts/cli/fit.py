from typing import Annotated

import typer

from fts.cli.options import Html, Json
from fts.cli.output import present

_MODELS = (
    "For lives of units: exponential, weibull, normal, rayleigh, lognormal, life-table. "
    "For software under test: goel-okumoto, jelinski-moranda, shooman, schick-wolverton, littlewood-verrall. "
    "Without times: two-teams, size, metrics. By default, the best that suits the table."
)


def command(
    data: Annotated[str, typer.Argument(metavar="DATA", help="A CSV, TSV or .xlsx table, or an example.")],
    model: Annotated[str | None, typer.Option("--model", metavar="NAME", help=_MODELS)] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Of the table's times, if it names none.")
    ] = None,
    time: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="Give the reliability over this long.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="RATE|MTTF", help="Give the further test time that this takes.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the test ended, if after the table's last row.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a workbook that has several tables.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Leave this column out. May be repeated.")
    ] = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Fit a failure law or a software growth model to failure data."""
    from fts.reliability.fitting.fit import fit
    from fts.report.fit import show_fit

    result = fit(data, model, unit=unit, time=time, target=target, end=end, sheet=sheet, ignore=ignore or ())
    present(result, show_fit, as_json, html=html)
