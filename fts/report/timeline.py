"""A run as a story: fault, detection, each recovery step, service back, verdict."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from faultinject.units import SECOND, format_duration
from fts.machine.events import Event
from fts.report.diagnosis import show_diagnosis
from fts.report.terminal import OUTCOME_STYLES, percent, scenario_name, show_expectations, table
from fts.trial.parity import ParityResult, recovery_paths
from fts.trial.result import RunResult

SHOWN_EVENTS = 60

_STYLES = {"fault": "red", "failed": "red", "announce": "red", "wrong": "bold red", "detect": "yellow"}
_STYLES |= {"recovered": "green", "heal": "green", "repair": "green"}
_POWER = {"on": "powered on", "standby": "unpowered, as a spare", "retired": "powered off and retired"}


def narrate(event: Event) -> str:
    name, detail = event.name, event.detail
    match event.kind:
        case "fault":
            return f"FAULT {detail}"
        case "heal":
            return f"the {name} fault has passed"
        case "repair":
            return "replaced by a new part"
        case "power":
            return _POWER[name]
        case "boot":
            return f"starts, {detail}"
        case "detect":
            return f"suspects {name} ({detail})"
        case "finding":
            return f"finds {name} {detail}"
        case "step":
            return f"  {name}"
        case "recovered":
            return f"  recovered from {name}"
        case "failed":
            return f"  could not recover from {name}" + (f": {detail}" if detail else "")
        case "announce":
            return f"announces an outage: {detail}"
        case "service":
            return "service stops" if name == "lost" else "service is back"
        case "wrong":
            return f"WRONG reply to {name}: {detail}"
    return f"{name}: {detail}" if detail else name


def timeline_rows(
    events: Sequence[Event], most: int | None = SHOWN_EVENTS, not_kept: int = 0
) -> Iterator[tuple[str, str, Text]]:
    shown = events[:most]
    for event in shown:
        yield (
            f"{event.at_ns / SECOND:9.4f} s",
            event.component,
            Text(narrate(event), _STYLES.get(event.kind, "")),
        )
    if left_out := len(events) - len(shown) + not_kept:
        yield "", "", Text(f"... and {left_out:,} more events; see --json", "dim")


def show_run(console: Console, result: RunResult) -> None:
    name = scenario_name(result.scenario)
    where = f"live, {result.live.processes} processes" if result.live else "virtual time"
    console.print(f"{name}: {format_duration(result.duration_ns)}, {where}\n", style="bold")
    if result.timeline:
        console.print(
            table(["", "", ""], timeline_rows(result.timeline, not_kept=result.events_left_out)), ""
        )
    show_diagnosis(console, result.diagnosis)
    show_verdict(console, result)


def show_verdict(console: Console, result: RunResult) -> None:
    outcome = result.outcome + (", announced" if result.announced else "")
    requests = result.requests
    counts = f"{requests.correct} correct, {requests.late} late, {requests.wrong} wrong"
    rows: list[tuple[str, str | Text]] = [
        ("Verdict", Text.assemble((outcome, OUTCOME_STYLES[result.outcome]), f": {result.reason}")),
        ("Requests", f"{requests.issued} issued: {counts}, {requests.unanswered} unanswered"),
        ("Availability", f"{percent(result.availability)} of this run's requests"),
    ]
    if len(result.units) > 1:
        rows.append(("", ", ".join(f"{n} {percent(unit.availability)}" for n, unit in result.units.items())))
    if steps := ", ".join(f"{count} {rung}" for rung, count in result.recovery.items() if count):
        rows.append(("Recovery", steps))
    for fault in result.faults:
        if fault.activated_ns is None:
            fate = "was never triggered" if fault.injected_ns is None else "stayed latent"
            rows.append(("Note", f"{fault.kind} on {', '.join(fault.targets)} {fate}"))
    for label, seen in result.measurements.items():
        spread = (
            f" on average, from {seen.min:.6g} to {seen.max:.6g} in {seen.count}" if seen.count > 1 else ""
        )
        rows.append(("Measured", f"{label}: {seen.mean:.6g}{spread}"))
    for index, (label, estimate) in enumerate(result.estimates.items()):
        figure = f"{estimate.value:.4g} (95%: {estimate.low:.3g} to {estimate.high:.3g}"
        if estimate.value == 0 < estimate.high:
            figure = f"≤ {estimate.high:.3g} (95%"
        rows.append(("" if index else "Estimated", f"{label}: {figure}, n = {estimate.samples:,})"))
    if result.live:
        rows.append(("Worst lag", f"{format_duration(result.live.worst_lag_ns)} of model time"))
    if result.inconclusive:
        rows.append(("Inconclusive", Text(result.inconclusive, "bold red")))
    rows.append(("Seed", f"{result.seed}" if result.live else f"{result.seed} (digest {result.digest})"))
    console.print(table(["", ""], rows))
    show_expectations(console, result.expectations)


def show_parity(console: Console, result: ParityResult) -> None:
    runs = (result.virtual, result.live)
    rows = [
        ("Outcome", *(run.outcome for run in runs)),
        ("Recovery", *("\n".join(recovery_paths(run)) or "none" for run in runs)),
        ("Availability", *(percent(run.availability) for run in runs)),
        ("Longest gap", *(format_duration(run.longest_gap_ns) for run in runs)),
    ]
    console.print(table(["", "Virtual", "Live"], rows), "")
    if result.agree:
        console.print(f"The runtimes agree on outcome and recovery path (seed {result.seed}).", style="green")
    else:
        console.print(f"The runtimes differ (seed {result.seed}):", style="bold red")
        console.print(*(f"  {difference}" for difference in result.differences), sep="\n")
    if result.live.inconclusive:
        console.print(f"The live run is inconclusive: {result.live.inconclusive}", style="bold red")
