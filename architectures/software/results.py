"""What counts as a program's result, and how far apart two results are."""

import math
import operator
from collections.abc import Iterable
from functools import reduce
from numbers import Integral, Real

from fts import Value

ROUNDING = 2.0**-48
"""The share of a number that rounding may add to a difference: sixteen units in the last place."""
_EXACT_IN_A_FLOAT = 2**53


def usable(result: object) -> Value:
    """The result as a number, text or a tuple of them. None for NaN, infinity and anything else."""
    if isinstance(result, float):
        return float(result) if math.isfinite(result) else None
    if isinstance(result, bool | str | bytes):
        return result
    if isinstance(result, Real):
        return int(result) if isinstance(result, Integral) else usable(float(result))
    if isinstance(result, list | tuple):
        items = tuple(map(usable, result))
        return None if None in items else items
    return usable(result.tolist()) if hasattr(result, "tolist") else None


def as_floats(result: Value) -> Value:
    """A tolerance applies to a whole number as to any other."""
    if isinstance(result, tuple):
        return tuple(map(as_floats, result))
    return float(result) if type(result) is int and abs(result) <= _EXACT_IN_A_FLOAT else result


def distance(one: Value, other: Value) -> float:
    """The largest difference between their numbers. Infinite if they differ in shape or in anything else."""
    if isinstance(one, tuple | list) and isinstance(other, tuple | list) and len(one) == len(other):
        return max(map(distance, one, other), default=0.0)
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        return max((distance(one[key], other[key]) for key in one), default=0.0)
    one, other = as_floats(one), as_floats(other)
    if isinstance(one, float) and isinstance(other, float) and math.isfinite(one - other):
        return abs(one - other)
    return 0.0 if one == other else math.inf


def _size(result: Value) -> float:
    if isinstance(result, tuple):
        return max(map(_size, result), default=0.0)
    return abs(result) if isinstance(result, float) else 0.0


def margin(tolerance: float, *results: Value) -> float:
    """A tolerance with room for rounding, so that an error of exactly that much is still within it."""
    return tolerance and tolerance + ROUNDING * (tolerance + min(map(_size, results)))


def within(one: Value, other: Value, tolerance: float) -> bool:
    return distance(one, other) <= margin(tolerance, one, other)


def plain_sum(terms: Iterable[float]) -> float:
    """From left to right. From Python 3.12 on, `sum` rounds otherwise, which would change digests."""
    return reduce(operator.add, terms, 0.0)
