import itertools
import json
import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fts
from benchmarks.bench_allocation import read_fyffe, with_fts
from fts.reliability.allocation import dominance


def single(options, limits=None, **subsystem):
    subsystems = [{"options": options, **subsystem}]
    return {"kind": "allocation", "subsystems": subsystems, "limits": limits or {"cost": 100}}


def test_least_cost_for_a_target(cli):
    status, out, _ = cli("optimize", "allocation", "--json")
    result = json.loads(out)
    assert (status, result["counts"], result["cost"]) == (0, [5, 5, 4, 3], 44.6)
    assert result["reliability"] == pytest.approx(0.9900026927, abs=1e-10)
    assert result["front"][0]["counts"] == [1, 1, 1, 1]


def test_routers():
    result = fts.optimize("routers")
    assert (result.counts, result.cost) == ([2, 1, 2], 1.0)
    assert result.unreliability == pytest.approx(2.0001009998e-6, rel=1e-10, abs=0)


@pytest.mark.parametrize("mixing", [False, True])
def test_all_fyffe_variants(reference_data, mixing):
    subsystems, variants = read_fyffe(reference_data)
    expected = [variant["best_with_mixing" if mixing else "best_without_mixing"] for variant in variants]
    assert len(expected) == 33
    assert [with_fts(subsystems, variant, mixing) for variant in variants] == pytest.approx(
        expected, abs=1e-10
    )


def random_model(random):
    def option():
        amounts = {name: random.randint(0, 30) / 10 for name in ("cost", "weight", "power")}
        return {"reliability": random.randint(30, 99) / 100, **amounts}

    subsystems = [
        {
            "need": random.choice([1, 1, 2]),
            "max": 3,
            "options": [option() for _ in range(random.randint(1, 2))],
        }
        for _ in range(random.randint(1, 3))
    ]
    limited = random.sample(["cost", "weight", "power", "spares"], random.randint(0, 3))
    limits = {name: random.randint(10, 50) * len(subsystems) / 10 for name in limited}
    goal = {"target": random.choice([0.5, 0.75, 0.9])} if not limits or random.random() < 0.5 else {}
    return {
        "kind": "allocation",
        "subsystems": subsystems,
        "mixing": random.random() < 0.5,
        "limits": limits,
    } | goal


def every_system(model):
    """The cost and reliability of all that fit, in exact arithmetic and with none of the product's code."""
    menus = []
    for subsystem in model["subsystems"]:
        need, menu = subsystem["need"], []
        options = [
            {key: Fraction(str(value)) for key, value in each.items()} for each in subsystem["options"]
        ]
        for size in range(need, subsystem["max"] + 1):
            for parts in itertools.combinations_with_replacement(options, size):
                if model["mixing"] or all(part is parts[0] for part in parts):
                    chances = [(1 - part["reliability"], part["reliability"]) for part in parts]
                    states = (state for state in itertools.product([0, 1], repeat=size) if sum(state) >= need)
                    works = sum(math.prod(map(tuple.__getitem__, chances, state)) for state in states)
                    used = {key: sum(part[key] for part in parts) for key in parts[0]}
                    menu.append(used | {"reliability": works, "spares": size - need})
        menus.append(menu)
    for system in itertools.product(*menus):
        if all(
            sum(each[key] for each in system) <= Fraction(str(most)) for key, most in model["limits"].items()
        ):
            yield sum(each["cost"] for each in system), math.prod(each["reliability"] for each in system)


@pytest.mark.parametrize("seed", range(50))
def test_every_method_against_brute_force(seed):
    model = random_model(Random(seed))
    systems = sorted(every_system(model), key=lambda system: (system[0], -system[1]))
    answers = [system for system in systems if system[1] >= Fraction(str(model.get("target", 0)))]
    if not answers:
        with pytest.raises(fts.InputError, match="unreachable" if systems else "no system fits"):
            fts.optimize(model)
        return
    cost, reliability = answers[0] if "target" in model else max(answers, key=lambda system: system[1])
    result = fts.optimize(model, compare=True)
    others = {attempt.method: attempt.system for attempt in result.comparisons}
    for exact in (result, others.pop("enumeration")):
        assert (exact.used["cost"], exact.reliability) == (float(cost), pytest.approx(float(reliability)))
    for found in filter(None, others.values()):
        assert (found.used["cost"], pytest.approx(found.reliability)) in [
            tuple(map(float, a)) for a in answers
        ]
    front = []
    for system in systems:
        if not front or system[1] > front[-1][1]:
            front.append(system)
    found = [(system.used["cost"], system.reliability) for system in result.front]
    assert np.array(found) == pytest.approx(np.array(front, float))


@given(st.integers(0, 10**6), st.integers(2, 3), st.sampled_from([4, 40]))
def test_both_filters_keep_just_the_undominated(seed, width, spread):
    points = np.random.default_rng(seed).integers(0, spread, (width + 1, 300))
    distinct = np.unique(points, axis=1)
    dominators = (distinct[:, :, None] <= distinct[:, None, :]).all(axis=0).sum(axis=0)
    expected = sorted(distinct[:, dominators == 1].T.tolist())
    for keep in (dominance._undominated_on_grid, dominance._undominated_by_pairs):
        assert sorted(points[:, keep(list(points[1:]), points[0] / 1)].T.tolist()) == expected


def test_approximations_are_labelled_and_shown_beside_the_optimum(cli):
    result = fts.optimize("allocation", method="lagrange")
    assert (result.optimal, result.comparisons[0].method) == (False, "exact")
    assert result.counts == [5, 5, 4, 3]
    assert fts.optimize("allocation", method="ascent").counts == result.counts
    status, out, _ = cli("optimize", "payload", "--method", "ascent", "--compare")
    assert status == 0
    assert all(word in out for word in ("an approximation", "exact", "lagrange", "enumeration", "Pareto"))


def test_tiny_unreliabilities_keep_their_digits():
    result = fts.optimize(single([{"reliability": 0.999999999, "cost": 1}], max=2))
    assert result.unreliability == pytest.approx(1e-18, rel=1e-12, abs=0)


def test_limits_and_targets_that_are_met_exactly_count_as_met():
    model = single([{"reliability": 0.9, "cost": 0.1}], {"cost": 0.3})
    assert fts.optimize(model).counts == fts.optimize(model, {"target": 0.999}).counts == [3]


def test_cold_spares():
    model = single([{"rate": "1e-3/h", "cost": 1}], need=2, max=4, spares="cold") | {"time": "250 h"}
    assert fts.optimize(model).reliability == pytest.approx(math.exp(-0.5) * (1 + 0.5 + 0.125))


@pytest.mark.parametrize(("a", "b"), [(0.3, 2.0), (1e-10, 2e-10)])
def test_mixed_cold_spares(a, b):
    options = [{"rate": f"{a}/h", "cost": 2}, {"rate": f"{b}/h", "cost": 1}]
    model = single(options, {"cost": 3}, max=2, spares="cold") | {"time": "1 h", "mixing": True}
    expected = 1 - (b * math.exp(-a) - a * math.exp(-b)) / (b - a) if a > 1e-6 else a * b / 2
    assert fts.optimize(model).unreliability == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            "target=0.99999999",
            "target: this is unreachable: the best system within 'max' has reliability 0.9999",
        ),
        ("limits.cost=5", "limits.cost: no system fits: the least possible is 11.4"),
        ("limits.cots=50", "did you mean 'cost'"),
        ("subsystems.1.options.0.weight=2", "allocation.yaml:5: subsystems.1.options.0: only one"),
        ("subsystems.1.options.0.cost=-1", "greater than or equal to 0"),
        ("subsystems.1.options.0.rte=1/h", "did you mean 'rate'"),
        ("subsystems.1.options.0.rate=1/h", "exactly one of"),
        ("subsystems.1.options.0={rate: 1/h, cost: 1}", "add 'time'"),
        ("subsystems.1.options.0={law: weibull, shape: 2, cost: 1}", "takes 'shape' and 'scale'"),
        ("subsystems.1.need=9", "at least 9 parts"),
        ("subsystems.1.name=sensor", "given twice"),
        ("target=null", "give 'limits'"),
        ("kind=blocks", "fts analyze"),
    ],
)
def test_bad_models_say_why(cli, setting, message):
    status, _, err = cli("optimize", "allocation", "--set", setting)
    assert status == 2
    assert message in err


def test_a_search_past_its_limit_is_refused_and_an_approximation_still_answers(cli, monkeypatch):
    monkeypatch.setattr(dominance, "MAX_PAIRS", 10)
    status, _, err = cli("optimize", "allocation")
    assert (status, "--method ascent" in err) == (3, True)
    assert "limit" in fts.optimize("allocation", method="ascent").comparisons[0].note
