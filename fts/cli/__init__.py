"""The `fts` command. Each module here is one command: parse, call, print.

Commands import their work inside their function, so that `fts --help` loads none of it.
"""

import sys
import traceback
from collections.abc import Callable
from functools import wraps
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
from fts.cli.streams import patient_streams
from fts.errors import InputError, RunError
from fts.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _add(name: str, command: Callable[..., None]) -> None:
    @wraps(command)
    def with_our_status(*arguments: object, **options: object) -> None:
        """Or a user's `sys.exit` would pass for a verdict, and so would what typer takes for an abort."""
        try:
            command(*arguments, **options)
        except (SystemExit, EOFError, BrokenPipeError) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise RunError(f"{place.filename}:{place.lineno}: the run was cut short by {error!r}") from None

    app.command(name)(with_our_status)


_add("list", listing.command)
_add("describe", describe.command)
_add("init", init.command)
_add("schema", schema.command)
_add("run", run.command)
_add("parity", parity.command)
_add("campaign", campaign.command)
_add("analyze", analyze.command)
_add("optimize", optimize.command)
_add("fit", fit.command)
_add("check", check.command)
_add("replay", replay.command)
_add("lifetime", lifetime.command)
_add("compare", compare.command)
_add("report", report.command)
_add("agent", agent.command)
_add("keygen", keygen.command)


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
    with patient_streams():
        try:
            app(arguments, prog_name="fts")
        except (InputError, RunError) as error:
            print(f"fts: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 3)
        except Exception:  # Python would exit 1, which says that a promise broke
            traceback.print_exc()
            sys.exit(3)
