"""What all terminal output shares: the console, the table style, and how numbers are written."""

import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from faultinject.units import format_duration
from fts.results import Estimate
from fts.scenario.expectations import Expectation
from fts.trial.ages import Ages

Shown = TypeVar("Shown")

UNPROMISED_MARK = "*"
UNPROMISED = f"{UNPROMISED_MARK} A kind of fault that the architecture does not promise to survive."

OUTCOME_STYLES = {
    "corrupted": "bold red",
    "outage": "red",
    "recovered": "yellow",
    "masked": "green",
    "no_effect": "green",
}


def make_console(*, stderr: bool = False) -> Console:
    """Markup is off, so that a user's text stays text. A pipe gets lines that are not folded."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def as_text(show: Callable[[Console, Shown], None], shown: Shown) -> str:
    """What `show` prints, without colours."""
    text = io.StringIO()
    show(Console(file=text, width=120, color_system=None, markup=False, highlight=False, emoji=False), shown)
    return "".join(line.rstrip() + "\n" for line in text.getvalue().splitlines())


class _TrimmedTable(Table):
    """Its lines end where their text does, so that they can be pasted and compared."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        parts = super().__rich_console__(console, options)
        segments = (
            segment
            for part in parts
            for segment in ([part] if isinstance(part, Segment) else console.render(part, options))
        )
        for line in Segment.split_lines(segments):
            width = cell_len("".join(segment.text for segment in line).rstrip())
            yield from Segment.adjust_line_length(line, width)
            yield Segment.line()


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str | Text]], *, numeric_from: int | None = None
) -> Table:
    """Columns from `numeric_from` on are set to the right."""
    grid = _TrimmedTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), show_header=any(headers)
    )
    for index, header in enumerate(headers):
        numeric = numeric_from is not None and index >= numeric_from
        grid.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else Text(cell) for cell in row))
    return grid


def ages_text(ages: Ages | None) -> str:
    if ages is None:
        return "only just after power-up, since an earlier fts made this; run it again"
    cycles = ", ".join(map(format_duration, ages.cycles_ns))
    return f"{ages}, " + (f"evenly over its cycles of {cycles}" if cycles else "evenly; no cycle was found")


def scenario_name(scenario: Mapping[str, Any]) -> str:
    """Of a result's `scenario`."""
    return str(scenario.get("name") or scenario["architecture"]["kind"])


def counted(count: int, noun: str) -> str:
    """`1 trial`, `2,000 trials`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits: `4,980` and `110`, and an exponent only for the very large or small."""
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 10 ** (digits - 1) <= short < 1e7 else f"{value:.{digits}g}"


def marked(text: str, promised: bool | None) -> str:
    return f"{text} {UNPROMISED_MARK}" if promised is False else text


def six_digits(value: float | None) -> str:
    return "-" if value is None else f"{value:,.6g}"


def probability(value: float) -> str:
    """Six digits; near one, six digits of what is missing, as far as a float has them."""
    if 0.9 < value < 1:
        return f"{value:.{min(16, 5 - math.floor(math.log10(1 - value)))}f}".rstrip("0")
    return f"{value:.6g}"


def percent(share: float) -> str:
    """With enough digits that nothing short of all reads as 100%, and nothing above none as 0%."""
    margin = min(share, 1 - share)
    if margin <= 0:
        return f"{share:.0%}"
    return f"{share:.{max(1, min(12, -math.floor(math.log10(margin)) - 1))}%}"


def share_with_interval(estimate: Estimate | None) -> str:
    """Where no trial failed, the trials give a bound, and so that is all that is shown."""
    if estimate is None:
        return "-"
    if estimate.value == 1:
        return f"≥ {percent(estimate.low)}"
    if estimate.value == 0:
        return f"≤ {percent(estimate.high)}"
    # An end that is far nearer to 0 or 1 than the value is rounded outward, to spare the reader its digits.
    low = 0.0 if estimate.low < estimate.value / 30 else estimate.low
    high = 1.0 if 1 - estimate.high < (1 - estimate.value) / 30 else estimate.high
    return f"{percent(estimate.value)} ({percent(low)} to {percent(high)})"


def show_expectations(console: Console, expectations: Sequence[Expectation]) -> None:
    for each in expectations:
        word = Text("met", "green") if each.met else Text("MISSED", "bold red")
        console.print(Text.assemble(f"Expected {each.metric} {each.condition}, found {each.found}: ", word))
