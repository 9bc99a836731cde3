"""How a command shows its progress and its result, and ends."""

import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import typer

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
    passed: bool = True,
    carried_out: bool = True,
) -> None:
    if as_json:
        print(result.to_json())
    else:
        from fts.report.terminal import make_console

        show(make_console(), result)
    if html or trace:  # after the result is out, so that a full disk cannot lose it
        from fts.report.export import show_written, write_report
        from fts.report.terminal import make_console

        show_written(make_console(stderr=True), write_report(result, html, trace=trace))
    if not (passed and carried_out):
        raise typer.Exit(1 if carried_out else 3)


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
