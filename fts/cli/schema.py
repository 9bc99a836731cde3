import json
from typing import Annotated

import typer

from fts.cli.options import Json
from fts.cli.output import present


def command(
    kind: Annotated[
        str, typer.Argument(metavar="[KIND]", help="scenario, model, or one kind of model such as markov.")
    ] = "scenario",
    as_json: Json = False,
) -> None:
    """Print a JSON Schema, for editors to complete and check files."""
    from fts.scenario.schemas import schema

    present(schema(kind), lambda _, found: print(json.dumps(found.schema, indent=2)), as_json)
