"""Maximum likelihood for a few positive parameters, with profile-likelihood intervals.

The search runs on logarithms, so units do not matter. Profile intervals follow the likelihood's real shape:
they are lopsided on small samples, and open-ended where the data set no limit. The same walk along each
profile proves that the maximum is one: a likelihood that never falls has no finite estimate.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize
from scipy.special import chdtrc

from fts.errors import RunError
from fts.reliability.fitting.result import Goodness, Interval
from fts.results import NORMAL_QUANTILE

MAX_EVALUATIONS = 3000
"""In one climb."""

Floats = NDArray[np.float64]

_IMPOSSIBLE = 1e100
_STRIDES = [0.025 * 4**n for n in range(6)]
_RUNAWAY = 60
_FLAT = 1e-3


class NoEstimateError(ValueError):
    """The data do not settle this model's parameters."""


@dataclass(frozen=True)
class Parameter:
    name: str
    start: float
    floor: float = 0
    """The least that it can be. A floor above zero may be reached."""

    def value(self, position: float) -> float:
        return float(self.floor * np.cosh(position) if self.floor else np.exp(position))

    @property
    def origin(self) -> float:
        return math.acosh(self.start / self.floor) if self.floor else math.log(self.start)


class Maximum:
    """`log_likelihood` takes the parameters in order. `hint` says what a runaway of each would mean."""

    def __init__(
        self, log_likelihood: Callable[..., float], parameters: list[Parameter], hint: Callable[[str], str]
    ) -> None:
        self._function, self._parameters, self._hint = log_likelihood, parameters, hint
        origin = np.array([parameter.origin for parameter in parameters])
        axes = list(range(len(parameters)))
        rough, _ = self._climb(origin, axes, 1e-4)
        self._top, converged = self._climb(rough, axes, 1e-9)
        for axis in axes:
            if parameters[axis].floor:
                self._top[axis] = abs(self._top[axis]) if abs(self._top[axis]) > 1e-5 else 0
        self.log_likelihood = self._height(self._top)
        if (moved := abs(self._top - origin)).max() > _RUNAWAY:
            raise self._no_estimate(int(moved.argmax()))
        self._ends = [[self._profile_end(axis, side) for side in (-1, 1)] for axis in axes]
        if not converged or self.log_likelihood == -_IMPOSSIBLE:
            raise RunError(f"the search for the estimate did not converge in {MAX_EVALUATIONS} steps")
        self.values = self._values(self._top)

    @property
    def aic(self) -> float:
        return 2 * len(self.values) - 2 * self.log_likelihood

    def estimates(self, derive: Callable[..., Mapping[str, float]]) -> dict[str, Interval]:
        """Of the parameters and of the figures derived from them."""
        estimates = {}
        for parameter, value, ends in zip(self._parameters, self.values, self._ends, strict=True):
            (low, is_closed_below), (high, is_closed_above) = ends
            lowest = parameter.value(low) if is_closed_below else 0.0
            estimates[parameter.name] = Interval(
                value, lowest, parameter.value(high) if is_closed_above else None
            )
        is_open = not all(is_closed for ends in self._ends for _, is_closed in ends)
        edge = self._edge(self._top, list(range(len(self._top))))
        with np.errstate(all="ignore"):
            around = [derive(*map(np.float64, self._values(point))) for point in edge]
            figures = derive(*map(np.float64, self.values))
        for name, value in figures.items():
            if math.isfinite(value) and name not in estimates:
                estimates[name] = _span(float(value), [each[name] for each in around], is_open)
        return estimates

    def _values(self, point: Floats) -> list[float]:
        return [parameter.value(at) for parameter, at in zip(self._parameters, point, strict=True)]

    def _height(self, point: Floats) -> float:
        with np.errstate(all="ignore"):
            height = float(self._function(*map(np.float64, self._values(point))))
        return max(height, -_IMPOSSIBLE) if math.isfinite(height) else -_IMPOSSIBLE

    def _climb(self, start: Floats, axes: list[int], tolerance: float = 1e-4) -> tuple[Floats, bool]:
        """The highest point that moving along these axes reaches, and whether the search converged."""
        point = start.copy()
        if not axes:
            return point, True

        def depth(free: Floats) -> float:
            point[axes] = free
            return -self._height(point)

        simplex = start[axes] + np.vstack([np.zeros(len(axes)), 0.2 * np.eye(len(axes))])
        noise = tolerance / 100 + 1e-12 * min(abs(self._height(start)), 1e8)
        found = minimize(
            depth,
            start[axes],
            method="Nelder-Mead",
            options={
                "initial_simplex": simplex,
                "xatol": tolerance,
                "fatol": noise,
                "maxfev": MAX_EVALUATIONS,
            },
        )
        point[axes] = found.x
        return point, bool(found.success)

    def _drop(self, trail: list[Floats], axis: int, position: float, free: list[int]) -> tuple[float, Floats]:
        """The deviance with one parameter held and the free ones at their best, and where that is.

        `trail` holds the points so far on this ridge. Going straight on from them keeps a long stride on it.
        """
        guesses = [trail[-1].copy()]
        if len(trail) > 1 and (step := trail[-1] - trail[-2])[axis]:
            guesses.append(trail[-1] + step * (position - trail[-1][axis]) / step[axis])
        for guess in guesses:
            guess[axis] = position
        point, _ = self._climb(max(guesses, key=self._height) if free else guesses[0], free)
        return 2 * (self.log_likelihood - self._height(point)), point

    def _walk(self, start: Floats, axis: int, side: int, free: list[int]) -> tuple[Floats, float | None]:
        """Where the deviance reaches its limit. If it never does: the last stop, and the deviance there."""
        trail = [start]

        @cache
        def drop(position: float) -> tuple[float, Floats]:
            return self._drop(trail, axis, position, free)

        def excess(position: float) -> float:
            return math.sqrt(max(drop(position)[0], 0)) - NORMAL_QUANTILE

        inside = start[axis]
        for stride in _STRIDES:
            position = start[axis] + side * stride
            is_at_floor = self._parameters[axis].floor > 0 and position <= 0
            position = 0.0 if is_at_floor else position
            deviance, reached = drop(position)
            if excess(position) > 0:
                return drop(brentq(excess, inside, position, xtol=1e-7))[1], None
            if is_at_floor:
                return reached, None
            trail.append(reached)
            inside = position
        return reached, deviance

    def _profile_end(self, axis: int, side: int) -> tuple[float, bool]:
        """One end of a parameter's interval, and whether it is a true limit."""
        others = [other for other in range(len(self._top)) if other != axis]
        end, far_deviance = self._walk(self._top, axis, side, others)
        if far_deviance is not None and far_deviance < _FLAT:
            raise self._no_estimate(axis)
        return end[axis], far_deviance is None

    def _no_estimate(self, axis: int) -> NoEstimateError:
        name = self._parameters[axis].name
        return NoEstimateError(f"there is no finite estimate of {name}: {self._hint(name)}")

    def _edge(self, summit: Floats, axes: list[int]) -> Iterator[Floats]:
        """Points round the edge of the confidence region, slice by slice along the first of these axes."""
        axis, *free = axes
        slices = 12 if len(self._top) < 3 else 5
        for side in (-1, 1):
            end, _ = self._walk(summit, axis, side, free)
            yield end
            trail = [summit]
            # Slices crowd where the edge bends most: at its tip and, in an open region, near the summit.
            for angle in np.linspace(0, np.pi / 2, slices + 2)[side > 0 : -1] if free else ():
                position = summit[axis] + np.sin(angle) ** 2 * (end[axis] - summit[axis])
                deviance, ridge = self._drop(trail, axis, position, free)
                trail.append(ridge)
                if deviance < NORMAL_QUANTILE**2:
                    yield from self._edge(ridge, free)


def _span(value: float, around: list[float], is_open: bool) -> Interval:
    low, high = float(np.nanmin([value, *around])), float(np.nanmax([value, *around]))
    runs_off = not math.isfinite(high) or (is_open and high > 1e6 * max(value, 1))
    return Interval(value, 0.0 if is_open and low < 1e-6 * value else low, None if runs_off else high)


def goodness(cells: Iterable[tuple[float, float, float]], parameters: int) -> Goodness | None:
    """From the failures seen, those expected and their variance, in consecutive stretches of time.

    Stretches are pooled until each expects five failures, and into twenty at most. None if too few remain.
    """
    table = np.array(list(cells))
    enough = max(5, table[:, 1].sum() / 20)
    pools = [np.zeros(3)]
    for cell in table:
        if pools[-1][1] >= enough:
            pools.append(np.zeros(3))
        pools[-1] += cell
    if len(pools) > 1 and (pools[-1][1] < enough / 2 or pools[-1][2] < 1):
        pools[-2:] = [pools[-2] + pools[-1]]
    if (freedom := len(pools) - parameters) < 1:
        return None
    statistic = float(sum((seen - expected) ** 2 / max(variance, 1e-9) for seen, expected, variance in pools))
    return Goodness(statistic, freedom, float(chdtrc(freedom, statistic)))
