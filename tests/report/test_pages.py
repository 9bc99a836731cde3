import plotly.graph_objects
import pytest
from msgspec.structs import replace

import fts
from fts.recovery.table import transitions
from fts.report.html.page import Chart, Panels, Table
from fts.report.html.pages import RESULTS, page_of
from fts.report.html.recovery_graph import recovery_graph
from fts.trial.diagnosis import Diagnosis


def blocks(result, kind):
    return [
        block for section in page_of(result).sections for block in section.blocks if isinstance(block, kind)
    ]


@pytest.mark.parametrize("command", RESULTS)
def test_plotly_knows_every_key_of_every_figure(command, results):
    panels = [panel.chart for each in blocks(results[command], Panels) for panel in each.panels]
    for chart in [*blocks(results[command], Chart), *panels]:
        assert plotly.graph_objects.Figure(**chart.figure).data


def test_a_bound_far_above_its_value_is_as_prominent(results):
    life = replace(results["lifetime"], unreliability=fts.Estimate(5e-12, 0.0, 3e-5, 100))
    page = page_of(life)
    assert "5e-12" in page.headline
    assert "at most 3e-05" in page.headline
    assert [(tile.value, tile.tone) for tile in page.tiles[:2]] == [("5e-12", ""), ("3e-05", "warn")]
    traces = {trace["name"]: trace for trace in blocks(life, Chart)[0].figure["data"]}
    assert traces["upper bound"]["line"]["width"] == traces["measured"]["line"]["width"]


def test_the_curve_is_the_results_on_a_log_scale(results):
    life = results["lifetime"]
    [chart] = blocks(life, Chart)
    drawn = {trace["name"]: trace["y"] for trace in chart.figure["data"]}
    assert (drawn["measured"], drawn["upper bound"]) == (life.curve.value, life.curve.high)
    assert drawn["ideal model"][-1] == pytest.approx(life.ideal.unreliability)
    axis = chart.figure["layout"]["yaxis"]
    assert axis["type"] == "log"
    assert (
        10 ** axis["range"][0] < life.unreliability.value < life.unreliability.high < 10 ** axis["range"][1]
    )
    assert [float(text) for text in axis["ticktext"]] == pytest.approx(axis["tickvals"], abs=0)


def test_the_recovery_graph_has_the_tables_arrows_with_their_counts(takeover):
    graph = recovery_graph(takeover.transitions)
    counts = {f"{a}>{b}": arrow.taken for (a, b), arrow in zip(transitions(), graph.arrows, strict=True)}
    assert {arrow: count for arrow, count in counts.items() if count} == takeover.transitions
    ran = {rung for rung, count in takeover.recovery.items() if count}
    assert {box.state for box in graph.boxes if box.reached} == {"hardware", *ran, "recovered"}


def test_the_recovery_graph_shows_the_way_past_absent_actions():
    graph = recovery_graph({"hardware>mask": 9, "reconfigure>rollback": 3, "rollback>recovered": 3})
    skipped = [arrow for arrow, drawn in zip(transitions(), graph.arrows, strict=True) if drawn.skipped_along]
    assert skipped == [("mask", "retry"), ("retry", "reconfigure")]


def test_almost_certain_failure_is_not_called_certain(results):
    assert page_of(replace(results["analyze"], unreliability=0.99997)).headline.endswith(" 0.99997.")


def test_the_outcome_matrix_puts_each_count_under_its_outcome(results):
    campaign = results["campaign"]
    matrix = blocks(campaign, Table)[0]
    for stratum, row in zip(campaign.strata, matrix.rows, strict=False):
        cells = {header: cell.text for header, cell in zip(matrix.headers, row, strict=True)}
        for outcome, count in stratum.outcomes.items():
            assert cells[outcome.replace("_", " ").capitalize()] == str(count or "·")


def test_a_run_that_cannot_be_trusted_says_so_first(takeover):
    page = page_of(replace(takeover, inconclusive="the host was busy"))
    assert page.headline == "tandem gave no verdict that can be trusted."
    assert "the host was busy" in page.cautions[0]


def test_a_page_records_scenario_seed_and_version(takeover):
    page = page_of(replace(takeover, seed=41, version="0.0.7")).render()
    assert "fts 0.0.7 with seed 41" in page
    assert "deadline: 250 ms" in page


def test_the_page_of_a_run_has_its_estimates(takeover):
    page = page_of(replace(takeover, estimates={"mean_error": fts.Estimate(0.25, 0.125, 0.5, 40)}))
    assert "mean_error: 0.25 (95%: 0.125 to 0.5, n = 40)" in page.render()


@pytest.mark.parametrize("command", ["run", "campaign"])
def test_a_page_has_the_table_of_diagnoses(command, results):
    counts = {"dead": {"dead": 7, "none": 2}, "none": {"dead": 0, "none": 0}}
    diagnosis = Diagnosis(table=counts, right=7, wrong_cause=0, misses=2, false_alarms=0)
    tables = blocks(replace(results[command], diagnosis=diagnosis), Table)
    assert ["dead", "7", "2"] in [[cell.text for cell in row] for table in tables for row in table.rows]
