"""CSV, TSV and .xlsx tables as people save them, with complaints that name file, line and column.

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
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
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
from faultinject.words import suggest
from fts.errors import InputError
from fts.files.text import one_line, read_text
from fts.files.workbook import UNCALCULATED, Line, Number, is_workbook, read_sheets

MAX_BYTES = 16_000_000
MAX_ROWS = 200_000
MAX_TITLE_LINES = 100

Spellings = Mapping[str, Sequence[str]]

_DELIMITERS = "\t;,|"
_NUMERIC = re.compile(r"[-+−]?[.,]?\d")
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")  # neither a serial number nor a spreadsheet's error
_PLAIN_FORMS = {0x200B: None} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_BRACKETED = re.compile(r"([^(\[]+)[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_TWO_WAY_POINT = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}(?![\d.,eE])")


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str

    @property
    def label(self) -> str:
        return self.header or f"column {self.index + 1}"


@dataclass
class Table:
    source: str
    header_line: int
    delimiter: str
    """Empty for a sheet of a workbook."""
    columns: dict[str, Column] = field(default_factory=dict)
    """The known columns that the file has, by the caller's names."""
    others: list[Column] = field(default_factory=list)
    """The rest, with a header or without."""
    rows: list["Row"] = field(default_factory=list)
    """Without empty rows, comments and totals."""
    decimal_mark: str | None = None
    """Where the numbers show it, and agree."""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(
        cls,
        path: Path,
        spellings: Spellings,
        *,
        sheet: str | None = None,
        essential: Collection[str] = (),
        ignore: Collection[str] = (),
    ) -> Self:
        """Of a workbook, the `sheet` of that name, or else the one with an `essential` column above numbers.

        The columns in `ignore` are left out altogether.
        """
        names = {header_words(each): name for name, others in spellings.items() for each in (name, *others)}
        advice = f"found no header; above the data, name the columns from: {', '.join(spellings)}"
        if is_workbook(path):
            table, headers, lines = cls._from_workbook(path, names, sheet, essential or spellings, advice)
        elif sheet is not None:
            raise InputError(f"{path}: this is no workbook, so it has no sheet '{sheet}'")
        elif found := _find_header(text := read_text(path, MAX_BYTES), names):
            line, delimiter, headers = found
            table, lines = cls(str(path), line, delimiter), _split(text, delimiter, str(path), line)
        else:
            raise InputError(f"{path}: {advice}")
        below = table._without_repeats_and_totals(lines, headers)
        table._name_columns(headers, names, ignore)
        if below and _is_unit_row(
            units := [a * (a != b) for a, b in zip(below[0][1], headers, strict=False)]
        ):
            table._take_units(below.pop(0)[0], units)
        table._take_rows(below, len(headers))
        return table

    @classmethod
    def _from_workbook(
        cls, path: Path, names: Mapping[str, str], name: str | None, essential: Collection[str], advice: str
    ) -> tuple[Self, list[str], Iterable[Line]]:
        sheets, found = read_sheets(path, name, MAX_ROWS + MAX_TITLE_LINES, _is_unit), []
        for sheet in sheets:
            rows = [(line, list(map(_clean, cells))) for line, cells in sheet.lines]
            rows = [row for row in rows if any(row[1])]
            if header := max(_headers(rows[:MAX_TITLE_LINES], names), default=None):
                _, line, cells = header
                below = [row for row in rows if row[0] > line and not _COMMENT.match(row[1][0])]
                has_numbers = any(_NUMERIC.match(cell) for _, row in below for cell in row)
                is_likely = has_numbers and any(_recognise(cell, names)[0] in essential for cell in cells)
                found.append((is_likely, sheet.name, line, cells, below))
        if not (found := [each for each in found if each[0]] or found[:1]):
            raise InputError(f"{path}: {advice}")
        if len(found) > 1:
            titles = ", ".join(f"'{each[1]}'" for each in found)
            advice = "name one: with --sheet for 'fts fit', or --set sheet=NAME for 'fts analyze'"
            raise InputError(one_line(f"{path}: the sheets {titles} each hold such a table; {advice}"))
        _, title, line, headers, below = found[0]
        table = cls(f"{path}[{title}]", line, "")
        if rest := [sheet.name for sheet in sheets if sheet.name != title]:
            table.notes.append(
                f"The table is that of the sheet '{title}'. Sheets not used: {', '.join(rest)}."
            )
        width = max(at + 1 for _, cells in [(line, headers), *below] for at, cell in enumerate(cells) if cell)
        return table, (headers + [""] * width)[:width], below

    @property
    def ignored(self) -> list[str]:
        return [column.header for column in self.others if column.header]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                others = f" (not understood: {', '.join(self.ignored)})" if self.ignored else ""
                raise self.error(f"a column '{name}' is missing{others}")

    def error(self, problem: str) -> InputError:
        return InputError(one_line(f"{self.source}:{self.header_line}: {problem}"))

    def _without_repeats_and_totals(self, found: Iterable[Line], headers: list[str]) -> list[Line]:
        lines: list[Line] = []
        named = list(filter(None, headers))
        for line, cells in found:
            filled = list(filter(None, cells))
            if filled != named and not _TOTAL.fullmatch(filled[0]):
                lines.append((line, cells))
            if len(lines) > MAX_ROWS:
                raise InputError(f"{self.source}:{line}: the table passes the limit of {MAX_ROWS:,} rows")
        return lines

    def _name_columns(self, headers: list[str], names: Mapping[str, str], ignore: Collection[str]) -> None:
        labels = [header_words(Column(index, header, "").label) for index, header in enumerate(headers)]
        if absent := [each for each in ignore if header_words(each) not in labels]:
            raise self.error(f"there is no column '{absent[0]}' to ignore; {suggest(absent[0], headers)}")
        for index, header in enumerate(headers):
            if labels[index] in map(header_words, ignore):
                continue
            name, unit = _recognise(header, names)
            if name is None:
                self.others.append(Column(index, header, unit))
            elif name in self:
                raise self.error(f"'{self.columns[name].header}' and '{header}' both give {name}; keep one")
            else:
                self.columns[name] = Column(index, header, unit)

    def _take_units(self, line: int, cells: list[str]) -> None:
        row = Row(
            self, line, cells + [""] * max((column.index for column in self.columns.values()), default=0)
        )
        for name, column in self.columns.items():
            if unit := _bare_unit(row.text(name)):
                if column.unit not in ("", unit):
                    raise row.error(name, f"the header gives another unit than '{unit}'; keep one")
                self.columns[name] = replace(column, unit=unit)

    def _take_rows(self, lines: list[Line], width: int) -> None:
        for line, cells in lines:
            if any(cells[width:]):
                hint = "; a number with a comma needs quotes" if self.delimiter == "," else ""
                raise InputError(f"{self.source}:{line}: this row has more cells than the header{hint}")
            self.rows.append(Row(self, line, cells + [""] * (width - len(cells))))
        if not self.rows:
            raise self.error("there are no rows below the header")
        columns = ([cell for row in self.rows if (cell := row.text(name))] for name in self.columns)
        numbers = (cell for column in columns if all(map(_NUMERIC.match, column)) for cell in column)
        written = (cell for cell in numbers if not isinstance(cell, Number))
        marks = {decimal_mark(cell) for cell in written if "," in cell or "." in cell} - {None}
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
        text = self.text(name)
        mark = "." if isinstance(text, Number) else self.table.decimal_mark
        if not text:
            raise self.error(name, "the cell is empty")
        if text == UNCALCULATED:
            raise self.error(
                name, "its formula was saved without a result; open the workbook and save it again"
            )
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
        if unit == "%" and "afr" in self.table.columns[name].unit:
            unit = "% afr"
        try:
            factor, unit = split_quantity(unit.lstrip("x× ")) or (1, unit)  # headers like `1e-6/h`
            return parse(f"{value * factor:.15g} {unit}".strip())
        except ValueError as error:
            hint = "" if unit else ", or put the unit in the header, in brackets"
            raise self.error(name, f"{error}{hint}") from None


def _split(text: str, delimiter: str, source: str, skip: int) -> Iterator[Line]:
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
    if isinstance(cell, Number):
        return cell
    cell = cell.translate(_PLAIN_FORMS).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def _find_header(text: str, names: Mapping[str, str]) -> tuple[int, str, list[str]] | None:
    """Its line, its delimiter and its cells."""
    top = [line[:10_000].rstrip("\n") for line in islice(io.StringIO(text), MAX_TITLE_LINES + 2)]
    candidates = []
    for delimiter in _DELIMITERS:
        split = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in top)
        rows = [(line, [_clean(cell) for cell in cells]) for line, cells in enumerate(split, 1) if any(cells)]
        candidates += [(rank, (line, delimiter, cells)) for rank, line, cells in _headers(rows, names)]
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _headers(rows: list[Line], names: Mapping[str, str]) -> Iterator[tuple[tuple[int, ...], int, list[str]]]:
    """The rows that could be the header, each behind its rank."""
    for (line, cells), (_, below) in zip(rows, [*rows[1:], (0, [])], strict=False):
        known = {_recognise(cell, names)[0] for cell in cells} - {None}
        above_data = any(map(_NUMERIC.match, below))
        is_remark = cells[0].startswith("#") and not above_data
        if known and not is_remark and not any(map(_NUMERIC.match, cells)):
            yield (len(known), above_data, -line), line, cells


def header_words(header: str) -> str:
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
    if bracketed := _BRACKETED.fullmatch(header):
        return names.get(header_words(bracketed[1])), bracketed[2].strip().lower().removeprefix("in ")
    words = header_words(header).split()
    if (whole := " ".join(words)) in names:
        return names[whole], whole if _is_unit(whole) else ""
    for cut in range(1, min(len(words), 6)):
        head, tail = " ".join(words[:cut]), " ".join(words[cut:])
        for name, unit in ((head, tail.removeprefix("in ")), (head, tail.lstrip("/ ")), (tail, head)):
            if name in names and _is_unit(unit):
                return names[name], unit
    return None, ""
