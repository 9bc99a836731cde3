import math
from itertools import combinations, product

import pytest

from tests.reliability.open_psa.writing import (
    event,
    events,
    fault_tree,
    group,
    tag,
)

VOTE = tag("atleast", *map(event, "abc"), min=2)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], (0.8, 0, 0.2)),
        ("MGL", {3: 0.3, 2: 0.2}, (0.8, 0.2 * 0.7 / 2, 0.2 * 0.3)),
        ("MGL", [0.2], (0.8, 0.1, 0)),
        ("alpha-factor", [0.7, 0.2, 0.1], (0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4)),
        ("phi-factor", [0.7, 0.2, 0.1], (0.7, 0.2, 0.1)),
    ],
)
def test_two_of_three_by_brute_force(solve, model, factors, shares):
    causes = {each: 0.1 * shares[size - 1] for size in (1, 2, 3) for each in combinations("abc", size)}
    expected = sum(
        math.prod(
            chance if struck else 1 - chance for chance, struck in zip(causes.values(), state, strict=True)
        )
        for state in product((0, 1), repeat=7)
        if len({name for cause, struck in zip(causes, state, strict=True) if struck for name in cause}) >= 2
    )
    assert solve(fault_tree(VOTE), group(model, "abc", 0.1, factors)).unreliability == pytest.approx(
        expected, rel=1e-12
    )


def test_cuts_name_the_members_of_a_cause(solve):
    result = solve(fault_tree(VOTE, group("beta-factor", "abc", 1e-18, [0.1])))
    assert [each.names for each in result.cuts.likeliest[:2]] == [["[a b c]"], ["[a]", "[b]"]]
    assert result.unreliability == pytest.approx(1e-19, rel=1e-12, abs=0)
    assert result.indicators.d_tolerance == 0


def test_a_member_that_no_formula_uses_is_noted(solve):
    (note,) = solve(fault_tree(VOTE, group("beta-factor", "abcd", 0.1, [0.1]))).notes
    assert "no formula uses 'd'" in note


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (group("beta-factor", "abc", 0.1, {2: 0.1}), "one factor, of level 3, not level 2"),
        (group("beta-factor", "abc", 0.1, [0.1, 0.1]), "one factor, of level 3, not level 4"),
        (group("MGL", "abc", 0.1, {1: 0.1}), "the levels 2 to 3, not level 1"),
        (group("MGL", "abc", 0.1, {3: 0.1}), "lacks the factor of level 2"),
        (group("MGL", "abc", 0.1, [1.5]), "a factor of 'group' must be from 0 to 1, not 1.5"),
        (group("MGL", "abc", 2, [0.5]), "the probability of 'group' must be from 0 to 1, not 2"),
        (group("alpha-factor", "abc", 0.1, [0, 0]), "are all zero"),
        (group("phi-factor", "abc", 0.1, [0.5, 0.2]), "must add up to 1, not 0.7"),
        (group("beta", "abc", 0.1, [0.1]), 'model="beta" is not supported'),
        (group("MGL", "abca", 0.1, [0.1]), "'a' is defined twice"),
        (group("MGL", "abc", 0.1, [0.1]) + events(a=0.1), "a common-cause group defines its members"),
        (group("MGL", "a", 0.1, [0.1]), "<members> takes at least 2"),
        (group("MGL", "abcdefghijklmnopqrs", 0.1, [0.1] * 18), "the limit of 5,000"),
    ],
)
def test_a_bad_group_is_refused(refusal, written, cause):
    assert cause in refusal(fault_tree(VOTE, written))
