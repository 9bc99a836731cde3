"""The `expect` key: conditions on a result, such as `wrong: 0` or `availability: ">= 0.8"`."""

import operator
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, get_args

import msgspec
from pydantic import AfterValidator

from faultinject.units import format_duration, parse_duration, split_quantity
from faultinject.words import PlacedError, recognise, recognise_keys, suggest

Outcome = Literal["corrupted", "outage", "recovered", "masked", "no_effect"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
"""Worst first."""
FAILURES: tuple[Outcome, ...] = ("corrupted", "outage")
NO_FAILURE = {"outcome": ">= recovered"}

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
    "≥": operator.ge,
    "≤": operator.le,
    "≠": operator.ne,
}
_CONDITION = re.compile(f"({'|'.join(_COMPARISONS)})?\\s*(.*)", re.DOTALL)


def _outcome_rank(text: str) -> float:
    if (text := recognise(text, OUTCOMES)) not in OUTCOMES:
        raise ValueError(f"unknown outcome '{text}'; {suggest(text, OUTCOMES)}")
    return OUTCOMES.index(text)


def _number(text: str) -> float:
    quantity = split_quantity(text)
    if not quantity or quantity[1] not in ("", "%"):
        raise ValueError(f"'{text}' is not a number; write for example 0 or \">= 0.8\"")
    return float(quantity[0] / (100 if quantity[1] else 1))


def _share(text: str) -> float:
    if not 0 <= (share := _number(text)) <= 1:
        raise ValueError(f"'{text}' is not a share from 0 to 1; write for example 0.99 or 99%")
    return share


METRICS: dict[str, Callable[[str], float]] = {
    "outcome": _outcome_rank,
    "availability": _share,
    "wrong": _number,
    "late": _number,
    "unanswered": _number,
    "longest_gap": parse_duration,
    "coverage": _share,
    "unreliability": _share,
}
"""How each metric's bound is read. A command skips the metrics that it does not measure."""


class Expectation(msgspec.Struct):
    metric: str
    condition: str
    found: str
    met: bool


def _parse(metric: str, condition: object) -> tuple[Callable[[Any, Any], bool], float]:
    comparison, bound = _CONDITION.fullmatch(str(condition).strip()).groups()  # type: ignore[union-attr]
    return _COMPARISONS[comparison or "=="], METRICS[metric](bound)


def _check(conditions: dict[str, Any]) -> dict[str, Any]:
    conditions = recognise_keys(conditions, METRICS)
    for metric, condition in conditions.items():
        if metric not in METRICS:
            raise PlacedError(f"unknown key '{metric}'; {suggest(metric, METRICS)}", metric)
        if condition is None:
            raise PlacedError('this has no condition; write for example 0 or ">= 0.8"', metric)
        try:
            _parse(metric, condition)
        except ValueError as error:
            raise PlacedError(str(error), metric) from None
    return conditions


Conditions = Annotated[dict[str, Any], AfterValidator(_check)]


def evaluate(conditions: Mapping[str, object], measured: Mapping[str, float | str]) -> list[Expectation]:
    expectations = []
    for metric, condition in conditions.items():
        if (found := measured.get(metric)) is not None:
            compare, bound = _parse(metric, condition)
            if isinstance(found, str):
                text, found = found, METRICS[metric](found)
            else:
                text = format_duration(found) if METRICS[metric] is parse_duration else f"{found:.12g}"
            expectations.append(Expectation(metric, str(condition), text, compare(found, bound)))
    return expectations
