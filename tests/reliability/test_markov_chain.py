import math

import mpmath
import numpy as np
import pytest
from scipy.sparse import coo_array, csr_array

from fts.errors import InputError, RunError
from fts.reliability.markov import MarkovChain, sojourn, transient
from fts.reliability.markov.chain import MAX_STATES

TEN_YEARS = 87_600.0


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=1e-60)


def stiff_chain(seed, size=6):
    """Rates from 1e-7/h to 1e6/h at random. The last state absorbs, and all lead to it."""
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-7, 6, (size, size)) * (random.random((size, size)) < 0.4)
    rates = np.tril(rates, -1) + np.diag(10 ** random.uniform(-7, 3, size - 1), 1)
    rates[-1] = 0
    return MarkovChain(rates)


def generator(chain):
    matrix = mpmath.matrix(chain.rates.toarray().tolist())
    for state in range(len(chain)):
        matrix[state, state] = -sum(matrix[state, :])
    return matrix


def independent_parts(failure, repair):
    """The chain of all 2^n states of parts that are each repaired on their own."""
    states = np.arange(2 ** len(failure))
    rates = [np.where(states >> bit & 1, repair[bit], failure[bit]) for bit in range(len(failure))]
    targets = [states ^ 1 << bit for bit in range(len(failure))]
    coordinates = np.tile(states, len(failure)), np.concatenate(targets)
    return MarkovChain(coo_array((np.concatenate(rates), coordinates)))


def product_form(failure, repair, hours):
    shares = np.ones(1)
    for fails, mends in zip(failure, repair, strict=True):
        down = fails / (fails + mends) * -math.expm1(-(fails + mends) * hours)
        shares = np.kron([1 - down, down], shares)
    return shares


def test_one_repairable_part_follows_its_closed_forms():
    chain = MarkovChain.from_transitions([("up", "down", 0.01), ("down", "up", 0.5)], "up")
    hours = np.array([0, 1e-9, 0.3, 7, 1e4])
    assert chain.distribution(hours)[:, 1] == close(0.01 / 0.51 * -np.expm1(-0.51 * hours))
    assert chain.occupancy(7)[1] == close(0.01 / 0.51 * (1 + math.expm1(-0.51 * 7) / (0.51 * 7)))
    assert chain.occupancy([0, 7])[0] == close([1, 0])
    assert chain.steady_state() == close([0.5 / 0.51, 0.01 / 0.51])
    assert chain.mean_time_to(["down"]) == close(100)
    assert chain.stopped_at(["down"]).absorption(50) == {"down": close(-math.expm1(-0.5))}


@pytest.mark.parametrize("seed", range(8))
def test_stiff_chains_keep_nine_digits_of_every_probability(seed):
    chain = stiff_chain(seed)
    with mpmath.workdps(90):
        matrix = generator(chain)
        for hours in (1e-3, TEN_YEARS):
            exact = mpmath.expm(matrix * hours)[0, :]
            assert chain.distribution(hours) == close([float(share) for share in exact])
        inverse = (-matrix[:5, :5]) ** -1
        assert chain.mean_time_to([5]) == close(float(sum(inverse[0, :])))
        spent = (mpmath.eye(5)[0, :] - exact[0, :5]) * inverse
        assert chain.occupancy(TEN_YEARS)[:5] == close([float(time / TEN_YEARS) for time in spent])


@pytest.mark.parametrize("method", [transient.by_squaring, transient.by_implicit_steps])
def test_a_loss_of_1e_minus_18_in_ten_years_beside_a_rate_of_1e6(method):
    first, second, repair = 1e-7, 1e-10, 1e6
    chain = MarkovChain.from_transitions([(0, 1, first), (1, 0, repair), (1, 2, second)], 0)
    loss = method(chain.rates, chain.initial, np.array([TEN_YEARS]))[0][0, 2]
    assert loss == close(first * second / repair * TEN_YEARS, rel=1e-8)
    assert loss < 1e-18


@pytest.mark.parametrize("method", [transient.by_uniformisation, transient.by_implicit_steps])
def test_the_transient_methods_agree(method):
    chain = independent_parts([1e-7, 1e-3, 0.02, 1e-9], [3.0, 0.1, 0.5, 1.0]).stopped_at([15, 6])
    hours = np.array([0, 0.5, 40])
    expected = np.array(transient.by_squaring(chain.rates, chain.initial, hours))
    assert np.array(method(chain.rates, chain.initial, hours)) == pytest.approx(expected, rel=1e-6, abs=1e-26)


def test_uniformisation_stops_once_the_chain_has_settled():
    chain, hours = independent_parts([1e-7, 1e-3, 1e-9], [3.0, 0.1, 0.5]), np.array([0, 1e-3, 200, 1e5])
    expected = np.array(transient.by_squaring(chain.rates, chain.initial, hours[:3]))
    found = np.array(transient.by_uniformisation(chain.rates, chain.initial, hours))
    assert found[:, :3] == close(expected, rel=1e-8)
    assert found[0, 3] == close(chain.steady_state(), rel=1e-8)


def test_a_long_path_in_a_short_time_is_not_cut_off():
    chain = MarkovChain.from_transitions([(step, step + 1, 1.0) for step in range(40)], 0)
    assert chain.distribution(0.1)[30] == pytest.approx(
        math.exp(-0.1) * 0.1**30 / math.factorial(30), rel=1e-9, abs=0
    )


def test_a_chain_both_large_and_stiff():
    failure, repair = np.geomspace(1e-7, 1e-4, 12), np.geomspace(1e6, 1e-4, 12)
    chain = independent_parts(failure, repair)
    exact = product_form(failure, repair, TEN_YEARS)
    assert chain.distribution(TEN_YEARS) == pytest.approx(exact, rel=1e-6, abs=1e-25)
    assert chain.steady_state() == pytest.approx(product_form(failure, repair, math.inf), rel=1e-8, abs=1e-40)


@pytest.mark.parametrize("hours", [1e3, 4e4, 2e5, 1e8])
def test_implicit_steps_follow_a_survival_that_has_almost_died_out(hours):
    chain = MarkovChain.from_transitions([(0, 1, 1.0), (1, 0, 1e6), (1, 2, 1e3)], 0)
    expected = transient.by_squaring(chain.rates, chain.initial, np.array([hours]))[0]
    found = transient.by_implicit_steps(chain.rates, chain.initial, np.array([hours]))[0]
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-25)


def test_implicit_steps_give_up_rather_than_run_on():
    chain = stiff_chain(0)
    with pytest.raises(RunError, match="did not converge"):
        transient.by_implicit_steps(chain.rates, chain.initial, np.array([TEN_YEARS]), cpu_seconds=-1)


def test_sweeps_are_not_fooled_by_groups_that_hardly_communicate(monkeypatch):
    failure, repair = [1e6] * 4 + [1e-9], [2e6] * 4 + [3e-9]
    chain = independent_parts(failure, repair)
    monkeypatch.setattr(sojourn, "_QUICK_ELIMINATION", 0)
    monkeypatch.setattr("fts.reliability.markov.sweeps._MOST_WORK", 1e7)
    assert chain.steady_state() == close(product_form(failure, repair, math.inf))
    monkeypatch.setattr(sojourn, "_MOST_ELIMINATION", 0)
    with pytest.raises(RunError, match="did not converge"):
        chain.steady_state()


@pytest.mark.parametrize(("up", "down"), [(1.0, 2.0), (2.0, 1.0)])
def test_a_long_queue_is_geometric(up, down):
    steps = [(n, n + 1, up) for n in range(3000)] + [(n + 1, n, down) for n in range(3000)]
    shares = MarkovChain.from_transitions(steps, 0).steady_state()
    assert (shares if up < down else shares[::-1])[:100] == close(0.5 ** np.arange(1, 101))


def test_a_chain_that_can_end_in_several_ways():
    steps = [("new", "lost", 1e-20), ("new", "a", 1), ("a", "b", 1), ("b", "a", 3), ("unseen", "lost", 1)]
    chain = MarkovChain.from_transitions(steps, "new")
    assert chain.steady_state() == close([0, 1e-20, 0.75, 0.25, 0])
    assert chain.absorption() == {"lost": close(1e-20)}
    assert chain.mean_time_to(["lost"]) == math.inf
    assert chain.mean_time_to(["lost", "b"]) == close(2)
    assert chain.mean_time_to(["new"]) == 0


def test_a_chain_without_transitions_stays_where_it_is():
    chain = MarkovChain.from_transitions([], "ok", states=["ok", "failed"])
    assert chain.distribution(5) == close([1, 0])
    assert chain.steady_state() == close([1, 0])
    assert chain.mean_time_to(["failed"]) == math.inf


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MarkovChain.from_transitions([("a", "b", -1)], "a"), "from 'a' to 'b' is negative"),
        (lambda: MarkovChain.from_transitions([("a", "b", math.nan)], "a"), "from 'a' to 'b' is nan"),
        (lambda: MarkovChain.from_transitions([("a", "b", 1)], {"a": 0.5}), "sum to 1"),
        (lambda: stiff_chain(0).distribution(-1), "zero or more"),
        (lambda: stiff_chain(0).mean_time_to(["x"]), "no state 'x'"),
        (lambda: MarkovChain(csr_array((MAX_STATES + 1, MAX_STATES + 1))), "more than 1,048,576 states"),
    ],
)
def test_bad_chains_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
