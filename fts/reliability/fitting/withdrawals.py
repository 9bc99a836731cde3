"""How many units leave a life table, still working, at the end of each period.

A table may count those that leave (`censored`), those left at a period's end (`survivors`), or those that
entered it (`at risk`). The last two are running totals, and must never be added up.
"""

import re
from collections.abc import Sequence

import numpy as np

from fts.files.table import Table
from fts.reliability.fitting.evidence import Evidence
from fts.reliability.fitting.likelihood import Floats


def counts(table: Table, name: str, default: int | None = None) -> Floats:
    return np.array([row.count(name, default) for row in table.rows], float)


def withdrawals(table: Table, failed: Floats) -> Floats:
    _refuse_misnamed_totals(table, failed)
    if "at risk" in table:
        return _from_entrants(table, "at risk", failed, [counts(table, "at risk")])
    if "survivors" in table and (table.rows[0].count("survivors", 0) or "censored" in table):
        left = counts(table, "survivors") + failed
        # They may be counted before those that leave, or after.
        return _from_entrants(table, "survivors", failed, [left, left + counts(table, "censored", 0)])
    if "survivors" in table:  # none after the first period cannot be a running total
        if not table.rows[-1].text("survivors"):
            raise table.rows[-1].error("survivors", "write how many still work at the end, if only 0")
        return counts(table, "survivors", 0)
    if "censored" not in table:
        raise table.error(
            "to fit a law to failures per period, add a column 'censored': the units still working "
            "that leave at each period's end, and all that remain at the last. "
            "A running total goes under 'survivors' or 'at risk'"
        )
    return counts(table, "censored", 0)


def _refuse_misnamed_totals(table: Table, failed: Floats) -> None:
    """A column that falls by just the failures shows what it counts, whatever its header says."""
    for name in ("censored", "survivors", "at risk"):
        if name not in table or "withdraw" in (header := table.columns[name].header).lower():
            continue
        falls = -np.diff(values := counts(table, name, 0))
        patterns = {"survivors": failed[1:], "at risk": failed[:-1]}
        fitting = [total for total, pattern in patterns.items() if (falls == pattern).all()]
        if len(falls) > 1 and falls.any() and values[-1] and fitting and name not in fitting:
            raise table.error(
                f"'{header}' falls by just the failures, as a running total would. If it is one, call it "
                f"'{fitting[0]}'; if so many leave in each period, call it 'withdrawn'"
            )


def _from_entrants(table: Table, name: str, failed: Floats, readings: Sequence[Floats]) -> Floats:
    stated, longest = counts(table, "censored", 0), 0
    for entrants in readings:
        leaving: Floats = entrants - failed - np.append(entrants[1:], 0)
        is_wrong = leaving < stated
        if "censored" in table:
            is_wrong[:-1] |= (leaving != stated)[:-1]
        if not is_wrong.any():
            return leaving
        longest = max(longest, int(is_wrong.argmax()))
    advice = "; if it counts the units that leave in each period, call it 'withdrawn'" * (
        "censored" not in table
    )
    problem = f"this does not follow from the row before, less the units that failed or left{advice}"
    raise table.rows[min(longest + 1, len(failed) - 1)].error(name, problem)


def contradicts(other: Evidence, failed: Floats, leaving: Floats) -> bool:
    """Whether a further column may count units, and is no total that follows from these."""
    if other.is_descriptive or re.search("%|percent|rate", other.column.header.lower()):
        return False
    if (numbers := other.numbers) is None:
        return len(set(other.fates())) > 1
    entrants = np.cumsum((failed + leaving)[::-1])[::-1]
    ends = entrants - failed
    totals = entrants, ends, ends - leaving, entrants[0], failed + leaving, failed.cumsum(), leaving.cumsum()
    if any((np.array(numbers) == total).all() for total in totals):
        return False
    is_falling = numbers == sorted(numbers, reverse=True) and numbers[0] > numbers[-1]
    return (
        is_falling
        or other.has_telling_header
        or other.is_count
        or other.column == other.table.columns.get("count")
    )
