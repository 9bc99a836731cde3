"""The sheets of an .xlsx workbook, as rows of text that say what each cell shows."""

import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from fts.errors import InputError
from fts.files.text import one_line

MAX_UNPACKED_BYTES = 100_000_000
MAX_COLUMNS = 1000

UNCALCULATED = "#UNCALCULATED!"
"""In place of a formula with no stored result, which must not pass for an empty cell."""

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')

Line = tuple[int, list[str]]
"""A row's number, and its cells."""


class Number(str):
    """The text of a cell that holds a number. Its decimal mark is a point, whatever its writer saw."""


@dataclass(frozen=True)
class Sheet:
    name: str
    lines: list[Line]


def is_workbook(path: Path) -> bool:
    """By its contents, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: Path, name: str | None, most_rows: int, is_unit: Callable[[str], bool]) -> list[Sheet]:
    """The one of this name, or else all that are shown and hold something."""
    with _reading(path):
        with zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacked, it passes the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
        with _opened(path, results=True) as book:
            titles = [each.title for each in book.worksheets if each.sheet_state == "visible"]
            if name is not None:
                titles = [_title(path, name, [each.title for each in book.worksheets])]
            sheets = [Sheet(title, _lines(path, book[title], most_rows, is_unit)) for title in titles]
    return [sheet for sheet in sheets if sheet.lines]


@contextmanager
def _opened(path: Path, *, results: bool) -> Iterator[Any]:
    """With the stored results of its formulas, or with the formulas."""
    from openpyxl import load_workbook

    with (
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=results, keep_links=False)) as book,
    ):
        yield book


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """openpyxl warns of each feature that it skips, and lets out whatever a damaged file makes it raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        problem = f"this workbook cannot be read ({error}); save it again, or save the sheet as CSV"
        raise InputError(one_line(f"{path}: {problem}")) from None


def _title(path: Path, name: str, titles: list[str]) -> str:
    for title in titles:
        if title.strip().casefold() == name.strip().casefold():
            return title
    raise InputError(one_line(f"{path}: there is no sheet '{name}'; the sheets are {', '.join(titles)}"))


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # many writers state them wrongly
    return enumerate((cells[:MAX_COLUMNS] for cells in sheet.iter_rows()), 1)


def _formulas(path: Path, title: str) -> set[tuple[int, int]]:
    with _opened(path, results=False) as book:
        rows = _rows(book[title])
        return {(line, at) for line, cells in rows for at, cell in enumerate(cells) if cell.data_type == "f"}


def _lines(path: Path, sheet: Any, most_rows: int, is_unit: Callable[[str], bool]) -> list[Line]:
    with sheet._get_source() as stream:  # read row by row, a sheet does not tell of its merged cells
        markup = stream.read()
    formulas = _formulas(path, sheet.title) if _FORMULA.search(markup) else set()
    rows: dict[int, list[str]] = {}
    for line, cells in _rows(sheet):
        texts = [_text(cell, is_unit) for cell in cells]
        for at, cell in enumerate(cells):
            if cell.value is None and cell.data_type == "n" and (line, at) in formulas:
                texts[at] = UNCALCULATED
        if any(texts):
            rows[line] = texts
        if len(rows) > most_rows:
            raise InputError(
                f"{path}[{sheet.title}]:{line}: the sheet passes the limit of {most_rows:,} rows"
            )
    _fill_merged(rows, [each.decode() for each in _MERGED.findall(markup)])
    return list(rows.items())


def _fill_merged(rows: dict[int, list[str]], ranges: list[str]) -> None:
    """A cell merged down over several rows speaks for each."""
    from openpyxl.worksheet.cell_range import CellRange

    last = max(rows, default=0)
    for merged in map(CellRange, ranges):
        top, at = rows.get(merged.min_row, []), merged.min_col - 1
        for line in range(merged.min_row + 1, min(merged.max_row, last) + 1) if at < len(top) else ():
            if cells := rows.get(line):
                cells += [""] * (at + 1 - len(cells))
                cells[at] = top[at]


def _text(cell: Any, is_unit: Callable[[str], bool]) -> str:
    value = cell.value
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    if isinstance(value, timedelta):
        return Number(f"{value / timedelta(hours=1):.15g} h")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else unicodedata.normalize("NFC", str(value))
    factor, unit = _shown(cell.number_format, is_unit)
    return Number(f"{factor * value:.15g} {unit}".rstrip())


@lru_cache(maxsize=256)
def _shown(number_format: str, is_unit: Callable[[str], bool]) -> tuple[int, str]:
    """A format can show a hundred times the value, or a unit, as `0 "h"` does."""
    shown = number_format.partition(";")[0]
    if "%" in _LITERAL.sub("", shown):
        return 100, "%"
    unit = "".join(map("".join, _LITERAL.findall(shown))).strip()
    return 1, unit if unit == "%" or is_unit(unit.lower()) else ""
