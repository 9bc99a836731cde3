from typing import Annotated

import typer

from fts.cli.options import Json
from fts.cli.output import present


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The files' path, without an ending.")],
    as_json: Json = False,
) -> None:
    """Make a key pair for an agent or a supervisor."""
    from fts.runtime.live.keys import keygen

    result = keygen(name)
    advice = f"{result.secret_file}: keep it on its own host\n{result.public_file}: give it to the other side"
    present(result, lambda *_: print(advice), as_json)
