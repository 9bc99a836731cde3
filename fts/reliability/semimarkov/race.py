"""Clocks that start together: which runs out first, and when."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from faultinject.laws import Law
from fts.reliability.blocks.lifetimes import Vector, cumulative_hazard, log_density

Spectrum = NDArray[np.complex128]

_POINTS, _WEIGHTS = leggauss(16)
_LOG_HAZARDS = np.concatenate([np.arange(-90.0, 0, 3), np.arange(0, 6.7, 0.5)])
_DEVIATIONS = np.arange(-38.0, 39)
_MOST_CELLS = 2e7
"""Of quadrature times frequencies: about a second's work."""


class TooFineError(Exception):
    """A transform is wanted at too high a frequency for quadrature."""


class Timer(NamedTuple):
    clock: int
    ns: int
    chance: float
    """That no other clock runs out before it."""


def first_timer(laws: tuple[Law, ...]) -> Timer | None:
    """The shortest fixed time, and of two alike the first."""
    if not (timers := [(law.mean or 0, at) for at, law in enumerate(laws) if law.is_fixed]):
        return None
    ns, clock = min(timers)
    hazard = sum(law.cumulative_hazard(laws[clock].mean_hours) for law in laws if not law.is_fixed)
    return Timer(clock, ns, math.exp(-hazard))


def _landmarks(law: Law) -> Vector:
    """Logarithms of times that span a law, and between which its density is smooth."""
    family, scale, shape = law.form
    if family == "lognormal":
        return math.log(scale) + shape * _DEVIATIONS
    if family == "normal":
        hours = scale + shape * _DEVIATIONS
        near_zero = math.log(min(law.mean_hours, shape)) + _LOG_HAZARDS[_LOG_HAZARDS < 0]
        return np.concatenate(
            [np.log(hours[hours > 0]), near_zero, np.log(law.mean_hours * 2.0 ** np.arange(5))]
        )
    return math.log(scale) + _LOG_HAZARDS / shape


def _outcomes(laws: tuple[Law, ...], until: float, panel_hours: float | None) -> tuple[Vector, Vector, float]:
    """Quadrature: times; the probability that each clock wins about then; and that none has by `until`."""
    timer, random = first_timer(laws), {at: law for at, law in enumerate(laws) if not law.is_fixed}
    rings = laws[timer.clock].mean_hours if timer else math.inf
    until = min(until, rings)
    marks = [np.empty(0), *map(_landmarks, random.values())]
    if panel_hours:
        decided = math.exp(min(math.log(until), *(each.max() for each in marks[1:])))
        even = np.append(2.0 ** np.arange(-20, 0), np.arange(1, decided / panel_hours + 1))
        marks.append(np.log(panel_hours * even))
    edges = np.unique(np.clip(np.concatenate(marks), -600, min(math.log(until), 600)))
    halves = np.diff(edges)[:, None] / 2
    log_hours = (edges[:-1, None] + halves * (1 + _POINTS)).ravel()
    hours = np.append(np.exp(log_hours), min(until, 1e300))
    with np.errstate(over="ignore"):
        hazards = {at: cumulative_hazard(law, hours) for at, law in random.items()}
    masses = np.zeros((len(hours), len(laws)))
    for at, law in random.items():
        rivals = sum((hazard[:-1] for other, hazard in hazards.items() if other != at), np.zeros(1))
        masses[:-1, at] = np.exp(log_density(law, log_hours) - rivals) * (halves * _WEIGHTS).ravel()
    undecided = math.exp(-sum(hazard[-1] for hazard in hazards.values()))
    if timer and rings == until:
        masses[-1, timer.clock], undecided = undecided, 0.0
    return hours, masses, undecided


def _constant_rates(laws: tuple[Law, ...]) -> Vector | None:
    rates = [law.constant_rate for law in laws]
    return None if None in rates else np.array(rates, float)


@lru_cache(maxsize=1024)
def winning_rates(laws: tuple[Law, ...]) -> Vector:
    """Each clock's chance to win, over the mean length of the race."""
    if (rates := _constant_rates(laws)) is not None:
        return rates
    hours, masses, _ = _outcomes(laws, math.inf, None)
    return np.asarray(masses.sum(axis=0) / (hours @ masses.sum(axis=1)))


def transforms(laws: tuple[Law, ...], points: Spectrum, until: float) -> tuple[Spectrum, Spectrum]:
    """Laplace transforms of each clock's winning time, and what their sum lacks of one, found on its own.

    They describe the race truly up to `until`.
    """
    if (rates := _constant_rates(laws)) is not None:
        return rates / (points[:, None] + rates.sum()), points / (points + rates.sum())
    if all(law.is_fixed or law.constant_rate for law in laws):
        return _against_a_timer(laws, points, until)
    hours, masses, undecided = _outcomes(laws, until, 3 * math.pi / points[-1].imag)
    matter = (masses > 1e-20 * masses.sum(axis=0)).any(axis=1)
    hours, masses = hours[matter], masses[matter]
    if len(points) > 257 and len(points) * len(hours) > _MOST_CELLS:
        raise TooFineError
    batches = np.array_split(points, 1 + len(points) * len(hours) // 2**20)
    wins, lacks = zip(*(_sums(some, hours, masses) for some in batches), strict=True)
    return np.concatenate(wins), undecided + np.concatenate(lacks)


def _sums(points: Spectrum, hours: Vector, masses: Vector) -> tuple[Spectrum, Spectrum]:
    exponents, early = -np.outer(points, hours), hours * points[0].real < 0.1
    # Each is the other's complement, computed directly where it is the smaller.
    kept, lost = np.empty_like(exponents), np.empty_like(exponents)
    lost[:, early], kept[:, ~early] = -np.expm1(exponents[:, early]), np.exp(exponents[:, ~early])
    kept[:, early], lost[:, ~early] = 1 - lost[:, early], 1 - kept[:, ~early]
    return np.einsum("pt,tc->pc", kept, masses), np.einsum("pt,t", lost, masses.sum(axis=1))


def _against_a_timer(laws: tuple[Law, ...], points: Spectrum, until: float) -> tuple[Spectrum, Spectrum]:
    """Constant rates and fixed times need no quadrature, at any frequency."""
    rates, timer = np.array([law.constant_rate or 0.0 for law in laws]), first_timer(laws)
    assert timer
    rings = laws[timer.clock].mean_hours
    exponents = -(points + rates.sum()) * min(rings, until)
    held = -np.expm1(exponents) / (points + rates.sum())
    wins = held[:, None] * rates
    if rings > until:
        return wins, points * held + np.exp(exponents)
    wins[:, timer.clock] = np.exp(exponents)
    return wins, points * held
