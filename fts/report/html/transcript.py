"""What a command prints, taken down as blocks, so that the page and the terminal cannot disagree."""

from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import rich.table
from rich.console import Console
from rich.text import Text

from fts.report.html.page import Block, Cell, Listing, Paragraph, Table, Tone
from fts.report.terminal import Shown

_TONES: dict[str, Tone] = {"red": "bad", "yellow": "warn", "green": "good", "dim": "muted", "bold": "strong"}


def _tone(*styles: object) -> Tone:
    words = " ".join(map(str, styles)).split()
    return next((tone for word, tone in _TONES.items() if word in words), "")


def cell(text: object, style: object = "") -> Cell:
    if isinstance(text, Text):
        return Cell(text.plain, _tone(style, text.style, *(span.style for span in text.spans)))
    return Cell(str(text), _tone(style))


def _table(grid: rich.table.Table) -> Table:
    right = [index for index, column in enumerate(grid.columns) if column.justify == "right"]
    rows = zip_longest(*(map(cell, column.cells) for column in grid.columns), fillvalue=Cell(""))
    return Table.of([cell(column.header).text for column in grid.columns], rows, min(right, default=None))


class _Transcriber(Console):
    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[Block] = []

    def print(self, *objects: Any, sep: str = " ", style: Any = None, **_: Any) -> None:
        self.blocks += [_table(each) for each in objects if isinstance(each, rich.table.Table)]
        words = [cell(each, style) for each in objects if not isinstance(each, rich.table.Table)]
        if text := sep.join(each.text for each in words).strip("\n"):
            indented = text.startswith("  ")
            self.blocks.append(Listing(text) if indented else Paragraph(text, words[0].tone))


def transcribe(show: Callable[[Console, Shown], None], shown: Shown) -> list[Block]:
    show(console := _Transcriber(), shown)
    return console.blocks
