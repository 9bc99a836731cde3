"""The page of a campaign."""

from faultinject.units import format_duration
from fts.report.coverage import coverage_sample, show_totals
from fts.report.diagnosis import show_diagnosis
from fts.report.html import charts
from fts.report.html.page import Block, Page, Section, Tile
from fts.report.html.sections import MATRIX_CAPTION, missed, outcome_matrix, recovery_section, scenario_record
from fts.report.html.transcript import transcribe
from fts.report.terminal import counted, percent, scenario_name, share_with_interval
from fts.results import Estimate
from fts.studies.campaign.campaign import CampaignResult


def _headline(name: str, result: CampaignResult) -> str:
    if not (coverage := result.coverage):
        return (
            f"No fault took effect in {counted(result.runs, 'trial')} of {name}, so its coverage is unknown."
        )
    sample = coverage_sample(result)
    if result.ages and result.ages.untried:
        share = percent(coverage.value)
        return f"At ages of {result.ages}, {name} has a coverage of {share}; later ones were not tried."
    if coverage.value == 1:
        proven = f"which proves a coverage of at least {percent(coverage.low)}"
        return f"{name} survived {'all ' * (coverage.samples > 1)}{sample}, {proven}."
    return f"{name} has a coverage of {share_with_interval(coverage)}, from {sample}."


def _share_tile(label: str, estimate: Estimate | None, condition: str) -> Tile:
    value, _, interval = share_with_interval(estimate).partition(" (")
    return Tile(label, value, f"{interval.rstrip(')') or '95% bound'}, {condition}")


def _tiles(result: CampaignResult) -> list[Tile]:
    given = f"given the faults of a {format_duration(result.duration_ns)} trial"
    times = {"Detection": result.detection_ns, "Recovery": result.recovery_ns}
    return [
        *[_share_tile("Coverage", result.coverage, "weighted by rate")] * bool(result.coverage),
        *[_share_tile("Availability", result.availability, given)] * bool(result.availability),
        *(
            Tile(
                f"{label}, median",
                format_duration(ns.p50),
                f"longest {format_duration(ns.max)}, n = {ns.samples:,}",
            )
            for label, ns in times.items()
            if ns
        ),
    ]


def _coverage_chart(result: CampaignResult) -> list[Block]:
    known = [(row.label, row.coverage) for row in result.kinds if row.coverage]
    points = [
        (each.value, row, f"{label}: {share_with_interval(each)}, n = {each.samples:,}")
        for row, (label, each) in enumerate(known)
    ]
    trace = charts.marks("coverage", points, charts.BLUE) | {
        "error_x": {
            "array": [each.high - each.value for _, each in known],
            "arrayminus": [each.value - each.low for _, each in known],
            "color": charts.BLUE,
            "width": 5,
        }
    }
    scale = charts.axis("Coverage, with its 95% interval", range=[-0.02, 1.02], tickformat=".0%")
    rows = charts.rows_axis([label for label, _ in known])
    return [charts.chart("Coverage", [trace], 90 + 32 * len(known), xaxis=scale, yaxis=rows)] if known else []


def campaign_page(result: CampaignResult) -> Page:
    name = scenario_name(result.scenario)
    rows = [(row.component, row) for row in result.strata]
    rows += [("all", row) for row in result.kinds if len(result.kinds) < len(result.strata)]
    errors = f"{counted(result.errors, 'trial')} could not be judged, and counted as not covered."
    return Page(
        result,
        name,
        _headline(name, result),
        tiles=_tiles(result),
        cautions=[
            *[errors] * bool(result.errors),
            *filter(None, [result.ages.caution if result.ages else None]),
            *missed(result.expectations),
        ],
        sections=[
            Section("Coverage by kind of fault", _coverage_chart(result)),
            Section("Outcome matrix", [outcome_matrix("Part", rows)], MATRIX_CAPTION),
            recovery_section(result.transitions),
            Section("Diagnosis", transcribe(show_diagnosis, result.diagnosis)),
            Section("Totals", transcribe(show_totals, result)),
        ],
        record=[scenario_record(result.scenario)],
    )
