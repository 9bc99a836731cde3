from typing import Annotated

import typer

from fts.cli.options import Json
from fts.cli.output import present


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="An architecture from `fts list`.")],
    as_json: Json = False,
) -> None:
    """Print a commented scenario to start from."""
    from fts.scenario.catalogue import init

    present(init(kind), lambda _, starter: print(starter.text, end=""), as_json)
