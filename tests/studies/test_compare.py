import csv
import json
import math

import pytest

import fts
from fts.report.comparison import headline
from tests.studies.lifetime.systems import hazard, system

TMR = system("tmr", hazard("cpu*"), hours=20, max_outage="1 s")


def test_simplex_is_added_on_the_same_work_and_gives_the_gain():
    result = fts.compare(TMR, sweep={"architecture.timeout": ["100 ms", "120 ms"]}, runs=30, workers=1)
    first, second, simplex = result.systems
    assert [first.name, simplex.name] == ["tmr timeout=100 ms", "simplex"]
    assert first.gain.value == pytest.approx(0.181269 / 0.086663, rel=1e-3)
    assert (first.parts, first.messages_per_request, first.message_overhead) == (5, 8, 4)
    assert (first.name, second.name) in result.indistinguishable
    assert result.different_work == []
    assert first.campaign.first_trials[0].faults == second.campaign.first_trials[0].faults


def test_it_says_when_the_work_differs_and_names_stay_text_in_csv(cli, tmp_path):
    one, other, table = tmp_path / "one.yaml", tmp_path / "other.yaml", tmp_path / "table.csv"
    one.write_text(json.dumps({**TMR, "name": "=1+1", "architecture": "simplex"}))
    other.write_text(json.dumps({**TMR, "name": "[bold]b", "workload": {"rate": "5/s"}}))
    status, out, _ = cli("compare", one, other, "--runs", 8, "--workers", 1, "--csv", table)
    assert (status, "Different work from =1+1, so no like-for-like comparison: [bold]b." in out) == (0, True)
    rows = list(csv.DictReader(table.open()))
    assert [row["name"] for row in rows] == ["'=1+1", "[bold]b"]
    assert float(rows[0]["unreliability"]) == pytest.approx(0.181269, rel=1e-4)
    assert rows[1]["message_overhead"] == ""


def test_each_point_of_a_sweep_is_set_against_a_simplex_on_the_same_terms():
    result = fts.compare(TMR, sweep={"hazards.0.rate": ["0.01/h", "0.02/h"]}, runs=20, workers=1)
    survival = [math.exp(-0.2), math.exp(-0.4)]
    gains = [(1 - r) / (1 - 3 * r**2 + 2 * r**3) for r in survival]
    assert [each.gain.value for each in result.systems[:2]] == pytest.approx(gains, rel=1e-3)
    assert [each.name for each in result.systems[2:]] == ["simplex rate=0.01/h", "simplex rate=0.02/h"]


def test_missions_of_different_lengths_name_no_winner():
    simplex = {**TMR, "architecture": "simplex"}
    result = fts.compare(simplex, sweep={"mission": ["1 h", "100 h"]}, runs=2, workers=1)
    assert headline(result).startswith("The missions differ")


def test_one_scenario_alone_is_refused():
    with pytest.raises(fts.InputError, match="--sweep"):
        fts.compare("tmr")
