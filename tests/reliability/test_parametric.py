import math
import re

import numpy as np
import pytest
from scipy.stats import norm

from fts.errors import InputError
from fts.reliability.analysis import analyze
from fts.reliability.montecarlo.formula import parse_formula


def model(formula, low=None, high=None, **parameters):
    limit = {"formula": formula, "min": low, "max": high}
    return {"kind": "parametric", "time": "400 h", "parameters": parameters, "limits": [limit]}


def assert_near(found, value):
    assert abs(found.value - value) < found.high - found.low < 0.1 * found.value


def test_a_sum_of_normal_drifts_has_a_normal_tail():
    a = {"nominal": 10, "deviation": 0.3, "drift": {"by": 1, "deviation": 0.1, "per": "100 h"}}
    b = {"nominal": 5, "drift": {"by": -0.5, "deviation": 0.05, "per": "100 h", "exponent": 0.5}}
    result = analyze(model("a - 2 * b", high=7.2, a=a, b=b))
    assert_near(result.unreliability, norm.sf(7.2, 4 + 2, math.hypot(0.3, 0.4, 0.2)))
    assert result.curve.unreliability[0] == 0
    assert result.curve.unreliability[-1] == pytest.approx(result.unreliability.value)


def test_a_unit_that_comes_back_into_tolerance_has_still_failed():
    x = {"nominal": 0, "tolerance": 1, "drift": {"by": 2, "per": "400 h"}}
    assert_near(analyze(model("abs(x + 1)", low=0.5, x=x)).unreliability, 0.25)


def test_formulas_follow_arithmetic():
    formula = parse_formula("-2 * x^2 + max(x, 1, 0) / sqrt(4) + cos(pi)", ["x"])
    assert formula({"x": np.array([0.0, 3.0])}) == pytest.approx([-0.5, -17.5])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("xx + 1", "'xx' is not a parameter; did you mean 'x'?"),
        ("x +", "is not a formula"),
        ("x.real", "is not arithmetic"),
        ("x < 3", "is not arithmetic"),
        ("ln(x)", "'ln' is not a known function"),
        ("sqrt(x, 2)", "takes one value"),
        ("sqrt(x)", "it has no value for some units"),
    ],
)
def test_a_bad_formula_is_named(formula, message):
    with pytest.raises(InputError, match="limits.0.formula: .*" + re.escape(message)):
        analyze(model(formula, high=9, x={"nominal": 0, "deviation": 1}))
