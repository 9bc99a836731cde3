"""Top events and the sequences of event trees, each with the spread that uncertain parameters give it."""

from itertools import groupby

from fts.reliability.analysis import AnalysisResult, EventSequence, TopEvent
from fts.report.analysis import sequence_names
from fts.report.html import charts
from fts.report.html.charts import BLUE, INK, SKY, VERMILION
from fts.report.html.page import Block, Section

_MOST_ROWS = 30
_MOST_CHARTS = 12
_RANGES = (("5", "95", 2), ("25", "75", 9))


def _chart(title: str, outcomes: list[tuple[str, EventSequence | TopEvent]]) -> list[Block]:
    """The likeliest first. A logarithmic axis has no place for an impossible one."""
    rows = sorted((row for row in outcomes if row[1].probability), key=lambda row: -row[1].probability)
    if not (rows := rows[:_MOST_ROWS]):
        return []
    spreads = [(at, each.uncertainty) for at, (_, each) in enumerate(rows) if each.uncertainty]
    points = [
        (each.probability, at, f"{name}: {each.probability:.6g}") for at, (name, each) in enumerate(rows)
    ]
    ends = [each.value for _, spread in spreads for each in (spread.mean, *spread.percentiles.values())]
    xaxis = charts.log_axis("Probability", [*(x for x, _, _ in points), *ends])
    edge, traces = 10 ** xaxis["range"][0], []
    for low, high, width in _RANGES:
        trace = charts.line(f"{low}th to {high}th percentile", [], [], SKY, width=width)
        for at, spread in spreads:
            trace["x"] += [*(spread.percentiles[key].value or edge for key in (low, high)), None]
            trace["y"] += [at, at, None]
        traces.append(trace | {"hovertemplate": "%{x:.3~g}<extra></extra>"})
    medians = [(each.percentiles["50"].value, at) for at, each in spreads]
    means = [(each.mean.value, at) for at, each in spreads]
    traces += [
        charts.marks("median", [(x, at, f"median {x:.3g}") for x, at in medians], BLUE, "line-ns", 16),
        charts.marks("mean", [(x, at, f"mean {x:.3g}") for x, at in means], VERMILION, "diamond-open", 13),
        charts.marks("point value", points, INK, size=7),
    ]
    yaxis = charts.rows_axis([name for name, _ in rows]) | {"showgrid": True}
    return [charts.chart(title, traces, 130 + 28 * len(rows), xaxis=xaxis, yaxis=yaxis)]


def outcome_sections(result: AnalysisResult) -> list[Section]:
    if result.top and result.uncertainty and isinstance(result.unreliability, float):
        top = TopEvent(result.top, result.unreliability, result.uncertainty)
        about = "The top event's probability, solved exactly for each sample of the model's deviates."
        return [Section("Uncertainty", _chart("Uncertainty", [(top.name, top)]), about)]
    sections = []
    named = zip(sequence_names(result.sequences), result.sequences, strict=True)
    for start, group in groupby(named, key=lambda pair: pair[1].initiating_event):
        sequences: list[tuple[str, EventSequence | TopEvent]] = list(group)
        about = f"The {_MOST_ROWS} likeliest." if len(sequences) > _MOST_ROWS else ""
        sections.append(Section(f"Sequences, given {start}", _chart("Sequences", sequences), about))
    return sections[:_MOST_CHARTS]
