"""A solved model in the terminal."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import groupby

from rich.console import Console

from faultinject.units import HOUR, YEAR, format_duration
from fts.reliability.analysis import AnalysisResult, EventSequence, Figure, MinimalSets, TopEvent, Uncertainty
from fts.reliability.indicators import availability_class
from fts.report.terminal import probability, six_digits, table
from fts.results import Estimate

_MOST_ROWS = 12
_MOST_OUTCOMES = 200


def _hours(hours: float) -> str:
    if math.isinf(hours):
        return "infinite"
    if hours and not 1 <= hours <= YEAR / HOUR:
        return f"{hours:,.6g} h ({format_duration(hours * HOUR)})"
    return f"{hours:,.6g} h"


def _per_hour(rate: float) -> str:
    return f"{rate:.6g}/h"


_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "reliability": ("Reliability", probability),
    "unreliability": ("Unreliability", probability),
    "mttf_hours": ("MTTF", _hours),
    "availability": ("Availability", probability),
    "unavailability": ("Unavailability", probability),
}
_INDICATORS: dict[str, tuple[str, Callable[[float], str]]] = {
    "density_per_hour": ("Failure density at the end", _per_hour),
    "hazard_per_hour": ("Hazard at the end", _per_hour),
    "point_availability": ("Availability at the end", probability),
    "point_unavailability": ("Unavailability at the end", probability),
    "operational_availability": ("Operational availability", probability),
    "technical_use": ("Technical use", probability),
    "failure_flow_per_hour": ("Failure flow", _per_hour),
    "mtbf_hours": ("MTBF", _hours),
    "mean_down_hours": ("Mean outage", _hours),
    "downtime_hours_per_year": ("Downtime a year", _hours),
    "availability_class": ("Class", str),
    "effective_capacity": ("Effective capacity", six_digits),
    "unreliability_gain": ("Gain in unreliability", six_digits),
    "mttf_gain": ("Gain in MTTF", six_digits),
    "thinning": ("Thinning", six_digits),
    "d_tolerance": ("Failures always survived", str),
}


def _figure(figure: Figure, spell: Callable[[float], str]) -> str:
    if not isinstance(figure, Estimate):
        return spell(figure)
    interval = f"95%: {spell(figure.low)} to {spell(figure.high)}, n = {figure.samples:,}"
    return f"{spell(figure.value)} ({interval})"


def figure_label(result: AnalysisResult) -> str:
    """What the result's `unreliability` is."""
    return "Top event at the end" if result.instantaneous else "Unreliability"


def _text(result: AnalysisResult, key: str, figure: Figure, spell: Callable[[float], str]) -> str:
    """What follows from a sampled figure is no surer than that is."""
    lacking = getattr(result, f"un{key}", None)
    if isinstance(lacking, Estimate) and lacking.high < 1e-12:  # too near one for a float's digits
        bounds = Estimate(lacking.value, lacking.high, lacking.low, lacking.samples)
        return _figure(bounds, lambda each: f"1 − {each:.3g}")
    if isinstance(down := result.unavailability, Estimate):
        if key == "downtime_hours_per_year":
            low, high = (_hours(share * YEAR / HOUR) for share in (down.low, down.high))
            return f"{_figure(figure, spell)} (95%: {low} to {high})"
        if key == "availability_class":
            return f"{figure} (proven: {availability_class(down.high)})"
    return _figure(figure, spell)


def _figures(result: AnalysisResult) -> Iterator[tuple[str, str]]:
    """Each approximation stands right under the figure that it approximates."""
    labels, repeats = {"unreliability": figure_label(result)}, []
    if result.instantaneous:
        labels["reliability"] = _INDICATORS["point_availability"][0]
        repeats = ["point_unavailability"] + ["point_availability"] * (result.reliability is not None)
    for holder, known in ((result, _FIGURES), (result.indicators, _INDICATORS)):
        for key, (label, spell) in known.items():
            if key not in repeats and (figure := getattr(holder, key)) is not None:
                yield labels.get(key, label), _text(result, key, figure, spell)
            for each in result.approximations:
                if each.of == key:
                    yield "  approximation", f"{spell(each.value)} ({each.method})"


def _show_table(console: Console, headers: list[str], rows: list[list[str]], most: int = _MOST_ROWS) -> None:
    if rows:
        console.print()
        console.print(table(headers, rows[:most], numeric_from=1))
        if len(rows) > most:
            console.print(f"and {len(rows) - most:,} more, which --json has", style="dim")


def _show_contributions(console: Console, result: AnalysisResult) -> None:
    rows = [
        [each.name, f"{each.quantity:,}", _per_hour(each.rate_per_hour), f"{each.share:.1%}"]
        for each in result.contributions
    ]
    _show_table(console, ["Part", "Quantity", "Rate", "Share"], rows)


def _sampled(chance: float) -> str:
    """Four digits, unless those would turn almost certain into certain."""
    return probability(chance) if 0.9999 < chance < 1 else f"{chance:.4g}"


def _show_uncertainty(console: Console, spread: Uncertainty | None) -> None:
    if spread:
        figures = {"mean": spread.mean} | {
            f"{key}th percentile": each for key, each in spread.percentiles.items()
        }
        rows = [
            [name, _sampled(each.value), f"{_sampled(each.low)} to {_sampled(each.high)}"]
            for name, each in figures.items()
        ]
        _show_table(
            console, [f"Top event in {spread.mean.samples:,} samples", "Probability", "95% interval"], rows
        )


def sequence_names(sequences: list[EventSequence]) -> list[str]:
    """With the event tree's name, where linked trees use the same one."""
    uses = Counter((each.initiating_event, each.name) for each in sequences)
    return [
        each.name if uses[each.initiating_event, each.name] == 1 else f"{each.event_tree}.{each.name}"
        for each in sequences
    ]


def _show_outcomes(console: Console, what: str, outcomes: list[tuple[str, EventSequence | TopEvent]]) -> None:
    spreads = [each.uncertainty for _, each in outcomes if each.uncertainty]
    rows = []
    for name, each in outcomes:
        rows.append([name, probability(each.probability)])
        if spread := each.uncertainty:
            figures = spread.mean, *(spread.percentiles[key] for key in ("5", "50", "95"))
            rows[-1] += [_sampled(figure.value) for figure in figures]
    sampled = [f"Mean of {spreads[0].mean.samples:,} samples", "5%", "Median", "95%"] if spreads else []
    _show_table(console, [what, "Probability", *sampled], rows, _MOST_OUTCOMES)


def _show_event_trees(console: Console, result: AnalysisResult) -> None:
    named = zip(sequence_names(result.sequences), result.sequences, strict=True)
    for start, sequences in groupby(named, key=lambda pair: pair[1].initiating_event):
        _show_outcomes(console, f"Sequence, given {start}", list(sequences))
    _show_outcomes(console, "Top event", [(each.name, each) for each in result.top_events])


def _show_importance(console: Console, result: AnalysisResult) -> None:
    of = "the top event" if result.instantaneous else result.details_of
    headers = [f"Importance to {of}", "Failed", "Birnbaum", "Criticality", "RAW", "RRW"]
    rows = []
    for row in result.importance:
        measures = row.probability, row.birnbaum, row.criticality, row.achievement_worth, row.reduction_worth
        rows.append([row.name, *("-" if each is None else f"{each:.4g}" for each in measures)])
    _show_table(console, headers, rows)


def _show_sets(console: Console, what: str, sets: MinimalSets | None, most: int | None = None) -> None:
    if sets and sets.count:
        count = f"{sets.count:,}" if sets.count < 10**15 else f"{Decimal(sets.count):.3g}"
        rows = [[_some(each.names), probability(each.probability)] for each in sets.likeliest[:most]]
        console.print()
        heading = f"Minimal {what}: {count}, the smallest of {sets.smallest}"
        console.print(table([heading, "Probability"], rows, numeric_from=1))


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_ROWS} more" if len(names) > _MOST_ROWS else ""
    return (", ".join(names[:_MOST_ROWS]) or "(nothing)") + more


def show_analysis(console: Console, result: AnalysisResult) -> None:
    mission = f", over {_hours(result.time_hours)}" if result.time_hours else ""
    console.print(f"{result.name or 'model'}: {result.kind}{mission}\n", style="bold")
    counts = "".join(f", {count:,} {what.replace('_', ' ')}" for what, count in result.size.items())
    seed = "" if result.seed is None else f", seed {result.seed}"
    console.print(table(["", ""], [*_figures(result), ("Method", result.method + counts + seed)]))
    states = [[name, probability(chance)] for name, chance in result.states.items()]
    _show_table(console, ["State", "Probability"], states)
    _show_uncertainty(console, result.uncertainty)
    _show_event_trees(console, result)
    _show_contributions(console, result)
    _show_importance(console, result)
    _show_sets(console, "cuts", result.cuts)
    _show_sets(console, "paths", result.paths, most=3)
    if result.notes:
        console.print("", *result.notes, sep="\n")
