"""What users saved in format 1 opens, whole, in every later version. Never edit or regenerate these files."""

import json
import math
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import fts
from fts import HOUR, MS, SECOND
from fts.report.export import _read_result

SAVED = Path(__file__).parent / "saved" / "format1"


@pytest.mark.parametrize("name", ["scenario.yaml", "counterexample.yaml", "campaign/scenario.yaml"])
def test_no_key_is_lost(name):
    written = YAML(typ="safe", pure=True).load(SAVED / name)
    assert written["format"] == 1
    assert written.items() <= fts.load_scenario(SAVED / name).to_data().items()


def test_the_scenario_means_what_it_meant():
    scenario = fts.load_scenario(SAVED / "scenario.yaml")
    assert (scenario.duration, scenario.mission_ns) == (3 * SECOND, 8760 * HOUR)
    assert scenario.hazards[1].constant_rate == pytest.approx(1e-5)
    result = fts.run(scenario)
    assert (result.seed, result.outcome, result.passed) == (7, "recovered", True)
    crash, delay, partition, drift, flip = (fault.injected_ns for fault in result.faults)
    assert (crash, delay, drift, flip) == (500 * MS, 600 * MS, SECOND, 2 * SECOND)
    assert partition is not None


def test_the_counterexample_still_fails(cli):
    status, output, _ = cli("replay", SAVED / "counterexample.yaml", "--json")
    assert (status, json.loads(output)["outcome"]) == (1, "outage")


def test_the_campaign_replays_and_makes_a_report(tmp_path):
    assert [fts.replay(SAVED / "campaign", trial=n).outcome for n in (0, 1)] == ["outage", "recovered"]
    assert "90" in fts.write_report(SAVED / "campaign", tmp_path / "page.html").headline


def holds(whole, part):
    """Whether all that `part` says is in `whole`, which may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize(
    "name", ["lifetime/result.json", "comparison/result.json", "baseline/check.json", "campaign/result.json"]
)
def test_a_result_opens_with_every_value(name):
    assert holds(_read_result(SAVED / name).to_data(), json.loads((SAVED / name).read_text("utf-8")))


@pytest.mark.parametrize("name", ["lifetime", "comparison"])
def test_a_saved_study_makes_a_report_with_its_figure(name, tmp_path):
    assert "small" in fts.write_report(SAVED / name, tmp_path / "page.html").headline
    assert "0.0254" in (tmp_path / "page.html").read_text("utf-8")


def test_the_lifetime_s_chain_is_solved_and_its_cause_replays():
    one = math.exp(-1e-4 * 1000)
    assert fts.analyze(SAVED / "lifetime/chain.yaml").reliability == pytest.approx(3 * one**2 - 2 * one**3)
    cause = fts.replay(SAVED / "lifetime/cause1.yaml")
    assert (cause.outcome, cause.passed) == ("outage", False)


def test_the_baseline_still_tells_the_same_system_from_a_worse_one():
    def worse(overrides):
        scenario = fts.load_scenario(SAVED / "baseline/small.yaml", overrides)
        result = fts.check(scenario, runs=1, faults=1, workers=1, baseline=SAVED / "baseline/check.json")
        return {each.metric: each.worse for each in result.scenarios[0].baseline}

    assert worse({}) == {"coverage": False, "availability": False, "recovery_s": False}
    assert worse({"workload.deadline": "100 us"})["availability"]
