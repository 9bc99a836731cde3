"""Failure laws over arrays of times, and the mean life that follows from a survival function."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from faultinject.laws import Law
from faultinject.moments import normal_tail
from fts.errors import RunError

Vector = NDArray[np.float64]

_TOLERANCE = 1e-9
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def cumulative_hazard(law: Law, hours: Vector) -> Vector:
    if (rate := law.constant_rate) is not None:
        return rate * hours
    return np.array([law.cumulative_hazard(each) for each in hours.tolist()])


def chances(law: Law, hours: Vector) -> Vector:
    """Two rows: working, and failed."""
    hazard = cumulative_hazard(law, hours)
    return np.array([np.exp(-hazard), -np.expm1(-hazard)])


def log_density(law: Law, log_hours: Vector) -> Vector:
    """Of the logarithm of the life, which is t f(t). Not for the fixed law, which has none."""
    family, scale, shape = law.form
    if family == "normal":
        z = (np.exp(np.minimum(log_hours, 200)) - scale) / shape
        kept = normal_tail(-scale / shape)
        return np.asarray(log_hours - z**2 / 2 - math.log(kept * shape) - _LOG_ROOT_TWO_PI)
    if family == "lognormal":
        z = (log_hours - math.log(scale)) / shape
        return -(z**2) / 2 - math.log(shape) - _LOG_ROOT_TWO_PI
    z = shape * (log_hours - math.log(scale))
    return math.log(shape) + z - np.exp(np.minimum(z, 500))


def density(law: Law, hours: float) -> float:
    if law.is_fixed or law.constant_rate == 0:
        return 0.0
    return float(np.exp(log_density(law, np.log([hours])))[0]) / hours


def _clenshaw_curtis(count: int) -> Vector:
    """Weights on [0, 1] for Chebyshev's points, which include both ends: no step can hide between panels."""
    moments = [0 if degree % 2 else 1 / (1 - degree**2) for degree in range(count)]
    polynomials = chebyshev.chebvander(chebyshev.chebpts2(count), count - 1)
    return np.asarray(np.linalg.solve(polynomials.T, moments), float)


def mean_life(survival: Callable[[Vector], Vector], typical_hours: float) -> float:
    """The integral of R(t), which must tend to zero, by adaptive panels that are evaluated in batches."""
    edges, area = [0.0], 0.0
    tail = math.inf
    while tail > _TOLERANCE**1.5 * area:
        more = (edges[-1] or typical_hours / 4) * 4.0 ** np.arange(1, 5)
        if more[-1] > 1e200:
            raise RunError("the MTTF did not converge: the system outlasts 1e200 h too often")
        areas = more * survival(more)
        edges, area, tail = [*edges, *more], max(area, areas.max()), areas[-1]
    points, fine, coarse = (chebyshev.chebpts2(33) + 1) / 2, _clenshaw_curtis(33), _clenshaw_curtis(17)
    starts, widths, settled = np.array(edges[:-1]), np.diff(edges), 0.0
    while 0 < len(starts) < 5000:
        values = survival((starts[:, None] + widths[:, None] * points).ravel()).reshape(len(starts), -1)
        areas = widths * (values @ fine)
        rough = abs(areas - widths * (values[:, ::2] @ coarse)) > _TOLERANCE * (settled + areas.sum())
        settled += float(areas[~rough].sum())
        halves = widths[rough] / 2
        starts, widths = np.append(starts[rough], starts[rough] + halves), np.tile(halves, 2)
    if len(starts):
        raise RunError("the MTTF did not converge; use --method monte-carlo")
    return settled
