"""The shipped programs: sine by different algorithms, and acceptance tests for it."""

import math
from collections.abc import Callable, Sequence

from architectures.software.results import plain_sum

_TURN, _QUARTER = 2 * math.pi, math.pi / 2


def _folded(x: float) -> float:
    """The angle within ±π/2 that has the same sine."""
    x = math.remainder(x, _TURN)
    return x if abs(x) <= _QUARTER else math.copysign(math.pi, x) - x


def _clenshaw(coefficients: Sequence[float], cosine: float) -> tuple[float, float]:
    """The last two terms of Clenshaw's recurrence, for coefficients that are counted from one."""
    last = before = 0.0
    for coefficient in reversed(coefficients):
        last, before = coefficient + 2 * cosine * last - before, last
    return last, before


def series(x: float) -> float:
    """Taylor's series."""
    x = total = term = _folded(x)
    for power in range(3, 21, 2):
        term *= -x * x / (power * (power - 1))
        total += term
    return total


_ROTATIONS = [(2.0**-step, math.atan(2.0**-step)) for step in range(40)]
_SHRINKAGE = math.prod(math.cos(angle) for _, angle in _ROTATIONS)


def cordic(x: float) -> float:
    """Rotations by ever smaller angles, each a shift and an addition."""
    left, cosine, sine = _folded(x), _SHRINKAGE, 0.0
    for shift, angle in _ROTATIONS:
        if left >= 0:
            cosine, sine, left = cosine - sine * shift, sine + cosine * shift, left - angle
        else:
            cosine, sine, left = cosine + sine * shift, sine - cosine * shift, left + angle
    return sine


_NODES = [math.pi * (index + 0.5) / 14 for index in range(14)]
_CHEBYSHEV = [
    plain_sum(math.sin(_QUARTER * math.cos(node)) * math.cos(degree * node) for node in _NODES)
    * 2
    / len(_NODES)
    for degree in range(1, len(_NODES))
]


def chebyshev(x: float) -> float:
    """A sum of Chebyshev polynomials."""
    scaled = _folded(x) / _QUARTER
    last, before = _clenshaw(_CHEBYSHEV, scaled)
    return scaled * last - before


_STEP = _TURN / 1024
_TABLE = [(math.sin(index * _STEP), math.cos(index * _STEP)) for index in range(1024)]


def table(x: float) -> float:
    """The nearest entry of a table, turned by the small angle that remains."""
    x = math.remainder(x, _TURN)
    index = round(x / _STEP)
    (sine, cosine), rest = _TABLE[index], x - index * _STEP
    return sine * (1 - rest**2 / 2) + cosine * (rest - rest**3 / 6)


def tripling(x: float) -> float:
    """From a tiny angle upward, by sin 3a = 3 sin a − 4 sin³ a."""
    sine = _folded(x) / 3**14
    for _ in range(14):
        sine *= 3 - 4 * sine * sine
    return sine


def fraction(x: float) -> float:
    """Lambert's continued fraction for the tangent of half the angle."""
    half, tail = _folded(x) / 2, 0.0
    for odd in range(17, 1, -2):
        tail = half * half / (odd - tail)
    tangent = half / (1 - tail)
    return 2 * tangent / (1 + tangent * tangent)


def parabola(x: float) -> float:
    """Simple and rough: off by up to 0.056."""
    x = math.remainder(x, _TURN)
    return 4 * x * (math.pi - abs(x)) / math.pi**2


PRECISE: dict[str, Callable[[float], float]] = {
    program.__name__: program for program in (series, cordic, chebyshev, table, tripling, fraction)
}
"""Each is right to 1e-11."""
PROGRAMS = {**PRECISE, "parabola": parabola}


def harmonic_sum(weights: Sequence[float], x: float) -> float:
    """The sum of weights[n − 1] · sin nx, which computes none of those sines but the first."""
    return _clenshaw(weights, math.cos(x))[0] * math.sin(x)


def on_the_circle(x: float, y: float, tolerance: float) -> bool:
    """The point (cos x, y) lies on the unit circle, at the angle x. No error above 2.9 tolerances passes."""
    cosine = math.cos(x)
    off_angle = math.remainder(math.atan2(y, cosine) - x, _TURN)
    return max(abs(math.hypot(y, cosine) - 1), abs(off_angle)) <= 2 * tolerance


def in_range(x: float, y: float, tolerance: float) -> bool:
    """A weak test, which catches only gross errors."""
    return abs(y) <= 1 + tolerance


TESTS = {"circle": on_the_circle, "range": in_range}


def smooth(sine: Callable[[float], float], x: float, state: dict[str, float]) -> float:
    """A program with state: a level that moves half-way to the sine of each input."""
    state["level"] = (state["level"] + sine(x)) / 2
    return state["level"]
