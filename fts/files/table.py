"""CSV and TSV tables as people save them, with complaints that name file, line and column.

The caller names the columns that it knows, each with its other spellings:

    parts = Table.read(path, {"part": ["name"], "quantity": ["qty"], "rate": ["failure rate"]})
    parts.require("part", "rate")
    total = sum(row.count("quantity", 1) * row.rate("rate") for row in parts.rows)

The header is the line that names most of them, which also settles the delimiter and passes over any title.
A unit stands in the cell (`5 FIT`), in the header (`rate (FIT)`, `time_h`) or in a row below the header.
Other columns are listed in `ignored`: show that list, for one of them may be a misspelling.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Self

from faultinject.units import (
    HOUR,
    ambiguous_number,
    decimal_mark,
    parse_duration,
    parse_rate,
    split_quantity,
    time_unit,
)
from fts.errors import InputError
from fts.files.text import one_line, read_text

MAX_BYTES = 16_000_000
MAX_ROWS = 200_000
MAX_TITLE_LINES = 100

Spellings = Mapping[str, Sequence[str]]
_Line = tuple[int, list[str]]

_DELIMITERS = "\t;,|"
_NUMERIC = re.compile(r"[-+−]?[.,]?\d")
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # neither a serial number nor a spreadsheet's error
_PLAIN_FORMS = {0x200B: None} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_TWO_WAY_POINT = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}(?![\d.,eE])")


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str


@dataclass
class Table:
    source: str
    header_line: int
    columns: dict[str, Column]
    """The known columns that the file has, by the caller's names."""
    ignored: list[str]
    delimiter: str
    rows: list["Row"] = field(default_factory=list)
    """Without empty rows, comments and totals."""
    decimal_mark: str | None = None
    """Where the numbers show it, and agree."""

    @classmethod
    def read(cls, path: Path, spellings: Spellings) -> Self:
        return cls.parse(read_text(path, MAX_BYTES), str(path), spellings)

    @classmethod
    def parse(cls, text: str, source: str, spellings: Spellings) -> Self:
        names = {_words(each): name for name, others in spellings.items() for each in (name, *others)}
        if not (found := _find_header(text, names)):
            known = ", ".join(spellings)
            raise InputError(f"{source}: found no header; above the data, name the columns from: {known}")
        line, delimiter, headers = found
        table = cls(source, line, {}, [], delimiter)
        lines = table._lines_below_header(text, headers)
        table._name_columns(headers, names)
        if lines and _is_unit_row(lines[0][1]):
            table._take_units(*lines.pop(0))
        table._take_rows(lines, len(headers))
        return table

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                others = f" (not understood: {', '.join(self.ignored)})" if self.ignored else ""
                raise self.error(f"a column '{name}' is missing{others}")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}:{self.header_line}: {problem}")

    def _lines_below_header(self, text: str, headers: list[str]) -> list[_Line]:
        lines: list[_Line] = []
        for line, cells in _split(text, self.delimiter, self.source, self.header_line):
            first = next(filter(None, cells))
            if cells != headers and not _TOTAL.fullmatch(first):
                lines.append((line, cells))
            if len(lines) > MAX_ROWS:
                raise InputError(f"{self.source}:{line}: the table passes the limit of {MAX_ROWS:,} rows")
        return lines

    def _name_columns(self, headers: list[str], names: Mapping[str, str]) -> None:
        for index, header in enumerate(headers):
            name, unit = _recognise(header, names)
            if name is None:
                self.ignored += [header] if header else []
            elif name in self:
                raise self.error(f"'{self.columns[name].header}' and '{header}' both give {name}; keep one")
            else:
                self.columns[name] = Column(index, header, unit)

    def _take_units(self, line: int, cells: list[str]) -> None:
        row = Row(self, line, cells + [""] * max(column.index for column in self.columns.values()))
        for name, column in self.columns.items():
            if unit := _bare_unit(row.text(name)):
                if column.unit not in ("", unit):
                    raise row.error(name, f"the header gives another unit than '{unit}'; keep one")
                self.columns[name] = replace(column, unit=unit)

    def _take_rows(self, lines: list[_Line], width: int) -> None:
        for line, cells in lines:
            if any(cells[width:]):
                hint = "; a number with a comma needs quotes" if self.delimiter == "," else ""
                raise InputError(f"{self.source}:{line}: this row has more cells than the header{hint}")
            self.rows.append(Row(self, line, cells + [""] * (width - len(cells))))
        if not self.rows:
            raise self.error("there are no rows below the header")
        columns = ([cell for row in self.rows if (cell := row.text(name))] for name in self.columns)
        numbers = (cell for column in columns if all(map(_NUMERIC.match, column)) for cell in column)
        marks = {decimal_mark(cell) for cell in numbers if "," in cell or "." in cell} - {None}
        self.decimal_mark = marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True, slots=True)
class Row:
    """A `default` stands in for an empty cell or an absent column. Without one, that is an error."""

    table: Table = field(repr=False, compare=False)
    line: int
    cells: list[str]

    def text(self, name: str) -> str:
        return self.cells[self.table.columns[name].index] if name in self.table else ""

    def quantity(self, name: str) -> tuple[float, str]:
        """A number of either sign, and its unit in lower case: the cell's, the header's, or none."""
        self.table.require(name)
        text, mark = self.text(name), self.table.decimal_mark
        if not text:
            raise self.error(name, "the cell is empty")
        try:
            if mark is None and self.table.delimiter == ";" and _TWO_WAY_POINT.match(text):
                raise ambiguous_number(text)
            quantity = split_quantity(text, mark)
            if quantity is None or _NUMERIC.match(quantity[1]):
                raise ValueError(f"'{text}' is not a number")
            return float(quantity[0]), quantity[1] or self.table.columns[name].unit
        except (ValueError, OverflowError) as error:
            raise self.error(name, str(error)) from None

    def number(self, name: str, default: float | None = None) -> float:
        """A plain number, zero or more. `5%` is 0.05."""
        if default is not None and not self.text(name):
            return default
        value, unit = self.quantity(name)
        is_remark = unit == self.table.columns[name].unit and not re.search(r"\d|thousand|million", unit)
        if unit not in ("", "%", "pcs") and not is_remark:
            raise self.error(name, f"write a plain number here, without '{unit}'")
        if value < 0:
            raise self.error(name, f"'{self.text(name)}' is negative; write zero or more")
        return value / 100 if unit == "%" else value

    def count(self, name: str, default: int | None = None) -> int:
        value = self.number(name, default)
        if value != int(value):
            raise self.error(name, f"'{self.text(name)}' is not a whole number")
        return int(value)

    def hours(self, name: str, default: float | None = None) -> float:
        return self._with_unit(name, default, lambda text: parse_duration(text) / HOUR)

    def rate(self, name: str, default: float | None = None) -> float:
        """Per hour."""
        return self._with_unit(name, default, parse_rate)

    def error(self, name: str, problem: str) -> InputError:
        header = self.table.columns[name].header if name in self.table else name
        return InputError(one_line(f"{self.table.source}:{self.line}: column '{header}': {problem}"))

    def _with_unit(self, name: str, default: float | None, parse: Callable[[str], float]) -> float:
        if default is not None and not self.text(name):
            return default
        value, unit = self.quantity(name)
        try:
            factor, unit = split_quantity(unit.lstrip("x× ")) or (1, unit)  # headers like `1e-6/h`
            return parse(f"{value * factor:.15g} {unit}".strip())
        except ValueError as error:
            hint = "" if unit else ", or put the unit in the header, in brackets"
            raise self.error(name, f"{error}{hint}") from None


def _split(text: str, delimiter: str, source: str, skip: int) -> Iterator[_Line]:
    """The rows after line `skip` that hold something, each with the line on which it starts."""
    lines = islice(io.StringIO(text), skip, None)
    uncommented = ("\n" if _COMMENT.match(line.lstrip(' "')) else line for line in lines)
    padding = " " if delimiter == "\t" else " \t"
    trimmed = (re.sub(f'"[{padding}]+(?=[{delimiter}\n]|$)', '"', line) for line in uncommented)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = skip + 1
    try:
        for cells in reader:
            if any(cells := [_clean(cell) for cell in cells]):
                yield start, cells
            start = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}:{start}: this row cannot be read ({error}); check its quotes") from None


def _clean(cell: str) -> str:
    """Without padding, full-width forms, or the marks with which spreadsheets keep a cell as text."""
    cell = cell.translate(_PLAIN_FORMS).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def _find_header(text: str, names: Mapping[str, str]) -> tuple[int, str, list[str]] | None:
    """Its line, its delimiter and its cells."""
    top = [line[:10_000].rstrip("\n") for line in islice(io.StringIO(text), MAX_TITLE_LINES + 2)]
    candidates = []
    for delimiter in _DELIMITERS:
        split = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in top)
        rows = [(line, [_clean(cell) for cell in cells]) for line, cells in enumerate(split, 1) if any(cells)]
        for (line, cells), (_, below) in zip(rows, [*rows[1:], (0, [])], strict=False):
            known = {_recognise(cell, names)[0] for cell in cells} - {None}
            above_data = any(map(_NUMERIC.match, below))
            is_remark = cells[0].startswith("#") and not above_data
            if known and not is_remark and not any(map(_NUMERIC.match, cells)):
                candidates.append(((len(known), above_data, -line), (line, delimiter, cells)))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _words(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header))
    return " ".join(re.sub(r"[_#.:*?]|(?<!\de)-", " ", spaced.casefold()).replace("/", " /").split())


def _is_unit(text: str) -> bool:
    with suppress(ValueError):
        return time_unit(text) > 0
    with suppress(ValueError):
        return parse_rate(f"1 {text.removeprefix('1')}") > 0
    return False


def _bare_unit(cell: str) -> str:
    return cell.strip("()[]-").lower()


def _is_unit_row(cells: list[str]) -> bool:
    return all(map(_is_unit, filter(None, map(_bare_unit, cells))))


def _recognise(header: str, names: Mapping[str, str]) -> tuple[str | None, str]:
    """The caller's name for a column, and the unit in its header."""
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]", header):
        return names.get(_words(bracketed[1])), bracketed[2].strip().lower().removeprefix("in ")
    words = _words(header).split()
    if (whole := " ".join(words)) in names:
        return names[whole], whole if _is_unit(whole) else ""
    for cut in range(1, min(len(words), 6)):
        head, tail = " ".join(words[:cut]), " ".join(words[cut:])
        for name, unit in ((head, tail.removeprefix("in ")), (head, tail.lstrip("/ ")), (tail, head)):
            if name in names and _is_unit(unit):
                return names[name], unit
    return None, ""
