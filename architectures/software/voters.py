"""Deciding between the results of versions.

A tolerance is how far a correct result may be from the truth, so two correct results differ by at most the
sum of theirs. None, NaN and infinity stand for a version that failed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from architectures.mechanisms.voting import majority, middle_value
from architectures.software.results import as_floats, margin, usable, within
from fts import Value
from fts.workloads import same


class Decision(NamedTuple):
    value: Value
    wrong: tuple[int, ...] = ()
    """The positions of the results that were found wrong or missing."""


class Undecided(ArithmeticError):  # noqa: N818
    """The results show an error, and not what is right."""


def vote(results: Sequence[Value], tolerance: float = 0.0) -> Decision:
    """The middle value, if more than half of the results agree.

    While most are correct it lies between correct ones, so no correct result is ever outvoted.
    """
    values = [as_floats(usable(result)) if tolerance else usable(result) for result in results]
    given, quorum = [value for value in values if value is not None], len(values) // 2 + 1
    # The room for rounding goes by a middling result, which a minority can neither shrink nor widen.
    margins = sorted(margin(2 * tolerance, value) for value in given)
    agreed = majority(given, quorum, margins[len(given) // 2]) if given else None
    if agreed is None:
        raise Undecided(f"no {quorum} of the {len(values)} results agree")
    middle = (
        middle_value([value for value in given if same(value, agreed, math.inf)]) if tolerance else agreed
    )
    return Decision(middle, tuple(i for i, v in enumerate(values) if not within(v, middle, 2 * tolerance)))


def choose_by_test(
    first: Value, second: Value, accept: Callable[[Value], object], tolerance: float = 0.0
) -> Decision:
    """The first result if the two agree, and else the first that passes the acceptance test."""
    values = usable(first), usable(second)
    if values[0] is not None and within(*values, 2 * tolerance):
        return Decision(values[0])
    for index, value in enumerate(values):
        if value is not None and accept(value):
            return Decision(value, (1 - index,))
    raise Undecided("neither result passes the acceptance test")


def choose_exact_or_rough(exact: Value, rough: Value, exact_error: float, rough_error: float) -> Decision:
    """The exact result, unless it is further from the rough one than their two errors explain."""
    exact, rough = usable(exact), usable(rough)
    if rough is None:
        if exact is None:
            raise Undecided("neither program gave a result")
        return Decision(exact, (1,))
    return Decision(exact) if within(exact, rough, exact_error + rough_error) else Decision(rough, (0,))
