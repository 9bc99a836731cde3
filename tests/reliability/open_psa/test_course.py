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
        (tag("or", A, tag("and", B, tag("not", A))), LIFE, -math.expm1(-10)),
        (tag("or", tag("and", A, B), tag("and", A, tag("not", B))), LIFE, FAILED),
        (B, tag("GLM", 0, 1e-3, 0, TIME), FAILED),
        (B, tag("periodic-test", 1e-3, 100, 6000, TIME), FAILED),
        (tag("and", A, B), tag("GLM", 0, 1e-3, 9e-3, 1e6), 0.1 * FAILED),
    ],
)
def test_a_top_event_that_lasts_has_one(solve, formula, b, chance):
    result = solve(fault_tree(formula, events(a=LIFE, b=b)), time="5000 h")
    assert (result.reliability, result.instantaneous) == (pytest.approx(1 - chance), False)


def test_a_repaired_tree_keeps_the_key_that_programs_read(cli, write):
    path = write(one_event(tag("GLM", 0, 1e-3, 9e-3, TIME)))
    result = fts.analyze(path, time="5000 h")
    assert (result.reliability, result.instantaneous) == (pytest.approx(0.9), True)
    assert result.indicators.point_availability == result.reliability
    assert any("tested or repaired" in note and "instant" in note for note in result.notes)
    out = cli("analyze", path, "--time", "5000 h")[1]
    assert (out.count("Availability at the end"), "Reliability" in out) == (1, False)


@pytest.mark.parametrize(
    ("formula", "b", "ever"),
    [
        (tag("and", A, tag("not", B)), LIFE, "0.49998, and never with 0.50002"),
        (tag("and", A, tag("not", B)), tag("exponential", 3e-3, TIME), "0.25, and never with 0.75"),
        (tag("and", B, tag("not", A)), tag("exponential", 1e-15, TIME), f"{1e-12 * FAILED:.5g}"),
        (tag("xor", A, B), 0.25, f"{0.25 + 0.75 * FAILED:.5g}"),
    ],
)
def test_a_note_gives_the_chance_that_it_ever_holds(solve, formula, b, ever):
    notes = solve(fault_tree(formula, events(a=LIFE, b=b)), time="5000 h").notes
    assert f"It holds at some time in the mission with probability {ever}." in notes


def test_events_that_may_occur_at_one_instant_have_no_order(solve):
    jump = tag("ite", tag("gt", TIME, 100), 0.5, 0)
    notes = solve(fault_tree(tag("xor", A, B), events(a=jump, b=jump)), time="5000 h").notes
    assert not any("It holds at some time" in note for note in notes)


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
