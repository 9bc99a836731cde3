import csv
import json

import pytest

import fts
from tests.experiment.lifetimes.systems import hazard, system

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


def test_one_scenario_alone_is_refused():
    with pytest.raises(fts.InputError, match="--sweep"):
        fts.compare("tmr")
