"""A comparison in the terminal and as CSV: the ranking, why each system fails, and what each costs."""

import csv
import io
from collections.abc import Iterator

import msgspec
from rich.console import Console
from rich.text import Text

from faultinject.units import HOUR, format_duration
from fts.report.lifetimes import mttf_text, probability_text
from fts.report.terminal import (
    UNPROMISED,
    UNPROMISED_MARK,
    marked,
    percent,
    rounded,
    share_with_interval,
    table,
)
from fts.studies.compare.ranking import OpenPair
from fts.studies.compare.result import Compared, ComparisonResult
from fts.studies.lifetime.result import OpenEstimate

_CAUSES, _NOTABLE_CAUSE = 3, 0.1
_FORMULA_STARTS = tuple("=+-@\t\r")


RANKING_HEADERS = ["", "System", "Unreliability", "95% interval", "Ideal", "Gain"]
CAUSE_HEADERS = ["System", "Fails mostly by", "Share"]
_COST_HEADERS = ["System", "Parts", "Messages", "Latency", "Recovery", "Coverage"]
CONDITION = (
    "An estimate holds if what never failed in a trial never does. The interval allows for that, and so does "
    "the gain over simplex."
)


def _ranked(result: ComparisonResult) -> list[Compared]:
    """Those outside the ranking come last."""
    places = {name: place for place, name in enumerate(result.ranking)}
    return sorted(result.systems, key=lambda system: places.get(system.name, len(places)))


def headline(result: ComparisonResult) -> str:
    if any(system.lifetime.mission_hours != result.mission_hours for system in result.systems):
        return "The missions differ in length, so the unreliabilities rank no system above another."
    if len(result.ranking) < 2:
        names = ", ".join(system.name for system in result.systems)
        if result.ranking:
            return f"These all do different work, so they are not ranked: {names}."
        return f"An earlier fts compared {names}, with bounds that may not hold; run it again for a ranking."
    mission, steps = format_duration(result.mission_hours * HOUR), len(result.ranking) - 1
    order = f"Most reliable over {mission}: {', then '.join(result.ranking)}."
    if not result.unproven:
        return f"{order} {'Every step is' if steps > 1 else 'That is'} proven."
    if len(result.unproven) == steps:
        return f"{order} That is by the estimates; the intervals of neighbours overlap."
    return f"{order} Of those {steps} steps, {len(result.unproven)} may be the other way round."


def _gain(gain: OpenEstimate | None) -> str:
    if gain is None:
        return "-"
    low = rounded(gain.low, 2)
    span = f"{low} to {rounded(gain.high, 2)}" if gain.high else f"{low} or more"
    return f"{rounded(gain.value)}\n{span}" if gain.value else span


def ranking_rows(result: ComparisonResult) -> list[list[str]]:
    return [
        [
            str(place) if system.name in result.ranking else "-",
            system.name,
            *probability_text(system.unreliability),
            f"{system.lifetime.ideal.unreliability:.3g}" if system.lifetime.ideal else "-",
            f"≥ {rounded(system.gain.low, 2)}" if system.gain else "-",
        ]
        for place, system in enumerate(_ranked(result), start=1)
    ]


def cause_rows(result: ComparisonResult) -> list[list[str]]:
    rows = []
    for system in _ranked(result):
        if not (causes := system.lifetime.causes):
            rows.append([system.name, "no failure was seen", ""])
        for place, cause in enumerate(causes[:_CAUSES]):
            share = min(1.0, cause.probability / system.unreliability.value)
            text = marked(cause.fault, cause.promised) + f", with {cause.state}" * (cause.state != "intact")
            if not place or share >= _NOTABLE_CAUSE:
                rows.append(["" if place else system.name, f"{text}: {cause.outcome}", f"{share:.0%}"])
    return rows


def _cost_row(system: Compared) -> list[str]:
    return [
        system.name,
        str(system.parts),
        f"{system.messages_per_request:.1f}",
        format_duration(system.latency_ns or 0),
        format_duration(system.recovery_ns.p50) if system.recovery_ns else "-",
        share_with_interval(system.coverage),
    ]


def _open_pair_text(pair: OpenPair) -> str:
    if pair.break_even is None:
        return f"{pair.better} and {pair.worse} have the same estimate."
    share = rounded(100 * pair.break_even, 2)
    text = f"{pair.better} beats {pair.worse} unless more than {share}% of its faults are mishandled unseen."
    needs = " and ".join(f"{rounded(runs, 2)} trials of {name}" for name, runs in pair.trials.items())
    return f"{text} About {needs} would settle it." if needs else text


def _overhead(text: str, ratio: float | None) -> str:
    return text if ratio is None else f"{text} (×{ratio:.1f})"


def _column(system: Compared, kinds: list[str]) -> dict[str, str]:
    life, recovery = system.lifetime, system.recovery_ns
    up = f"{percent(life.availability.value)}\n" * bool(life.unavailability.value)
    return {
        **{
            f"Coverage, {kind}": share_with_interval(system.coverage_by_kind.get(kind))
            .replace(" (", "\n")
            .rstrip(")")
            for kind in kinds
        },
        "Recovery, median": format_duration(recovery.p50) if recovery else "-",
        "Unreliability": "\n".join(probability_text(system.unreliability)),
        "  ideal": f"{life.ideal.unreliability:.3g}" if life.ideal else "-",
        "Availability": f"{up}≥ {percent(life.availability.low)}",
        "  basis": life.availability_basis,
        "MTTF": "\n".join(mttf_text(system.mttf_hours)),
        "Gain over simplex": _gain(system.gain),
        "Parts": str(system.parts),
        "Messages a request": _overhead(f"{system.messages_per_request:.1f}", system.message_overhead),
        "Latency": _overhead(format_duration(system.latency_ns or 0), system.latency_overhead),
        "Workload": system.workload,
        "Ages tried": str(life.ages or "-"),
    }


def comparison_rows(result: ComparisonResult) -> list[list[str]]:
    """A label, and then a cell for each system. A cell's second line is its 95% interval."""
    kinds = list(dict.fromkeys(kind for system in result.systems for kind in system.coverage_by_kind))
    columns = [_column(system, kinds) for system in result.systems]
    return [[label, *(column[label] for column in columns)] for label in columns[0]]


def remarks(result: ComparisonResult) -> Iterator[str]:
    yield from map(_open_pair_text, result.unproven)
    apart = [system.name for system in result.systems if system.name not in result.ranking]
    if apart and result.ranking:
        yield f"Different work from {result.ranking[0]}, so no like-for-like comparison: {', '.join(apart)}."
    if broken := [s.name for s in result.systems if s.campaign.errors or s.lifetime.errors]:
        yield f"A node's own code failed in {', '.join(broken)}; `fts campaign` shows where."
    for system in result.systems:
        if (ages := system.lifetime.ages) and ages.caution:
            yield f"{system.name}: {ages.caution}"
    yield from result.notes


def show_comparison(console: Console, result: ComparisonResult) -> None:
    console.print(headline(result) + "\n", style="bold")
    causes = cause_rows(result)
    console.print(table(RANKING_HEADERS, ranking_rows(result), numeric_from=2))
    console.print(f"{CONDITION}\n", style="dim")
    console.print(table(CAUSE_HEADERS, causes, numeric_from=2))
    unpromised = any(f" {UNPROMISED_MARK}" in row[1] for row in causes)
    console.print(f"{UNPROMISED}\n" if unpromised else "", style="dim")
    console.print(table(_COST_HEADERS, map(_cost_row, _ranked(result)), numeric_from=1))
    console.print("Messages are for each request, and recovery is the median.", style="dim")
    trials = ", ".join(
        f"{each.name} {each.lifetime.runs:,} at {each.lifetime.ages}" for each in _ranked(result)
    )
    console.print(f"Seed {result.seed}. Trials and ages: {trials}.\n", style="dim")
    for remark in remarks(result):
        console.print(Text(remark, "yellow"))


def _flat(name: str, value: object) -> dict[str, object]:
    if not isinstance(value, msgspec.Struct):
        return {name: value}
    return {
        name if key == "value" else f"{name}_{key}": each
        for key, each in msgspec.structs.asdict(value).items()
    }


def comparison_csv(result: ComparisonResult) -> bytes:
    """A row for each system. A name that a spreadsheet would run as a formula gets an apostrophe."""
    records = []
    for system in result.systems:
        figures = {name: getattr(system, name) for name in system.__struct_fields__}
        life, by_kind = figures.pop("lifetime"), figures.pop("coverage_by_kind")
        del figures["campaign"], figures["parts_by_type"]
        figures |= {f"coverage_{kind}": estimate for kind, estimate in by_kind.items()}
        figures |= {"mission_hours": life.mission_hours, "availability_basis": life.availability_basis}
        figures |= {"ideal_unreliability": life.ideal and life.ideal.unreliability, "seed": result.seed}
        flat = {key: each for name, value in figures.items() for key, each in _flat(name, value).items()}
        risky = [
            key
            for key, each in flat.items()
            if isinstance(each, str) and each.lstrip(" ").startswith(_FORMULA_STARTS)
        ]
        records.append(flat | {key: f"'{flat[key]}" for key in risky})
    text = io.StringIO()
    columns = dict.fromkeys(key for record in records for key, each in record.items() if each is not None)
    writer = csv.DictWriter(text, list(columns), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue().encode("utf-8")
