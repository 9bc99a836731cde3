import sys
from pathlib import Path
from typing import Annotated

import typer

from fts.cli.options import Json
from fts.cli.output import present


def command(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Off loopback it needs --key and --authorize.")
    ] = "127.0.0.1:7700",
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="This agent's secret key.")] = None,
    authorize: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A supervisor's public key. Repeat for more.")
    ] = None,
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="MODULE[:NAME]", help="Let scenarios name this code. Repeat for more."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Host components of live runs for another machine, until stopped."""
    import logging

    from fts.runtime.live.agent import agent

    log, handler = logging.getLogger(agent.__module__), logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("fts agent: %(message)s"))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        result = agent(
            listen,
            key=key,
            authorize=authorize or (),
            allow=allow or (),
            ready=lambda address: log.info("listening on %s", address),
        )
    finally:
        log.removeHandler(handler)
    counts = f"refused connections: {result.refused_connections}, dropped frames: {result.dropped_frames}"
    present(result, lambda *_: print(f"Runs: {result.runs}, {counts}"), as_json)
