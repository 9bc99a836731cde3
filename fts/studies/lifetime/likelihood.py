"""How far a sum of means could be off: the likelihood bound.

Each stratum is an unknown distribution, of which some values were seen. The bound is the largest sum of
means among all distributions that make what was seen at least 1/40 as likely as the best fit does (Owen's
empirical likelihood). Each may also put weight on its worst conceivable value, seen or not. Where no trial
failed, that is the largest Σ fᵢpᵢ with Π(1 − pᵢ)^nᵢ ≥ 0.025, and for one stratum the exact binomial bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from fts.results import CONFIDENCE

Vector = NDArray[np.float64]

UNSEEN_FAILURES = -math.log((1 - CONFIDENCE) / 2)
"""How many failures may be expected in trials that show none. Also the log of the likelihood ratio."""
_LOG_RANGE = 60.0
_NEWTON_STEPS = 50


class Stratum(NamedTuple):
    values: Vector
    weights: Vector
    """How many independent trials each value stands for."""
    worst: float
    """No less than any of the values."""


class Shares(NamedTuple):
    """A distribution over one stratum's values."""

    seen: Vector
    worst: float = 0.0


def _pooled(strata: Sequence[Stratum]) -> list[Shares]:
    """By Lagrange, a value's share is `weight / (floor + tilt × its distance below the worst)`."""
    owner = np.repeat(np.arange(len(strata)), [len(each.values) for each in strata])
    weights = np.concatenate([each.weights for each in strata])
    below = np.concatenate([each.worst - each.values for each in strata])
    if not below.any():
        return [Shares(each.weights / each.weights.sum()) for each in strata]
    below /= below.max()
    starts = np.searchsorted(owner, np.arange(len(strata)))
    trials = np.add.reduceat(weights, starts)
    best_fit = weights / trials[owner]

    def shares_at(log_tilt: float) -> Vector:
        pull = math.exp(log_tilt) * below
        floor = np.maximum(np.maximum.reduceat(weights - pull, starts), 0.0)
        for _ in range(_NEWTON_STEPS):  # on the sum's reciprocal, which is concave: it never overshoots
            shares = weights / (floor[owner] + pull)
            total = np.add.reduceat(shares, starts)
            if total.max() < 1 + 1e-11:
                break
            floor += np.maximum(total - 1, 0) * total / np.add.reduceat(shares**2 / weights, starts)
        return np.asarray(shares)

    def excess(log_tilt: float) -> float:
        return float(weights @ np.log(best_fit / shares_at(log_tilt))) - UNSEEN_FAILURES

    low, high = -3.0, math.log(trials.max() + 1)
    while excess(high) < 0 and high < _LOG_RANGE:
        low, high = high, high + 3
    tilt = brentq(excess, low, high, xtol=1e-9) if excess(high) > 0 else high
    return [Shares(each, max(0.0, 1 - float(each.sum()))) for each in np.split(shares_at(tilt), starts[1:])]


def _singles(strata: Sequence[Stratum], ranges: Sequence[float]) -> list[Shares]:
    """One trial shows nothing of its stratum's spread, so these are bounded together by Hoeffding."""
    reach = math.sqrt(UNSEEN_FAILURES / 2) * math.hypot(*ranges)
    room = sum(each.worst - np.average(each.values, weights=each.weights) for each in strata)
    share = min(1.0, float(reach / room)) if room > 0 else 0.0
    return [Shares((1 - share) * each.weights / each.weights.sum(), share) for each in strata]


def largest(strata: Sequence[Stratum], ranges: Sequence[float]) -> list[Shares]:
    """The distributions at the bound. `ranges` are those of the strata's conceivable values."""
    single = [each.weights.sum() < 1.5 for each in strata]
    several = [each for each, alone in zip(strata, single, strict=True) if not alone]
    lone = [at for at, alone in enumerate(single) if alone]
    pooled = iter(_pooled(several) if several else ())
    singles = iter(_singles([strata[at] for at in lone], [ranges[at] for at in lone]))
    return [next(singles if alone else pooled) for alone in single]
