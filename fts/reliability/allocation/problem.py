"""An allocation in numbers: for each subsystem, a menu of the ways to build it.

A design's loss is -ln R, so that losses in series add and a tiny unreliability keeps its digits. Amounts are
whole multiples of a unit, so that 0.1 + 0.2 fits a limit of 0.3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from numpy.typing import NDArray

from faultinject.spec import PlacedError
from fts.reliability.allocation.model import SPARES, Allocation, Subsystem

MAX_DESIGNS = 100_000
"""Of one subsystem."""

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Choice = Sequence[int]
"""A row of each menu."""

_UNLIMITED = 2**62
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Menu:
    """One row for each design."""

    counts: Integers
    """A column for each option."""
    amounts: Integers
    """A column for each resource."""
    loss: Floats


@dataclass(frozen=True)
class Problem:
    menus: list[Menu]
    resources: list[str]
    """The one to minimise, then those with a limit, then the rest."""
    units: list[Fraction]
    limits: Integers
    """For the resources that matter to the search, which come first."""
    allowed_loss: float | None

    @classmethod
    def of(cls, model: Allocation) -> Self:
        relevant = list(dict.fromkeys([model.minimize, *model.limits]))
        resources = list(dict.fromkeys([*relevant, *model.resources]))
        options = [option for subsystem in model.subsystems for option in subsystem.options]
        units, columns = zip(
            *(_in_whole_units([option.uses.get(name, 1) for option in options]) for name in resources),
            strict=True,
        )
        ends = np.cumsum([len(subsystem.options) for subsystem in model.subsystems])
        menus = []
        for index, uses in enumerate(np.split(np.array(columns).T, ends[:-1])):
            subsystem = model.subsystems[index]
            counts = _designs(subsystem, model.mixing, index)
            amounts = counts @ uses
            amounts[:, resources.index(SPARES)] -= subsystem.need
            hazards = np.array([option.hazard(model.hours) for option in subsystem.options])
            chances = _cold if model.is_cold(subsystem) else _hot
            menus.append(Menu(counts, amounts, _loss(*chances(counts, hazards, subsystem.need))))
        limits = [
            min(_decimal(model.limits[name]) // unit, _UNLIMITED) if name in model.limits else _UNLIMITED
            for name, unit in zip(relevant, units, strict=False)
        ]
        allowed = model.allowed_unreliability
        allowed_loss = -math.log1p(-allowed) * (1 + _ROUNDING) if allowed else None
        return cls(menus, resources, list(units), np.array(limits), allowed_loss)

    @property
    def width(self) -> int:
        return len(self.limits)

    @property
    def is_limited(self) -> NDArray[np.bool_]:
        return self.limits < _UNLIMITED

    def totals(self, choice: Choice) -> tuple[Integers, float]:
        rows = list(zip(self.menus, choice, strict=True))
        amounts = np.sum([menu.amounts[row] for menu, row in rows], axis=0)
        return amounts, math.fsum(menu.loss[row] for menu, row in rows)

    def fits(self, amounts: Integers) -> NDArray[np.bool_]:
        return np.asarray((amounts[..., : self.width] <= self.limits).all(axis=-1))

    def best(self, amounts: Integers, loss: Floats) -> int | None:
        """Which of these whole systems answers the question, if any does."""
        if self.allowed_loss is None:
            rows = np.flatnonzero(self.fits(amounts))
            rows = rows[loss[rows] <= loss[rows].min(initial=np.inf) * (1 + _ROUNDING)]
        else:
            rows = np.flatnonzero(self.fits(amounts) & (loss <= self.allowed_loss))
        return int(rows[np.lexsort((loss[rows], amounts[rows, 0]))[0]]) if len(rows) else None


def _decimal(value: float) -> Fraction:
    return Fraction(f"{value:.12g}")


def _in_whole_units(values: list[float]) -> tuple[Fraction, list[int]]:
    """The largest unit that measures them all, to twelve digits of the greatest."""
    step = Fraction(10) ** (math.floor(math.log10(max(values) or 1)) - 11)
    steps = {value: round(_decimal(value) / step) for value in set(values)}
    common = math.gcd(*steps.values()) or 1
    return step * common, [steps[value] // common for value in values]


def _designs(subsystem: Subsystem, mixing: bool, index: int) -> Integers:
    kinds, sizes = len(subsystem.options), range(subsystem.fewest, subsystem.max + 1)
    if not mixing:
        return np.concatenate([size * np.eye(kinds, dtype=np.int64) for size in sizes])
    if sum(math.comb(size + kinds - 1, size) for size in sizes) > MAX_DESIGNS:
        problem = f"its mixtures pass the limit of {MAX_DESIGNS:,}; lower 'max', or drop some options"
        raise PlacedError(problem, "subsystems", index)
    return _mixtures(kinds, sizes)


@lru_cache(maxsize=8)
def _mixtures(kinds: int, sizes: range) -> Integers:
    picks = (pick for size in sizes for pick in combinations_with_replacement(range(kinds), size))
    return np.array([[pick.count(kind) for kind in range(kinds)] for pick in picks])


def _loss(reliability: Floats, unreliability: Floats) -> Floats:
    small = -np.log1p(-np.minimum(unreliability, 0.5))
    return np.where(unreliability < 0.5, small, -np.log(np.maximum(reliability, 1e-300)))


def _log_failure(hazard: float) -> float:
    if hazard > 1:
        return math.log1p(-math.exp(-hazard))
    return math.log(-math.expm1(-hazard)) if hazard else -1000


def _hot(counts: Integers, hazards: Floats, need: int) -> tuple[Floats, Floats]:
    """Each design's reliability and unreliability, from the distribution of the number of working parts."""
    if need == 1:
        exponent = counts @ np.array([_log_failure(hazard) for hazard in hazards])
        return -np.expm1(exponent), np.exp(exponent)
    working = np.zeros((need + 1, len(counts)))
    working[0] = 1
    for column, hazard in zip(counts.T, hazards, strict=True):
        for copy in range(column.max()):
            is_fitted = column > copy
            gained = working[:-1] * (is_fitted * math.exp(-hazard))
            working[:-1] *= np.where(is_fitted, -math.expm1(-hazard), 1)
            working[1:] += gained
    return working[-1], working[:-1].sum(axis=0)


def _cold(counts: Integers, hazards: Floats, need: int) -> tuple[Floats, Floats]:
    """The same for spares that wait unharmed: a chain of exponential stages, solved by uniformisation."""
    from scipy.special import gammainc, gammaincc, gammaln, xlogy

    lives = counts.sum(axis=1) - need + 1
    if ((counts > 0).sum(axis=1) == 1).all():
        exposure = need * hazards[counts.argmax(axis=1)]
        return gammaincc(lives, exposure), gammainc(lives, exposure)
    pace, stages = hazards.max() or 1.0, int(lives.max())
    leaving = np.zeros((len(counts), stages))
    for row, design in zip(leaving, counts, strict=True):
        row[stages - design.sum() :] = np.repeat(hazards / pace, design)
    state = np.zeros((len(counts), stages + 1))
    state[np.arange(len(counts)), stages - lives] = 1
    final = np.zeros_like(state)
    for step in range(stages + int(pace + 10 * math.sqrt(pace)) + 30):
        final += state * math.exp(xlogy(step, pace) - pace - gammaln(step + 1))
        moved = state[:, :-1] * leaving
        state[:, :-1] -= moved
        state[:, 1:] += moved
    return final[:, :-1].sum(axis=1), final[:, -1]
