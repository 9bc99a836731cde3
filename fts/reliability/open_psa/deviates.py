"""The format's random deviates: each has a mean for the point value, and quantiles to be sampled by."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fts.reliability.open_psa.arguments import ABOVE_ZERO, Argument, Values


class Deviate(NamedTuple):
    mean: Callable[..., Values]
    quantile: Callable[..., Values]
    """Takes a share from 0 to 1 before the arguments."""
    arguments: tuple[Argument, ...]


def _normal(shares: Values, mean: Values | float = 0.0, deviation: Values | float = 1.0) -> Values:
    from scipy.special import ndtri

    return mean + deviation * ndtri(shares)


def _by_error_factor(shares: Values, mean: Values, factor: Values, level: Values) -> Values:
    """The error factor is the quantile at `level`, over the median."""
    sigma = np.log(factor) / _normal(level)
    return mean * np.exp(_normal(shares, -(sigma**2) / 2, sigma))


def _gamma(shares: Values, shape: Values, scale: Values) -> Values:
    from scipy.special import gammaincinv

    return scale * gammaincinv(shape, shares)


def _beta(shares: Values, alpha: Values, beta: Values) -> Values:
    from scipy.special import betaincinv

    return np.asarray(betaincinv(alpha, beta, shares), dtype=np.float64)


def _bins(arguments: tuple[Values, ...]) -> tuple[Values, Values, Values]:
    """Each bin's lower bound, its upper bound, and its share of the weight."""
    bounds, weights = np.array([arguments[0], *arguments[1::2]]), np.array(arguments[2::2])
    return bounds[:-1], bounds[1:], weights / weights.sum(axis=0)


def _histogram_mean(*arguments: Values) -> Values:
    low, high, weights = _bins(arguments)
    return np.array(((low + high) / 2 * weights).sum(axis=0))


def _histogram(shares: Values, *arguments: Values) -> Values:
    value, left = arguments[0], shares
    for low, high, weight in zip(*_bins(arguments), strict=True):
        value = value + (high - low) * np.clip(left / np.maximum(weight, ABOVE_ZERO), 0, 1)
        left = left - weight
    return value


BOUND = Argument("bound", -math.inf)
"""A deviate's bounds must not fall from one to the next."""

_MEAN, _DEVIATION = Argument("mean", -math.inf), Argument("deviation")
_SHAPE = Argument("shape", ABOVE_ZERO)
_LEVEL = Argument("confidence level", math.nextafter(0.5, 1), math.nextafter(1, 0))
_DEVIATES = {
    ("uniform-deviate", 2): Deviate(
        lambda low, high: (low + high) / 2, lambda u, low, high: low + u * (high - low), (BOUND, BOUND)
    ),
    ("normal-deviate", 2): Deviate(lambda mean, _: mean, _normal, (_MEAN, _DEVIATION)),
    ("lognormal-deviate", 2): Deviate(
        lambda mu, sigma: np.exp(mu + sigma**2 / 2),
        lambda u, mu, sigma: np.exp(_normal(u, mu, sigma)),
        (_MEAN, _DEVIATION),
    ),
    ("lognormal-deviate", 3): Deviate(
        lambda mean, *_: mean, _by_error_factor, (Argument("mean"), Argument("error factor", 1), _LEVEL)
    ),
    ("gamma-deviate", 2): Deviate(np.multiply, _gamma, (_SHAPE, Argument("scale", ABOVE_ZERO))),
    ("beta-deviate", 2): Deviate(lambda alpha, beta: alpha / (alpha + beta), _beta, (_SHAPE, _SHAPE)),
}
DEVIATE_TAGS = frozenset({"histogram", *(tag for tag, _ in _DEVIATES)})


def deviate(tag: str, arguments: int) -> Deviate:
    if tag == "histogram":
        return Deviate(_histogram_mean, _histogram, (BOUND, *(BOUND, Argument("weight")) * (arguments // 2)))
    return _DEVIATES[tag, arguments]
