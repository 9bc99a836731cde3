from random import Random

import numpy as np
import pytest

from faultinject.streams import stratified
from fts.trial.ages import draw_over
from fts.trial.cycles import Cycle, cycle_of, spans_for


@pytest.mark.parametrize("offsets", [[0], [0, 1, 2, 3], [0, 1000], [0, 700, 1500]])
def test_a_period_is_found_whatever_happens_within_it(offsets):
    times = [2300 * round + offset for round in range(12) for offset in offsets]
    assert cycle_of(times, 5000) == Cycle(2300, 0)


def test_a_cycle_by_count_is_found_roughly():
    random = Random(0)
    arrivals = np.cumsum([random.expovariate(1e-3) for _ in range(4000)]).astype(int).tolist()
    period, jitter = cycle_of(arrivals[::400], 0)
    assert (period, 0.01 < jitter < 0.2) == (pytest.approx(400_000, rel=3 / 3600**0.5), True)


def test_random_instants_seldom_pass_for_a_cycle():
    """And two runs must agree on one before it counts."""
    random = Random(0)
    series = [
        np.cumsum([random.expovariate(1e-3) for _ in range(300)]).astype(int).tolist() for _ in range(100)
    ]
    assert sum(cycle_of(times, 0) is not None for times in series) <= 3


@pytest.mark.parametrize("seed", range(8))
def test_ages_are_even_over_every_cycle_and_cover_the_duration(seed):
    random, draws = Random(seed), 6000
    periods, duration = [round(10 ** random.uniform(4, 6)) for _ in range(3)], 200_000
    spans = spans_for(map(Cycle, periods), [duration])
    ages = np.array([draw_over(spans, stratified(seed, turn), random) for turn in range(draws)])
    assert sum(spans) >= duration
    for period in periods:
        shares = np.bincount(ages % period * 5 // period) / draws
        assert shares == pytest.approx(0.2, abs=0.01 + 4 * (0.16 / draws) ** 0.5)


def test_two_cycles_are_covered_until_they_meet_again():
    assert spans_for([Cycle(1000), Cycle(1100)], [500]) == (11_000,)


def test_stratified_draws_fill_each_stratum_once_in_a_round():
    assert sorted(int(48 * stratified(7, turn)) for turn in range(48, 96)) == list(range(48))
