"""The pages of the analytic commands. Their tables are the terminal's, less its title."""

import math

from msgspec.structs import replace

from faultinject.units import HOUR, format_duration
from fts.reliability.allocation.optimize import AllocationResult, System
from fts.reliability.analysis import AnalysisResult, Figure
from fts.reliability.fitting.result import FitResult, Interval
from fts.report.allocation import question, show_allocation
from fts.report.analysis import figure_label, show_analysis
from fts.report.fit import show_fit
from fts.report.html import charts
from fts.report.html.charts import BAND, BLUE, GREY, INK, ORANGE, VERMILION
from fts.report.html.outcomes import outcome_sections
from fts.report.html.page import Block, Page, Section, Tile
from fts.report.html.transcript import transcribe
from fts.report.html.unreliability import time_scale
from fts.report.lifetimes import is_loose
from fts.report.terminal import counted, probability
from fts.results import Estimate

_MOST_BARS = 12
_POOR_FIT = 0.05


def _rounded(value: float) -> str:
    """Four digits, or more where those would turn almost certain into certain."""
    return probability(value) if 0.999 < value < 1 else f"{float(f'{value:.4g}'):,.7g}"


def _figure(figure: Figure, unit: str = "") -> tuple[str, str]:
    """The value and its interval. Where sampling met no failure, there is only the bound."""
    if not isinstance(figure, Estimate):
        return _rounded(figure) + unit if math.isfinite(figure) else "infinite", ""
    if not figure.value:
        return f"at most {figure.high:.3g}{unit}", f"none seen in {figure.samples:,} samples"
    return _rounded(figure.value) + unit, f"95%: {_rounded(figure.low)} to {_rounded(figure.high)}"


def _in_words(figure: Figure, unit: str = "") -> str:
    return "{} ({})".format(*_figure(figure, unit)).removesuffix(" ()")


def _analysis_headline(name: str, result: AnalysisResult) -> str:
    if sequences := result.sequences:
        starts = list(dict.fromkeys(each.initiating_event for each in sequences))
        origin = starts[0] if len(starts) == 1 else counted(len(starts), "initiating event")
        chances = [each.probability for each in sequences]
        span = " to ".join(dict.fromkeys(map(_rounded, (min(chances), max(chances)))))
        return f"{name} has {counted(len(sequences), 'sequence')} from {origin}, of probability {span}."
    if result.instantaneous and result.unreliability is not None and result.time_hours:
        when, chance = format_duration(result.time_hours * HOUR), _in_words(result.unreliability)
        return f"At {when}, the top event of {name} holds with probability {chance}."
    if result.unreliability is not None:
        within = f" within {format_duration(result.time_hours * HOUR)}" if result.time_hours else ""
        return f"{name} fails{within} with probability {_in_words(result.unreliability)}."
    if result.unavailability is not None:
        return f"{name} has a long-run unavailability of {_in_words(result.unavailability)}."
    if result.mttf_hours is not None:
        return f"The mean time to failure of {name} is {_in_words(result.mttf_hours, ' h')}."
    return f"{name} was solved by {result.method}."


def _analysis_tiles(result: AnalysisResult) -> list[Tile]:
    figures = [
        (figure_label(result), result.unreliability, ""),
        ("MTTF", result.mttf_hours, " h"),
        ("Unavailability, long run", result.unavailability, ""),
    ]
    tiles = [Tile(label, *_figure(figure, unit)) for label, figure, unit in figures if figure is not None]
    if isinstance(sampled := result.unreliability, Estimate) and sampled.value and is_loose(sampled):
        tiles.insert(
            1, Tile("Unreliability, at most", f"{sampled.high:.3g}", "all that the samples prove", "warn")
        )
    if spread := result.uncertainty:
        tiles.append(Tile(f"Mean of {spread.mean.samples:,} samples", *_figure(spread.mean)))
        tiles.append(Tile("95th percentile", *_figure(spread.percentiles["95"])))
    return tiles


def _analysis_curve(result: AnalysisResult) -> list[Block]:
    if not (curve := result.curve) or not any(curve.unreliability):
        return []
    unit, hours = time_scale(curve.hours[-1])
    times, down = [each / hours for each in curve.hours], curve.unavailability or []
    xaxis = charts.axis(f"Time, {unit}", exponentformat="none", rangemode="tozero")
    if result.instantaneous:  # a test brings it to zero, which a logarithmic axis cannot show
        trace = charts.line("top event", times, curve.unreliability, BLUE)
        return [
            charts.chart(
                "Top event", [trace], xaxis=xaxis, yaxis=charts.axis("Probability", rangemode="tozero")
            )
        ]
    traces = [charts.line("unreliability", times, [each or None for each in curve.unreliability], BLUE)]
    if down:
        traces.append(charts.line("unavailability", times, [q or None for q in down], ORANGE, dash="6px,4px"))
    if isinstance(end := result.unreliability, Estimate):
        traces.append(
            charts.marks("upper bound", [(times[-1], end.high, _in_words(end))], VERMILION, "triangle-down")
        )
    scale = charts.log_axis("Probability", [each for trace in traces for each in trace["y"]])
    return [charts.chart("Unreliability", traces, xaxis=xaxis, yaxis=scale, hovermode="x unified")]


def _largest(title: str, shares: list[tuple[str, float]]) -> list[Block]:
    return [charts.bars(title, sorted(shares, key=lambda pair: -pair[1])[:_MOST_BARS])] if shares else []


def analysis_page(result: AnalysisResult) -> Page:
    name = result.name or "The model"
    critical = [(each.name, each.criticality) for each in result.importance if each.criticality]
    shares = [(each.name, each.share) for each in result.contributions]
    explained = "top event's probability" if result.instantaneous else result.details_of
    return Page(
        result,
        f"{name} ({result.kind})",
        _analysis_headline(name, result),
        tiles=_analysis_tiles(result),
        cautions=result.notes,
        sections=[
            Section(
                f"{'The top event' if result.instantaneous else 'Unreliability'} against time",
                _analysis_curve(result),
            ),
            *outcome_sections(result),
            Section(
                "What matters most",
                _largest("Criticality", critical),
                f"The share of the {explained} that would go if this one never failed.",
            ),
            Section("Where the failures come from", _largest("Share of the failure rate", shares)),
            Section("Figures", transcribe(show_analysis, replace(result, notes=[]))[1:]),
        ],
    )


def _front_chart(result: AllocationResult) -> list[Block]:
    def point(label: str, system: System | AllocationResult) -> tuple[float, float, str]:
        spent, counts = system.used[result.minimize], " ".join(map(str, system.counts))
        about = f"{result.minimize} {spent:,.10g}, unreliability {system.unreliability:.4g}"
        return spent, system.unreliability, f"{label}parts {counts}: {about}"

    others = [point(f"{each.method}, ", each.system) for each in result.comparisons if each.system]
    front = charts.marks(
        "best system for its price", [point("", each) for each in result.front], BLUE, size=4
    )
    traces = [
        front | {"mode": "lines+markers", "line": {"shape": "hv", "color": BLUE, "width": 1.5}},
        charts.marks("other methods", others, INK, "diamond-open", 15),
        charts.marks("chosen", [point("", result)], VERMILION),
    ]
    spent = [x for trace in traces for x in trace["x"]]
    if target := result.max_unreliability:
        limit = charts.line("target", [min(spent), max(spent)], [target] * 2, GREY, dash="5px,4px", width=1.5)
        traces.insert(0, limit)
    xaxis = charts.axis(result.minimize[:1].upper() + result.minimize[1:], exponentformat="none")
    scale = charts.log_axis("Unreliability", [each for trace in traces for each in trace["y"]])
    return [charts.chart("Reliability against cost", traces, 400, xaxis=xaxis, yaxis=scale)]


def allocation_page(result: AllocationResult) -> Page:
    name, spent = result.name or "allocation", f"{result.used[result.minimize]:,.10g}"
    standing = "best" if result.optimal else "chosen"
    answer = f"{result.minimize} {spent} and unreliability {result.unreliability:.4g}"
    return Page(
        result,
        name,
        f"The {standing} system for {name} has {sum(result.counts):,} parts, {answer}.",
        tiles=[
            Tile(
                "Unreliability",
                f"{result.unreliability:.4g}",
                f"reliability {probability(result.reliability)}",
            ),
            *(
                Tile(key[:1].upper() + key[1:], f"{used:,.10g}", _limit(result.limits.get(key)))
                for key, used in result.used.items()
            ),
        ],
        cautions=[]
        if result.optimal
        else [f"{result.method} is an approximation: a better system may exist."],
        sections=[
            Section("Reliability against cost", _front_chart(result), f"Wanted: {question(result)}."),
            Section("The system", transcribe(show_allocation, result)[1:]),
        ],
    )


def _limit(limit: float | None) -> str:
    return "" if limit is None else f"limit {limit:,.10g}"


def _fit_headline(result: FitResult) -> str:
    name, model, unit = result.name, result.model, result.time_unit
    if result.life_table and not result.parameters:
        last = result.life_table[-1]
        when = f"{_rounded(last.time)} {unit}" if unit else f"time {_rounded(last.time)}"
        failed = f"{_rounded(last.unreliability.value)} ({_interval(last.unreliability)})".removesuffix(" ()")
        return f"By {when}, the share of {name} that has failed is {failed}."
    figures = ", ".join(
        f"{key.replace('_', ' ')} {_rounded(each)}" for key, each in result.parameters.items()
    )
    figures += f" (unit of time: {unit})" if unit else ""
    if (test := result.goodness) and test.p_value < _POOR_FIT:
        return f"The {model} model fits {name} poorly (p = {test.p_value:.2g}): {figures}."
    if result.candidates:
        return f"Of the models tried, {model} fits {name} best: {figures}."
    return f"For {name}, the {model} model gives: {figures}."


def _interval(estimate: Interval) -> str:
    if estimate.low is None:
        return ""
    upper = "or more" if estimate.high is None else f"to {_rounded(estimate.high)}"
    return f"95%: {_rounded(estimate.low)} {upper}"


def _fit_chart(result: FitResult) -> list[Block]:
    if not (curves := result.curves):
        return []
    rows = [row for row in result.life_table if None not in (row.unreliability.low, row.unreliability.high)]
    times = [row.time for row in rows]
    low = charts.line("lower limit", times, [r.unreliability.low for r in rows], BAND, width=0, shape="hv")
    high = charts.line("95% interval", times, [r.unreliability.high for r in rows], BAND, width=0, shape="hv")
    seen = [(x, y, f"{y:.4g} by {x:,.6g}") for x, y in curves.observed]
    traces = [
        low | {"showlegend": False},
        high | {"fill": "tonexty", "fillcolor": BAND},
        charts.marks("observed", seen, INK, "circle-open", 6),
        charts.line(result.model, [x for x, _ in curves.fitted], [y for _, y in curves.fitted], BLUE),
    ]
    xaxis = charts.axis(f"Time, {result.time_unit}" if result.time_unit else "Time", exponentformat="none")
    yaxis = charts.axis("Failures so far" if curves.of == "failures" else "Share failed", rangemode="tozero")
    return [charts.chart("The data and the fit", traces, 380, xaxis=xaxis, yaxis=yaxis, showlegend=True)]


def fit_page(result: FitResult) -> Page:
    fitted = {name: each for name, each in result.estimates.items() if name in result.parameters}
    return Page(
        result,
        result.name,
        _fit_headline(result),
        tiles=[Tile(name, _rounded(each.value), _interval(each)) for name, each in fitted.items()],
        cautions=result.notes,
        sections=[
            Section("The data and the fit", _fit_chart(result)),
            Section("Figures", transcribe(show_fit, replace(result, notes=[]))[1:]),
        ],
    )
