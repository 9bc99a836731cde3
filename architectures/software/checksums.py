"""Checksum functions: a Hamming code over the real numbers.

Beside k functions, r check functions are chosen so that H·f = 0. One wrong function spoils just the rows of H
in which it takes part, so the pattern of residuals names it, and any of those rows gives its right value.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, count, islice
from typing import NamedTuple

from architectures.software.results import ROUNDING, as_floats, plain_sum, usable
from architectures.software.voters import Decision, Undecided

Matrix = Sequence[Sequence[float]]


def hamming_matrix(functions: int) -> tuple[tuple[float, ...], ...]:
    """H for so many functions and the fewest checks, which come last. Each check is a sum of functions."""
    if functions < 1:
        raise ValueError("there must be at least one function")
    checks = next(r for r in count(2) if 2**r - r - 1 >= functions)
    patterns = (rows for weight in count(2) for rows in combinations(range(checks), weight))
    columns = list(islice(patterns, functions))
    return tuple(
        (*(float(row in rows) for rows in columns), *(-1.0 if row == r else 0.0 for r in range(checks)))
        for row in range(checks)
    )


def pattern(matrix: Matrix, column: int) -> tuple[bool, ...]:
    return tuple(row[column] != 0 for row in matrix)


class _Sum(NamedTuple):
    value: float
    slack: float
    """The most that the errors of correct results, and rounding, can make of it."""

    @property
    def vanishes(self) -> bool:
        return abs(self.value) <= self.slack < math.inf


class _Results:
    def __init__(self, results: Sequence[float | None], tolerances: Sequence[float]) -> None:
        numbers = [as_floats(usable(result)) for result in results]
        self.values = [each if isinstance(each, float) else math.nan for each in numbers]
        self._slacks = [t + ROUNDING * (t + abs(v)) for v, t in zip(self.values, tolerances, strict=True)]

    def weighted(self, row: Sequence[float], without: int | None = None) -> _Sum:
        value = slack = 0.0
        for index, coefficient in enumerate(row):
            if coefficient and index != without:
                value += coefficient * self.values[index]
                slack += abs(coefficient) * self._slacks[index]
        return _Sum(value, slack)

    def single_errors(self, matrix: Matrix, broken: Sequence[int]) -> Iterator[tuple[int, float]]:
        """Each function whose being wrong would explain all residuals, with what its value then is."""
        for index in range(len(self.values)):
            if (
                all(matrix[row][index] for row in broken)
                and (value := self._solve(matrix, index)) is not None
            ):
                yield index, value

    def _solve(self, matrix: Matrix, index: int) -> float | None:
        """From the others alone: subtracting a huge error from a huge wrong value would leave no digits."""
        low, high = -math.inf, math.inf
        for row in matrix:
            if coefficient := row[index]:
                others = self.weighted(row, without=index)
                value, slack = -others.value / coefficient, others.slack / abs(coefficient)
                if not math.isfinite(value + slack):
                    return None
                low, high = max(low, value - slack), min(high, value + slack)
        return (low + high) / 2 if low <= high else None


def correct(
    results: Sequence[float | None], matrix: Matrix, tolerance: float | Sequence[float] = 0.0
) -> Decision:
    """All results, with the one wrong or missing one put right. `tolerance` is for all, or one for each.

    An error so near to the tolerance that it breaks only some of its rows may fit several functions. It is
    then left as it is, like the errors within the tolerance.
    """
    tolerances = tolerance if isinstance(tolerance, Sequence) else [tolerance] * len(results)
    if any(len(each) != len(results) for each in (*matrix, tolerances)):
        raise ValueError(f"each row of the matrix, and a list of tolerances, needs {len(results)} numbers")
    given = _Results(results, tolerances)
    missing = [index for index, value in enumerate(given.values) if math.isnan(value)]
    broken = [index for index, row in enumerate(matrix) if not given.weighted(row).vanishes]
    if not broken and not missing:
        return Decision(tuple(given.values))
    if len(missing) > 1 or not broken:
        raise Undecided(f"{len(missing)} of the results are missing")
    fits = dict(given.single_errors(matrix, broken))
    if not fits:
        raise Undecided("the residuals fit no single error")
    if len({pattern(matrix, index) for index in fits}) < len(fits):
        raise Undecided("the residuals show an error, but not whose")
    if len(fits) > 1:
        return Decision(tuple(given.values))
    return Decision(tuple(fits.get(index, value) for index, value in enumerate(given.values)), tuple(fits))


def worst_error(matrix: Matrix, tolerance: float) -> float:
    """A bound on the error that `correct` leaves, with one wrong result and the others within tolerance."""
    sizes = [[abs(coefficient) for coefficient in row if coefficient] for row in matrix]
    spread = max(max(row) / min(row) for row in sizes)
    unseen = 2 * tolerance * max(plain_sum(row) / min(row) for row in sizes)
    return unseen * (2 + spread)
