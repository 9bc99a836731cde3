"""Expected time in each state before a chain is left: the one linear problem behind MTTF and steady state.

It is x (D - R) = entry, where R holds the rates between states and D their total rates out. Forming D - R
would round away a leak of 1e-7/h beside a rate of 1e6/h, so the leak is kept apart and nothing is subtracted.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from scipy.linalg.blas import dtbsv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

Vector = NDArray[np.float64]

_QUICK_ELIMINATION = 2e8
_MOST_ELIMINATION = 2e10
"""Multiplications: states times the square of the bandwidth."""
_MOST_BAND_ENTRIES = 2e7


def sojourn_solver(rates: csr_array, leak: Vector) -> Callable[[Vector], Vector]:
    """A function from where the chain is entered to the hours spent in each state.

    `leak` is each state's rate out of the chain, and every state must lead to some leak.
    """
    order = reverse_cuthill_mckee(csr_array(rates + rates.T), symmetric_mode=True)
    position = np.argsort(order)
    entries = rates.tocoo()
    rows, columns = position[entries.row], position[entries.col]
    width = int(np.abs(rows - columns).max(initial=1))
    work = len(leak) * width**2

    def eliminate() -> Callable[[Vector], Vector]:
        solve = _eliminate(rows, columns, entries.data, leak[order], width)
        return lambda entry: solve(entry[order])[position]

    if work <= _QUICK_ELIMINATION and len(leak) * width <= _MOST_BAND_ENTRIES:
        return eliminate()
    from fts.reliability.markov.sweeps import Sweeps

    affordable = work <= _MOST_ELIMINATION and len(leak) * width <= _MOST_BAND_ENTRIES
    return Sweeps(rates, leak, eliminate if affordable else None).solve


def _eliminate(
    rows: NDArray[np.intp], columns: NDArray[np.intp], rates: Vector, leak: Vector, width: int
) -> Callable[[Vector], Vector]:
    """Grassmann, Taksar and Heyman's elimination in a band: a pivot is the sum of what leaves its state."""
    size = len(leak)
    band = np.zeros((size, 2 * width + 1))
    band[rows, columns - rows + width] = rates
    matrix = as_strided(band[0, width:], (size, size), (2 * width * band.itemsize, band.itemsize))
    pivots = np.empty(size)
    for state in range(size):
        later = slice(state + 1, state + 1 + width)
        onward, inward = matrix[state, later], matrix[later, state]
        pivots[state] = pivot = onward.sum() + leak[state]
        inward /= pivot
        matrix[later, later] += inward[:, None] * onward
        leak[later] += inward * leak[state]
    # Both factors are negative off the diagonal, so the substitutions only add.
    band *= -1
    band[:, width] = pivots
    first, second = np.asfortranarray(band[:, width:].T), np.asfortranarray(band[:, : width + 1].T)
    return lambda entry: dtbsv(width, second, dtbsv(width, first, entry, lower=1), diag=1)
