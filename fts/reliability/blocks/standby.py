"""One active unit and its spares under any laws, by numerical convolution.

A spare that ages at pace a while it waits, and whose life would be X, is alive at the call at time u if
X > a u, and then lasts until X + (1 - a) u. Cold is a = 0, and hot is a = 1.

The work is done on the density of log t, held as its logarithm on an even grid. That is smooth for every
law, however steep in t, and the trapezoid rule then converges geometrically. Nothing is subtracted, so
probabilities down to 1e-24 keep six digits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.interpolate import PPoly, make_interp_spline
from scipy.special import log_expit, logsumexp

from faultinject.laws import Law
from fts.reliability.blocks.lifetimes import Vector, cumulative_hazard, log_density

_NEGLIGIBLE = 1e-30
_MOST_TERMS = 1e8
"""In all the sums together: some seconds of work."""
_FLOOR = -1e250
_GAUSS_POINTS, _GAUSS_WEIGHTS = leggauss(12)


class NotConvergedError(Exception):
    pass


@dataclass(frozen=True)
class Unit:
    """Parts in series."""

    laws: tuple[Law, ...]
    dormancy: float

    def hazard(self, hours: Vector) -> Vector:
        return sum((cumulative_hazard(law, hours) for law in self.laws), np.zeros_like(hours))


class _Density:
    """A function of log t, given by its logarithm on a grid. Beyond the grid's ends it has no mass."""

    def __init__(self, grid: Vector, logs: Vector) -> None:
        self.grid = grid
        self._spline = PPoly.from_spline(make_interp_spline(grid, logs, k=5).tck)
        self._slope = max(0.0, (logs[1] - logs[0]) / (grid[1] - grid[0]))
        cells = self._between(grid[:-1], grid[1:])
        self._before = np.append(0, cells.cumsum())
        self._after = np.append(cells[::-1].cumsum()[::-1], 0)

    def log(self, log_hours: Vector) -> Vector:
        inside = np.clip(log_hours, self.grid[0], self.grid[-1])
        return np.asarray(self._spline(inside) + self._slope * np.minimum(log_hours - self.grid[0], 0))

    def _between(self, starts: Vector, ends: Vector) -> Vector:
        half = (ends - starts) / 2
        points = (starts + half)[:, None] + half[:, None] * _GAUSS_POINTS
        return np.asarray(half * (np.exp(self.log(points)) @ _GAUSS_WEIGHTS))

    def masses(self, hours: Vector) -> Vector:
        """Two rows: after each time, and before it."""
        at = np.clip(np.log(np.maximum(hours, 1e-300)), self.grid[0], self.grid[-1])
        cell = np.clip(np.searchsorted(self.grid, at) - 1, 0, len(self.grid) - 2)
        after = self._after[cell + 1] + self._between(at, self.grid[cell + 1])
        return np.array([after, self._before[cell] + self._between(self.grid[cell], at)])


def _log_time_at(law: Law, hazard: float) -> float:
    low, high = -700.0, 700.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if law.cumulative_hazard(math.exp(middle)) < hazard else (low, middle)
    return low


def _grid(units: Sequence[Unit], fineness: int) -> Vector:
    laws = {law for unit in units for law in unit.laws}
    low = min(_log_time_at(law, _NEGLIGIBLE) for law in laws)
    high = max(_log_time_at(law, -math.log(_NEGLIGIBLE)) for law in laws) + math.log(len(units))
    step = min(_log_time_at(law, math.e) - _log_time_at(law, 1) for law in laws) / fineness
    if (high - low) ** 2 * max(1, len(units) - 1) > step**2 * _MOST_TERMS:
        raise NotConvergedError
    return np.linspace(low, high, math.ceil((high - low) / step) + 1)


def _unit_density(unit: Unit, grid: Vector) -> Callable[[Vector], Vector]:
    if len(unit.laws) == 1:
        return lambda log_hours: log_density(unit.laws[0], log_hours)
    hazards = [cumulative_hazard(law, np.exp(grid)) for law in unit.laws]
    firsts = [
        log_density(law, grid) - sum(hazards[:at] + hazards[at + 1 :]) for at, law in enumerate(unit.laws)
    ]
    logs = logsumexp(firsts, axis=0)
    if not np.isfinite(logs).all():
        raise NotConvergedError
    return _Density(grid, logs).log


def _after_call(
    called: Callable[[Vector], Vector], life: Callable[[Vector], Vector], pace: float, grid: Vector
) -> Vector:
    """The density of a spare's end. The call comes at a share of that time whose log-odds are summed over."""
    step = 2 * (grid[1] - grid[0])
    odds = step * np.arange(-(len(grid) // 2), len(grid) // 2 + 1)
    before, after = log_expit(odds), log_expit(-odds)
    age = np.logaddexp(after, math.log(pace) + before) if pace else after
    rows = np.array_split(grid[:, None], 1 + len(grid) * len(odds) // 200_000)
    sums = [logsumexp(called(at + before) + life(at + age) + (after - age), axis=1) for at in rows]
    return np.asarray(np.concatenate(sums) + math.log(step))


class StandbyLife:
    """Units of fixed life only put the end off, so they must be cold spares behind a perfect switch."""

    def __init__(self, units: Sequence[Unit], switch_failure: float) -> None:
        fixed = [unit for unit in units if any(law.is_fixed for law in unit.laws)]
        plain = not switch_failure and not any(unit.dormancy for unit in units[1:])
        endless = any(law.constant_rate == 0 for unit in units for law in unit.laws)
        if endless or (fixed and not plain) or any(unit.laws[1:] for unit in fixed):
            raise NotConvergedError
        self._delay = sum(unit.laws[0].mean_hours for unit in fixed)
        others = [unit for unit in units if unit not in fixed]
        self._end = self._converged(others, switch_failure) if others else None

    def _converged(self, units: Sequence[Unit], switch_failure: float) -> _Density:
        """The proof is that the mass comes to one."""
        for fineness in (8, 16, 32):
            end = self._convolve(units, switch_failure, _grid(units, fineness))
            if abs(end.masses(np.zeros(1))[0, 0] - 1) < 1e-8:
                return end
        raise NotConvergedError

    def _convolve(self, units: Sequence[Unit], switch_failure: float, grid: Vector) -> _Density:
        called = _unit_density(units[0], grid)
        lost, running = np.full_like(grid, -np.inf), called(grid)
        with np.errstate(divide="ignore"):
            for spare in units[1:]:
                aged = spare.hazard(spare.dormancy * np.exp(grid))
                lost = np.logaddexp(lost, running + np.log(switch_failure) - aged)
                served = _after_call(called, _unit_density(spare, grid), spare.dormancy, grid)
                running = np.logaddexp(running + np.log(-np.expm1(-aged)), served + np.log1p(-switch_failure))
                called = _Density(grid, np.maximum(running, _FLOOR)).log if switch_failure < 1 else called
        return _Density(grid, np.logaddexp(running, lost))

    def chances(self, hours: Vector) -> Vector:
        if self._end is None:
            return np.array([hours < self._delay, hours >= self._delay], float)
        masses = self._end.masses(hours - self._delay)
        return np.asarray(masses / masses.sum(axis=0))

    def density(self, hours: float) -> float:
        if self._end is None or (since := hours - self._delay) <= 0 or math.log(since) > self._end.grid[-1]:
            return 0.0
        return float(np.exp(self._end.log(np.log([since])))[0]) / since
