"""A comparison as one table: in the terminal, and as CSV."""

import csv
import io
from collections.abc import Iterator

import msgspec
from rich.console import Console
from rich.text import Text

from faultinject.units import HOUR, format_duration
from fts.report.lifetimes import is_loose, mttf_text, probability_text
from fts.report.terminal import percent, share_with_interval, table
from fts.studies.compare.compare import Compared, ComparisonResult
from fts.studies.lifetime.result import OpenEstimate

_FORMULA_STARTS = tuple("=+-@\t\r")


def headline(result: ComparisonResult) -> str:
    """Only what the intervals bear out."""
    if any(system.lifetime.mission_hours != result.mission_hours for system in result.systems):
        return "The missions differ in length, so the unreliabilities rank no system above another."
    best = min(result.systems, key=lambda system: system.unreliability.high)
    rivals = [
        name for pair in result.indistinguishable if best.name in pair for name in pair if name != best.name
    ]
    mission, bound = format_duration(result.mission_hours * HOUR), f"{best.unreliability.high:.2g}"
    if rivals:
        return f"{best.name} has the lowest bound on its unreliability over {mission}, at most {bound}, " + (
            f"but the trials cannot tell it from {', '.join(rivals)}."
        )
    return f"{best.name} is the most reliable over {mission}: it fails with probability at most {bound}."


def _gain(gain: OpenEstimate | None) -> str:
    if gain is None:
        return "-"
    span = f"{gain.low:.2g} to {gain.high:.2g}" if gain.high else f"{gain.low:.2g} or more"
    return f"{gain.value:.3g}\n{span}" if gain.value else span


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
    if result.indistinguishable:
        pairs = "; ".join(" and ".join(pair) for pair in result.indistinguishable)
        yield f"These cannot be told apart by unreliability: {pairs}. More --runs may do it."
    first = result.systems[0].name
    if others := [other for one, other in result.different_work if one == first]:
        yield f"Different work from {first}, so no like-for-like comparison: {', '.join(others)}."
    if open_ended := [s.name for s in result.systems if is_loose(s.unreliability)]:
        yield f"Trust only the upper bound for {', '.join(open_ended)}: the value assumes no unseen failure."
    if broken := [s.name for s in result.systems if s.campaign.errors or s.lifetime.errors]:
        yield f"A node's own code failed in {', '.join(broken)}; `fts campaign` shows where."
    for system in result.systems:
        if (ages := system.lifetime.ages) and ages.caution:
            yield f"{system.name}: {ages.caution}"
    yield from result.notes


def show_comparison(console: Console, result: ComparisonResult) -> None:
    console.print(headline(result) + "\n", style="bold")
    rows = [
        [Text.assemble(*cell.partition("\n")[:2], (cell.partition("\n")[2], "dim")) for cell in row]
        for row in comparison_rows(result)
    ]
    console.print(table(["", *(system.name for system in result.systems)], rows))
    console.print(f"Second lines are 95% intervals. Seed {result.seed}.\n", style="dim")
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
