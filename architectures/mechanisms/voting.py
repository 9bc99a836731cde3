"""Voting on results."""

import math
from collections.abc import Collection
from statistics import median_low

from fts import Value
from fts.workloads import same


def majority(values: Collection[Value], quorum: int, tolerance: float = 0.0) -> Value:
    """The value that at least `quorum` of them agree on, or None.

    With a tolerance, floats that close count as agreeing, and the result is their middle value.
    """
    for candidate in values:
        agreeing = [value for value in values if same(value, candidate, tolerance)]
        if len(agreeing) >= quorum:
            return middle_value(agreeing) if tolerance else candidate
    return None


def middle_value(values: Collection[Value]) -> Value:
    """The median, taken for each float in turn where the values are tuples of one shape."""
    first = next(iter(values))
    if isinstance(first, float):
        return median_low([value for value in values if not math.isnan(value)] or [first])
    if isinstance(first, tuple):
        return tuple(middle_value(column) for column in zip(*values, strict=True))
    return first
