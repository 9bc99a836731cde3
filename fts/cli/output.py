"""How a command shows its progress and its result, and ends."""

import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from fts.cli.streams import print_json, require_output_stored
from fts.files.writing import write_file

if TYPE_CHECKING:
    from rich.console import Console

    from fts.results import Result
    from fts.trial.result import RunResult

Shown = TypeVar("Shown", bound="Result")


def present(
    result: Shown,
    show: Callable[["Console", Shown], None],
    as_json: bool,
    *,
    html: Path | None = None,
    trace: Path | None = None,
    files: Mapping[Path, bytes] | None = None,
    passed: bool = True,
    carried_out: bool = True,
) -> None:
    """Files come first, so that no reader can cut them off. One that fails costs no other output."""
    written, failures = [], []
    for path, write in _writers(result, html, trace, files or {}):
        try:
            write()
            written.append(path)
        except Exception as error:
            failures.append(error)
    if as_json:
        print_json(result.to_json())
    else:
        from fts.report.terminal import make_console

        show(make_console(), result)
    sys.stdout.flush()
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
    for failure in failures[:-1]:
        print(f"fts: {failure}", file=sys.stderr)
    if failures:
        raise failures[-1]
    require_output_stored()
    if not (passed and carried_out):
        raise typer.Exit(1 if carried_out else 3)


def _writers(
    result: "Result", html: Path | None, trace: Path | None, files: Mapping[Path, bytes]
) -> Iterator[tuple[Path, Callable[[], object]]]:
    for path, contents in files.items():
        yield path, partial(write_file, path, contents)
    if html or trace:
        from fts.report.export import write_report

        if html:
            yield html, partial(write_report, result, html)
        if trace:
            yield trace, partial(write_report, result, trace=trace)


@contextmanager
def shown_if_unsaved(show: Callable[["Console", Any], None], as_json: bool) -> Iterator[None]:
    from fts.studies.saving import UnsavedError

    try:
        yield
    except UnsavedError as error:
        present(error.result, show, as_json)
        raise


def present_run(result: "RunResult", as_json: bool, html: Path | None, trace: Path | None) -> None:
    from fts.report.timeline import show_run

    judged = not result.inconclusive
    present(result, show_run, as_json, html=html, trace=trace, passed=result.passed, carried_out=judged)


@contextmanager
def _interruptible(advice: str) -> Iterator[None]:
    def deliver_again(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops a Ctrl-C that comes while the collector closes a finished trial's coroutines."""
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            usual(lost)

    usual, sys.unraisablehook = sys.unraisablehook, deliver_again
    try:
        yield
    except KeyboardInterrupt:
        warnings.filterwarnings("ignore", "coroutine .* was never awaited")
        print("fts: interrupted" + (advice and f"; {advice}"), file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        sys.unraisablehook = usual


@contextmanager
def progress_bar(label: str, after_ctrl_c: str = "") -> Iterator[Callable[[int, int], None]]:
    """On stderr, and only for a terminal."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    from fts.report.terminal import make_console

    console = make_console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with (
        _interruptible(after_ctrl_c),
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
    ):
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
