import csv
import json
import math

import pytest

import fts
from fts.report.comparison import headline, remarks, show_comparison
from fts.report.terminal import as_text
from tests.calibration import cases as tiny
from tests.calibration import systems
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


def test_five_replicas_rank_above_three_though_their_bound_is_higher():
    triad = system("tmr", hazard("cpu*", rate=1e-4), hours=10, max_outage="2 s")
    result = fts.compare(triad, sweep={"architecture.replicas": [3, 5]}, runs=30, workers=1)
    three, five, _ = result.systems
    assert five.unreliability.high > three.unreliability.high
    assert result.ranking == ["tmr replicas=5", "tmr replicas=3", "simplex"]
    assert ("tmr replicas=5", "tmr replicas=3") not in result.proven
    # 3e-6 against 1e-8, and a mission has 5e-3 faults; 3.7 / 6e-4 trials would show so small a share.
    assert result.unproven[0].break_even == pytest.approx(6e-4, rel=0.02)
    assert 3.7 / 6e-4 < result.unproven[0].trials["tmr replicas=5"] < 4 * 3.7 / 6e-4
    assert "beats tmr replicas=3 unless more than 0.06% of its faults" in " ".join(remarks(result))


def test_further_trials_go_to_the_open_pair_alone_and_prove_it():
    def pair(name, share):
        return tiny.scenario(systems.DefectAtTakeover(share=share), tiny.crash("cpu0")) | {"name": name}

    result = fts.compare([pair("poor", 0.6), pair("fair", 0.04), pair("good", 0)], workers=1)
    assert result.ranking == ["good", "fair", "poor"]
    assert result.proven == [("good", "fair"), ("good", "poor"), ("fair", "poor")]
    runs = {each.name: each.lifetime.runs for each in result.systems}
    assert runs["poor"] == 200 < max(runs.values()) <= 4000
    assert headline(result).endswith("good, then fair, then poor. Every step is proven.")


def test_faults_outside_the_promise_are_marked_and_five_systems_fit_80_columns():
    result = fts.compare([{**TMR, "hazards": [hazard(["cpu0", "voter0"])]}] * 4, runs=4, workers=1)
    triad = result.systems[0]
    assert {row.component: row.promised for row in triad.campaign.strata} == {"cpu0": True, "voter0": False}
    assert {(cause.fault, cause.promised) for cause in triad.lifetime.causes} == {("crash on voter", False)}
    text = as_text(show_comparison, result)
    assert "crash on voter *: outage" in text
    assert max(len(line) for line in text.splitlines() if line.startswith("─")) <= 80


def test_one_scenario_alone_is_refused():
    with pytest.raises(fts.InputError, match="--sweep"):
        fts.compare("tmr")
