"""A top event over the mission: its curve, and whether it is a failure that lasts.

A tree gives the chance that the top event holds at one instant. That is the chance of a failure up to then
only if the top event, once true, stays true.
"""

import math
from typing import NamedTuple

import numpy as np

from fts.errors import InputError
from fts.reliability.analysis import Curve, curve_hours
from fts.reliability.logic import Logic
from fts.reliability.open_psa.expressions import Evaluator, Schedule
from fts.reliability.open_psa.first_time import at_some_time
from fts.reliability.open_psa.model import PsaModel

_MOST_TESTS_DRAWN = 200
_PROBES = np.sort([*(np.arange(1, 200) * (math.sqrt(5) - 1) / 2 % 1), 1e-9, 1e-6, 1e-3, 1])
"""Shares of the mission, which fall in step with no period."""


class Course(NamedTuple):
    curve: Curve | None
    why_it_may_end: str
    """Empty if the top event lasts."""
    notes: list[str]


def course(model: PsaModel, events: list[str], logic: Logic, hours: float) -> Course:
    timed = [name for name in events if "system-mission-time" in model.events[name].tags]
    probe = Evaluator(model.definitions, hours * _PROBES)
    try:
        chances = model.chances(timed, probe)
    except InputError as error:
        return Course(None, "the model has no value at some earlier times", [f"There is no curve: {error}."])
    fails = {name: pair[1] for name, pair in chances.items()}
    falling = [name for name, each in fails.items() if np.any(each[1:] < each[:-1] * (1 - 1e-9) - 1e-15)]
    negated = logic.negated_events()
    why, notes = "", []
    if probe.repairs:
        why = "some events are tested or repaired"
    elif falling:
        why = f"the probability of '{falling[0]}' falls with time"
    elif ending := [name for name in timed if name in negated and np.ptp(fails[name])]:
        why = f"'{ending[0]}' is negated, and can occur later"
        if (ever := at_some_time(model, events, logic, hours)) is not None:
            never = f", and never with {1 - ever:.5g}" * (0.001 < ever < 0.99)
            notes.append(f"It holds at some time in the mission with probability {ever:.5g}{never}.")
    if sum(max(hours - each.first, 0) / each.period for each in probe.schedules) > _MOST_TESTS_DRAWN:
        return Course(
            None, why, [f"There is no curve, since the mission has over {_MOST_TESTS_DRAWN} tests."]
        )
    times = sorted({*curve_hours(hours), *_around_tests(probe.schedules, hours)})
    for drawn in (times, times[1:]):  # a model may divide by the time
        try:
            chances = model.chances(events, Evaluator(model.definitions, np.array(drawn)))
        except InputError:
            continue
        return Course(
            Curve(drawn, np.broadcast_to(logic.chances(chances)[1], len(drawn)).tolist()), why, notes
        )
    return Course(None, why, ["There is no curve, since the model has no value at some earlier times."])


def _around_tests(schedules: set[Schedule], hours: float) -> list[float]:
    """Even steps would miss the peaks."""
    return [
        float(time)
        for first, period, duration in schedules
        for start in np.arange(first, hours, period)
        for edge in {start, start + duration}
        for time in (edge - period * 1e-6, edge + period * 1e-6)
        if 0 < time < hours
    ]
