"""The format's built-in laws. Each gives two rows: the chance that a part works, and that it has failed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fts.reliability.open_psa.arguments import ABOVE_ZERO, Argument, Values, share, timed

_WORKING, _FAILED, _IN_REPAIR = range(3)
_ROUNDING = 1e-12  # so that 0.3 h is three whole periods of 0.1 h


def _survival(hazard: Values) -> Values:
    return np.array([np.exp(-hazard), -np.expm1(-hazard)])


def _exponential(rate: Values, hours: Values) -> Values:
    return _survival(rate * hours)


def _weibull(scale: Values, shape: Values, start: Values, hours: Values) -> Values:
    return _survival((np.maximum(hours - start, 0) / scale) ** shape)


def _repairable(on_demand: Values, failure: Values, repair: Values, hours: Values) -> Values:
    total = failure + repair
    start, settled = _survival(total * hours)
    moved = settled / np.where(total > 0, total, 1)
    return np.array([(1 - on_demand) * start + repair * moved, on_demand * start + failure * moved])


def _renewed_by_tests(rate: Values, period: Values, first: Values, hours: Values) -> Values:
    """At the very moment of a test, the part is as the test finds it."""
    tests = np.ceil((hours - first) / period * (1 - _ROUNDING))
    return _survival(rate * np.where(tests > 0, hours - first - (tests - 1) * period, hours))


def _repaired_after_tests(
    rate: Values, repair: Values, period: Values, first: Values, hours: Values
) -> Values:
    zero, one = np.zeros_like(rate), np.ones_like(rate)
    return _tested(rate, zero, repair, period, first, zero, zero, one, one, zero, hours)


def _tested(
    rate: Values,
    rate_in_test: Values,
    repair: Values,
    period: Values,
    first: Values,
    harm: Values,
    duration: Values,
    available_in_test: Values,
    coverage: Values,
    bad_restart: Values,
    hours: Values,
) -> Values:
    """A chain of three states, with one matrix for a test and one for the wait until the next."""

    def waiting(span: Values) -> Values:
        moves = np.zeros((len(span), 3, 3))
        moves[:, _WORKING, _WORKING], moves[:, _WORKING, _FAILED] = _survival(rate * span)
        moves[:, _FAILED, _FAILED] = 1
        moves[:, _IN_REPAIR, _IN_REPAIR], repaired = _survival(repair * span)
        gap = np.maximum(abs(repair - rate) * span, ABOVE_ZERO)
        lasted = repair * span * np.exp(-np.minimum(repair, rate) * span) * (-np.expm1(-gap) / gap)
        moves[:, _IN_REPAIR, _WORKING] = working = (1 - bad_restart) * lasted
        moves[:, _IN_REPAIR, _FAILED] = np.maximum(repaired - working, 0)
        return moves

    def testing(span: Values) -> Values:
        moves = waiting(span)  # a part in repair is not tested
        lasted, failed = _survival(rate_in_test * span)
        moves[:, _WORKING, _WORKING] = (1 - harm) * lasted
        for state, broken in ((_WORKING, harm + (1 - harm) * failed), (_FAILED, 1)):
            moves[:, state, _FAILED], moves[:, state, _IN_REPAIR] = broken * (1 - coverage), broken * coverage
        return moves

    elapsed = np.maximum(hours - first, 0)
    periods = np.floor(elapsed / period * (1 + _ROUNDING))
    since = np.maximum(elapsed - periods * period, 0)
    untested = waiting(np.minimum(hours, first))[:, _WORKING]
    before = _after(untested, testing(duration) @ waiting(period - duration), periods)
    last = testing(np.minimum(since, duration)) @ waiting(np.maximum(since - duration, 0))
    # What is switched off for the test is down, though it has not failed.
    off = (since <= duration) & (available_in_test == 0)
    last[off, _WORKING] = (0, 1, 0)
    states = np.where((hours > first)[:, None], _moved(before, last), untested)
    states /= states.sum(axis=1, keepdims=True)
    return np.array([states[:, _WORKING], states[:, _FAILED] + states[:, _IN_REPAIR]])


def _moved(states: Values, moves: Values) -> Values:
    return (states[:, None] @ moves)[:, 0]


def _after(states: Values, moves: Values, steps: Values) -> Values:
    """By repeated squaring, since each case has its own number of steps."""
    while np.any((steps >= 1) & np.isfinite(steps)):
        states = np.where((steps % 2 == 1)[:, None], _moved(states, moves), states)
        moves, steps = moves @ moves, steps // 2
        moves /= moves.sum(axis=2, keepdims=True)
    return states


class Law(NamedTuple):
    chances: Callable[..., Values]
    arguments: tuple[Argument, ...]


_RATE, _TIME = timed("rate"), timed("time")
REPAIR_RATE, TEST_DURATION = timed("repair rate"), timed("test duration")
TEST_PERIOD, FIRST_TEST = timed("time between tests", ABOVE_ZERO), timed("time to the first test")

LAWS = {
    # By tag and number of arguments.
    (tag, len(arguments)): Law(chances, tuple(arguments))
    for tag, chances, arguments in (
        ("exponential", _exponential, [_RATE, _TIME]),
        ("GLM", _repairable, [share("chance of failure on demand"), _RATE, REPAIR_RATE, _TIME]),
        (
            "Weibull",
            _weibull,
            [timed("scale", ABOVE_ZERO), Argument("shape", ABOVE_ZERO), timed("shift"), _TIME],
        ),
        ("periodic-test", _renewed_by_tests, [_RATE, TEST_PERIOD, FIRST_TEST, _TIME]),
        ("periodic-test", _repaired_after_tests, [_RATE, REPAIR_RATE, TEST_PERIOD, FIRST_TEST, _TIME]),
        (
            "periodic-test",
            _tested,
            [
                _RATE,
                timed("rate under test"),
                REPAIR_RATE,
                TEST_PERIOD,
                FIRST_TEST,
                share("chance of failure by the test"),
                TEST_DURATION,
                share("availability under test"),
                share("test coverage"),
                share("chance of a bad restart"),
                _TIME,
            ],
        ),
    )
}
