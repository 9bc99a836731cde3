"""What a column's header and values, taken together, say of the fates of units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fts.errors import InputError
from fts.files.table import Column, Table, header_words


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split(', '))})"


_FAILED = _any_of("fail(?:ed|ures?|s)?, dead, died, death, broken?, defective, faulty, bad")
_SURVIVED = _any_of(
    "(?:right )?censor(?:ed)?, suspen(?:ded|sions?), surviv(?:ed|ors?|ing), withdrawn, alive, ok, good, "
    "healthy, pass(?:ed)?, running, working, operating, operational, active, in (?:service|use|operation), "
    "not failed, no failure, no fault(?: found)?, unfailed, unbroken, online, run ?out, end of test"
)
_FAILED_CELL, _SURVIVED_CELL = re.compile(f"f|{_FAILED}"), re.compile(f"[sc]|(?:still )?{_SURVIVED}")
_FLAGS = dict.fromkeys(("1", "yes", "y", "true", "x"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
_GAP = re.compile(r"[\s_]+|(?<=[a-z])-(?=[a-z])")
_THOUSANDS = re.compile(r"[ ,.'](?=\d{3}\b)")
_NOTHING = {"", "-", "–", "—", "0", "none", "na", "n/a", "#n/a", "nan", "null", "unknown", "?"}

_AROUND = "(?:(?:is|has|was|still|unit) )?{}(?: (?:flag|indicator|y /n))?"
_YES_IS_FAILED = re.compile(_AROUND.format(f"(?:{_FAILED}|event|(?:event|failure) observed|uncensored)"))
_YES_IS_SURVIVED = re.compile(_AROUND.format(f"(?:{_SURVIVED}|cens|censoring)"))
_TELLING = re.compile(
    r"fail|cens|susp|surviv|withdr|remov|replac|retir|at risk|remain|alive|dead|death|running|working|"
    r"fault|error|defect|return|"
    r"\b(?:status|state|result|outcome|event|condition|reason|fate)s?\b"
)
_HINT = re.compile(rf"\b(?:{_FAILED}|remov|replac|retir|scrap|truncat|incomplete|ongoing|still|intact)")
"""In some rows and not in others, such a word sets them apart."""
_OF_A_FAILURE = re.compile(
    r"(?:fail(?:ure|ed) )?(?:mode|cause|mechanism)|fail(?:ure|ed) (?:type|code|date|part|on)"
)
_DESCRIPTIONS = (
    "id, serial, s /?n, name, tag, asset, unit, item, part, device, component, module, specimen, sample, "
    "site, plant, location, region, country, line, rack, slot, position, machine, rig, batch, lot, group, "
    "model, make, vendor, supplier, manufacturer, customer, owner, operator, tester, shift, version, "
    "revision, firmware, material, size, capacity, temp(?:erature)?, voltage, load, stress, humidity, "
    "pressure, speed, cost, price, severity, priority, year, month, week, start, install(?:ed|ation)?, "
    "product, colou?r, bench, technician, engineer, notes?, comments?, remarks?, description"
)
_DESCRIPTIVE = re.compile(rf"(?:\w+ )?{_any_of(_DESCRIPTIONS)}(?: (?:id|no|number|name|code|type|date|\w))?")
_COUNT = re.compile(r"freq(?:uency)?|(?:n|no|number|num) (?:of )?(?:units|items|parts)|number in state")


@dataclass(frozen=True)
class Evidence:
    """A column with its cells, in lower case."""

    table: Table
    column: Column
    cells: Sequence[str]

    @classmethod
    def of(cls, table: Table, column: Column) -> "Evidence":
        cells = [row.cells[column.index] for row in table.rows]
        plain = {cell: _GAP.sub(" ", cell.casefold().removesuffix(".0")) for cell in set(cells)}
        return cls(table, column, [plain[cell] for cell in cells])

    @property
    def name(self) -> str:
        return header_words(re.sub(r"[(\[].*", "", self.column.header))

    @cached_property
    def numbers(self) -> list[int] | None:
        """If it holds only whole numbers and gaps."""
        if not all(cell[0].isdecimal() for cell in self.cells if cell):
            return None
        digits = [_THOUSANDS.sub("", cell) for cell in self.cells]
        is_whole = any(digits) and all(cell.isdecimal() and len(cell) < 19 for cell in digits if cell)
        return [int(cell or 0) for cell in digits] if is_whole else None

    @property
    def is_numbering(self) -> bool:
        """Each row has the next number, in some order. Just 0 and 1 are more likely flags."""
        numbers = sorted(self.numbers or [0])
        return numbers[-1] > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))

    @property
    def are_flags(self) -> bool:
        return len(set(self.cells)) > 1 and set(self.cells) <= {"", *_FLAGS}

    @property
    def is_descriptive(self) -> bool:
        """By its header, it says what a unit is and not what became of it."""
        return bool(_DESCRIPTIVE.fullmatch(self.name)) and not _TELLING.search(self.name)

    @property
    def is_count(self) -> bool:
        return bool(_COUNT.fullmatch(self.name) and self.numbers and not self.column.unit)

    def fates(self, yes_is_failed: bool | None = None) -> list[bool | None]:
        """For each row, whether it says that its units failed. None where it does not say."""
        remark = re.search(r"[(\[].*|.*=.*", self.column.header.casefold())
        words, codes = _words_and_codes(remark[0] if remark else "")
        if len(words) == 1 and not codes:  # as in `status (censored)`
            yes_is_failed = _meaning(words.pop(), None)
        elif yes_is_failed is None:
            is_named = _YES_IS_FAILED.fullmatch(self.name) or _YES_IS_SURVIVED.fullmatch(self.name)
            yes_is_failed = bool(_YES_IS_FAILED.fullmatch(self.name)) if is_named else None
        values = set(self.cells)
        if words and len(words) == len(codes):  # as in `status (1 = censored)`
            legend = {code: _meaning(word, yes_is_failed) for code, word in zip(codes, words, strict=True)}
            if len(legend) == len(others := values - legend.keys()) == 1 and legend[codes[0]] is not None:
                legend[others.pop()] = not legend[codes[0]]
            meanings = {cell: _meaning(cell, None) for cell in values} | legend
        else:
            meanings = {cell: _meaning(cell, yes_is_failed) for cell in values}
            meanings[""] = True if yes_is_failed is False else None
        return [meanings[cell] for cell in self.cells]

    def tells_fates(self) -> bool:
        """Whether a column of unknown purpose plainly says of each row whether it failed."""
        fates, is_terse = self.fates(), max(map(len, self.cells)) < 2
        return None not in fates and any(fates) and not (is_terse and (self.is_descriptive or all(fates)))

    def may_tell_fates(self) -> bool:
        values = set(self.cells)
        if any(re.search(rf"\b{_SURVIVED}\b", cell) for cell in values):
            return True
        if len(values) == 1 or self.is_numbering:
            return False
        # Among words, a zero is a gap. Among numbers, it is a number.
        gaps = _NOTHING - {"0"} if all(cell[0].isdecimal() for cell in values - _NOTHING) else _NOTHING
        filled = sum(cell not in gaps for cell in self.cells)
        if _OF_A_FAILURE.fullmatch(self.name):
            return not values.isdisjoint(_NOTHING)
        if values <= {"f", "s", "c", ""} or len({bool(_HINT.search(cell)) for cell in values}) > 1:
            return True
        if self.is_descriptive:  # a stray remark or a stray gap parts no failures from survivors
            return min(filled, len(self.cells) - filled) >= max(2, len(self.cells) / 5)
        is_few = len(values) <= max(2, min(4, len(self.cells) // 2))
        has_zeros = self.cells.count("0") >= max(2, len(self.cells) / 5)
        return is_few or has_zeros or filled < len(self.cells) or self.has_telling_header

    def may_mark_the_end(self) -> bool:
        """Whether it may say that a row of a program's history is no failure."""
        *earlier, last = self.cells
        is_odd = len(earlier) > 1 and len(set(earlier)) == 1 and last != earlier[0]
        says_end = re.search(r"\b(?:end|ended|stop|stopped|no failure|censored)\b", last)
        return (is_odd and bool(says_end or not self.is_descriptive)) or (
            self.are_flags and self.has_telling_header
        )

    def may_count_units(self) -> bool:
        numbers = self.numbers
        if not numbers or self.is_numbering or self.is_descriptive or max(numbers) < 2 or min(numbers) < 1:
            return False
        has_repeats = len(set(numbers)) < len(numbers)
        is_named_so = self.name == "n" or (self.name == "number" and (has_repeats or 1 in numbers))
        return is_named_so or 2 * numbers.count(1) >= len(numbers)

    @property
    def has_telling_header(self) -> bool:
        return bool(_TELLING.search(self.name))

    def refusal(self, doubt: str, advice: str) -> InputError:
        shown = ", ".join(cell[:20] or "nothing" for cell in list(dict.fromkeys(self.cells))[:4])
        label = self.column.label
        return self.table.error(
            f"'{label}' may tell {doubt} (it holds {shown}). If so, {advice}; if not, add --ignore '{label}'"
        )


def _words_and_codes(legend: str) -> tuple[list[str], list[str]]:
    words = rf"\b(?:{_SURVIVED}|{_FAILED})\b" + (r"|(?<==) ?(?:yes|no)\b" if "=" in legend else "")
    codes = re.findall(r"(?<![\w.])(?:\d|[a-z]|yes|no|true|false)\b", re.sub(words, " ", legend))
    return [word.strip() for word in re.findall(words, legend)], codes


def _meaning(word: str, yes_is_failed: bool | None) -> bool | None:
    if word in _FLAGS:
        return None if yes_is_failed is None else _FLAGS[word] == yes_is_failed
    return True if _FAILED_CELL.fullmatch(word) else False if _SURVIVED_CELL.fullmatch(word) else None
