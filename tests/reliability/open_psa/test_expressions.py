import math

import numpy as np
import pytest
from scipy.linalg import expm

from tests.reliability.open_psa.writing import (
    TIME,
    define,
    one_event,
    parameter,
    tag,
)

UNARY = (
    "acos",
    "asin",
    "atan",
    "cos",
    "cosh",
    "exp",
    "log",
    "log10",
    "sin",
    "sinh",
    "tan",
    "tanh",
    "sqrt",
    "ceil",
    "floor",
)
COMPARISONS = {"eq": 2, "df": 5, "lt": 1, "gt": 4, "leq": 3, "geq": 6}


def compared(name):
    """As three bits: 1 against 2, 2 against 2, and 3 against 2."""
    return tag("add", *(tag("mul", 2**bit, tag(name, bit + 1, 2)) for bit in range(3)))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        *((tag(name, 0.3), getattr(math, name)(0.3)) for name in UNARY),
        *((compared(name), bits) for name, bits in COMPARISONS.items()),
        (tag("abs", tag("neg", 2)), 2),
        (tag("pi"), math.pi),
        (tag("sub", 9, 2, 3), 4),
        (tag("div", 12, 2, 3), 2),
        (tag("mod", 7, 4), 3),
        (tag("pow", 2, 3), 8),
        (tag("min", 3, 1, 2), 1),
        (tag("max", 1, 3, 2), 3),
        (tag("mean", 1, 2, 6), 3),
        (tag("and", 2, tag("not", 0), tag("bool", value="true")), 1),
        (tag("and", 2, 0), 0),
        (tag("or", 0, 5), 1),
        (tag("ite", 0, tag("log", 0), 3), 3),
        (tag("switch", tag("case", 0, 1), tag("case", 1, 2), tag("case", 1, 3), 4), 2),
        (tag("switch", tag("case", 0, 1), 4), 4),
        (tag("system-mission-time", unit="years"), 2),
    ],
)
def test_each_operation(solve, expression, value):
    result = solve(one_event(tag("add", 0.5, tag("div", expression, 100))), time="2 years")
    assert result.unreliability == pytest.approx(0.5 + value / 100, rel=1e-12)


def test_a_law_that_is_written_out_keeps_its_digits(solve):
    law = tag("sub", 1, tag("exp", tag("neg", tag("mul", 1e-20, TIME))))
    assert solve(one_event(law), time="100 h").unreliability == pytest.approx(1e-18, rel=1e-12, abs=0)


def test_a_chain_of_parameters_deeper_than_the_stack(solve):
    chain = [define("parameter", f"p{n}", parameter(f"p{n + 1}")) for n in range(2000)]
    assert solve(one_event(parameter("p0"), *chain, define("parameter", "p2000", 0.25))).unreliability == 0.25


@pytest.mark.parametrize(
    ("period", "first", "hours", "age"),
    [(100, 30, 20, 20), (100, 30, 30, 30), (100, 30, 250, 20), (100, 30, 230, 100), (0.1, 0, 0.3, 0.1)],
)
def test_a_test_renews_the_part(solve, period, first, hours, age):
    result = solve(one_event(tag("periodic-test", 1e-18, period, first, TIME)), time=f"{hours} h")
    assert result.unreliability == pytest.approx(age * 1e-18, rel=1e-9, abs=0)


@pytest.mark.parametrize("repair", [0.05, 1e-3, 0])
def test_repair_after_a_test_against_its_markov_chain(solve, repair):
    rates = np.array([[-1e-3, 1e-3, 0], [0, 0, 0], [repair, 0, -repair]])
    test, states = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]]), expm(rates * 30)[0]
    for span in [100] * 13 + [7]:
        states = states @ test @ expm(rates * span)
    result = solve(one_event(tag("periodic-test", 1e-3, repair, 100, 30, TIME)), time="1337 h")
    assert result.unreliability == pytest.approx(1 - states[0], rel=1e-10)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (tag("log", -1), "<log> has no value"),
        (tag("exp", tag("neg", tag("div", 1, 0))), "<div> has no value"),
        (tag("mod", 1, 0), "<mod> has no value"),
        (tag("GLM", 2, 0.1, 0.1, 1), "chance of failure on demand from 0 to 1, not 2"),
        (tag("Weibull", 0, 1, 0, 1), "needs its scale above zero"),
        (tag("periodic-test", 1, 1, 1), "takes 4, 5 or 11"),
        (tag("periodic-test", 1, 0, 1, 1), "time between tests above zero"),
        (tag("periodic-test", 1, 1, 1, 10, 0, 0, 20, 1, 1, 0, 1), "outlasts the time between tests"),
        (tag("uniform-deviate", 0.2, 0.1), "bounds in rising order"),
        (tag("normal-deviate", 0.2, -1), "negative deviation"),
        (tag("lognormal-deviate", 0.1, 0.5, 0.95), "error factor at least 1, not 0.5"),
        (tag("lognormal-deviate", 0.1, 3, 95), "confidence level from 0.5 to 1, not 95"),
        (tag("histogram", 0, tag("bin", 0.2, 1), tag("bin", 0.1, 1)), "bounds in rising order"),
        (tag("histogram", 0, tag("bin", 0.2, 0)), "<histogram> has no value"),
        (tag("switch", 1, tag("case", 1, 1)), "<case> is out of order"),
        (tag("exponential", parameter("per-year"), TIME), "its rate in years-1 and its time in hours"),
        (tag("exponential", parameter("alias"), TIME), "its rate in years-1 and its time in hours"),
        (parameter("per-year", unit="hours-1"), "defined in years-1, but used here in hours-1"),
    ],
)
def test_a_bad_expression_is_refused(refusal, expression, cause):
    more = (
        define("parameter", "per-year", 0.1, unit="years-1"),
        define("parameter", "alias", parameter("per-year")),
    )
    assert cause in refusal(one_event(expression, *more), time="1 h")


def test_a_model_may_convert_its_own_units(solve):
    law = tag("exponential", tag("mul", parameter("rate"), 1e-9), TIME)
    result = solve(one_event(law, define("parameter", "rate", 500, unit="fit")), time="1000 h")
    assert result.unreliability == pytest.approx(-math.expm1(-5e-4))
    assert "Units are not converted" in result.notes[0]
