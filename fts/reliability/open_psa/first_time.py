"""The chance that a top event with negation holds at some time, if each event lasts once it has occurred.

That depends on the order of the events, so every set of them is followed over a grid of times.
"""

import numpy as np

from fts.errors import InputError
from fts.reliability.logic import Logic
from fts.reliability.open_psa.arguments import Values
from fts.reliability.open_psa.expressions import Evaluator
from fts.reliability.open_psa.model import PsaModel

_MOST_EVENTS = 10
_SHARES = np.unique([*np.linspace(0, 1, 2001), *np.geomspace(1e-12, 1, 4001)])
"""Of the mission."""


def at_some_time(model: PsaModel, events: list[str], logic: Logic, hours: float) -> float | None:
    """To five digits, or else None."""
    if len(events) > _MOST_EVENTS:
        return None
    try:
        chances = model.chances(events, Evaluator(model.definitions, hours * _SHARES))
    except InputError:
        return None
    works, fails = np.stack([chances[name] for name in events], axis=1)
    steps = np.diff(fails)
    if (steps.max(axis=1) > 0.05 * np.ptp(fails, axis=1)).sum() > 1:  # events that jump may do so together
        return None
    occurred = (np.arange(2 ** len(events)) >> np.arange(len(events))[:, None]) & 1
    cases = {name: np.array([1 - row, row], float) for name, row in zip(events, occurred, strict=True)}
    holds = logic.chances(cases)[1] > 0
    halved = [*range(0, len(_SHARES) - 1, 2), -1]
    fine, coarse = (
        _follow(occurred.T > 0, holds, works[:, at], fails[:, at]) for at in (slice(None), halved)
    )
    return min(fine + (fine - coarse) / 3, 1.0) if abs(fine - coarse) <= 1e-4 * fine else None


def _follow(
    sets: np.typing.NDArray[np.bool_], holds: np.typing.NDArray[np.bool_], works: Values, fails: Values
) -> float:
    """A set's number has a bit for each event in it. Rows of `works` and `fails` are events."""
    total, steps, safely = 0.0, np.diff(fails), dict[int, Values]()
    for number, members in enumerate(sets):
        # For each step, the chance that the last of these occurs in it, with the top event false so far.
        arriving = np.zeros(fails.shape[1])
        arriving[0] = fails[members, 0].prod()
        for event in np.flatnonzero(members):
            if (before := safely.get(number - 2 ** int(event))) is not None:
                arriving[1:] += (before[1:] + before[:-1]) / 2 * steps[event]
        if holds[number]:
            rest = works[~members].prod(axis=0)
            total += float(arriving @ np.append(rest[0], (rest[1:] + rest[:-1]) / 2))
        else:
            safely[number] = arriving.cumsum()
    return total
