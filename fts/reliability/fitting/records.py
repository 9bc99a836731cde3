"""From a table of failures to what the fitters take. Its columns say what kind of data it is."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from faultinject.units import parse_rate, split_quantity, time_unit
from fts.errors import InputError
from fts.files.table import Row
from fts.reliability.fitting.columns import OPEN_ENDS, Columns
from fts.reliability.fitting.likelihood import Floats
from fts.reliability.fitting.withdrawals import contradicts, counts, withdrawals


@dataclass(frozen=True)
class Lives:
    """`count` units failed between `low` and `high`. These are equal for a known time; inf is a survivor."""

    low: Floats
    high: Floats
    count: Floats

    @property
    def is_censored(self) -> np.typing.NDArray[np.bool_]:
        return np.isinf(self.high)

    @property
    def failures(self) -> int:
        return int(self.count[~self.is_censored].sum())


@dataclass(frozen=True)
class Series:
    """A program's test as consecutive stretches, each with its `failures`: at its end if `is_timed`."""

    lengths: Floats
    failures: Floats
    is_timed: bool
    corrected: Floats | None = None
    """Before each stretch, where the table says."""

    @property
    def ends(self) -> Floats:
        return np.cumsum(self.lengths)


class Records:
    def __init__(self, columns: Columns, unit: str | None) -> None:
        self._columns, self.table, self._clock = columns, (table := columns.table), columns.clock
        if not self._clock and "failures" not in table and not ("survivors" in table and "period" in table):
            others = f" (not understood: {', '.join(table.ignored)})" if table.ignored else ""
            raise table.error(f"a column 'time', 'interval' or 'failures' is missing{others}")
        self.unit = self._own_unit() or (unit or "").lower()
        self._refuse_fates_as_units()
        self._refuse_units_apart()
        if unit and _nanoseconds(unit.lower()) != _nanoseconds(self.unit):
            raise InputError(f"--unit {unit}: the table says that its times are in {self.unit}")

    @property
    def is_of_units(self) -> bool:
        """Whether it reads more naturally as the lives of many units than as one program's history."""
        marks = self._columns.marks_of_units()
        if marks or self._clock != "time" or "failures" in self.table:
            return bool(marks) or (self._clock == "to" and "failures" not in self.table)
        return "cumulative" not in self.table.columns["time"].header.lower()

    @property
    def unit_ns(self) -> int | None:
        return _nanoseconds(self.unit)

    def time(self, text: str) -> float:
        """A time that the user typed, in the data's unit."""
        quantity = split_quantity(text)
        if not quantity or quantity[0] <= 0:
            raise ValueError("write a time above zero, such as '100 h'")
        if not quantity[1] and self.unit_ns:
            raise ValueError(f"it needs a unit, as in '{text} {self.unit}'")
        return self._convert(float(quantity[0]), quantity[1])

    def rate(self, text: str) -> float:
        """A rate, or the mean time between failures, as a rate in the data's unit."""
        with suppress(ValueError):
            if per_hour := parse_rate(text):
                text = f"{1 / per_hour!r} h"
        return 1 / self.time(text)

    def lives(self) -> Lives:
        rows = self._periods_of_units() if self._columns.has_periods_of_units else self._units()
        spans, where = np.unique(np.array(rows)[:, :2], axis=0, return_inverse=True)
        return Lives(spans[:, 0], spans[:, 1], np.bincount(where.ravel(), np.array(rows)[:, 2]).astype(float))

    def series(self, *, is_guess: bool) -> Series:
        """`is_guess` says that the user has not asked for a growth model."""
        if marks := self._columns.marks_of_units():
            advice = "fit a law, such as weibull, or leave the column out with --ignore"
            raise self.table.error(f"'{marks[0]}' belongs to lives of units; {advice}")
        if "failures" in self.table:
            corrected = self._counts("corrected") if "corrected" in self.table else None
            return Series(self._period_lengths(), self._counts("failures"), False, corrected)
        times, is_failure = self._signed_times()
        lengths = times if self._clock == "interval" else self._steps(times, strictly=False)
        for each in self._columns.unread():
            if each.may_mark_the_end() or (is_guess and each.are_flags and not each.is_descriptive):
                raise each.refusal(
                    "which rows are failures", "keep only those, and give the test's end as --end"
                )
        return Series(lengths, is_failure, True)

    def _units(self) -> list[tuple[float, float, float]]:
        rows = self.table.rows
        units = self._counts("count") if "count" in self.table else np.ones(len(rows))
        if self._clock == "to":
            self.table.require("from")
            self._columns.use("from", "to")
            fates = self._columns.fates()
            if fates:
                self.table.notes.append(
                    "'from' and 'to' are read as ages between which a unit failed, or was last seen working. "
                    "If they are when it started and stopped, give their difference as 'time'."
                )
            spans = [self._span(row, has_failed) for row, has_failed in zip_longest(rows, fates)]
        else:
            times, is_failure = self._signed_times()
            has_failed = is_failure * (self._columns.fates() or 1)
            spans = list(zip(times, np.where(has_failed, times, np.inf), strict=True))
        return [(*span, count) for span, count in zip(spans, units, strict=True)]

    def _span(self, row: Row, has_failed: bool | None) -> tuple[float, float]:
        low = self._time(row, "from") if row.text("from") else 0.0
        is_open = row.text("to").lower() in OPEN_ENDS
        if (high := np.inf if is_open else self._time(row, "to")) < low:
            raise row.error("to", "this is before the row's start")
        if is_open and has_failed:
            raise row.error("to", "the row says that it failed, so write by when")
        return (high, np.inf) if has_failed is False and not is_open else (low, high)

    def _periods_of_units(self) -> list[tuple[float, float, float]]:
        table, first = self.table, self.table.rows[0]
        opens_at_zero = "survivors" in table and not first.count("failures", 0) and self._is_zero(first)
        if "failures" in table:
            later = [row.count("failures") for row in table.rows[opens_at_zero:]]
            failed = np.array([0] * opens_at_zero + later, float)
        elif opens_at_zero and "censored" not in table:
            failed = np.append(0, np.maximum(-np.diff(counts(table, "survivors")), 0))
        else:
            raise table.error("add a column 'failures', or a first row with the survivors at time 0")
        leaving = withdrawals(table, failed)
        ends = np.cumsum(self._period_lengths(skip=opens_at_zero))
        self._columns.use("failures", "period", "censored", "at risk" if "at risk" in table else "survivors")
        for each in self._columns.unread():
            if contradicts(each, failed, leaving):
                advice = "make it agree with the other counts, or call it 'survivors' or 'at risk'"
                raise each.refusal("how many units were still working", advice)
        if "censored" not in table and (early := int(leaving[:-1].sum())):
            table.notes.append(
                f"{early:,} units left before the end, each when it was last counted as working."
            )
        periods = zip(np.append(0, ends[:-1]), ends, failed[opens_at_zero:], strict=True)
        return [*periods, *((end, np.inf, n) for end, n in zip(ends, leaving[opens_at_zero:], strict=True))]

    def _is_zero(self, row: Row) -> bool:
        if self._clock is None:
            return row.text("period") == "0"
        return self._clock == "time" and self._time(row, "time") == 0

    def _signed_times(self) -> tuple[Floats, Floats]:
        """A negative last interval is time without a failure."""
        if self._clock not in ("interval", "time"):
            raise self.table.error("a column 'failures' is missing")
        name, (*rows, last) = self._clock, self.table.rows
        assert name
        times = np.array([*(self._time(row, name) for row in rows), self._time(last, name, signed=True)])
        if times[-1] < 0 and name == "time":
            raise last.error(name, "a time cannot be negative; give the end of the test as --end")
        return abs(times), (times >= 0).astype(float)

    def _period_lengths(self, skip: int = 0) -> Floats:
        rows = self.table.rows[skip:]
        if not rows:
            raise self.table.error("there is no period after time 0")
        if self._clock is None:
            if "period" in self.table and not self._periods_follow_on():
                raise self.table.error("the periods skip or repeat; list each, or give their ends as 'time'")
            return np.ones(len(rows))
        times = np.array([self._time(row, self._clock) for row in rows])
        if self._clock in ("interval", "length"):
            if not times.all():
                raise rows[int(times.argmin())].error(self._clock, "a period must be longer than zero")
            return times
        for row, start in zip(rows, np.append(0, times), strict=False):
            if "from" in self.table and not np.isclose(self._time(row, "from"), start, atol=0):
                raise row.error("from", f"periods must follow on from zero, so this should be {start:g}")
        return self._steps(times, strictly=True)

    def _steps(self, times: Floats, *, strictly: bool) -> Floats:
        steps = np.diff(times, prepend=0)
        if (is_wrong := steps <= 0 if strictly else steps < 0).any():
            what = "each period's end" if strictly else "the time since the test began"
            problem = f"this is {what}, so it must rise; name the column 'interval' if it holds lengths"
            raise self.table.rows[int(is_wrong.argmax()) - len(times)].error(self._clock or "", problem)
        return steps

    def _counts(self, name: str) -> Floats:
        self._columns.use(name)
        return counts(self.table, name)

    def _periods_follow_on(self) -> bool:
        """Names and dates are taken to."""
        cells = [row.text("period") for row in self.table.rows]
        return not all(map(str.isdecimal, cells)) or bool((np.diff(list(map(int, cells))) == 1).all())

    def _refuse_fates_as_units(self) -> None:
        """Beside bare times, `2000 S` is a suspension and not 2000 seconds."""
        cells = [row.text(self._clock or "") for row in self.table.rows]
        marked = [at for at, cell in enumerate(cells) if re.search(r"\d ?[SFC*]$", cell)]
        if marked and any(cell[-1:].isdigit() for cell in cells):
            problem = "give a unit's fate in a column 'status'; for seconds, write a small s"
            raise self.table.rows[marked[0]].error(self._clock or "", problem)

    def _refuse_units_apart(self) -> None:
        """Times in several units, with those in a column of their own, would all be taken in one."""
        is_bare = self._clock and all(row.text(self._clock)[-1:].isdigit() for row in self.table.rows)
        for each in self._columns.unread() if is_bare else ():
            if re.search(r"\b(?:units?|uom)$", each.name) and not each.numbers:
                lengths = {_nanoseconds(cell) for cell in set(each.cells)}
                if len(lengths) > 1 and None not in lengths:
                    raise each.refusal(
                        "the unit of each time", "write it in the time's cell, as in '10 days'"
                    )

    def _own_unit(self) -> str:
        name = self._clock or "period"
        if name not in self.table:
            return ""
        column = self.table.columns[name]
        if column.unit or column.header.lower() in ("month", "cycles") or name == "period":
            return column.unit or column.header.lower().replace("period", "")
        return next((row.quantity(name)[1] for row in self.table.rows if row.text(name)), "")

    def _time(self, row: Row, name: str, *, signed: bool = False) -> float:
        self._columns.use(name)
        value, unit = row.quantity(name)
        if value < 0 and not signed:
            raise row.error(name, "a time cannot be negative, except a last interval that ends in no failure")
        try:
            return self._convert(value, unit)
        except ValueError as error:
            raise row.error(name, str(error)) from None

    def _convert(self, value: float, unit: str) -> float:
        if unit in ("", self.unit):
            return value
        if not self.unit_ns:
            advice = (
                f"are in {self.unit}" if self.unit else "have no unit; give it in the header or as --unit"
            )
            raise ValueError(f"'{unit}' cannot be converted, for the table's times {advice}")
        return value * time_unit(unit) / self.unit_ns


def _nanoseconds(unit: str) -> int | None:
    """None for a measure of use that is no time, such as cycles."""
    with suppress(ValueError):
        return time_unit(unit)
    return None
