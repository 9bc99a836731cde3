"""Where a chain is at given times, and where it has been on average.

Three methods, chosen by cost. Squaring suits small chains however stiff, and uniformisation large ones that
are not stiff. Neither subtracts, so each probability has a small relative error. What is both large and stiff
takes implicit steps, extrapolated until two orders agree.
"""

import math
import time
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.special import gammainc, gammaln, xlogy

from fts.errors import RunError
from fts.reliability.markov.sojourn import Vector, sojourn_solver

Matrix = NDArray[np.float64]
Course = tuple[Matrix, Matrix]
"""A row for each time: the distribution then, and its mean until then."""

_TERMS = 10
_FLUSHED = 1e-150
"""Smaller probabilities are dropped: their products would be denormal, and a hundred times as slow."""
_DRIFT = 1e-8
"""The relative error allowed for stopping a series once the chain has settled."""
_PATIENCE_SECONDS = 10
_MOST_IMPLICIT_SECONDS = 45
_MOST_DENSE_STATES = 2000
_STEP_COUNTS = tuple(count * 2**doubling for doubling in range(10) for count in (4, 6))
_ORDER = 8


def course(rates: csr_array, initial: Vector, hours: Vector) -> Course:
    size, fastest = len(initial), float(rates.sum(axis=1).max())
    jumps = fastest * hours.max(initial=0)
    if not jumps:
        return np.tile(initial, (len(hours), 1)), np.tile(initial, (len(hours), 1))
    squaring_seconds = (math.log2(jumps + size) + 4 + _TERMS) * (1e-10 * size**3 + 2e-5)
    uniform_seconds = _enough_jumps(jumps) * (1e-9 * (rates.nnz + 2 * size * len(hours)) + 2e-5)
    if squaring_seconds <= min(uniform_seconds, _PATIENCE_SECONDS):
        return by_squaring(rates, initial, hours)
    if uniform_seconds <= _PATIENCE_SECONDS:
        return by_uniformisation(rates, initial, hours)
    if size > _MOST_DENSE_STATES:
        return by_implicit_steps(rates, initial, hours)
    if len(hours) == 1:
        with suppress(RunError):
            return by_implicit_steps(rates, initial, hours, _PATIENCE_SECONDS)
    return by_squaring(rates, initial, hours)


def _uniformised(rates: csr_array) -> tuple[csr_array, float]:
    """The chain as one that jumps at a single rate, often in place. The margin keeps those loops exact."""
    total = rates.sum(axis=1)
    pace = 1.02 * float(total.max())
    return csr_array(rates / pace + diags_array(1 - total / pace)), pace


def _enough_jumps(mean: float) -> int:
    """A count that a Poisson variable passes with a probability below 1e-40."""
    return math.ceil(mean + 14 * math.sqrt(mean) + 62)


def _weights(jumps: NDArray[np.int64], means: Vector) -> tuple[Matrix, Matrix]:
    """For each count of jumps: its probability at each time, and the share of that time spent with it."""
    counts = jumps[:, None]
    at_end = np.exp(xlogy(counts, means) - means - gammaln(counts + 1))
    return at_end, np.divide(gammainc(counts + 1, means), means, out=at_end.copy(), where=means > 0)


def _series(backward: csr_array | Matrix, initial: Vector, means: Vector, terms: int) -> Course:
    at_end, on_average = np.zeros((2, len(means), len(initial)))
    block = max(1, min(256, 2**20 // len(initial)))
    for first in range(0, terms, block):
        jumps = np.arange(first, min(first + block, terms))
        visited = np.empty((len(jumps), len(initial)))
        for row in visited:
            row[:] = initial
            initial = backward @ initial
        initial[initial < _FLUSHED] = 0
        end_weights, mean_weights = _weights(jumps, means)
        at_end += end_weights.T @ visited
        on_average += mean_weights.T @ visited
        # If a jump changes no probability by more than some share, then no later jump does.
        done = first + len(jumps)
        if done < terms and np.allclose(initial, visited[-1], rtol=_DRIFT / (terms - done), atol=1e-100):
            later, still_later = gammainc(done, means), gammainc(done + 1, means)
            at_end += np.outer(later, initial)
            on_average += np.outer(later - done * still_later / np.maximum(means, _FLUSHED), initial)
            break
    return _normalised(at_end), _normalised(on_average)


def _normalised(rows: Matrix) -> Matrix:
    rows[rows < _FLUSHED] = 0
    rows /= rows.sum(axis=1, keepdims=True)
    return rows


def by_uniformisation(rates: csr_array, initial: Vector, hours: Vector) -> Course:
    jump, pace = _uniformised(rates)
    return _series(csr_array(jump.T), initial, pace * hours, _enough_jumps(pace * hours.max()))


def by_squaring(rates: csr_array, initial: Vector, hours: Vector) -> Course:
    """Each time is a remainder plus binary multiples of one short step, whose matrix is squared in turn.

    Rows are scaled back to a sum of one after each squaring. Otherwise their rounding error would double
    every time, and ten years at 1e6/h take forty squarings.
    """
    sparse_jump, pace = _uniformised(rates)
    jump, longest = sparse_jump.toarray(), float(hours.max())
    # Short enough that even the longest path through the chain has few jumps in any one step.
    step = 2.0 ** math.floor(math.log2(longest / (16 * (pace * longest + len(initial)))))
    matrix = identity = np.eye(len(initial))
    for term in range(_TERMS, 0, -1):
        matrix = identity + (pace * step / term) * (matrix @ jump)
    done = np.fmod(hours, step)
    at_end, on_average = _series(jump.T, initial, pace * np.append(done, step), _TERMS + 1)
    at_end, spent, step_average = at_end[:-1], on_average[:-1] * done[:, None], on_average[-1]
    while step <= longest:
        matrix = _normalised(matrix)
        if (due := np.fmod(hours, 2 * step) >= step).any():
            at_end[due] = at_end[due] @ matrix
            spent[due] = step * step_average + spent[due] @ matrix
        step_average = (step_average + step_average @ matrix) / 2
        matrix, step = matrix @ matrix, 2 * step
    spent[hours == 0] = initial
    return _normalised(at_end), _normalised(spent / spent.sum(axis=1, keepdims=True))


def by_implicit_steps(
    rates: csr_array, initial: Vector, hours: Vector, cpu_seconds: float = _MOST_IMPLICIT_SECONDS
) -> Course:
    deadline = time.process_time() + cpu_seconds
    both = np.array(
        [_extrapolate(rates, initial, each, deadline) if each else [initial] * 2 for each in hours]
    )
    return _normalised(both[:, 0]), _normalised(both[:, 1])


def _extrapolate(rates: csr_array, initial: Vector, hours: float, deadline: float) -> Matrix:
    """The error of n backward Euler steps is a series in 1/n, which Neville's scheme removes term by term.

    Probabilities that decay exponentially converge far sooner as logarithms, so both are tried.
    """
    previous: list[Matrix] = []
    for index, steps in enumerate(_STEP_COUNTS):
        if (rough := _backward_euler(rates, initial, hours, steps, deadline)) is None:
            break
        row = [np.array([rough, np.log(rough + _FLUSHED)])]
        for order, coarser in enumerate(previous[:_ORDER], start=1):
            row.append(row[-1] + (row[-1] - coarser) / (steps / _STEP_COUNTS[index - order] - 1))
        if index > 1:
            (plain, logarithm), (plain_before, logarithm_before) = row[-1], previous[-1]
            settled = np.isclose(plain, plain_before, rtol=1e-7, atol=1e-26)
            if (settled | (abs(logarithm - logarithm_before) < 1e-7) | (rough < 1e-30)).all():
                return np.where(settled, plain, np.where(rough < 1e-30, 0, np.exp(np.minimum(logarithm, 0))))
        previous = row
    raise RunError(
        f"the state probabilities at {hours:g} h did not converge: {len(initial):,} states are too many "
        "for so stiff a chain; merge states that fast transitions join, or use --method monte-carlo"
    )


def _backward_euler(
    rates: csr_array, initial: Vector, hours: float, steps: int, deadline: float
) -> Matrix | None:
    moving = rates.sum(axis=1) > 0
    outward = rates[moving]
    absorbed = outward[:, ~moving]
    solve = sojourn_solver(outward[:, moving], absorbed.sum(axis=1) + steps / hours)
    now, total = initial.copy(), np.zeros_like(initial)
    for _ in range(steps):
        if time.process_time() > deadline:
            return None
        if now[moving].sum() > _FLUSHED:
            spent = solve(now[moving])
            now[moving] = spent * (steps / hours)
            now[~moving] += spent @ absorbed
        total += now
    return np.array([now, total / steps])
