"""Eliminating the states of one sparse graph, for many sets of weights at once."""

from collections.abc import Iterable

import numpy as np

from fts.reliability.semimarkov.race import Spectrum


class Elimination:
    """Rows are the states and then the start. Columns are the states, failure, and what a row lacks of one.

    Weights have a row for each of the `slots`: the arcs that there are, and those that elimination will add.
    """

    def __init__(self, size: int, arcs: Iterable[tuple[int, int]]) -> None:
        pattern = np.zeros((size + 1, size + 2), bool)
        pattern[:, -1] = pattern[size, size] = True
        for arc in arcs:
            pattern[arc] = True
        neighbours = []
        for row in range(size):
            sources = row + 1 + np.flatnonzero(pattern[row + 1 :, row])
            targets = row + 1 + np.flatnonzero(pattern[row, row + 1 :])
            pattern[np.ix_(sources, targets)] = True
            neighbours.append((sources, targets))
        self.rows, self.columns = np.nonzero(pattern)
        self.slots = np.cumsum(pattern).reshape(pattern.shape) - 1
        self._steps = [
            (self.slots[sources, row], self.slots[row, targets], self.slots[np.ix_(sources, targets)])
            for row, (sources, targets) in enumerate(neighbours)
        ]
        self.work = len(self.rows) + sum(through.size for _, _, through in self._steps)

    def run(self, weights: Spectrum, states: slice) -> Spectrum:
        """In place. A pivot is the sum of all that leaves its state, and never one less its loop."""
        for into, out, through in self._steps[states]:
            weights[through] += weights[into][:, None] * (weights[out] / weights[out].sum(axis=0))
        return weights
