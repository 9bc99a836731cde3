"""A Markov chain and the questions that it answers. Times are hours and rates are per hour."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra

from fts.errors import InputError, RunError
from fts.reliability.markov.sojourn import Vector, sojourn_solver
from fts.reliability.markov.transient import course

MAX_STATES = 2**20

Mask = NDArray[np.bool_]
States = Iterable[Hashable] | Mask
"""Some of a chain's states: their labels, or an array with a truth value for each state."""


def check_size(states: int) -> None:
    if states > MAX_STATES:
        raise InputError(
            f"the Markov chain has more than {MAX_STATES:,} states, which is the limit; "
            "merge states that behave alike, or use --method monte-carlo"
        )


class MarkovChain:
    """Every array that it returns has its last axis in the order of `states`.

    For the probability of a set, sum over that set: `chain.distribution(t)[chain.mask(down)].sum()`.
    """

    def __init__(
        self,
        rates: csr_array | coo_array | Vector,
        initial: int | Vector = 0,
        states: Sequence[Hashable] | None = None,
    ) -> None:
        """`rates[i, j]` leads from state i to state j; the diagonal is ignored.

        `initial` is an index, or a probability for each state. Without labels, states are their indices.
        """
        size = rates.shape[0]
        check_size(size)
        self.states: Sequence[Hashable] = range(size) if states is None else states
        if rates.shape != (size, size) or len(self.states) != size or not size:
            raise InputError(f"{len(self.states)} states cannot have rates of shape {rates.shape}")
        matrix: csr_array = csr_array(rates).astype(np.float64)
        if matrix.diagonal().any():
            matrix.setdiag(0)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if len(bad := np.flatnonzero(~np.isfinite(matrix.data) | (matrix.data < 0))):
            source, target = (self.states[axis[bad[0]]] for axis in matrix.tocoo().coords)
            raise InputError(
                f"the rate from {source!r} to {target!r} is {matrix.data[bad[0]]}; "
                "it must be finite, and zero or more"
            )
        self.rates = matrix
        self.initial: Vector = np.asarray(initial if np.ndim(initial) else np.arange(size) == initial, float)
        if self.initial.shape != (size,) or self.initial.min() < 0 or not math.isclose(self.initial.sum(), 1):
            raise InputError("the initial probabilities must be zero or more, one a state, and sum to 1")

    @classmethod
    def from_transitions(
        cls,
        transitions: Iterable[tuple[Hashable, Hashable, float]],
        initial: Hashable | Mapping[Any, float],
        states: Iterable[Hashable] = (),
    ) -> Self:
        """From (from, to, rate); repeated pairs add up. `states` come first, and may have no transition."""
        start: Mapping[Hashable, float] = initial if isinstance(initial, Mapping) else {initial: 1.0}
        index = {state: at for at, state in enumerate(dict.fromkeys([*states, *start]))}
        sources, targets, rates = [], [], []
        for source, target, rate in transitions:
            if rate < 0:
                raise InputError(f"the rate from {source!r} to {target!r} is negative: {rate}")
            sources.append(index.setdefault(source, len(index)))
            targets.append(index.setdefault(target, len(index)))
            rates.append(rate)
            check_size(len(index))
        matrix = coo_array((np.array(rates, float), (sources, targets)), shape=(len(index), len(index)))
        return cls(matrix, np.array([start.get(state, 0.0) for state in index]), tuple(index))

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def index(self) -> Mapping[Hashable, int]:
        return {state: at for at, state in enumerate(self.states)}

    def mask(self, states: States) -> Mask:
        if isinstance(states, np.ndarray) and states.dtype == bool:
            return states
        mask = np.zeros(len(self), bool)
        for state in states:
            if state not in self.index:
                raise InputError(f"the chain has no state {state!r}")
            mask[self.index[state]] = True
        return mask

    def stopped_at(self, states: States) -> "MarkovChain":
        """The chain that never leaves these states: reliability, where this one gives availability."""
        keep = diags_array((~self.mask(states)).astype(float))
        return MarkovChain(csr_array(keep @ self.rates), self.initial, self.states)

    def course(self, hours: ArrayLike) -> tuple[Vector, Vector]:
        """`distribution` and `occupancy` for the price of one."""
        times = np.asarray(hours, float)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise InputError(f"a time must be finite, and zero or more, not {times}")
        live = self.reachable
        both = np.zeros((2, times.size, len(self)))
        both[:, :, live] = course(self._among(live), self.initial[live], times.ravel())
        return both[0].reshape(*times.shape, len(self)), both[1].reshape(*times.shape, len(self))

    def distribution(self, hours: ArrayLike) -> Vector:
        """The probability of each state at a time, or a row for each of many times."""
        return self.course(hours)[0]

    def occupancy(self, hours: ArrayLike) -> Vector:
        """The expected share of [0, t] spent in each state."""
        return self.course(hours)[1]

    def absorption(self, hours: float = math.inf) -> dict[Hashable, float]:
        """For each state with no way out, the probability of having reached it by then."""
        shares = self.steady_state() if hours == math.inf else self.distribution(hours)
        ends = np.flatnonzero(np.diff(self.rates.indptr) == 0).tolist()
        return {self.states[at]: float(shares[at]) for at in ends}

    def mean_time_to(self, states: States) -> float:
        """Hours until one of these states is first entered: the MTTF. Infinite if that may never happen."""
        targets = self.mask(states)
        stopped = self.stopped_at(targets)
        if not stopped._ends_in(targets):
            return math.inf
        hours = float(stopped._sojourn(stopped.reachable & ~targets, self.initial).sum())
        return hours if math.isfinite(hours) else math.inf

    def surely_reaches(self, states: States) -> bool:
        targets = self.mask(states)
        return self.stopped_at(targets)._ends_in(targets)

    def _ends_in(self, states: Mask) -> bool:
        return not (self.reachable & self._recurrent & ~states).any()

    def never_leaving(self, states: States) -> Mask:
        """The reachable states of those groups that are never left, and lie wholly among these states."""
        return self.reachable & self._recurrent & ~np.isin(self._groups, self._groups[~self.mask(states)])

    def settling_hours(self) -> float:
        """How long the chain remembers where it is: the mean time from its slowest state to its likeliest."""
        home = np.arange(len(self)) == self.steady_state().argmax()
        away = self.reachable & ~home
        if not (away.any() and self.surely_reaches(home)):
            return math.inf
        total = self.rates.sum(axis=1)
        slowest = np.flatnonzero(away)[total[away].argmin()]
        starts = self.initial, away / away.sum(), (np.arange(len(self)) == slowest).astype(float)
        spent = [self._sojourn(away, start) for start in starts]
        # Starting again from where the time was spent homes in on a trap, however few states lead there.
        for _ in range(3):
            spent.append(self._sojourn(away, (before := spent[-1] + spent[1]) / before.sum()))
        return max(float(each.sum()) for each in spent)

    def steady_state(self) -> Vector:
        """The limit of `distribution`. Where the chain can end in several ways, `initial` weighs them."""
        closed = self.reachable & self._recurrent
        groups = self._groups
        shares = closed.astype(float)
        if np.ptp(groups[closed]):
            arriving = self.initial + self._sojourn(self.reachable & ~closed, self.initial) @ self.rates
            shares *= np.bincount(groups, arriving)[groups]
        for group in np.flatnonzero(np.bincount(groups[closed]) > 1):
            members = groups == group
            shares[members] *= self._equilibrium(members)[members]
        return shares

    def _equilibrium(self, members: Mask) -> Vector:
        """Time in each state of a closed group is in proportion to that between two visits to any one."""
        candidates, total_rates = np.flatnonzero(members), self.rates.sum(axis=1)
        # Times overflow beside a state that is too improbable, so try both ends and the slowest state.
        for home in candidates[[0, int(total_rates[members].argmin()), -1, len(candidates) // 2]]:
            at_home = np.arange(len(self)) == home
            with np.errstate(all="ignore"):
                hours = self._sojourn(members & ~at_home, at_home.astype(float) @ self.rates) + at_home
                if math.isfinite(total := hours.sum()):
                    return np.asarray(hours / total)
        raise RunError("the steady state overflows: its probabilities differ by more than 1e300")

    def _sojourn(self, inside: Mask, entry: Vector) -> Vector:
        hours = np.zeros(len(self))
        if entry[inside].any():
            leak = np.asarray(self.rates @ (~inside).astype(float))[inside]
            hours[inside] = sojourn_solver(self._among(inside), leak)(entry[inside])
        return hours

    def _among(self, states: Mask) -> csr_array:
        return self.rates if states.all() else self.rates[states][:, states]

    @cached_property
    def reachable(self) -> Mask:
        starts = np.flatnonzero(self.initial)
        return np.isfinite(dijkstra(self.rates, indices=starts, unweighted=True, min_only=True))

    @property
    def unreachable(self) -> list[Hashable]:
        return [self.states[at] for at in np.flatnonzero(~self.reachable).tolist()]

    @cached_property
    def _groups(self) -> NDArray[np.int32]:
        """States that lead to each other share a number."""
        return connected_components(self.rates, connection="strong")[1]

    @cached_property
    def _recurrent(self) -> Mask:
        """The states of groups that are never left."""
        sources = np.repeat(self._groups, np.diff(self.rates.indptr))
        return ~np.isin(self._groups, sources[sources != self._groups[self.rates.indices]])
