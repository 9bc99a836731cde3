"""How far the learnt chain's figures could be off.

Each quantity that trials measured is moved to the ends of its own 95% interval, the chain is solved again,
and the changes are added in squares (the method of variance estimates recovery). Two more terms cover what
was never seen. Of the transitions that never failed, the one that matters most is given the failure share
that its trials still allow; and transitions with no trial at all are taken to be fatal.
"""

import math
from collections.abc import Iterator
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from faultinject.units import HOUR
from fts.results import CONFIDENCE, binomial
from fts.studies.lifetime.chain import (
    CORRUPTION,
    FAILURE_RATE,
    LONG_RUN_UNAVAILABILITY,
    MISSION_UNAVAILABILITY,
    OUTAGE,
    UNRELIABILITY,
    UNSEEN,
    Figures,
    Flows,
    LearntChain,
    Variation,
)
from fts.studies.lifetime.transitions import Outcome, Transition

_CANDIDATES = 4
"""Transitions tried for each extreme, by each of two rankings."""
_MOST_VARIED = 24
_ROUNDING = 1e-9
_UNAVAILABILITIES = [MISSION_UNAVAILABILITY, LONG_RUN_UNAVAILABILITY]


class Bounds(NamedTuple):
    value: Figures
    low: Figures
    high: Figures
    limiting: Transition
    unexplored: float
    unexplored_share_of_failures: float


def _with_share(transition: Transition, outcome: Outcome, share: float) -> Variation:
    others = {each: count for each, count in transition.counts.items() if each != outcome}
    shares = {each: (1 - share) * count / sum(others.values()) for each, count in others.items()}
    return Variation(transition, {**shares, outcome: share})


def margin(samples: list[float]) -> float:
    """Half the width of the interval for a mean."""
    if len(samples) < 2:
        return fmean(samples)
    return float(stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2)) * stdev(samples) / math.sqrt(len(samples))


def _measured_extremes(chain: LearntChain, transition: Transition) -> Iterator[list[Variation]]:
    """For each quantity that varied from trial to trial, its extremes."""
    if len(transition.counts) > 1:
        shares = {outcome: binomial(count, transition.trials) for outcome, count in transition.counts.items()}
        yield [
            _with_share(transition, o, end) for o, share in shares.items() for end in (share.low, share.high)
        ]
    if transition is chain.wait_in(transition.source):
        hours = [wait_ns / HOUR for wait_ns in transition.waits_ns]
        mean, doubt = fmean(hours), margin(hours)
        if doubt > 1e-3 * mean:
            yield [
                Variation(transition, wait_hours=end) for end in (max(mean - doubt, mean / 10), mean + doubt)
            ]


def _foremost(transitions: list[Transition], flows: Flows, count: int) -> list[Transition]:
    rankings = (
        sorted(transitions, key=lambda each: -taken[each] / each.trials)[:count]
        for taken in (flows.in_mission, flows.in_lifetime)
    )
    return list(dict.fromkeys(each for ranking in rankings for each in ranking))


def _doubt_about_service(chain: LearntChain, flows: Flows) -> Figures:
    """For the two unavailabilities: from the measured gaps, and the levels that varied within a state."""
    gaps = [
        flows.in_mission[each] * margin(each.gaps_ns) / HOUR / chain.hours for each in chain if each.trials
    ]
    squares = np.full(2, math.hypot(*gaps) ** 2)
    varied = {state: levels for state, levels in chain.levels.items() if len(set(levels)) > 1}
    spent = chain.time_in_states() if varied else {}
    for state, levels in varied.items():
        squares += (spent[state] * min(1.0, margin(levels))) ** 2
    return np.asarray(np.sqrt(squares))


def bounds(chain: LearntChain) -> Bounds:
    value, flows, intact = chain.figures(), chain.flows(), chain.study.intact
    tried = [each for each in chain if each.trials]
    blame = dict.fromkeys(chain, 0.0)

    def changes(variations: list[Variation]) -> tuple[Figures, Figures]:
        """The largest fall and rise of each figure."""
        moved = np.array([np.zeros_like(value), *(chain.figures(each) - value for each in variations)])
        for variation, change in zip(variations, moved[1:], strict=True):
            if variation.transition:
                blame[variation.transition] = max(blame[variation.transition], change[UNRELIABILITY])
        return -moved.min(axis=0), moved.max(axis=0)

    def never_seen(transitions: list[Transition], outcome: Outcome) -> list[Variation]:
        foremost = _foremost([each for each in transitions if outcome not in each.counts], flows, _CANDIDATES)
        return [_with_share(each, outcome, binomial(0, each.trials).high) for each in foremost]

    varying = [each for each in tried if next(_measured_extremes(chain, each), None)]
    terms = [
        changes(extremes)
        for each in _foremost(varying, flows, _MOST_VARIED)
        for extremes in _measured_extremes(chain, each)
    ]
    unfailed = [each for each in tried if not each.failed and not each.source.down]
    harmful = [each for each in tried if each.move.action == "fault"]
    luckier = never_seen([each for each in tried if each.failed], Outcome(intact, None))
    terms.append(changes(never_seen(unfailed, Outcome(intact, UNSEEN))))
    terms.append(changes(luckier + never_seen(harmful, Outcome(intact, None))))
    split = np.zeros_like(value)
    split[[OUTAGE, CORRUPTION, *_UNAVAILABILITIES]] = 1  # what has failed in one way might fail in a worse
    other_way = changes(never_seen([each for each in tried if each.failed], Outcome(intact, UNSEEN)))
    terms.append((0 * split, other_way[1] * split))
    gaps = np.zeros_like(value)
    gaps[_UNAVAILABILITIES] = _doubt_about_service(chain, flows)
    falls, rises = (np.sqrt(sum(side**2 for side in (*sides, gaps))) for sides in zip(*terms, strict=True))

    worst = np.maximum(chain.figures(Variation(unexplored="fatal")), value)
    blame.update({each: flows.before_failure[each] for each in chain if not each.trials})
    return Bounds(
        value,
        np.maximum(value - falls, 0.0) * (1 - _ROUNDING),
        (worst + rises) * (1 + _ROUNDING),
        max(blame, key=blame.__getitem__),
        float(worst[UNRELIABILITY] - value[UNRELIABILITY]),
        float(1 - value[FAILURE_RATE] / worst[FAILURE_RATE]) if worst[FAILURE_RATE] else 0.0,
    )
