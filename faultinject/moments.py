"""The shape that gives a law a stated variation, which is its standard deviation over its mean."""

import math
from collections.abc import Callable
from functools import lru_cache

MOST_NORMAL_VARIATION = 0.99
"""A normal law cut off at zero tends to the exponential as its variation tends to 1, and cannot pass it."""

_FAR_FROM_ZERO = 9.0
"""In deviations. From here on, the cut changes no digit of the mean."""


def normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def normal_density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(math.tau)


def cut_normal_moments(centre: float) -> tuple[float, float]:
    """Mean and deviation of what lies above zero of a normal law with this centre and a spread of 1."""
    lift = normal_density(centre) / normal_tail(-centre)
    return centre + lift, math.sqrt(1 - lift * (centre + lift))


@lru_cache(maxsize=1024)
def cut_normal(mean: float, deviation: float) -> tuple[float, float]:
    """Centre and spread of the normal law that has these moments once it is cut off at zero."""
    if mean >= _FAR_FROM_ZERO * deviation:
        return mean, deviation

    def steadiness(centre: float) -> float:
        first, second = cut_normal_moments(centre)
        return first / second

    centre = _inverse(steadiness, mean / deviation, -12, _FAR_FROM_ZERO)
    spread = mean / cut_normal_moments(centre)[0]
    return centre * spread, spread


def weibull_variation(shape: float) -> float:
    x = 1 / shape
    if x < 1e-4:  # the difference of the logarithms would lose its digits
        return x * math.pi / math.sqrt(6) * (1 - 0.730763 * x)
    return math.sqrt(math.expm1(math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x)))


@lru_cache(maxsize=1024)
def weibull_shape(variation: float) -> float:
    return math.exp(-_inverse(lambda log: weibull_variation(math.exp(-log)), variation, -80, 4))


def _inverse(rising: Callable[[float], float], value: float, low: float, high: float) -> float:
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < value else (low, middle)
    return high
