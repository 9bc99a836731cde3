import math
import re

import pytest

from fts.errors import InputError
from fts.files.document import Document, dump_yaml
from fts.reliability.analysis import analyze
from fts.reliability.markov.model import MarkovModel, Transition

PART = {
    "kind": "markov",
    "time": "10 h",
    "initial": "ok",
    "down": ["failed"],
    "transitions": [
        {"from": "ok", "to": "failed", "rate": "0.01/h"},
        {"from": "failed", "to": "ok", "mean": "4 h"},
    ],
}


def test_a_triad_and_a_cold_spare():
    result = analyze("triad-spare")
    assert result.unreliability == pytest.approx(4.60872e-9, abs=5e-15)
    assert 4.20456e-9 < result.unreliability < 4.62e-9  # the bounds of NASA RP-1348
    assert result.availability is None
    assert result.curve.unreliability[-1] == result.unreliability


def test_the_triad_by_monte_carlo():
    found = analyze("triad-spare", method="monte-carlo").unreliability
    assert abs(found.value - 4.60872e-9) < found.high - found.low < 0.1 * found.value


def test_the_indicators_of_one_repairable_part():
    result = analyze(PART, {"capacity": {"ok": 8, "failed": 1}})
    available, shown = 100 / 104, result.indicators
    assert result.reliability == pytest.approx(math.exp(-0.1))
    assert result.mttf_hours == pytest.approx(100)
    assert result.availability == pytest.approx(available)
    assert shown.point_unavailability == pytest.approx((1 - available) * (1 - math.exp(-2.6)))
    assert result.states["failed"] == pytest.approx(shown.point_unavailability)
    assert shown.operational_availability == pytest.approx(available * math.exp(-0.1))
    assert (shown.hazard_per_hour, shown.mtbf_hours, shown.mean_down_hours) == pytest.approx((0.01, 100, 4))
    assert shown.effective_capacity == pytest.approx(1 + 7 * available)


def test_planned_states_count_only_against_technical_use():
    in_use, repair, hidden = 1 / 1440 / (1 / 12 + 1e-3), 24 * 2e-5, 480 * 2e-5
    down, planned = hidden + repair + in_use * 24e-3, (2 + 0.1 * 8) / 720
    whole, result = 1 + in_use + down + planned, analyze("operating-modes")
    assert result.unavailability == pytest.approx(down / whole)
    assert result.indicators.technical_use == pytest.approx((1 + in_use) / whole)


@pytest.mark.parametrize(("time", "availability"), [("100 h", 0.995047028), ("1000 h", 0.989871281)])
def test_attacks(time, availability):
    result = analyze("attacks", time=time)
    assert result.indicators.point_availability == pytest.approx(availability, abs=1e-9)
    assert result.availability == pytest.approx(2 / (2 + 0.00723 + 0.05), rel=1e-12)


def test_attacks_that_rise_by_a_step():
    result = analyze("attacks", {"escalate": {"step": "0.01/h", "cap": "0.03/h"}})
    assert result.size["states"] == 8
    assert result.availability == pytest.approx(2 / (2 + 0.00723 + 0.03))


def test_the_long_run_of_an_attack_is_sampled_after_the_cap_is_reached():
    found = analyze("attacks", method="monte-carlo").unavailability
    assert abs(found.value - 0.05723 / 2.05723) < found.high - found.low


def test_a_model_built_in_python_is_written_and_read_back():
    steps = (Transition(source="ok", target="failed", rate=1.234567890123e-17),)
    model = MarkovModel(kind="markov", initial="ok", down=("failed",), transitions=steps)
    assert Document.parse(dump_yaml(model.to_data()), "model").validate(MarkovModel) == model


@pytest.mark.parametrize(
    ("model", "overrides", "message"),
    [
        (PART, {"transitions.0.rate": "-1/h"}, "transitions.0.rate: '-1/h' is negative"),
        (PART, {"transitions.0.mean": "1 h"}, "'rate' or 'mean', and only one"),
        (PART, {"transitions.0.to": "ok"}, "to itself"),
        (PART, {"down": "faild"}, "down: no transition leads to or from 'faild'; did you mean 'failed'?"),
        (PART, {"initial": {"ok": 0.9}}, "initial: these probabilities sum to 0.9"),
        (PART, {"initial": ["ok"]}, "initial: write keys and values"),
        (PART, {"states": ["ok", "fail"]}, "transitions.0.to: 'failed' is not among the states"),
        (PART, {"planned": ["failed"]}, "also down"),
        ("attacks", {"escalate.factor": 1.000001}, "escalate: the cap is more than 10,000 hits away"),
    ],
)
def test_mistakes_are_named(model, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        analyze(model, overrides)


def chain_of(*transitions, **more):
    written = [{"from": source, "to": target, "rate": f"{rate}/h"} for source, target, rate in transitions]
    return analyze({"kind": "markov", "initial": "up", "transitions": written, **more}, time="1000 h")


def test_a_system_that_is_never_repaired_has_no_technical_use():
    steps = ("up", "service", 1e-2), ("service", "up", 1), ("up", "lost", 1e-9)
    result = chain_of(*steps, down="lost", planned=["service"])
    assert (result.indicators.technical_use, result.availability) == (None, None)
    assert "for 0.9901" in result.notes[0]


def test_only_outages_that_end_make_the_mean_outage():
    ends = ("up", "lost", 1), ("up", "safe", 1), ("up", "running", 2)
    result = chain_of(
        *ends, ("running", "mending", 0.01), ("mending", "running", 0.2), down=["lost", "mending"]
    )
    assert (result.indicators.mtbf_hours, result.indicators.mean_down_hours) == pytest.approx((100, 5))
    assert "down for good with probability 0.25 and up for good with probability 0.25" in result.notes[-1]
