"""Clocks that start together: which runs out first, and when."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from faultinject.laws import Law
from fts.reliability.blocks.lifetimes import Vector, cumulative_hazard, log_density

Spectrum = NDArray[np.complex128]

_POINTS, _WEIGHTS = leggauss(16)
_LOG_HAZARDS = np.concatenate([np.arange(-90.0, 0, 3), np.arange(0, 6.7, 0.5)])
_DEVIATIONS = np.arange(-38.0, 39)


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


def _outcomes(laws: tuple[Law, ...], until: float, panels: int) -> tuple[Vector, Vector, float]:
    """Quadrature: times; the probability that each clock wins about then; and that none has by `until`."""
    timers = {at: law.mean_hours for at, law in enumerate(laws) if law.is_fixed}
    random = {at: law for at, law in enumerate(laws) if at not in timers}
    until = min([until, *timers.values()])
    marks = [np.empty(0), *map(_landmarks, random.values())]
    if panels:
        even = np.append(2.0 ** np.arange(-20, 0), np.arange(1, panels + 1)) / panels
        marks.append(np.log(until * even))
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
    if rung := [at for at, time in timers.items() if time == until]:
        masses[-1, rung[0]], undecided = undecided, 0.0
    return hours, masses, undecided


def _constant_rates(laws: tuple[Law, ...]) -> Vector | None:
    rates = [law.constant_rate for law in laws]
    return None if None in rates else np.array(rates, float)


@lru_cache(maxsize=1024)
def winning_rates(laws: tuple[Law, ...]) -> Vector:
    """Each clock's chance to win, over the mean length of the race."""
    if (rates := _constant_rates(laws)) is not None:
        return rates
    hours, masses, _ = _outcomes(laws, math.inf, 0)
    return np.asarray(masses.sum(axis=0) / (hours @ masses.sum(axis=1)))


def transforms(laws: tuple[Law, ...], points: Spectrum, until: float) -> tuple[Spectrum, Spectrum]:
    """Laplace transforms of each clock's winning time, and what their sum lacks of one, found on its own.

    They describe the race truly up to `until`.
    """
    if (rates := _constant_rates(laws)) is not None:
        return rates / (points[:, None] + rates.sum()), points / (points + rates.sum())
    hours, masses, undecided = _outcomes(laws, until, len(points) // 2)
    matter = (masses > 1e-20 * masses.sum(axis=0)).any(axis=1)
    hours, masses = hours[matter], masses[matter]
    exponents, early = -np.outer(points, hours), hours * abs(points[0]) < 0.1
    # Each is the other's complement, computed directly where it is the smaller.
    kept, lost = np.empty_like(exponents), np.empty_like(exponents)
    lost[:, early], kept[:, ~early] = -np.expm1(exponents[:, early]), np.exp(exponents[:, ~early])
    kept[:, early], lost[:, ~early] = 1 - lost[:, early], 1 - kept[:, ~early]
    return np.einsum("pt,tc->pc", kept, masses), undecided + np.einsum("pt,t", lost, masses.sum(axis=1))
