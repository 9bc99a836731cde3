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
_NOTHING = {"", "-", "–", "—", "0", "none", "nil", "na", "n/a", "#n/a", "nan", "null", "unknown", "?"}
_CODES = {*_FLAGS, "-1", "2", "3", "9"}

_AROUND = "(?:(?:is|has|was|still|unit) )?{}(?: (?:flag|indicator|y /n))?"
_YES_IS_FAILED = re.compile(_AROUND.format(f"(?:{_FAILED}|event|(?:event|failure) observed|uncensored)"))
_YES_IS_SURVIVED = re.compile(_AROUND.format(f"(?:{_SURVIVED}|cens|censoring)"))
_TELLING = re.compile(
    r"fail|cens|susp|surviv|withdr|remov|replac|retir|at risk|remain|alive|dead|death|(?:running|working)$|"
    r"fault|error|defect|return|"
    r"\b(?:status|state|result|outcome|event|condition|reason|fate|flag|indicator)s?\b|^code$"
)
_DAMAGED = _any_of(
    f"{_FAILED}, break, crack, fractur, ruptur, leak, seiz, burn, worn, wear, corro, short, jam, stuck, "
    "blown, crash, damag, defect"
)
_STILL_WORKS = re.compile(
    rf"\b(?:{_SURVIVED}|susp|cens|dnf|fine|end of|off test)\b|\b(?:no|not|never) {_DAMAGED}"
)
_DAMAGE = re.compile(rf"\b{_DAMAGED}")
_LEFT = re.compile(
    r"\b(?:remov|replac|retir|scrap|truncat|incomplete|ongoing|still|intact|prevent|planned|schedul|sold|"
    r"(?:test|study|trial) (?:stop|end|termin|abort)|decommission|upgrad)"
)
"""In some rows and not in others, such a word sets them apart, as does one of damage."""
_OF_A_FAILURE = re.compile(
    r"(?:(?:fail(?:ure|ed)|root) )?(?:mode|cause|mechanism)|"
    r"(?:fail(?:ure|ed)|fault|error|repair|replacement) (?:type|code|date|part|on|cost|time)"
)
_REMARKS = re.compile(r"(?:\w+ )?(?:notes?|comments?|remarks?|description)")
_DESCRIPTIONS = (
    "id, serial, s /?n, name, tag, asset, unit, item, part, device, component, module, specimen, sample, "
    "site, plant, location, region, country, line, rack, slot, position, machine, rig, batch, lot, group, "
    "model, make, vendor, supplier, manufacturer, customer, owner, operator, tester, shift, version, "
    "revision, firmware, material, size, capacity, temp(?:erature)?, voltage, load, stress, humidity, "
    "pressure, speed, cost, price, severity, priority, year, month, week, start, install(?:ed|ation)?, "
    "product, colou?r, bench, technician, engineer, notes?, comments?, remarks?, description, inspector, "
    "environment, climate, lab(?:oratory)?, chamber, oven, stand, station, fixture, channel, building, room, "
    "floor, bay, zone, area, city, depot, factory, facility, department, team, project, fleet, vehicle, "
    "host, server, cluster, platform, os, system, brand, family, series, variant, design, grade, rev, "
    "config(?:uration)?, source, origin, application, process, treatment, coating, lubricant, alloy, side, "
    "orientation, mounting, interface, technology, workload, user, drive, disk, sex"
)
_DESCRIPTIVE = re.compile(
    rf"(?:\w+ )?{_any_of(_DESCRIPTIONS)}(?: (?:id|no|number|name|code|type|class|date|\w))?"
)
_COUNT = re.compile(r"freq(?:uency)?|(?:n|no|number|num) (?:of )?(?:units|items|parts)|number in state")
_MAY_COUNT = re.compile(r"n|pcs|pieces|(?:n|no|number|num) of \w+|(?:sample|group) size")
_POPULATION = re.compile(r"(?:\w+ )?(?:at risk|on test|under test|tested|population|sample size)")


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
        if set(self.cells) <= {"good", "bad"} and not self.has_telling_header:  # said of much else
            return False
        return None not in fates and any(fates) and not (is_terse and (self.is_descriptive or all(fates)))

    def may_tell_fates(self, is_longest: Sequence[bool]) -> bool:
        """`is_longest` marks the rows with the longest time."""
        values = set(self.cells)
        if any(map(_STILL_WORKS.search, values)) or self._sets_apart(is_longest):
            return True
        if len(values) == 1:
            return bool(re.search("cens|susp", self.name)) and values.isdisjoint(_NOTHING | _CODES)
        if self.is_numbering:
            is_falling = self.numbers == sorted(self.numbers or [], reverse=True)
            return is_falling and not self.is_descriptive and self.name not in ("no", "number")
        if self._in_some_rows(_LEFT):
            return True
        if _OF_A_FAILURE.fullmatch(self.name):
            has_none = any(each in _NOTHING or re.fullmatch(r"s|\w?0+", each) for each in values)
            return has_none or values <= _CODES
        if values <= {"f", "s", "c", ""} or self._in_some_rows(_DAMAGE):
            return True
        # Among words, a zero is a gap. Among numbers, it is a number.
        gaps = _NOTHING - {"0"} if all(cell[0].isdecimal() for cell in values - _NOTHING) else _NOTHING
        empty, many = sum(cell in gaps for cell in self.cells), max(2, len(self.cells) / 5)
        if self.is_descriptive:  # a stray gap parts no failures from survivors, and remarks are full of gaps
            return min(empty, len(self.cells) - empty) >= many and not _REMARKS.fullmatch(self.name)
        is_few = len(values) <= max(2, min(4, len(self.cells) // 2)) and not self._are_labels
        return is_few or empty > 0 or self.cells.count("0") >= many or self.has_telling_header

    def _in_some_rows(self, words: re.Pattern[str]) -> bool:
        return len({bool(words.search(cell)) for cell in set(self.cells)}) > 1

    def _sets_apart(self, is_longest: Sequence[bool]) -> bool:
        """Units that share the longest time, and a word that no other has, likely outlived the test."""
        theirs = {cell for cell, is_so in zip(self.cells, is_longest, strict=True) if is_so}
        others = {cell for cell, is_so in zip(self.cells, is_longest, strict=True) if not is_so}
        is_word = len(theirs) == 1 and not re.search(r"\d", min(theirs))
        return is_word and sum(is_longest) > 1 and bool(others) and theirs.isdisjoint(others)

    @property
    def _are_labels(self) -> bool:
        """Measurements, dates, `r1` and `r2`, or A, B and C: nobody writes a fate so."""
        values = set(self.cells)
        has_digits = all(re.search(r"\d", each) for each in values) and not values <= _CODES
        return has_digits or values == set("abcd"[: len(values)])

    def may_mark_the_end(self) -> bool:
        """Whether it may say that a row of a program's history is no failure."""
        *earlier, last = self.cells
        is_odd = len(earlier) > 1 and len(set(earlier)) == 1 and last != earlier[0]
        says_end = re.search(r"\b(?:end|ended|stop|stopped|no failure|censored)\b", last)
        return (is_odd and bool(says_end or not self.is_descriptive)) or (
            self.are_flags and self.has_telling_header
        )

    def may_count_units(self, has_failed: Sequence[bool]) -> bool:
        """`has_failed` is empty if no column tells."""
        if not (numbers := self.numbers) or max(numbers) < 2 or min(numbers) < 1:
            return False
        if _POPULATION.fullmatch(self.name):
            return max(numbers) > len(numbers)
        is_named_so = bool(_MAY_COUNT.fullmatch(self.name))
        if (self.is_numbering or self.is_descriptive) and (self.name == "n" or not is_named_so):
            return False
        is_named_so |= self.name == "number" and (len(set(numbers)) < len(numbers) or 1 in numbers)
        # The survivors of a test often share one row, whose count dwarfs the others.
        *rest, most = sorted(numbers)
        is_pooled = most >= 3 * max(rest, default=most) and not all(has_failed[numbers.index(most) :][:1])
        is_small = min(numbers) < 10 or self.name == "n"
        return (is_small and (is_named_so or is_pooled)) or 2 * numbers.count(1) >= len(numbers)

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
