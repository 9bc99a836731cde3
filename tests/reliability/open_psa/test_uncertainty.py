import math

import numpy as np
import pytest
from scipy import stats

import fts
from fts.reliability.open_psa.uncertainty import summary
from tests.reliability.open_psa.writing import (
    define,
    end,
    event,
    event_tree,
    events,
    fault_tree,
    fork,
    group,
    one_event,
    parameter,
    tag,
    times,
)

SIGMA = math.log(3) / stats.norm.ppf(0.95)
UNIFORM = tag("uniform-deviate", 0, 1)
BOTH = tag("and", event("a"), event("b"))


def assert_mean(spread, expected):
    assert spread.mean.value == pytest.approx(expected, abs=4 * spread.deviation / spread.mean.samples**0.5)


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (tag("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (tag("normal-deviate", 0.2, 0.01), stats.norm(0.2, 0.01)),
        (
            tag("lognormal-deviate", 1e-3, 3, 0.95),
            stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2)),
        ),
        (tag("lognormal-deviate", -7, 0.5), stats.lognorm(0.5, scale=math.exp(-7))),
        (tag("gamma-deviate", 0.5, 1e-3), stats.gamma(0.5, scale=1e-3)),
        (tag("beta-deviate", 2, 30), stats.beta(2, 30)),
        (
            tag("histogram", 0.1, tag("bin", 0.2, 3), tag("bin", 0.3, 0), tag("bin", 0.7, 5)),
            stats.rv_histogram(([3, 0, 5], [0.1, 0.2, 0.3, 0.7]), density=False),
        ),
    ],
)
def test_each_deviate_has_its_mean_and_percentiles(solve, deviate, law):
    result = solve(one_event(deviate))
    assert result.unreliability == pytest.approx(law.mean(), rel=1e-12)
    assert_mean(result.uncertainty, law.mean())
    for percent, found in result.uncertainty.percentiles.items():
        share = int(percent) / 100
        assert law.cdf(found.value) == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / 10_000))


def test_a_parameter_is_drawn_once_for_all_that_use_it(solve):
    shared = solve(
        fault_tree(BOTH, events(a=parameter("p"), b=parameter("p")), define("parameter", "p", UNIFORM))
    )
    apart = solve(fault_tree(BOTH, events(a=UNIFORM, b=UNIFORM)))
    grouped = solve(fault_tree(BOTH, group("beta-factor", "ab", UNIFORM, [0])))
    assert shared.unreliability == apart.unreliability == grouped.unreliability == 0.25
    assert_mean(shared.uncertainty, 1 / 3)
    assert_mean(apart.uncertainty, 1 / 4)
    assert_mean(grouped.uncertainty, 1 / 3)


def test_sequences_share_their_samples(solve):
    split = fork(
        "F", works=times(tag("sub", 1, parameter("p"))) + end("ok"), fails=times(parameter("p")) + end("bad")
    )
    ok, bad = solve(event_tree(split), tag("model-data", define("parameter", "p", UNIFORM))).sequences
    assert ok.uncertainty.mean.value + bad.uncertainty.mean.value == pytest.approx(1, rel=1e-12)
    assert_mean(bad.uncertainty, 0.5)


def test_a_seed_fixes_the_samples_whatever_the_order_of_files(write):
    files = [
        write(fault_tree(BOTH, events(a=UNIFORM))),
        write(tag("model-data", events(b=UNIFORM)), name="b.xml"),
    ]
    first, again, other = (
        fts.analyze(each, seed=seed) for each, seed in ((files, 1), (files[::-1], 1), (files, 2))
    )
    assert (first.seed, first.uncertainty) == (1, again.uncertainty)
    assert first.uncertainty != other.uncertainty


def test_the_intervals_hold_their_level():
    runs, draws = 1000, np.random.default_rng(0)
    spreads = [summary(draws.random(200)) for _ in range(runs)]
    least = 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    assert sum(each.mean.low <= 0.5 <= each.mean.high for each in spreads) / runs > least
    for key in spreads[0].percentiles:
        found = [each.percentiles[key] for each in spreads]
        assert sum(each.low <= int(key) / 100 <= each.high for each in found) / runs > least


@pytest.mark.parametrize(
    "expression", [tag("normal-deviate", 0.1, 0.2), tag("exponential", tag("normal-deviate", 0.1, 0.2), 1)]
)
def test_samples_out_of_range_are_counted(solve, expression):
    result = solve(one_event(expression))
    (count,) = [int(note.split()[1].replace(",", "")) for note in result.notes if "left its range" in note]
    assert count == pytest.approx(10_000 * stats.norm.cdf(-0.5), abs=4 * 50)
    assert result.uncertainty.percentiles["5"].value == 0


def test_a_sample_without_a_value_costs_only_the_percentiles(solve):
    root = tag("sqrt", parameter("p"))
    more = define("parameter", "p", tag("normal-deviate", 0.04, 0.1))
    result = solve(one_event(root, more))
    assert (result.unreliability, result.uncertainty) == (pytest.approx(0.2), None)
    assert "<sqrt> has no value" in result.notes[-1]
    assert solve(one_event(tag("ite", tag("gt", parameter("p"), 0), root, 0), more)).uncertainty


def test_the_number_of_samples(solve):
    assert solve(one_event(UNIFORM), samples=300).uncertainty.mean.samples == 300
    assert solve(one_event(UNIFORM), samples=0).uncertainty is None
    assert "'samples' has no effect" in solve(one_event(0.1), samples=300).notes[0]
    with pytest.raises(fts.InputError, match="at least 200 samples"):
        solve(one_event(UNIFORM), samples=10)
    with pytest.raises(fts.InputError, match="limit of 30,000,000"):
        solve(one_event(UNIFORM, events(**{f"e{n}": UNIFORM for n in range(40)})), samples=1_000_000)
