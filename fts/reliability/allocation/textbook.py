"""The methods that the exact one is compared with. Each gives its choice, or None if it finds none."""

import math

import numpy as np

from fts.reliability.allocation.dominance import TooLargeError
from fts.reliability.allocation.problem import Choice, Floats, Problem

MAX_ENUMERATED = 2_000_000


def enumeration(problem: Problem) -> Choice | None:
    """Tries every system."""
    shape = [len(menu.loss) for menu in problem.menus]
    if math.prod(shape) > MAX_ENUMERATED:
        raise TooLargeError(f"there are more than {MAX_ENUMERATED:,} systems to enumerate")
    amounts, loss = np.zeros((1, problem.width), np.int64), np.zeros(1)
    for menu in problem.menus:
        amounts = (amounts[:, None] + menu.amounts[:, : problem.width]).reshape(-1, problem.width)
        loss = np.add.outer(loss, menu.loss).ravel()
    if (row := problem.best(amounts, loss)) is None:
        return None
    return [row // math.prod(shape[index + 1 :]) % size for index, size in enumerate(shape)]


def ascent(problem: Problem) -> Choice | None:
    """From the cheapest system, keeps adding or changing the part that gains most for its price."""
    prices = _prices(problem, _first_weights(problem))
    choice = [int(price.argmin()) for price in prices]
    while True:
        amounts, loss = problem.totals(choice)
        if problem.allowed_loss is not None and loss <= problem.allowed_loss:
            break
        steps = []
        for index, (menu, price, now) in enumerate(zip(problem.menus, prices, choice, strict=True)):
            is_near = menu.counts.sum(axis=1) <= menu.counts[now].sum() + 1
            is_allowed = is_near & problem.fits(amounts + menu.amounts - menu.amounts[now])
            slope = is_allowed * (menu.loss[now] - menu.loss) / np.maximum(price - price[now], 1e-15)
            steps.append((slope.max(), index, int(slope.argmax())))
        steepest, index, design = max(steps)
        if steepest <= 0:
            break
        choice[index] = design
    return _best_of(problem, [choice])


def lagrange(problem: Problem) -> Choice | None:
    """Puts a price on resources, at which each subsystem chooses alone, and bisects for the right price.

    With several limits, each round makes the scarcer resources dearer. Only systems on the convex hull of
    the front can be found so.
    """
    weights, tried = _first_weights(problem), []
    for round_number in range(1, 13 if problem.width > 1 else 2):
        prices, cheap, dear = _prices(problem, weights), -200.0, 50.0
        for _ in range(30):
            level = (cheap + dear) / 2
            pairs = zip(problem.menus, prices, strict=True)
            tried.append([int((menu.loss + math.exp(level) * price).argmin()) for menu, price in pairs])
            amounts, loss = problem.totals(tried[-1])
            is_lavish = loss <= problem.allowed_loss if problem.allowed_loss else not problem.fits(amounts)
            cheap, dear = (level, dear) if is_lavish else (cheap, level)
        strain = np.minimum(amounts[: problem.width] / np.maximum(problem.limits, 0.5), 2)
        weights = weights * np.exp(problem.is_limited * (strain - 1) * 8 / round_number)
    return _best_of(problem, tried)


def _first_weights(problem: Problem) -> Floats:
    """Each resource counts by the share taken of its limit; under a target, the cost counts most."""
    weights = problem.is_limited / np.maximum(problem.limits, 0.5)
    if problem.allowed_loss is not None:
        weights /= 10
        weights[0] = 1 / max(sum(int(menu.amounts[:, 0].min()) for menu in problem.menus), 1)
    return weights


def _prices(problem: Problem, weights: Floats) -> list[Floats]:
    return [menu.amounts[:, : problem.width] @ weights for menu in problem.menus]


def _best_of(problem: Problem, choices: list[list[int]]) -> Choice | None:
    amounts, losses = zip(*map(problem.totals, choices), strict=True)
    row = problem.best(np.array(amounts), np.array(losses))
    return None if row is None else choices[row]
