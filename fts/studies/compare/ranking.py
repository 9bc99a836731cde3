"""The order of systems by unreliability: what the estimates say, what is proven, and what is open."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import msgspec

from fts.results import Estimate
from fts.studies.lifetime.likelihood import UNSEEN_FAILURES
from fts.studies.lifetime.result import LifetimeResult

Lifetimes = Mapping[str, LifetimeResult]

_MOST_GROWTH = 1e12
_STEP = 1.1


class OpenPair(msgspec.Struct):
    """Two neighbours in the ranking whose intervals overlap."""

    better: str
    worse: str
    break_even: float | None
    """The order is wrong if more than this share of the better one's faults is mishandled unseen."""
    trials: dict[str, int]
    """For one or both, about how many would settle it. Empty if no number would."""


def ranked(lifetimes: Lifetimes) -> list[str]:
    """Best first. Where no trial failed, the ideal model and then the bound break the tie."""

    def key(name: str) -> tuple[float, ...]:
        life = lifetimes[name]
        return (
            life.unreliability.value,
            life.ideal.unreliability if life.ideal else 0,
            life.unreliability.high,
        )

    return sorted(lifetimes, key=key)


def proven_pairs(lifetimes: Lifetimes, ranking: Sequence[str]) -> list[tuple[str, str]]:
    return [
        (better, worse)
        for better, worse in combinations(ranking, 2)
        if lifetimes[better].unreliability.high < lifetimes[worse].unreliability.low
    ]


def _narrowed(estimate: Estimate, end: float, growth: float) -> float:
    """That end with so many times the trials. Doubt about unseen failures falls faster than noise does."""
    unseen = abs(end - estimate.value) > estimate.value
    return estimate.value + (end - estimate.value) / (growth if unseen else math.sqrt(growth))


def _trials_to_settle(lifetimes: Lifetimes, better: str, worse: str, faults: float) -> dict[str, int]:
    """The cheapest of more trials for the one, for the other, or for both."""
    good, bad, plans = lifetimes[better].unreliability, lifetimes[worse].unreliability, []
    for names in ([better], [worse], [better, worse]):
        growth = _STEP
        while growth < _MOST_GROWTH:
            high = _narrowed(good, good.high, growth if better in names else 1)
            if better in names and good.high > 2 * good.value and lifetimes[better].chain:
                # Further trials are not spent on exploring, but on each fault and its repair.
                further = lifetimes[better].runs * (growth - 1)
                high = min(high, good.value + 2 * faults * UNSEEN_FAILURES / further)
            if high < _narrowed(bad, bad.low, growth if worse in names else 1):
                plans.append({name: math.ceil(lifetimes[name].runs * growth) for name in names})
                break
            growth *= _STEP
    return min(plans, key=lambda plan: sum(plan.values()), default={})


def open_pairs(lifetimes: Lifetimes, ranking: Sequence[str], faults: Mapping[str, float]) -> list[OpenPair]:
    """`faults` is how many a mission of each system has."""
    proven, found = proven_pairs(lifetimes, ranking), []
    for better, worse in pairwise(ranking):
        if (better, worse) not in proven:
            good, bad = lifetimes[better], lifetimes[worse]
            hazards = [-math.log1p(-min(life.unreliability.value, 1 - 1e-15)) for life in (good, bad)]
            lead = hazards[1] - hazards[0] if not math.isclose(*hazards, rel_tol=1e-6) else 0.0
            untried = any(life.ages and life.ages.untried for life in (good, bad))
            trials = (
                _trials_to_settle(lifetimes, better, worse, faults[better]) if lead and not untried else {}
            )
            found.append(OpenPair(better, worse, min(1.0, lead / faults[better]) or None, trials))
    return found
