import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from faultinject.laws import Law
from fts.errors import RunError
from fts.reliability.markov import MarkovChain
from fts.reliability.markov.figures import solve_chain
from fts.reliability.markov.generate import generate
from fts.reliability.montecarlo import Sampling, simulate, simulate_chain
from fts.reliability.montecarlo.estimates import chain_sampler, system_sampler
from fts.reliability.montecarlo.sampling import DOWNTIME, FAILURE, Question, Tally, sample
from fts.reliability.structure import all_of, any_of, at_least
from fts.reliability.system import Part, SharedLoad, Standby, System
from tests.reliability.systems import YEAR, k_of_n, like_parts, random_system, shards

SEEDS = [*range(5), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(5, 40))]
LAWS = [
    Law(law="weibull", shape=0.6, scale="80 h"),
    Law(law="weibull", shape=3, scale="80 h"),
    Law(law="rayleigh", scale="50 h"),
    Law(law="normal", mean="60 h", deviation="30 h"),
    Law(law="lognormal", median="60 h", sigma=0.7),
    Law(law="normal", mean="60 h", deviation="57 h"),
]


def exact(system, hours):
    generated = generate(system)
    return solve_chain(generated.chain, generated.down, hours)


def by_chain(system):
    generated = generate(system)
    return chain_sampler(generated.chain, generated.down)


def estimate(sampler, hours, *, forced=True, error=0.05, seed=0, start=None):
    question = Question(FAILURE, 0.0, float(hours))
    if start is not None:
        question = Question(DOWNTIME, float(start), float(hours))
    draw = sampler(question, forced, np.random.default_rng(seed))
    return sample(draw, Sampling(relative_error=error), binary=not forced and start is None).estimate()


def assert_near(found, value, error=0.1):
    """Within twice the 95% interval: four standard errors, missed once in 10,000."""
    assert abs(found.value - value) <= found.high - found.low <= 2.2 * error * value


@pytest.mark.parametrize("seed", SEEDS)
def test_sampling_agrees_with_the_markov_chain(seed):
    system = random_system(seed, rarity=4)
    generated = generate(system)
    unreliability = exact(system, 20).unreliability
    downtime = generated.chain.occupancy(20) @ generated.down
    for sampler in (system_sampler(system), by_chain(system)):
        for forced in (False, True):
            assert_near(estimate(sampler, 20, forced=forced, seed=seed), unreliability)
            assert_near(estimate(sampler, 20, forced=forced, seed=seed, start=0), downtime)


@pytest.mark.parametrize("seed", SEEDS)
def test_forcing_agrees_with_the_markov_chain_on_rare_events(seed):
    system = random_system(seed, rarity=1e-5)
    unreliability = exact(system, 20).unreliability
    assert unreliability < 1e-4
    for sampler in (system_sampler(system), by_chain(system)):
        assert_near(estimate(sampler, 20, seed=seed, error=0.1), unreliability)


def test_every_figure_of_a_repairable_system():
    system = k_of_n(2, like_parts(3, 0.01, 0.1), crews=1, policy="first-come")
    generated, expected = generate(system), exact(system, 50)
    for found in (simulate(system, 50), simulate_chain(generated.chain, generated.down, 50)):
        assert found.method == "Monte Carlo"
        for figure in ("reliability", "unreliability", "mttf_hours", "availability", "unavailability"):
            assert_near(getattr(found, figure), getattr(expected, figure), 0.05)


def test_17_plus_3_shards_to_five_percent():
    found = simulate(shards(), YEAR, Sampling(max_events=3 * 10**6))
    assert "forcing" in found.method
    assert_near(found.unreliability, 2.8432897e-11, 0.05)
    assert found.unreliability.high <= 1.05 * found.unreliability.value
    assert_near(found.unavailability, exact(shards(), None).unavailability)
    assert found.mttf_hours is None
    assert any("No MTTF" in note for note in found.notes)


@pytest.mark.parametrize(
    ("sampler", "runs", "error"),
    [
        (by_chain, 200, 0.05),
        (system_sampler, 20, 0.15),
        pytest.param(system_sampler, 400, 0.05, marks=pytest.mark.long),
    ],
)
def test_intervals_cover_the_exact_loss_at_their_stated_rate(sampler, runs, error):
    built = sampler(shards())
    found = [estimate(built, YEAR, error=error, seed=seed) for seed in range(runs)]
    covered = sum(each.low <= 2.8432897e-11 <= each.high for each in found)
    assert covered >= stats.binom.ppf(0.005, runs, 0.95)


@pytest.mark.parametrize("sampler", [system_sampler, by_chain])
def test_the_samples_needed_hardly_grow_as_the_loss_gets_rarer(sampler):
    needed = []
    for failures_a_year in (0.4, 4e-3, 4e-5):  # losses of 3e-3, 3e-11 and 3e-19
        system = shards(failures_a_year)
        found = estimate(sampler(system), YEAR)
        assert_near(found, exact(system, YEAR).unreliability, 0.05)
        needed.append(found.samples * ((found.high - found.value) / found.value) ** 2)
    assert needed[2] < 1.5 * needed[1]


def test_a_rare_failure_that_waits_through_many_repairs_of_other_parts():
    parts = like_parts(1, 1e-9, prefix="a") + like_parts(2, 0.01, 10, prefix="b")
    system = System(parts, any_of(part.name for part in parts))
    assert_near(estimate(system_sampler(system), 1000, error=0.1), exact(system, 1000).unreliability)


def test_forcing_finds_the_partners_of_a_failed_part_among_many():
    pools = [like_parts(3, 1e-6, 0.1, prefix=f"pool{n}.") for n in range(15)]
    system = System(sum(pools, ()), all_of(at_least(1, [part.name for part in pool]) for pool in pools))
    expected = 15 * exact(k_of_n(1, pools[0]), 1000).unreliability
    assert_near(estimate(system_sampler(system), 1000, error=0.1), expected)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.law)
def test_lives_of_any_law(law):
    sampler = system_sampler(k_of_n(2, like_parts(3, law)))
    for hours, forced in ((50, False), (50, True), (0.5, True)):
        lost = law.failure_probability(hours)
        assert_near(estimate(sampler, hours, forced=forced), 3 * lost**2 - 2 * lost**3)


def test_a_cold_spare_does_not_age():
    life, names = stats.weibull_min(3, scale=80), ("p0", "p1")
    sampler = system_sampler(System(like_parts(2, LAWS[1]), any_of(names), (Standby(names),)))
    for hours, forced in ((120, False), (1, True)):
        both = integrate.quad(lambda t, end: life.pdf(t) * life.cdf(end - t), 0, hours, (hours,), epsabs=0)[0]
        assert_near(estimate(sampler, hours, forced=forced), both)


def test_a_rare_loss_with_a_fixed_repair_time():
    rate, repair = 1e-7, Law(law="fixed", mean="10 h")
    sampler = system_sampler(k_of_n(1, like_parts(2, rate, repair)))
    assert_near(estimate(sampler, 100, error=0.02), 2 * rate**2 * (10 * 100 - 10**2 / 2), 0.02)


def test_availability_depends_only_on_the_means_when_each_part_has_its_crew():
    life, repair = LAWS[1], Law(law="lognormal", median="5 h", sigma=1)
    down = repair.mean_hours / (life.mean_hours + repair.mean_hours)
    assert_near(simulate(k_of_n(1, like_parts(2, life, repair)), None).unavailability, down**2)


@pytest.mark.parametrize(("policy", "hours_down"), [("priority", 4), ("first-come", 7), ("shared", 7)])
@pytest.mark.parametrize("forced", [False, True])
def test_who_gets_the_crew(policy, hours_down, forced):
    repair = Law(law="fixed", mean="4 h")
    parts = (
        Part("vital", Law(law="fixed", mean="21 h"), repair),
        Part("lesser", Law(law="fixed", mean="20 h"), repair),
    )
    sampler = system_sampler(System(parts, "vital", crews=1, policy=policy))
    assert estimate(sampler, 40, forced=forced, start=0).value == pytest.approx(hours_down / 40)


def overloaded(exponent):
    parts = like_parts(10, 1e-2, 1)
    paces = tuple((10 / (10 - failed)) ** exponent for failed in range(10))
    return k_of_n(6, parts, loads=(SharedLoad(tuple(part.name for part in parts), paces),), crews=1)


def test_a_system_that_has_not_settled_gives_no_long_run_figure():
    found = simulate(overloaded(5), None, Sampling(max_events=5 * 10**6, relative_error=0.2, rare=False))
    assert (found.availability, found.unavailability) == (None, None)
    assert "started with every part failed" in found.notes[-1]
    assert "Early on, from 200 h to 1000 h" in found.notes[-1]


@pytest.mark.long
def test_with_events_enough_it_is_waited_for():
    found = simulate(overloaded(5), None).unavailability
    assert 0.98 < found.low <= 0.999806 <= found.high


def test_a_backlog_far_slower_than_any_repair_is_waited_for():
    parts = like_parts(3, 1e-3, 1)
    system = k_of_n(2, parts, loads=(SharedLoad(("p0", "p1", "p2"), (1, 5000, 50_000)),), crews=1)
    found = simulate(system, None, Sampling(max_events=4 * 10**6))
    assert_near(found.unavailability, exact(system, None).unavailability)


def test_a_cold_spare_is_given_the_time_to_age():
    life, repair = Law(law="weibull", shape=3, mean="100 h"), Law(law="fixed", mean="1 h")
    system = System(like_parts(2, life, repair), any_of(("p0", "p1")), (Standby(("p0", "p1")),))
    found = simulate(system, None, Sampling(max_events=3 * 10**6, rare=False))
    assert_near(found.unavailability, 1 / (2 * 100**2))  # to first order; a new spare gives far less


@pytest.mark.parametrize(
    ("lives", "expected"),
    [
        ([Law(law="fixed", mean="90 h")] * 2, 0.1),
        ([Law(law="fixed", mean="90 h"), Law(law="fixed", mean="91 h")], 0.1 * 10 / 101),
        ([Law(law="normal", mean="90 h", deviation="2 h")] * 2, 0.01),
    ],
)
def test_parts_in_step_are_followed_until_they_drift_apart_or_repeat(lives, expected):
    parts = tuple(Part(f"p{n}", life, Law(law="fixed", mean="10 h")) for n, life in enumerate(lives))
    found = simulate(k_of_n(1, parts), None, Sampling(max_events=5 * 10**6, rare=False))
    assert_near(found.unavailability, expected, 0.05)


def test_a_trap_that_few_states_lead_to_sets_a_chain_s_memory():
    steps = [step for n in range(500) for step in (("home", n, 1e-3), (n, "home", 1.0))]
    steps += [("home", "a", 1e-6), ("a", "b", 100.0), ("b", "a", 100.0), ("b", "home", 1e-3)]
    assert MarkovChain.from_transitions(steps, "home").settling_hours() == pytest.approx(2000, rel=0.01)


def test_a_seed_fixes_the_result():
    system = k_of_n(2, like_parts(3, 0.01, 0.1))
    assert simulate(system, 50, seed=1) == simulate(system, 50, seed=1)
    assert simulate(system, 50, seed=1).unreliability != simulate(system, 50, seed=2).unreliability


def test_seeing_no_failure_gives_a_bound_and_says_so():
    found = simulate(shards(), YEAR, Sampling(rare=False, max_events=100_000))
    assert found.unreliability.value == 0
    assert found.unreliability.high == pytest.approx(-math.log(0.025) / found.unreliability.samples, rel=1e-3)
    assert found.unavailability is None
    assert "did not reach a relative error of 5%" in found.notes[0]


def test_a_system_that_cannot_fail_ends_with_an_error_not_a_hang():
    system = replace(k_of_n(1, like_parts(2, 0.1)), structure=at_least(0, []))
    with pytest.raises(RunError, match="never fails"):
        simulate(system, None)


def test_a_tally_in_batches_is_the_tally_of_all():
    scores, tally = np.random.default_rng(0).lognormal(size=5000) * 1e-20, Tally()
    for batch in np.split(scores, [10, 10, 3000]):
        tally.add(batch, 0)
    assert tally.mean == pytest.approx(scores.mean(), abs=0)
    assert tally.squares == pytest.approx(5000 * scores.var(), abs=0)
