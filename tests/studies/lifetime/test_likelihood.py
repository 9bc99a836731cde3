import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binom

from fts.results import binomial
from fts.studies.lifetime.likelihood import Stratum, largest


def upper(flows, trials, failed):
    strata = [
        Stratum(flow * (np.arange(n) < k), np.ones(n), flow)
        for flow, n, k in zip(flows, trials, failed, strict=True)
    ]
    shares = largest(strata, flows)
    return sum(
        seen @ each.values + worst * each.worst for each, (seen, worst) in zip(strata, shares, strict=True)
    )


@pytest.mark.parametrize("trials", [2, 20, 5000])
def test_one_clean_stratum_has_the_exact_binomial_bound(trials):
    assert upper([1.0], [trials], [0]) == pytest.approx(binomial(0, trials).high)


def test_ten_like_strata_have_the_bound_of_all_their_trials_together():
    assert upper([1e-3] * 10, [2] * 10, [0] * 10) == pytest.approx(1e-2 * (1 - 0.025 ** (1 / 20)))


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_optimum_that_a_general_solver_finds(seed):
    random = np.random.default_rng(seed)
    flows, trials = random.uniform(0.1, 1, 5), random.integers(3, 30, 5)
    failed = random.binomial(trials, random.choice([0, 0.3], 5))
    best = binom.logpmf(failed, trials, failed / trials).sum()
    likely = {"type": "ineq", "fun": lambda p: binom.logpmf(failed, trials, p).sum() - best - np.log(0.025)}
    start, within = failed / trials + 0.01, [(1e-9, 0.99)] * 5
    found = minimize(lambda p: -flows @ p / 10, start, bounds=within, constraints=likely, tol=1e-10)
    assert found.success
    assert upper(flows, trials, failed) == pytest.approx(-10 * found.fun, rel=1e-4)


@pytest.mark.parametrize(
    ("strata", "trials", "share"), [(10, 2, 0.1), (40, 1, 0.5), (60, 2, 0.5), (30, 10, 0.1)]
)
def test_it_holds_for_many_thin_strata(strata, trials, share):
    random, repeats = np.random.default_rng(0), 150
    bounds = [
        upper([1.0] * strata, [trials] * strata, random.binomial(trials, share, strata))
        for _ in range(repeats)
    ]
    assert sum(bound < strata * share for bound in bounds) <= binom.ppf(0.99, repeats, 0.025)
