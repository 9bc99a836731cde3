"""From a table of failures to what the fitters take. The columns' names say what kind of data it is."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from faultinject.units import parse_rate, split_quantity, time_unit
from fts.errors import InputError
from fts.files.table import Row, Table
from fts.reliability.fitting.likelihood import Floats

_COLUMNS = {
    "time": "times, t, age, life, lifetime, duration, ttf, time to failure, failure time, cumulative time, "
    "hours, days, weeks, years, minutes, seconds, cycles",
    "interval": "intervals, since previous, time since previous, time between failures, tbf, gap",
    "failures": "failures in period, failures per period, number of failures, faults, bugs, defects",
    "status": "state, event, failed, outcome",
    "censored": "suspended, suspensions, survivors, withdrawn",
    "count": "quantity, qty, units",
    "from": "start",
    "to": "end, until",
    "length": "period length, test time, effort",
    "corrected": "fixed",
    "period": "hour, day, week, month, year",
    "failure": "",
    "id": "no, number, unit, serial, name",
}
_FAILED = {"1", "f", "failed", "failure", "fail", "yes", "y", "true"}
_SURVIVED = {
    "0",
    "s",
    "c",
    "censored",
    "suspended",
    "suspension",
    "running",
    "working",
    "ok",
    "no",
    "n",
    "false",
}
_YES, _NO = {"1", "yes", "y", "true", "x"}, {"0", "no", "n", "false", ""}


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
    def __init__(self, path: Path, unit: str | None) -> None:
        spellings = {name: others.split(", ") if others else [] for name, others in _COLUMNS.items()}
        self.table = table = Table.read(path, spellings)
        self._unread = set(table.columns) - {"id"}
        if "failure" in table and "status" not in table and not self._is_numbering("failure"):
            table.columns["status"] = table.columns["failure"]
        clocks = [name for name in ("interval", "time", "to", "length") if name in table]
        if not clocks and "failures" not in table:
            others = f" (not understood: {', '.join(table.ignored)})" if table.ignored else ""
            raise table.error(f"a column 'time', 'interval' or 'failures' is missing{others}")
        self._clock = clocks[0] if clocks else None
        self.unit = self._own_unit() or (unit or "").lower()
        if unit and _nanoseconds(unit.lower()) != _nanoseconds(self.unit):
            raise InputError(f"--unit {unit}: the table says that its times are in {self.unit}")

    @property
    def is_of_units(self) -> bool:
        """Whether it reads more naturally as the lives of many units than as one program's history."""
        marks = {"status", "censored", "count"} & self.table.columns.keys()
        if marks or self._clock != "time" or "failures" in self.table:
            return bool(marks) or (self._clock == "to" and "failures" not in self.table)
        return "cumulative" not in self.table.columns["time"].header.lower()

    @property
    def unit_ns(self) -> int | None:
        return _nanoseconds(self.unit)

    @property
    def unused(self) -> list[str]:
        unread = self._unread - {"failure", "period"}
        return self.table.ignored + [
            each.header for name, each in self.table.columns.items() if name in unread
        ]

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
        rows = self._periods_of_units() if "failures" in self.table else self._units()
        spans, where = np.unique(np.array(rows)[:, :2], axis=0, return_inverse=True)
        counts = np.bincount(where.ravel(), np.array(rows)[:, 2]).astype(float)
        return Lives(spans[:, 0], spans[:, 1], counts)

    def series(self) -> Series:
        for name in ("status", "censored", "count"):
            if name in self.table:
                header = self.table.columns[name].header
                raise self.table.error(f"'{header}' belongs to lives of units; fit a law, such as weibull")
        if "failures" in self.table:
            corrected = self._counts("corrected") if "corrected" in self.table else None
            return Series(self._period_lengths(), self._counts("failures"), False, corrected)
        times, is_failure = self._signed_times()
        lengths = times if self._clock == "interval" else self._steps(times, strictly=False)
        return Series(lengths, is_failure, True)

    def _units(self) -> list[tuple[float, float, float]]:
        counts = self._counts("count") if "count" in self.table else np.ones(len(self.table.rows))
        if self._clock == "to":
            self.table.require("from")
            return [(*self._span(row), count) for row, count in zip(self.table.rows, counts, strict=True)]
        rows = []
        for row, time, is_failure, count in zip(self.table.rows, *self._signed_times(), counts, strict=True):
            rows.append((time, time if is_failure and self._has_failed(row) else np.inf, count))
        return rows

    def _span(self, row: Row) -> tuple[float, float]:
        low = self._time(row, "from") if row.text("from") else 0.0
        is_open = row.text("to").lower() in ("", "inf", "-")
        if (high := np.inf if is_open else self._time(row, "to")) < low:
            raise row.error("to", "this is before the row's start")
        return low, high

    def _periods_of_units(self) -> list[tuple[float, float, float]]:
        if "censored" not in self.table:
            raise self.table.error(
                "to fit a law to failures per period, add a column 'censored': the units still working "
                "that leave at each period's end, and all that remain at the last"
            )
        ends = np.cumsum(self._period_lengths())
        starts = np.append(0, ends[:-1])
        failed = zip(starts, ends, self._counts("failures"), strict=True)
        censored = zip(ends, self._counts("censored", 0), strict=True)
        return [*failed, *((end, np.inf, count) for end, count in censored)]

    def _has_failed(self, row: Row) -> bool:
        for name, failed, survived in (("status", _FAILED, _SURVIVED), ("censored", _NO, _YES)):
            if name in self.table:
                self._unread.discard(name)
                word = row.text(name).casefold().removesuffix(".0")
                if word not in failed | survived:
                    choice = "failed or censored, or 1 or 0" if name == "status" else "yes or no"
                    hint = "counts go in columns 'failures' and 'censored'"
                    raise row.error(name, f"write {choice}, not '{row.text(name)}'; {hint}")
                return word in failed
        return True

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

    def _period_lengths(self) -> Floats:
        rows = self.table.rows
        if self._clock is None:
            if "period" in self.table and not self._is_numbering("period", labels=True):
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
            raise self.table.rows[int(is_wrong.argmax())].error(self._clock or "", problem)
        return steps

    def _counts(self, name: str, default: int | None = None) -> Floats:
        self._unread.discard(name)
        return np.array([row.count(name, default) for row in self.table.rows], float)

    def _is_numbering(self, name: str, *, labels: bool = False) -> bool:
        """Whether a column counts its rows. With `labels`, names and dates count too."""
        cells = [row.text(name) for row in self.table.rows]
        if not all(map(str.isdecimal, cells)):
            return labels
        return (labels or int(cells[0]) > 0) and bool((np.diff([int(cell) for cell in cells]) == 1).all())

    def _own_unit(self) -> str:
        name = self._clock or "period"
        if name not in self.table:
            return ""
        column = self.table.columns[name]
        if column.unit or column.header.lower() in ("month", "cycles") or name == "period":
            return column.unit or column.header.lower().replace("period", "")
        return next((row.quantity(name)[1] for row in self.table.rows if row.text(name)), "")

    def _time(self, row: Row, name: str, *, signed: bool = False) -> float:
        self._unread.discard(name)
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
