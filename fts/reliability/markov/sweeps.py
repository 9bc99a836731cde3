"""Gauss-Seidel sweeps, for sojourn times in chains that are too wide to eliminate.

What leaks out is fed back in at the entry, so the sweeps converge as fast as the chain mixes, however
long it takes to leave.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fts.errors import RunError
from fts.reliability.native import compiled

Vector = NDArray[np.float64]

_SETTLED = 1e-13
_AGREEMENT = 1e-9
_NEGLIGIBLE = 1e-60
_MOST_WORK = 1e10
"""Transitions visited, over all of one solver's sweeps."""


@compiled
def _sweep(
    starts: NDArray[np.uint32],
    sources: NDArray[np.uint32],
    rates: Vector,
    total: Vector,
    leak: Vector,
    entry: Vector,
    shares: Vector,
    most: int,
) -> int:
    """Improve `shares` in place, and return the sweeps made: `most` if they did not settle."""
    for sweep in range(most):
        shares /= shares.sum()
        fed_back, settled = (shares * leak).sum(), True
        for state in range(len(shares)):
            flow = fed_back * entry[state]
            for at in range(starts[state], starts[state + 1]):
                flow += shares[sources[at]] * rates[at]
            # Damping ends the oscillation that plain sweeps can fall into on a cycle.
            share = flow / total[state] if sweep < 50 else 0.9 * flow / total[state] + 0.1 * shares[state]
            settled &= abs(share - shares[state]) <= _SETTLED * share + _NEGLIGIBLE
            shares[state] = share
        if settled:
            return sweep
    return most


class Sweeps:
    def __init__(
        self, rates: csr_array, leak: Vector, fallback: Callable[[], Callable[[Vector], Vector]] | None
    ) -> None:
        inward = csr_array(rates.T)
        self._inward = inward.indptr.astype(np.uint32), inward.indices.astype(np.uint32), inward.data
        self._total = rates.sum(axis=1) + leak
        self._leak = leak
        self._fallback = fallback
        self._exact: Callable[[Vector], Vector] | None = None
        self._sweeps_left = int(_MOST_WORK / (10 if fallback else 1) / (rates.nnz + 4 * len(leak)))
        self._trusted = False

    def solve(self, entry: Vector) -> Vector:
        if not self._exact and (hours := self._iterate(entry)) is not None:
            return hours
        if not self._fallback:
            raise RunError(
                f"the iteration on {len(entry):,} states did not converge, and they are too many to "
                "eliminate; merge states that fast transitions join, or use --method monte-carlo"
            )
        self._exact = self._exact or self._fallback()
        return self._exact(entry)

    def _iterate(self, entry: Vector) -> Vector | None:
        mass = entry.sum()
        hours = self._settle(entry / mass, entry / mass + _NEGLIGIBLE)
        if hours is not None and not self._trusted:
            # Groups of states that hardly communicate look settled at once, but remember where they began.
            other = self._settle(entry / mass, np.random.default_rng(0).uniform(0.5, 1, len(entry)))
            if other is None or not np.allclose(hours, other, rtol=_AGREEMENT, atol=1e-40 * hours.sum()):
                return None
            self._trusted = True
        return None if hours is None else hours * mass

    def _settle(self, entry: Vector, shares: Vector) -> Vector | None:
        self._sweeps_left -= _sweep(*self._inward, self._total, self._leak, entry, shares, self._sweeps_left)
        return shares / (shares * self._leak).sum() if self._sweeps_left else None
