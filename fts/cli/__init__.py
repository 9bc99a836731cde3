"""The `fts` command. Each module here is one command: parse, call, print.

Commands import their work inside their function, so that `fts --help` loads none of it.
"""

import sys
from typing import Annotated

import typer

from fts.cli import (
    agent,
    analyze,
    campaign,
    check,
    compare,
    describe,
    fit,
    init,
    keygen,
    lifetime,
    listing,
    optimize,
    parity,
    replay,
    report,
    run,
    schema,
)
from fts.errors import InputError, RunError
from fts.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command("list")(listing.command)
app.command("describe")(describe.command)
app.command("init")(init.command)
app.command("schema")(schema.command)
app.command("run")(run.command)
app.command("parity")(parity.command)
app.command("campaign")(campaign.command)
app.command("analyze")(analyze.command)
app.command("optimize")(optimize.command)
app.command("fit")(fit.command)
app.command("check")(check.command)
app.command("replay")(replay.command)
app.command("lifetime")(lifetime.command)
app.command("compare")(compare.command)
app.command("report")(report.command)
app.command("agent")(agent.command)
app.command("keygen")(keygen.command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fts {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log events to stderr as they happen.")] = False,
) -> None:
    """Run fault-tolerant systems, break them, and measure what they achieve.

    Exit status: 0 done, 1 an expectation or promise broke, 2 bad input, 3 the run could not be carried out.
    """
    if verbose:
        import logging

        logging.getLogger("fts").setLevel(logging.DEBUG)


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="fts")
    except (InputError, RunError) as error:
        print(f"fts: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
