"""The zoomable timeline: a lane for each component, with its faults above its recovery steps."""

from collections.abc import Iterator, Mapping, Sequence

from faultinject.units import MS, SECOND, format_duration
from fts.report.html import charts
from fts.report.html.charts import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, YELLOW, Trace
from fts.report.html.page import Block, Chart, Paragraph, Zoom
from fts.report.lanes import Span

_MOST_LANES = 14
"""Beyond this, components to which nothing happened are only listed."""
_MOST_ZOOMS = 6
_LANE_PX = 40
_BARS = {
    "fault present": VERMILION,
    "requests failing": INK,
    "mask": GREEN,
    "retry": SKY,
    "diagnose": YELLOW,
    "reconfigure": BLUE,
    "rollback": PURPLE,
    "restart": ORANGE,
}
_MARKS = {
    "fault": ("one-off fault", VERMILION, "x-thin"),
    "detect": ("detected", INK, "triangle-up"),
    "recovered": ("recovered", GREEN, "circle"),
    "failed": ("not recovered", VERMILION, "x"),
    "announce": ("outage announced", VERMILION, "square-open"),
    "wrong": ("wrong reply", VERMILION, "diamond"),
}
_OTHER = ("other event", GREY, "line-ns")

Placed = tuple[float, Span]


def _hover(span: Span) -> str:
    text = f"{span.event.at_ns / SECOND:.6f} s, {span.event.component}: {span.label}"
    if span.unfinished:
        return f"{text}, until the record ends"
    return text if span.end_ns is None else f"{text} ({format_duration(span.end_ns - span.event.at_ns)})"


def _offset(span: Span, crowded: bool) -> float:
    """From the middle of the lane. Steps keep the middle, so that no mark hides a short one."""
    if span.track == "recovery":
        return 0.31 if span.end_ns is None else 0.0
    if span.event.kind == "service" or (not crowded and span.track != "service"):
        return 0.0
    return -0.31 if span.track == "fault" else 0.31


def _bar_name(span: Span) -> str:
    return {"fault": "fault present", "service": "requests failing"}.get(span.event.kind, span.event.name)


def _bars(placed: Sequence[Placed]) -> Iterator[Trace]:
    for rank, (name, colour) in enumerate(_BARS.items()):
        own = [(y, span) for y, span in placed if span.end_ns is not None and _bar_name(span) == name]
        yield {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "legendrank": rank,
            "base": [span.event.at_ns / SECOND for _, span in own],
            "x": [max(1, (span.end_ns or 0) - span.event.at_ns) / SECOND for _, span in own],
            "y": [y for y, _ in own],
            "width": 0.24,
            # The outline keeps a step of a microsecond in sight on a scale of seconds.
            "marker": {"color": colour, "line": {"color": colour, "width": 2}},
            "hovertext": [charts.plain(_hover(span)) for _, span in own],
            "hoverinfo": "text",
        }


def _marks(placed: Sequence[Placed]) -> Iterator[Trace]:
    for style in (*_MARKS.values(), _OTHER):
        points = [
            (span.event.at_ns / SECOND, y, _hover(span))
            for y, span in placed
            if span.end_ns is None and _MARKS.get(span.event.kind, _OTHER) == style
        ]
        yield charts.marks(style[0], points, style[1], style[2], size=8)


def _zooms(spans: Sequence[Span]) -> Iterator[Zoom]:
    """From each fault to the last thing that followed it before the next."""
    faults = {span.event.at_ns: span.event for span in spans if span.event.kind == "fault"}
    starts = sorted(faults)
    answers = [span for span in spans if span.track in ("recovery", "service")]
    for start_ns, next_ns in list(zip(starts, [*starts[1:], float("inf")], strict=False))[:_MOST_ZOOMS]:
        ends = [span.end_ns or span.event.at_ns for span in answers if start_ns <= span.event.at_ns < next_ns]
        if ends:
            fault, margin_ns = faults[start_ns], max(max(ends) - start_ns, MS) / 15
            label = f"{fault.name} on {charts.short(fault.component)} at {format_duration(start_ns)}"
            yield Zoom(label, (start_ns - margin_ns) / SECOND, (max(ends) + margin_ns) / SECOND)


def _chart(lanes: Mapping[str, Sequence[Span]], end_ns: int) -> Chart:
    crowded = [len({span.track for span in lane}) > 1 for lane in lanes.values()]
    placed = [
        (row + _offset(span, crowded[row]), span) for row, lane in enumerate(lanes.values()) for span in lane
    ]
    spans = [span for _, span in placed]
    end_s = max([end_ns, MS, *(span.end_ns or span.event.at_ns for span in spans)]) / SECOND
    whole = Zoom("Whole run", -0.005 * end_s, 1.01 * end_s)
    # Episodes of one node can overlap, and a short step must not lie hidden under a long one.
    longest_first = sorted(_bars(placed), key=lambda trace: -max(trace["x"], default=0))
    stripe = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    return charts.chart(
        "Timeline",
        [*longest_first, *_marks(placed)],
        height=110 + _LANE_PX * len(lanes),
        zooms=[whole, *_zooms(spans)],
        xaxis=charts.axis("Model time", range=whole[1:], ticksuffix=" s", exponentformat="none"),
        yaxis=charts.rows_axis(list(lanes)),
        shapes=[
            stripe | {"y0": row - 0.5, "y1": row + 0.5, "fillcolor": "rgba(102,112,126,0.06)"}
            for row in range(0, len(lanes), 2)
        ],
        barmode="overlay",
        showlegend=True,
    )


def timeline(lanes: Mapping[str, Sequence[Span]], end_ns: int) -> list[Block]:
    busy = {name: spans for name, spans in lanes.items() if spans}
    if not busy:
        return [Paragraph("No fault struck, and nothing was recorded.", "muted")]
    if len(lanes) <= _MOST_LANES or len(busy) == len(lanes):
        return [_chart(lanes, end_ns)]
    idle = ", ".join(name for name in lanes if name not in busy)
    return [_chart(busy, end_ns), Paragraph(f"Nothing was recorded for {idle}.", "muted")]
