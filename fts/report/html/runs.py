"""The pages that tell of single runs: a run, its two runtimes, and a check's counterexamples."""

from faultinject.units import format_duration, parse_duration
from fts.report.diagnosis import show_diagnosis
from fts.report.findings import show_scenario_check
from fts.report.html.page import Block, Page, Section, Table, Tile
from fts.report.html.sections import missed, recovery_section, scenario_record
from fts.report.html.timeline import timeline
from fts.report.html.transcript import cell, transcribe
from fts.report.lanes import lanes, run_lanes
from fts.report.terminal import counted, percent, scenario_name
from fts.report.timeline import show_parity, show_verdict, timeline_rows
from fts.scenario.expectations import FAILURES
from fts.studies.check.check import CheckResult, ScenarioCheck
from fts.trial.parity import ParityResult
from fts.trial.result import RunResult

_LISTED_EVENTS = 500
_TIMELINE_CAPTION = "Drag to zoom, and point at a bar or a mark for its details."
_FATES = {
    "corrupted": "corrupted its work",
    "outage": "had an outage",
    "recovered": "recovered",
    "masked": "masked its faults",
    "no_effect": "ran undisturbed",
}


def _timeline(title: str, result: RunResult) -> Section:
    end_ns = 0 if result.events_left_out else result.duration_ns
    cut = f" It stops short: {result.events_left_out:,} later events were not kept." * (not end_ns)
    return Section(title, timeline(run_lanes(result), end_ns), _TIMELINE_CAPTION + cut)


def _doubts(result: RunResult) -> list[str]:
    return [f"The {result.runtime} run is inconclusive: {result.inconclusive}."] * bool(result.inconclusive)


def _tiles(result: RunResult) -> list[Tile]:
    requests, where = result.requests, "live" if result.live else "in virtual time"
    tiles = [
        Tile(
            "Outcome",
            result.outcome.replace("_", " "),
            f"{format_duration(result.duration_ns)} {where}",
            "bad" if result.outcome in FAILURES else "",
        ),
        Tile(
            "Availability",
            percent(result.availability),
            f"{requests.correct:,} of {counted(requests.issued, 'request')}",
        ),
        Tile("Longest gap", format_duration(result.longest_gap_ns), "without a right reply"),
    ]
    if result.detection_ns is not None:
        tiles.append(Tile("Detection", format_duration(result.detection_ns), "after the first fault"))
    return tiles


def run_page(result: RunResult) -> Page:
    name = scenario_name(result.scenario)
    rows = timeline_rows(result.timeline, _LISTED_EVENTS, result.events_left_out)
    events = Table.of(
        ["Time", "Component", "Event"], ((at.strip(), part, cell(what)) for at, part, what in rows)
    )
    fate = "gave no verdict that can be trusted" if result.inconclusive else _FATES[result.outcome]
    return Page(
        result,
        name,
        f"{name} {fate}" + ("." if result.inconclusive else f": {result.reason}."),
        tiles=_tiles(result),
        cautions=[*_doubts(result), *missed(result.expectations)],
        sections=[
            _timeline("Timeline", result),
            recovery_section(result.transitions),
            Section("Diagnosis", transcribe(show_diagnosis, result.diagnosis)),
            Section("Verdict", transcribe(show_verdict, result)),
            Section("Events", [events] if result.timeline else []),
        ],
        record=[scenario_record(result.scenario)],
    )


def parity_page(result: ParityResult) -> Page:
    name = scenario_name(result.virtual.scenario)
    agreed = f"{name} ends alike in virtual time and live, {result.live.outcome}, and by the same recovery."
    return Page(
        result,
        name,
        agreed if result.agree else f"The runtimes differ on {name}: {result.differences[0]}.",
        cautions=_doubts(result.live),
        sections=[
            Section("Side by side", transcribe(show_parity, result)),
            _timeline("In virtual time", result.virtual),
            _timeline("Live", result.live),
        ],
        record=[scenario_record(result.virtual.scenario)],
    )


def _check_headline(result: CheckResult) -> str:
    failed = next((check for check in result.scenarios if not check.passed), None)
    if failed is None:
        names = ", ".join(check.name for check in result.scenarios)
        return f"No counterexample was found for {names} in {counted(result.runs, 'trial')}."
    if failed.doubt:
        return f"The check of {failed.name} is inconclusive: {failed.doubt}."
    if failed.counterexample:
        return f"{failed.name} fails its check: {failed.counterexample.reason}."
    return f"{failed.name} is {'not deterministic' if failed.divergence else 'worse than its baseline'}."


def _check_section(check: ScenarioCheck) -> Section:
    blocks: list[Block] = transcribe(show_scenario_check, check)
    if check.counterexample and (events := check.counterexample.timeline):
        in_order = sorted(events, key=lambda event: event.at_ns)
        end_ns = parse_duration(check.counterexample.scenario.get("duration", "0 s"))
        blocks[2:2] = timeline(lanes(in_order, end_ns), end_ns)  # under the verdict and its reason
    return Section(check.name, blocks)


def check_page(result: CheckResult) -> Page:
    return Page(
        result,
        ", ".join(check.name for check in result.scenarios),
        _check_headline(result),
        cautions=[
            f"{counted(check.inconclusive, 'trial')} of {check.name} could not be judged."
            for check in result.scenarios
            if check.inconclusive
        ],
        sections=[_check_section(check) for check in sorted(result.scenarios, key=lambda each: each.passed)],
        record=[scenario_record(c.counterexample.scenario) for c in result.scenarios if c.counterexample],
    )
