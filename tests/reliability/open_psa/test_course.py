import math

import pytest

import fts
from tests.reliability.open_psa.writing import (
    TIME,
    event,
    events,
    fault_tree,
    one_event,
    tag,
)

LIFE = tag("exponential", 1e-3, TIME)
FAILED = -math.expm1(-5)
A, B = event("a"), event("b")


@pytest.mark.parametrize(
    ("formula", "b", "chance", "cause"),
    [
        (tag("and", A, tag("not", B)), LIFE, FAILED * (1 - FAILED), "'b' is negated"),
        (tag("xor", A, B), 0.5, 0.5, "'a' is negated"),
        (tag("cardinality", A, B, min=1, max=1), 0.5, 0.5, "'a' is negated"),
        (tag("imply", A, B), 0, 1 - FAILED, "'a' is negated"),
        (B, tag("GLM", 0, 1e-3, 9e-3, TIME), 0.1, "tested or repaired"),
        (B, tag("periodic-test", 1e-3, 125, 0, TIME), -math.expm1(-0.125), "tested or repaired"),
        (B, tag("sub", 1, LIFE), 1 - FAILED, "'b' falls with time"),
        (B, tag("exponential", 1e-3, tag("mod", TIME, 125)), 0, "'b' falls with time"),
    ],
)
def test_a_top_event_that_can_end_has_no_reliability(solve, formula, b, chance, cause):
    result = solve(fault_tree(formula, events(a=LIFE, b=b)), time="5000 h")
    assert (result.reliability, result.instantaneous) == (None, True)
    assert result.unreliability == result.indicators.point_unavailability == pytest.approx(chance)
    assert result.indicators.point_availability == pytest.approx(1 - chance)
    assert any(cause in note and "instant" in note for note in result.notes)
    assert "reliability" not in {each.of for each in result.approximations}


@pytest.mark.parametrize(
    ("formula", "b", "chance"),
    [
        (tag("and", A, tag("not", B)), 0.25, 0.75 * FAILED),
        (tag("nand", tag("not", A), tag("not", B)), LIFE, -math.expm1(-10)),
        (B, tag("GLM", 0, 1e-3, 0, TIME), FAILED),
        (B, tag("periodic-test", 1e-3, 100, 6000, TIME), FAILED),
        (tag("and", A, B), tag("GLM", 0, 1e-3, 9e-3, 1e6), 0.1 * FAILED),
    ],
)
def test_a_top_event_that_lasts_has_one(solve, formula, b, chance):
    result = solve(fault_tree(formula, events(a=LIFE, b=b)), time="5000 h")
    assert (result.reliability, result.instantaneous) == (pytest.approx(1 - chance), False)


def test_neither_terminal_nor_page_calls_an_instant_reliability(cli, write, tmp_path):
    path = write(fault_tree(tag("and", A, tag("not", B)), events(a=LIFE, b=LIFE)))
    _, out, _ = cli("analyze", path, "--time", "5000 h", "--html", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Top event at the end" in out
    assert "holds with probability 0.006693" in page
    assert [word for word in ("Reliability", "Unreliability", "fails within") if word in out + page] == []


def test_the_curve_has_the_peak_before_each_test(solve):
    result = solve(one_event(tag("periodic-test", 1e-6, 720, 0, TIME)), time="1 year")
    curve = result.curve
    assert "it reaches 0.0007197" in result.notes[-1]
    assert sum(each == pytest.approx(-math.expm1(-720e-6), rel=1e-5) for each in curve.unreliability) == 12


def test_a_model_that_divides_by_the_time_has_no_point_at_zero(write):
    mean = tag("sub", 1, tag("div", LIFE, tag("mul", 1e-3, TIME)))
    result = fts.analyze(write(one_event(mean)), time="5000 h")
    assert result.unreliability == pytest.approx(1 - FAILED / 5)
    assert result.curve.hours[0] == 125
