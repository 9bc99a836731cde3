"""A campaign in the terminal."""

from rich.console import Console
from rich.text import Text

from faultinject.units import format_duration
from fts.report.diagnosis import show_diagnosis
from fts.report.terminal import (
    UNPROMISED,
    ages_text,
    counted,
    marked,
    percent,
    scenario_name,
    share_with_interval,
    show_expectations,
    table,
)
from fts.studies.campaign.campaign import Breakdown, CampaignResult
from fts.studies.campaign.strata import Percentiles

_HEADERS = ["Part", "Fault", "Weight", "Runs", "Corr", "Out", "Rec", "Mask", "None", "Latent", "Coverage"]


def _row(row: Breakdown, total_rate: float) -> list[str]:
    counts = [row.runs, *row.outcomes.values(), row.latent]
    part = "all" if row.component == "*" else row.component
    named = [part, marked(row.label, row.promised), percent(row.rate_per_hour / total_rate)]
    return [*named, *(str(count or "·") for count in counts), share_with_interval(row.coverage)]


def _times(times: Percentiles | None) -> str:
    if times is None:
        return "none seen"
    named = {"median": times.p50, "90%": times.p90, "99%": times.p99, "max": times.max}
    return (
        ", ".join(f"{name} {format_duration(ns)}" for name, ns in named.items()) + f" (n = {times.samples})"
    )


def _faults(result: CampaignResult) -> str:
    return "one fault" if result.faults_per_trial == 1 else f"{result.faults_per_trial} faults"


def coverage_sample(result: CampaignResult) -> str:
    """What the coverage is a share of."""
    count = result.coverage.samples if result.coverage else 0
    if result.faults_per_trial == 1:
        return counted(count, "activated fault")
    return f"{counted(count, 'trial')} with an activated fault"


def _width_rows(result: CampaignResult) -> list[tuple[str, str]]:
    if result.target_width is None:
        return []
    width = result.coverage.high - result.coverage.low if result.coverage else 1.0
    verdict = "reached" if width <= result.target_width else "NOT reached; give more --runs"
    return [("Width", f"{width:.3g}, against a target of {result.target_width:g}: {verdict}")]


def show_campaign(console: Console, result: CampaignResult) -> None:
    name = scenario_name(result.scenario)
    console.print(f"{name}: {counted(result.runs, 'trial')} with {_faults(result)} each\n", style="bold")
    total_rate = sum(row.rate_per_hour for row in result.strata)
    grid = table(_HEADERS, (_row(row, total_rate) for row in result.strata), numeric_from=2)
    if len(result.kinds) < len(result.strata):
        grid.add_section()
        for kind in result.kinds:
            grid.add_row(*_row(kind, total_rate))
    console.print(grid)
    console.print(
        "Corrupted, outage, recovered, masked, no effect. Latent faults are among the last.", style="dim"
    )
    unpromised = f"\n{UNPROMISED}" * any(row.promised is False for row in result.strata)
    console.print(f"Totals go by weight, the share of the rate, and not by runs.{unpromised}\n", style="dim")
    show_diagnosis(console, result.diagnosis)
    show_totals(console, result)


def show_totals(console: Console, result: CampaignResult) -> None:
    given = f"given {_faults(result)} in a trial of {format_duration(result.duration_ns)}"
    rows = [
        ("Coverage", f"{share_with_interval(result.coverage)} of {coverage_sample(result)}"),
        ("Availability", f"{share_with_interval(result.availability)}, {given}"),
        ("Detection", _times(result.detection_ns)),
        ("Recovery", _times(result.recovery_ns)),
        ("Ages", ages_text(result.ages)),
        *_width_rows(result),
        ("Seed", f"{result.seed} (digest {result.digest})"),
    ]
    console.print(table(["", ""], rows))
    console.print("Intervals and bounds are 95%, two-sided.", style="dim")
    if result.ages and result.ages.caution:
        console.print(Text(result.ages.caution, "yellow"))
    if result.errors:
        console.print(
            f"Trials that could not be judged, counted as not covered: {result.errors}", style="bold red"
        )
        console.print(*(f"  trial {trial.index}: {trial.error}" for trial in result.first_errors), sep="\n")
    show_expectations(console, result.expectations)
