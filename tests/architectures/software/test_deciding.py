"""The plain functions, with no simulation."""

import math
from itertools import combinations
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from architectures.software import (
    Undecided,
    choose_by_test,
    choose_exact_or_rough,
    correct,
    hamming_matrix,
    sine,
    vote,
)
from architectures.software.checksums import worst_error

ANYTHING = st.none() | st.floats()
ANGLES = (
    [-9999.5, 10_000.0]
    + [step / 37 for step in range(-500, 500)]
    + [math.pi * half / 2 for half in range(-4, 5)]
)


@given(st.data(), st.integers(3, 9), st.floats(-1e3, 1e3), st.floats(1e-9, 1))
def test_correct_versions_are_never_outvoted(data, versions, truth, tolerance):
    good = versions // 2 + 1
    errors = st.sampled_from([-1, 1]) | st.floats(-1, 1)
    near = st.floats(-6, 6).map(lambda error: truth + error * tolerance)
    right = [truth + data.draw(errors) * tolerance for _ in range(good)]
    results = [*(data.draw(near | ANYTHING) for _ in range(versions - good)), *right]
    value, wrong = vote(results, tolerance)
    assert min(right) <= value <= max(right)
    assert all(index < versions - good for index in wrong)


@pytest.mark.parametrize(
    ("results", "tolerance", "decision"),
    [
        ([1.0, math.nan, 1.0], 0, (1.0, (1,))),
        ([0, 1e-12, 5], 1e-9, (1e-12, (2,))),
        (["a", "b", "b"], 0.1, ("b", (0,))),
        ([10**30, 10**30 + 1, 10**30 + 1], 0, (10**30 + 1, (0,))),
        ([[1.0, 2.0], np.array([1.01, 2.0]), (1.0,)], 0.01, ((1.0, 2.0), (2,))),
    ],
)
def test_a_vote_names_the_dissenters(results, tolerance, decision):
    assert vote(results, tolerance) == decision


@pytest.mark.parametrize("results", [[], [1, 2, 3], [1, 1, 2, 2], [math.inf] * 3, [None, None, 1.0]], ids=str)
def test_a_vote_without_a_majority_says_so(results):
    with pytest.raises(Undecided):
        vote(results, 0.1)


def test_the_acceptance_test_chooses_only_on_disagreement():
    assert choose_by_test(2.0, 2.1, lambda y: False, 0.05) == (2.0, ())
    assert choose_by_test(-2.0, 2.0, lambda y: y > 0) == (2.0, (0,))
    assert choose_by_test(2.0, None, lambda y: y > 0) == (2.0, (1,))
    with pytest.raises(Undecided):
        choose_by_test(-1.0, -2.0, lambda y: y > 0)


def test_errors_of_exactly_d1_and_d2_still_give_the_exact_result():
    assert all(choose_exact_or_rough(y + 0.01, y - 0.1, 0.01, 0.1) == (y + 0.01, ()) for y in ANGLES)
    assert choose_exact_or_rough(0.111, 0.0, 0.01, 0.1) == (0.0, (0,))
    assert choose_exact_or_rough(math.nan, 0.5, 0.01, 0.1) == (0.5, (0,))
    assert choose_exact_or_rough(0.5, None, 0.01, 0.1) == (0.5, (1,))


def codeword(k, random):
    """A Hamming matrix with random coefficients, and results that satisfy it."""
    matrix = np.array(hamming_matrix(k))
    for place in zip(*matrix.nonzero(), strict=True):
        matrix[place] = random.choice((-1, 1)) * 10 ** random.uniform(-1.5, 1.5)
    data = np.array([random.uniform(-10, 10) for _ in range(k)])
    return matrix.tolist(), [*data, *np.linalg.solve(matrix[:, k:], -matrix[:, :k] @ data)]


def test_the_number_of_checks_is_hammings():
    assert [len(hamming_matrix(k)) for k in (1, 2, 4, 5, 11, 12, 26, 27)] == [2, 3, 3, 4, 4, 5, 5, 6]


@pytest.mark.parametrize("k", range(1, 12))
@given(
    seed=st.integers(0, 2**32), error=st.floats(min_value=0.1) | st.floats(max_value=-0.1) | st.just(math.nan)
)
def test_any_one_wrong_function_is_located_and_corrected(k, seed, error):
    random = Random(seed)
    matrix, truth = codeword(k, random)
    rounded = [value + random.uniform(-1e-9, 1e-9) for value in truth]
    assert correct(rounded, matrix, 1e-9) == (tuple(rounded), ())
    for index in range(len(truth)):
        values, wrong = correct([v + error if i == index else v for i, v in enumerate(rounded)], matrix, 1e-9)
        assert wrong == (index,)
        assert math.dist(values, truth) < 1e-5


def test_an_error_near_the_tolerance_blames_no_other_and_stays_within_the_bound():
    random = Random(1)
    for _ in range(500):
        matrix, truth = codeword(random.randint(1, 11), random)
        results, index = (
            [value + random.uniform(-1e-9, 1e-9) for value in truth],
            random.randrange(len(truth)),
        )
        results[index] += 10 ** random.uniform(-9, -4)
        values, wrong = correct(results, matrix, 1e-9)
        assert wrong in ((), (index,))
        assert max(abs(a - b) for a, b in zip(values, truth, strict=True)) <= worst_error(matrix, 1e-9)


@pytest.mark.parametrize("k", range(1, 12))
def test_two_wrong_functions_that_fit_no_single_error_are_announced(k):
    random = Random(k)
    matrix, truth = codeword(k, random)
    for pair in combinations(range(len(truth)), 2):
        with pytest.raises(Undecided, match="no single error"):
            correct([v + random.uniform(1, 2) * (i in pair) for i, v in enumerate(truth)], matrix, 1e-9)


def test_two_errors_that_mimic_one_are_miscorrected():
    assert correct([1, 6, 6], hamming_matrix(1)) == ((6, 6, 6), (0,))


def test_a_single_sum_detects_but_cannot_locate():
    with pytest.raises(Undecided, match="not whose"):
        correct([1, 2, 4], [[1, 1, -1]])
    assert correct([1, None, 3], [[1, 1, -1]]) == ((1, 2, 3), (1,))


def test_the_shipped_algorithms_differ_and_are_as_precise_as_they_say():
    outputs = {name: tuple(map(program, ANGLES)) for name, program in sine.PROGRAMS.items()}
    assert len(set(outputs.values())) == len(outputs)
    for name, values in outputs.items():
        assert np.abs(values - np.sin(ANGLES)).max() < (1e-11 if name in sine.PRECISE else 0.0561)


def test_the_circle_test_passes_one_tolerance_and_never_three():
    for x in ANGLES:
        for sign in (-1, 1):
            assert sine.on_the_circle(x, math.sin(x) + sign * 1e-9, 1e-9)
            assert not sine.on_the_circle(x, math.sin(x) + sign * 2.9e-9, 1e-9)
