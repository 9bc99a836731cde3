"""What users saved in format 1 opens, whole, in every later version. Never edit or regenerate these files."""

import json
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import fts
from fts import HOUR, MS, SECOND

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
