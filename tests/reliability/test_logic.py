import math
import resource
import sys
from fractions import Fraction
from itertools import combinations

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultinject.spec import PlacedError
from fts.reliability.cutsets import Family
from fts.reliability.logic import solved
from fts.reliability.modules import decompose
from fts.reliability.structure import FALSE, TRUE, Gate, all_of, any_of, at_least, holds, negation

EVENTS = "abcdefg"
SUBSETS = [frozenset(each) for size in range(len(EVENTS) + 1) for each in combinations(EVENTS, size)]
CHANCES = [Fraction(1, 10**18), Fraction(1, 10**7), Fraction(1, 8), Fraction(1, 2), 1 - Fraction(1, 10**18)]


@st.composite
def structures(draw, negations):
    made = [*EVENTS, *draw(st.sampled_from([(), (), (TRUE, FALSE)]))]
    for _ in range(draw(st.integers(1, 8))):
        inputs = made[-1:] + draw(st.lists(st.sampled_from(made + made[-3:]), min_size=1, max_size=3))
        need = draw(st.integers(1, len(inputs)))
        made.append(Gate(need, tuple(inputs), negations and draw(st.booleans())))
    return made[-1]


event_chances = st.fixed_dictionaries(dict.fromkeys(EVENTS, st.sampled_from(CHANCES)))


def pairs(chances):
    return {name: np.array([[float(1 - chance)], [float(chance)]]) for name, chance in chances.items()}


def enumerated(true_in, chances):
    return sum(math.prod(chances[e] if e in each else 1 - chances[e] for e in EVENTS) for each in true_in)


def close(expected, rel=1e-9):
    return pytest.approx(float(expected), rel=rel, abs=0)


@settings(max_examples=150)
@given(structures(negations=True), event_chances)
def test_probability_and_complement_equal_enumeration_however_small(structure, chances):
    exact = enumerated([each for each in SUBSETS if holds(structure, each)], chances)
    with solved(structure) as logic:
        assert logic.chances(pairs(chances))[:, 0].tolist() == [close(1 - exact), close(exact)]


@given(structures(negations=True), event_chances, st.sampled_from(EVENTS))
def test_importance_equals_its_definition(structure, chances, name):
    true_in = [each for each in SUBSETS if holds(structure, each)]
    top, given_it, without_it = (enumerated(true_in, chances | {name: p}) for p in (chances[name], 1, 0))
    with solved(structure) as logic:
        row = next(row for row in logic.importance(pairs(chances)) if row.name == name)
    assert row.birnbaum == pytest.approx(float(given_it - without_it), rel=1e-9, abs=1e-100)
    if top:
        assert row.criticality == pytest.approx(float(1 - without_it / top), rel=1e-9, abs=1e-60)
        assert row.diagnostic == pytest.approx(float(chances[name] * given_it / top), rel=1e-9, abs=1e-60)
        assert row.achievement_worth == pytest.approx(float(given_it / top), rel=1e-9, abs=1e-60)
        assert row.reduction_worth == (close(top / without_it) if without_it else math.inf)


@given(structures(negations=False), event_chances, st.booleans())
def test_minimal_sets_equal_enumeration_and_bound_the_answer(fails, chances, cuts):
    forcing = {each for each in SUBSETS if holds(fails, each if cuts else set(EVENTS) - each) == cuts}
    minimal = {each for each in forcing if not any(each - {name} in forcing for name in each)}
    weights = [math.prod(chances[e] if cuts else 1 - chances[e] for e in each) for each in minimal]
    with solved(fails) as logic:
        family, events = Family(logic, cuts=cuts), pairs(chances)
        opposite = logic.chances(events)[int(not cuts), 0]
    assert {frozenset(each.names) for each in family.likeliest(events, 99)} == minimal
    assert (family.count, family.smallest()) == (len(minimal), min(map(len, minimal), default=math.inf))
    assert [each.probability for each in family.likeliest(events, 3)] == [
        *map(close, sorted(weights)[:-4:-1])
    ]
    assert family.total(events) == close(sum(weights))
    bound = math.exp(family.log_chance_of_none(events))
    assert bound == close(math.prod(1 - each for each in weights))
    assert bound <= opposite * (1 + 1e-9)


def test_independent_parts_become_modules_and_nested_ors_one_gate():
    shared = any_of([any_of("ab"), any_of("cd")])
    modules = decompose(all_of([any_of([shared, "x", "y"]), at_least(2, [shared, "p", "q"])]))
    assert [module.events for module in modules[:-1]] == [list("abcd"), list("xy")]
    assert set(modules[-1].events) == {0, 1, "p", "q"}


def test_negations_that_cancel_leave_a_monotone_structure():
    with solved(negation(all_of(map(negation, "ab")))) as logic:
        assert logic.monotone
    with solved(all_of(["a", negation("b")])) as logic:
        assert not logic.monotone


@pytest.mark.parametrize("chance", [Fraction(1, 20), Fraction(19, 20), 1 - Fraction(1, 10**15)])
def test_a_large_vote_keeps_both_tails_and_counts_its_cuts_past_64_bits(chance):
    events = [f"e{number}" for number in range(100)]
    terms = [math.comb(100, k) * chance**k * (1 - chance) ** (100 - k) for k in range(101)]
    need = 50 if chance < 0.99 else 90
    with solved(at_least(need, events)) as logic:
        found = logic.chances(pairs(dict.fromkeys(events, chance)))
        assert Family(logic, cuts=True).count == math.comb(100, need)
    assert found[:, 0].tolist() == [close(sum(terms[:need])), close(sum(terms[need:]))]


def peak_kilobytes():
    return max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")
def test_one_operation_that_would_take_all_memory_is_refused():
    """Each half has 2**15 nodes in the order that the first gate forces, and their OR about 2**28."""
    xs, ys = ([f"{letter}{number}" for number in range(28)] for letter in "xy")
    halves = [at_least(2, [*map(all_of, list(zip(xs, ys, strict=True))[start::2])]) for start in (0, 1)]
    children, before = psutil.Process().children(), peak_kilobytes()
    with (
        pytest.raises(PlacedError, match="limit of 400,000 BDD nodes"),
        solved(all_of([at_least(2, xs), any_of(halves)]), 400_000),
    ):
        pass
    assert psutil.Process().children() == children
    assert peak_kilobytes() <= max(1.1 * before, 400_000)
