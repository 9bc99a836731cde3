"""What each column of a table of failures is for. One that may tell who failed is used or refused."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from fts.errors import InputError
from fts.files.table import Column, Table
from fts.reliability.fitting.evidence import Evidence

CLOCKS = ("interval", "time", "to", "length")
OPEN_ENDS = ("", "inf", "-")

_SPELLINGS = {
    "time": "times, t, age, life, lifetime, duration, ttf, time to failure, failure time, cumulative time, "
    "hours, days, weeks, years, minutes, seconds, cycles",
    "interval": "intervals, since previous, time since previous, time between failures, tbf, gap",
    "failures": "failures in period, failures per period, number of failures, faults, bugs, defects",
    "status": "state, event, failed, outcome",
    "censored": "suspended, suspensions, withdrawn",
    "survivors": "",
    "count": "quantity, qty, units",
    "from": "start",
    "to": "end, until",
    "length": "period length, test time, effort",
    "corrected": "fixed",
    "period": "hour, day, week, month, year",
    "failure": "",
    "id": "no, number, unit, serial, name",
}
_COUNTS_OF_A_PERIOD = {
    "failures": r"fail(ed|ures?)|deaths|events?",
    "censored": r"(right )?censor(ed)?|suspen(ded|sions)|withdraw(n|als)|removed",
    "survivors": r"surviv(ors|ing|ed)|remaining|left|(still )?(alive|working|running|operating)",
    "at risk": r"(at )?risk|entering|exposed|at start",
}
"""Further headers, which hold only above whole numbers."""
_ALSO_SAID_OF_BUGS = ("removed", "remaining", "left", "risk")
_YES_IS_FAILED = {"status": True, "censored": False, "survivors": False}


class Columns:
    def __init__(self, path: Path, sheet: str | None, ignore: Collection[str], of_units: bool | None) -> None:
        """`of_units` is whether the model asked for is one of lives, if one was asked for."""
        spellings = {name: others.split(", ") if others else [] for name, others in _SPELLINGS.items()}
        essential = (*CLOCKS, "failures", "survivors")
        self.table = table = Table.read(path, spellings, sheet=sheet, essential=essential, ignore=ignore)
        self._used: set[Column] = set()
        if "failure" in table and "status" not in table and not self._numbers_failures():
            self._assign("status", table.columns["failure"])
        if of_units is not False:
            self._find_counts(passed_over=() if of_units else _ALSO_SAID_OF_BUGS)
        self.clock = next((name for name in CLOCKS if name in table), None)
        self._marked = self._take_plus_signs()

    def __getitem__(self, name: str) -> Evidence:
        return Evidence.of(self.table, self.table.columns[name])

    def use(self, *names: str) -> None:
        self._used.update(self.table.columns[name] for name in names if name in self.table)

    def unread(self) -> Iterator[Evidence]:
        for column in sorted([*self.table.columns.values(), *self.table.others], key=lambda each: each.index):
            if column not in self._used:
                yield Evidence.of(self.table, column)

    @property
    def unused(self) -> list[str]:
        labels = {self.table.columns.get(name) for name in ("id", "failure", "period")}
        unread = (each for each in self.unread() if each.column not in labels)
        return [each.column.label for each in unread if each.column.header or any(each.cells)]

    @property
    def has_periods_of_units(self) -> bool:
        is_total = "survivors" in self.table and max(self["survivors"].numbers or [0]) > 1
        return "failures" in self.table or is_total

    @property
    def lists_modules(self) -> bool:
        """Each row has a module of its own, and none a time."""
        if self.clock or "period" in self.table:
            return False
        return any(
            each.name == "module" and len(set(each.cells)) == len(each.cells) for each in self.unread()
        )

    def marks_of_units(self) -> list[str]:
        """The headers of the columns that a program's history would not have."""
        names = ("status", "count", "censored", "survivors", "at risk")
        known = [self.table.columns[name] for name in names if name in self.table]
        others = (Evidence.of(self.table, column) for column in self.table.others)
        told = [each.column for each in others if each.tells_fates() and not all(each.fates())]
        return [column.label for column in (*known, *told)] + ["+"] * bool(self._marked)

    def fates(self) -> list[bool]:
        """Whether each row's units failed, by every column that says so. Empty if none does."""
        told = {"the '+' after a time": [not mark for mark in self._marked]} if self._marked else {}
        for name, yes_is_failed in _YES_IS_FAILED.items():
            if name in self.table:
                told[f"'{self.table.columns[name].header}'"] = self._stated_fates(name, yes_is_failed)
        for each in self.unread():
            if each.tells_fates() and not (told and all(each.fates())):
                told[f"'{each.column.label}'"] = self._found_fates(each)
        has_open_ends = self.clock == "to" and not set(OPEN_ENDS).isdisjoint(self["to"].cells)
        fates = next(iter(told.values()), [])
        is_longest = [] if told or has_open_ends else self._longest()
        for each in self.unread():
            if not told and (False in each.fates() if has_open_ends else each.may_tell_fates(is_longest)):
                raise each.refusal("which units failed", "call it 'status', with failed or running in it")
            if "count" not in self.table and each.may_count_units(fates):
                raise each.refusal("how many units a row stands for", "call it 'count'")
        if not told and not has_open_ends and self.unused:
            self.table.notes.append(
                "No column tells of units that still work, so all are taken to have failed."
            )
        for row, said in zip(self.table.rows, zip(*told.values(), strict=True), strict=False):
            if len(set(said)) > 1:
                problem = f"{' and '.join(told)} disagree on whether this row failed"
                raise InputError(f"{self.table.source}:{row.line}: {problem}; mend it, or --ignore one")
        return fates

    def _longest(self) -> list[bool]:
        times = [row.quantity(self.clock or "")[0] for row in self.table.rows]
        longest = max(times)
        return [time == longest for time in times]

    def _stated_fates(self, name: str, yes_is_failed: bool) -> list[bool]:
        self.use(name)
        if None in (fates := self[name].fates(yes_is_failed)):
            row = self.table.rows[fates.index(None)]
            choice = "failed or censored, or 1 or 0" if name == "status" else "yes or no"
            hint = "counts go in columns 'failures' and 'censored'"
            raise row.error(name, f"write {choice}, not '{row.text(name)}'; {hint}")
        return list(map(bool, fates))

    def _found_fates(self, found: Evidence) -> list[bool]:
        self._used.add(found.column)
        fates = list(map(bool, found.fates()))
        written = (row.cells[found.column.index] or "nothing" for row in self.table.rows)
        failed = " or ".join(sorted({cell for cell, fate in zip(written, fates, strict=True) if fate}))
        self.table.notes.append(f"A unit has failed where '{found.column.label}' holds {failed}.")
        return fates

    def _numbers_failures(self) -> bool:
        return self["failure"].is_numbering or self["failure"].cells == ["1"]

    def _assign(self, name: str, column: Column) -> None:
        table = self.table
        table.others = [other for other in table.others if other != column]
        table.columns = {role: each for role, each in table.columns.items() if each != column}
        table.columns[name] = column

    def _find_counts(self, passed_over: Collection[str]) -> None:
        """`failed` or `running` may head a flag for each unit, or a count for each period."""
        table = self.table
        counted = {name: self[name] for name in ("failures", "censored", "survivors") if name in table}
        loose = [Evidence.of(table, column) for column in table.others]
        for each in [*loose, *(self[name] for name in ("status",) if name in table)]:
            header = re.sub(r"^(n|no|number|units) (of )?| (units|count)$", "", each.name)
            for name, pattern in _COUNTS_OF_A_PERIOD.items():
                if re.fullmatch(pattern, header) and header not in passed_over and each.numbers:
                    counted.setdefault(name, each)
        rows = list(zip(*(each.numbers or [] for each in counted.values()), strict=False))
        is_life_table = "failures" in counted and len(counted) > 1
        if is_life_table and "failures" not in table:
            is_life_table = any(sum(row) != 1 for row in rows)
        if counted.keys() == {"survivors"} and "status" not in table:
            is_life_table = any(row[0] > 1 for row in rows)
        for name, each in counted.items() if is_life_table else ():
            self._assign(name, each.column)
        for each in loose:
            if each.is_count and "count" not in table and "failures" not in table:
                self._assign("count", each.column)
                table.notes.append(f"'{each.column.header}' is read as the number of units in each row.")

    def _take_plus_signs(self) -> list[bool]:
        """`1500+` is a life that had not ended."""
        if self.clock not in ("time", "interval") or "failures" in self.table:
            return []
        at, marked = self.table.columns[self.clock or ""].index, []
        for row in self.table.rows:
            plain, found = re.subn(r"(?<=[\w.]) ?\+(?![\d.])", "", row.cells[at])
            marked.append(bool(found))
            row.cells[at] = plain if found else row.cells[at]
        return marked if any(marked) else []
