"""The exact method: dynamic programming over dominating sequences (Kettelle 1962).

Subsystems are joined one at a time. A partial system is dropped when another is as reliable and uses no more
of anything, since whatever completes it would complete the other at least as well.
"""

import math
from dataclasses import dataclass

import numpy as np

from fts.errors import RunError
from fts.reliability.allocation.problem import Choice, Floats, Integers, Problem

MAX_PAIRS = 10_000_000
"""Partial systems times designs, in one step."""
MAX_KEPT = 20_000_000
"""Partial systems, over all steps."""

_MAX_CELLS = 4_000_000
_MAX_COMPARISONS = 2e9
_BLOCK = 256


class TooLargeError(RunError):
    """An exact search would pass its limit."""


@dataclass(frozen=True)
class Sequence:
    """All whole systems within the limits that no other dominates."""

    amounts: Integers
    loss: Floats
    steps: list[tuple[Integers, Integers]]
    """For each subsystem and partial system: the partial system that it grew from, and the design added."""

    def choices(self, rows: Integers) -> list[Choice]:
        columns = []
        for parents, designs in reversed(self.steps):
            columns.append(designs[rows])
            rows = parents[rows]
        return list(np.array(columns[::-1]).T.tolist())

    def front(self) -> Integers:
        """The rows that are best for their cost, cheapest first."""
        return _undominated([self.amounts[:, 0]], self.loss)


def dominating_sequence(problem: Problem) -> Sequence:
    least = [menu.amounts[:, : problem.width].min(axis=0) for menu in problem.menus]
    room = problem.limits - np.sum(least, axis=0)
    # Columns hold what is used beyond the least possible, so one `room` serves every step.
    columns, loss = [np.zeros(1, np.int64) for _ in room], np.zeros(1)
    steps: list[tuple[Integers, Integers]] = []
    for menu, floor in zip(problem.menus, least, strict=True):
        extra = menu.amounts[:, : problem.width] - floor
        designs = np.flatnonzero((extra <= room).all(axis=1))
        designs = designs[_undominated(list(extra[designs].T), menu.loss[designs])]
        if len(loss) * len(designs) > MAX_PAIRS or sum(len(kept) for kept, _ in steps) > MAX_KEPT:
            raise _too_large()
        sums = [np.add.outer(new, old).ravel() for new, old in zip(extra[designs].T, columns, strict=True)]
        losses = np.add.outer(menu.loss[designs], loss).ravel()
        rows = np.flatnonzero(np.logical_and.reduce([s <= most for s, most in zip(sums, room, strict=True)]))
        rows = rows[_undominated([column[rows] for column in sums], losses[rows])]
        added, parents = np.divmod(rows, max(len(loss), 1))
        steps.append((parents, designs[added]))
        columns, loss = [column[rows] for column in sums], losses[rows]
    return Sequence(np.array(columns).T + np.sum(least, axis=0), loss, steps)


def _too_large() -> TooLargeError:
    return TooLargeError(
        "the exact search passes its limit on partial systems; round the amounts, or lower 'max'"
    )


def _undominated(columns: list[Integers], loss: Floats) -> Integers:
    """The rows that no other matches in loss and in every column. Of equal rows, one stays."""
    if not len(loss):
        return np.zeros(0, np.int64)
    if len(columns) == 1:
        order = np.lexsort((loss, columns[0]))
        record = np.minimum.accumulate(loss[order])
        return order.compress(np.append(True, record[1:] < record[:-1]))
    if math.prod(_shape(columns)) > min(_MAX_CELLS, 100 * len(loss)):
        columns = [np.unique(column, return_inverse=True)[1] for column in columns]
    if math.prod(_shape(columns)) <= _MAX_CELLS:
        return _undominated_on_grid(columns, loss)
    return _undominated_by_pairs(columns, loss)


def _shape(columns: list[Integers]) -> list[int]:
    return [int(column.max()) + 1 for column in columns]


def _undominated_on_grid(columns: list[Integers], loss: Floats) -> Integers:
    """In linear time: a cell's best row stays if it beats the best of all cells below."""
    shape, cells = _shape(columns), columns[0]
    for column, size in zip(columns[1:], shape[1:], strict=True):
        cells = cells * size + column
    best = np.full(math.prod(shape), np.inf)
    np.minimum.at(best, cells, loss)
    record, below = best.reshape(shape), np.full(shape, np.inf)
    for axis in range(len(shape)):
        record = np.minimum.accumulate(record, axis=axis)
    for axis in range(len(shape)):
        shifted = below.swapaxes(0, axis)[1:]
        np.minimum(shifted, record.swapaxes(0, axis)[:-1], out=shifted)
    best[best >= below.ravel()] = np.nan
    rows = np.flatnonzero(loss == best[cells])
    return rows[np.unique(cells[rows], return_index=True)[1]]


def _undominated_by_pairs(columns: list[Integers], loss: Floats) -> Integers:
    """Most reliable first, a row stays if no earlier one uses as little of everything."""
    order = np.lexsort((*columns, loss))
    kept, comparisons = [], 0
    lightest = np.zeros((len(columns), 0), np.int64)
    for start in range(0, len(order), _BLOCK):
        rows = order[start : start + _BLOCK]
        block = np.array([column[rows] for column in columns])
        is_new = ~_covers(lightest, block).any(axis=0)
        rows, block = rows[is_new], block[:, is_new]
        is_new = ~np.triu(_covers(block, block), 1).any(axis=0)
        kept.append(rows[is_new])
        block = block[:, is_new]
        # Whatever a covered row would exclude from now on, the row that covers it excludes too.
        lightest = np.hstack([lightest[:, ~_covers(block, lightest).any(axis=0)], block])
        if (comparisons := comparisons + _BLOCK * lightest.shape[1]) > _MAX_COMPARISONS:
            raise _too_large()
    return np.concatenate(kept)


def _covers(these: Integers, those: Integers) -> Integers:
    """For each pair, whether this uses no more of anything than that."""
    return np.asarray(np.logical_and.reduce([a[:, None] <= b for a, b in zip(these, those, strict=True)]))
