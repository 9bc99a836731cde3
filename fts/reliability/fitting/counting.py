"""Faults in a program without failure times: from two teams' findings, from its size, or from its metrics."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from fts.files.table import Row, Spellings, Table
from fts.reliability.fitting.likelihood import NoEstimateError
from fts.reliability.fitting.result import FitResult, Interval
from fts.results import CONFIDENCE

Reader = Callable[[Spellings], Table]
"""The user's table, given the columns to look for."""

_TAIL = (1 - CONFIDENCE) / 2
_MODULE = {"module": ["name", "file", "program", "component"]}
_HALSTEAD = ("operators", "operands", "distinct operators", "distinct operands")
_FAULTS_PER = {"statements": 0.001, "branches": 0.012, "volume": 1 / 3000}


def two_teams(read: Reader) -> FitResult:
    """Capture and recapture, with exact limits from the hypergeometric law."""
    from scipy.stats import hypergeom

    table = read({"first": ["team 1", "team a"], "second": ["team 2", "team b"], "both": ["common"]})
    row, *more = table.rows
    if more:
        raise more[0].error("first", "write one row: the bugs found by the first team, the second, and both")
    first, second, both = (row.count(name) for name in ("first", "second", "both"))
    if both > min(first, second):
        raise row.error(
            "both", "this is more than one team found; each team's count includes the shared bugs"
        )
    if not both:
        raise NoEstimateError("there is no finite estimate, for the teams found no bug in common")
    found, total = first + second - both, first * second / both
    totals = range(found, math.ceil(100 * total))
    low = found + bisect_left(totals, True, key=lambda n: hypergeom.cdf(both, n, first, second) > _TAIL)
    high = (
        found - 1 + bisect_left(totals, True, key=lambda n: hypergeom.sf(both - 1, n, first, second) <= _TAIL)
    )
    return FitResult(
        data=f"{first:,} and {second:,} bugs found, {both:,} of them by both teams",
        samples=found,
        parameters={"N": total},
        estimates={
            "N": Interval(total, low, high),
            "faults_left": Interval(total - found, low - found, high - found),
        },
        notes=[
            "If some bugs are easier to find than others, more are left than this.",
            *table.notes,
            *unused_note(table.ignored),
        ],
    )


def from_size(read: Reader) -> FitResult:
    sizes = {"statements": ["lines", "loc", "sloc"], "branches": ["decisions"], "volume": ["halstead volume"]}
    table = read(_MODULE | sizes | {name: [] for name in _HALSTEAD})
    rules = [name for name in _FAULTS_PER if name in table or (name == "volume" and _HALSTEAD[0] in table)]
    if not rules:
        raise table.error("a column 'statements', 'branches' or 'volume' is missing")
    modules = {
        name: {f"by_{rule}": Interval(_size(row, rule) * _FAULTS_PER[rule]) for rule in rules}
        for name, row in _by_module(table.rows).items()
    }
    totals = {f"by_{rule}": sum(each[f"by_{rule}"].value for each in modules.values()) for rule in rules}
    return FitResult(
        data=f"the sizes of {len(modules):,} modules",
        samples=len(modules),
        parameters=totals,
        estimates={name: Interval(total) for name, total in totals.items()},
        modules=modules,
        notes=[
            "These are rules of thumb for the number of faults, not measurements.",
            *table.notes,
            *unused_note(table.ignored),
        ],
    )


def _size(row: Row, rule: str) -> float:
    if rule in row.table:
        return row.number(rule)
    operators, operands, *distinct = map(row.count, _HALSTEAD)
    return (operators + operands) * math.log2(sum(distinct) or 1)


def from_metrics(read: Reader) -> FitResult:
    """Least squares on the modules whose faults are known, and a prediction for the others."""
    known_columns = _MODULE | {"faults": ["bugs", "defects"]}
    metrics = [re.sub(r"\s*[(\[].*", "", header) for header in read(known_columns).ignored]
    table = read(known_columns | {name: [] for name in metrics})
    table.require("faults")
    if not metrics or "intercept" in metrics:
        raise table.error("give a column for each metric, under any name but 'intercept'")
    modules = _by_module(table.rows)
    inputs = np.array([[1, *map(row.number, metrics)] for row in table.rows])
    is_known = np.array([bool(row.text("faults")) for row in table.rows])
    faults = np.array([row.number("faults") for row in table.rows if row.text("faults")])
    if (freedom := len(faults) - len(metrics) - 1) < 1:
        raise NoEstimateError(
            f"these metrics need at least {len(metrics) + 2} modules whose faults are known"
        )
    scales = np.maximum(inputs[is_known].max(axis=0), 1e-300)
    if np.linalg.matrix_rank(inputs[is_known] / scales) <= len(metrics):
        raise NoEstimateError("there is no single estimate: a metric is constant, or follows from the others")
    solver = np.linalg.pinv(inputs[is_known] / scales) / scales[:, None]
    weights = solver @ faults
    variance = float(((faults - inputs[is_known] @ weights) ** 2).sum()) / freedom

    def interval(value: float, leverage: float, floor: float = -math.inf) -> Interval:
        margin = float(stdtrit(freedom, 1 - _TAIL)) * math.sqrt(variance * leverage)
        return Interval(*(max(float(each), floor) for each in (value, value - margin, value + margin)))

    estimates = dict(
        zip(["intercept", *metrics], map(interval, weights, (solver**2).sum(axis=1)), strict=True)
    )
    return FitResult(
        data=f"{len(faults):,} modules with known faults, and {len(modules) - len(faults):,} to predict",
        samples=len(faults),
        parameters={name: estimate.value for name, estimate in estimates.items()},
        estimates=estimates,
        modules={
            name: {"faults": interval(row @ weights, 1 + ((row @ solver) ** 2).sum(), floor=0.0)}
            for name, row, known in zip(modules, inputs, is_known, strict=True)
            if not known
        },
        notes=table.notes,
    )


def _by_module(rows: list[Row]) -> dict[str, Row]:
    modules: dict[str, Row] = {}
    for number, row in enumerate(rows, 1):
        if modules.setdefault(row.text("module") or f"module {number}", row) is not row:
            raise row.error("module", f"'{row.text('module')}' is given twice; keep one")
    return modules


def unused_note(headers: list[str]) -> list[str]:
    return [f"Columns not used: {', '.join(headers)}."] if headers else []
