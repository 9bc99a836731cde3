"""Charts of measured unreliability. What the trials prove is drawn as boldly as what they estimate."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from faultinject.units import HOUR, YEAR
from fts.report.html import charts
from fts.report.html.charts import BAND, BLUE, GREY, INK, VERMILION, Trace
from fts.report.html.page import Block, Chart, Key, Legend, Paragraph
from fts.report.lifetimes import probability_text
from fts.studies.compare.result import Compared
from fts.studies.lifetime.result import LifetimeResult

_VALUE, _BOUND, _INTERVAL, _IDEAL = (
    "measured",
    "upper bound",
    "95% interval",
    "ideal model",
)
CURVE_KEYS = Legend(
    [
        Key(_VALUE, BLUE, "line"),
        Key(_BOUND, VERMILION, "line"),
        Key(_INTERVAL, BAND, "band"),
        Key(_IDEAL, INK, "dashed"),
    ]
)
_POINT_KEYS = Legend(
    [
        Key(_VALUE, BLUE, "dot"),
        Key(_BOUND, VERMILION, "triangle"),
        Key(_INTERVAL, BAND, "band"),
        Key(_IDEAL, INK, "diamond"),
    ]
)
_LONGEST_NAME = 14

# Labels are kept apart for a plot of at least this size, which the style sheet grants.
_PLOT_PX, _LETTER_PX, _LINE_PX = (660, 330), 7.5, 17


def time_scale(hours: float) -> tuple[str, float]:
    """The unit for an axis of this length, and the hours in one."""
    return ("years", YEAR / HOUR) if hours >= 2 * YEAR / HOUR else ("hours", 1.0)


def curve_scale(lives: Sequence[LifetimeResult]) -> dict[str, Any]:
    """One axis for all. The early part, where a curve falls away without end, does not stretch it."""
    curves = [curve for life in lives for curve in (life.curve.value, life.curve.high)]
    curves += [life.ideal.curve for life in lives if life.ideal]
    return charts.log_axis("", (each for curve in curves for each in curve[len(curve) // 2 :]))


def curve_chart(title: str, life: LifetimeResult, scale: dict[str, Any], height: int, **layout: Any) -> Chart:
    unit, hours = time_scale(life.mission_hours)
    curve, times = life.curve, [each / hours for each in life.curve.hours]
    floor = 10 ** (scale["range"][0] - 1)  # a log scale has no zero, so such a band runs off the chart
    edge = [*(max(each, floor) for each in curve.low), *reversed(curve.high)]
    band = charts.line(_INTERVAL, [*times, *reversed(times)], edge, BAND, width=0)
    del band["hovertemplate"]
    traces = [
        band | {"fill": "toself", "fillcolor": BAND, "hoverinfo": "skip"},
        charts.line("upper bound", times, curve.high, VERMILION),
        charts.line(_VALUE, times, [each or None for each in curve.value], BLUE),
    ]
    if ideal := life.ideal:
        times, values = [each / hours for each in ideal.hours], [each or None for each in ideal.curve]
        traces.append(charts.line(_IDEAL, times, values, INK, dash="5px,4px", width=1.5))
    xaxis = charts.axis(
        f"Time, {unit}", range=[0, life.mission_hours / hours], hoverformat=".4~g", exponentformat="none"
    )
    return charts.chart(
        title, traces, height, xaxis=xaxis, yaxis=scale, showlegend=False, hovermode="x unified", **layout
    )


def _places(systems: Sequence[Compared], span: float) -> list[float]:
    """Systems of equal cost stand a little apart."""
    places = []
    for index, system in enumerate(systems):
        equals = [at for at, other in enumerate(systems) if other.parts == system.parts]
        step = min(span / 45, 0.8 / len(equals))
        places.append(system.parts + (equals.index(index) - (len(equals) - 1) / 2) * step)
    return places


def _labels(points: Sequence[tuple[float, float, str]], span: float, decades: float) -> Iterator[Trace]:
    """Each name goes above its point, and is lifted until it is clear of the other names and points."""
    spots = [(x / span * _PLOT_PX[0], log / decades * _PLOT_PX[1]) for x, log, _ in points]
    taken = [(x, y, 6.0) for x, y in spots]
    for (x, log, name), (across, up) in sorted(zip(points, spots, strict=True), key=lambda pair: pair[1][1]):
        half, lift = len(name) * _LETTER_PX / 2, _LINE_PX + 1
        while any(abs(across - a) < half + h and abs(up + lift - u) < _LINE_PX for a, u, h in taken):
            lift += 4
        taken.append((across, up + lift, half))
        leader = {"ax": 0, "ay": -lift, "arrowhead": 0, "arrowwidth": 0.7, "arrowcolor": GREY, "standoff": 7}
        yield {"x": x, "y": log, "text": charts.plain(name), "font": {"color": INK, "size": 13}, **leader}


def _cost_chart(systems: Sequence[Compared], labels: Sequence[str]) -> Chart:
    span = max(system.parts for system in systems) * 1.15 + 1
    placed = list(zip(_places(systems, span), systems, strict=True))
    ideals = [(x, s.lifetime.ideal.unreliability, s.name) for x, s in placed if s.lifetime.ideal]
    figures = [each for s in systems for each in (s.unreliability.value, s.unreliability.high)]
    scale = charts.log_axis("Unreliability over the mission", [*figures, *(q for _, q, _ in ideals)], 0.1)
    bottom, top = scale["range"]

    def hover(system: Compared) -> str:
        return "{}, {} parts: {} ({})".format(
            system.name, system.parts, *probability_text(system.unreliability)
        )

    traces: list[Trace] = []
    for x, system in placed:
        ends = [max(system.unreliability.low, 10**bottom), system.unreliability.high]
        stroke = charts.line(_INTERVAL, [x, x], ends, BAND, width=12)
        del stroke["hovertemplate"]
        traces.append(stroke | {"hoverinfo": "skip"})
    bounds = [(x, s.unreliability.high, hover(s)) for x, s in placed]
    values = [(x, s.unreliability.value, hover(s)) for x, s in placed if s.unreliability.value]
    traces += [
        charts.marks(
            _IDEAL, [(x, q, f"{name}, ideal: {q:.3g}") for x, q, name in ideals if q], INK, "diamond-open", 13
        ),
        charts.marks(_BOUND, bounds, VERMILION, "triangle-down", 11),
        charts.marks(_VALUE, values, BLUE, size=8),
    ]
    named = [
        (x, math.log10(system.unreliability.high or 10**bottom), label)
        for (x, system), label in zip(placed, labels, strict=True)
    ]
    return charts.chart(
        "Reliability against cost",
        traces,
        _PLOT_PX[1] + 90,
        xaxis=charts.axis(
            "Cost: hardware parts, spares included", range=[0, span], dtick=math.ceil(span / 15)
        ),
        yaxis=scale,
        annotations=list(_labels(named, span, top - bottom)),
        showlegend=False,
    )


def against_cost(systems: Sequence[Compared]) -> list[Block]:
    """Long names, such as those of a sweep, give way to numbers and a key."""
    names = [system.name for system in systems]
    if max(map(len, names)) <= _LONGEST_NAME:
        return [_POINT_KEYS, _cost_chart(systems, names)]
    numbers = [str(index + 1) for index in range(len(names))]
    key = "\n".join(f"{number}: {name}" for number, name in zip(numbers, names, strict=True))
    return [_POINT_KEYS, _cost_chart(systems, numbers), Paragraph(key)]
