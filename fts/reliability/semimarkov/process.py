"""A semi-Markov process and its figures.

Means and long-run shares are those of a Markov chain with the same branching and mean holding times. R(t)
comes from inverting a Laplace transform, whose cost does not depend on how stiff the process is.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, comb

from faultinject.laws import Law
from fts.errors import InputError, RunError
from fts.reliability.analysis import AnalysisResult, Curve, curve_hours
from fts.reliability.markov.chain import MarkovChain
from fts.reliability.markov.figures import solve_chain
from fts.reliability.markov.sojourn import Vector
from fts.reliability.semimarkov.race import Spectrum, transforms, winning_rates

MAX_STATES = 300

_EFFORTS = ((20, 32), (23, 64), (26, 128), (29, 256), (27, 512), (30, 1024))
"""Damping and terms of the inversion. Both change from one try to the next, so both errors show."""
_WANTED_ERROR = 1e-7
_MOST_CURVE_STATES = 40


@dataclass(frozen=True)
class Exit:
    """A clock that starts on entry to a state. If it runs out first, one of `targets` is next."""

    law: Law
    targets: Mapping[str, float]


class SemiMarkovProcess:
    def __init__(self, exits: Mapping[str, Sequence[Exit]], initial: Mapping[str, float]) -> None:
        self.exits = {state: [e for e in its if e.law.constant_rate != 0] for state, its in exits.items()}
        self.initial = initial
        targets = [target for its in exits.values() for each in its for target in each.targets]
        self.states = list(dict.fromkeys([*initial, *exits, *targets]))
        if len(self.states) > MAX_STATES:
            raise InputError(f"a semi-Markov process may have {MAX_STATES} states, not {len(self.states):,}")

    def _laws(self, state: str) -> tuple[Law, ...]:
        return tuple(each.law for each in self.exits.get(state, ()))

    def mean_chain(self) -> MarkovChain:
        """It has this process's mean times and steady state, but not its course in time."""
        transitions = [
            (state, target, rate * share)
            for state, exits in self.exits.items()
            for each, rate in zip(exits, winning_rates(self._laws(state)), strict=True)
            for target, share in each.targets.items()
        ]
        return MarkovChain.from_transitions(transitions, self.initial, self.states)

    def first_passage(self, down: Collection[str], hours: float) -> tuple[Vector, Vector]:
        """Unreliability and reliability, each found as such; and an estimate of the error of each."""
        found = self._invert(down, hours, *_EFFORTS[0])
        for effort in _EFFORTS[1:]:
            before, found = found, self._invert(down, hours, *effort)
            error = np.abs(found - before)
            # Below this, rounding is what is left of a reliability, and more terms would not help.
            if (error <= _WANTED_ERROR * found + [0, 1e-11]).all():
                break
        return np.clip(found, 0, 1), error

    def _invert(self, down: Collection[str], hours: float, damping: float, terms: int) -> Vector:
        """Abate and Whitt's Fourier series, with Euler summation over its second half."""
        orders, half = np.arange(terms + 1), terms // 2
        points = np.asarray((damping + 2j * math.pi * orders) / (2 * hours), complex)
        weights = np.concatenate([[0.5], np.ones(half), bdtrc(np.arange(half), half, 0.5)])
        values = self._transform(down, points, 1.5 * hours) * (-1.0) ** orders[:, None]
        jump = np.zeros(2)
        if any(each.law.law == "fixed" for exits in self.exits.values() for each in exits):
            # The series would give the middle of a jump at this very time, which shows as a constant term.
            jump += comb(half, np.arange(half + 1)) / 2.0**half @ values[half:, 0].real * np.array([1, -1])
        found = weights @ ((values - jump) / points[:, None]).real / hours + jump
        return np.asarray(math.exp(damping / 2) * found)

    def _transform(self, down: Collection[str], points: Spectrum, until: float) -> Spectrum:
        """The transform of the time to failure, and its complement, by eliminating state after state.

        As in a Markov chain, a pivot is the sum of all that leaves its state, and never one less its loop.
        """
        up = {state: at for at, state in enumerate(state for state in self.states if state not in down)}
        size = len(up)
        failed, lacking = size, size + 1
        races = {laws: transforms(laws, points, until) for laws in set(map(self._laws, up))}
        results = []
        for some in np.array_split(np.arange(len(points)), 1 + len(points) * size**2 // 2**22):
            matrix = np.zeros((size + 1, size + 2, len(some)), complex)
            for state, share in self.initial.items():
                matrix[size, up.get(state, failed)] += share
            for state, row in up.items():
                wins, lack = races[self._laws(state)]
                matrix[row, lacking] = lack[some]
                for clock, each in enumerate(self.exits.get(state, ())):
                    for target, share in each.targets.items():
                        matrix[row, up.get(target, failed)] += share * wins[some, clock]
            for row in range(size):
                sources = row + 1 + np.flatnonzero(matrix[row + 1 :, row].any(axis=1))
                targets = row + 1 + np.flatnonzero(matrix[row, row + 1 :].any(axis=1))
                onward = matrix[row, targets] / matrix[row, targets].sum(axis=0)
                matrix[np.ix_(sources, targets)] += matrix[sources, row][:, None] * onward
            results.append(matrix[size, failed:].T)
        return np.concatenate(results)

    def solve(self, down: Collection[str], hours: float | None) -> AnalysisResult:
        chain = self.mean_chain()
        result = solve_chain(chain, chain.mask(down), None)
        result.method = "semi-Markov process"
        if hours is None:
            return result
        values, errors = self.first_passage(down, hours)
        if (errors > 0.01).any():
            raise RunError(
                f"R(t) did not converge at {hours:g} h, close to where it jumps; "
                "choose a time further from the sums of the model's fixed times"
            )
        for name, value, error in zip(("unreliability", "reliability"), values, errors, strict=True):
            if error > 0.1 * value:
                result.notes.append(
                    f"The {name} is too small to resolve: below about {value + 2 * error:.0e}."
                )
                continue
            setattr(result, name, float(value))
            if error > 10 * _WANTED_ERROR * value:
                result.notes.append(f"The {name} converged only to within about {2 * error:.0e}.")
        if len(self.states) <= _MOST_CURVE_STATES:
            result.curve = self._curve(down, hours, float(values[0]))
        return result

    def _curve(self, down: Collection[str], hours: float, last: float) -> Curve:
        """Good enough to draw."""
        times, first = curve_hours(hours), sum(self.initial.get(state, 0.0) for state in set(down))
        between = [self._invert(down, time, *_EFFORTS[0])[0] for time in times[1:-1]]
        return Curve(times, np.maximum.accumulate(np.clip([first, *between, last], 0, last)).tolist())
