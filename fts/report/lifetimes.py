"""A lifetime in the terminal."""

from rich.console import Console
from rich.text import Text

from faultinject.units import HOUR, YEAR, format_duration
from fts.report.terminal import (
    UNPROMISED,
    ages_text,
    counted,
    marked,
    percent,
    rounded,
    scenario_name,
    show_expectations,
    table,
)
from fts.results import Estimate
from fts.studies.lifetime.result import Cause, LifetimeResult, OpenEstimate

CAUSE_HEADERS = ["Main causes", "In state", "Outcome", "Ideal", "Probability", "Seed"]


def _hours(hours: float) -> str:
    return format_duration(hours * HOUR)


def mttf_text(mttf: OpenEstimate) -> tuple[str, str]:
    """The value and its interval."""
    span = f"{rounded(mttf.low)} h " + (f"to {rounded(mttf.high)} h" if mttf.high else "or more")
    return f"{rounded(mttf.value)} h" if mttf.value else "unknown", span


def probability_text(estimate: Estimate) -> tuple[str, str]:
    """The value and its interval. Where nothing failed, there is only the bound."""
    if not estimate.value:
        return "none seen", f"at most {estimate.high:.3g}"
    return f"{estimate.value:.3g}", f"{estimate.low:.3g} to {estimate.high:.3g}"


def _thinning_text(thinning: OpenEstimate) -> tuple[str, str]:
    if thinning.value is None or thinning.high is None:
        return "unknown" if thinning.value is None else f"{thinning.value:.3g}", f"{thinning.low:.3g} or more"
    return probability_text(Estimate(thinning.value, thinning.low, thinning.high, thinning.samples))


def is_loose(estimate: Estimate) -> bool:
    """Whether the upper bound is so far above the value that it must be shown as prominently."""
    return estimate.high > 2 * estimate.value


def headline(result: LifetimeResult) -> str:
    name = scenario_name(result.scenario)
    estimate, mission = result.unreliability, _hours(result.mission_hours)
    if result.ages and result.ages.untried:
        seen = (
            f"fails within {mission} with probability {estimate.value:.3g}"
            if estimate.value
            else "never failed"
        )
        return f"At ages of {result.ages}, {name} {seen}; later ones were not tried."
    if not estimate.value:
        return f"No trial failed: {name} fails within {mission} with probability at most {estimate.high:.2g}."
    sentence = f"{name} fails within {mission} with probability {estimate.value:.3g}"
    if is_loose(estimate):
        return f"{sentence}, but the trials prove only that it is at most {estimate.high:.2g}."
    return f"{sentence} ({estimate.low:.3g} to {estimate.high:.3g})."


def proof_text(result: LifetimeResult) -> str | None:
    if not (proof := result.proof):
        return None
    more = rounded(proof.more_trials, 2)
    text = f"To prove {proof.target:g} would take about {more} more trials without a failure"
    return (
        f"{text}; whole missions would take {rounded(proof.plain_missions, 2)}."
        if result.chain
        else f"{text}."
    )


def figure_rows(result: LifetimeResult) -> list[tuple[str, str, str, str]]:
    """Name, value, interval and ideal."""
    ideal, up, down = result.ideal, result.availability, result.downtime_hours_per_year
    seen = result.unavailability.value > 0
    first_year = (
        result.ages and result.availability_basis == "mission" and result.mission_hours * HOUR <= YEAR
    )
    untried = result.ages and result.ages.untried
    return [
        (
            "Unreliability",
            *probability_text(result.unreliability),
            f"{ideal.unreliability:.3g}" if ideal else "",
        ),
        ("  by outage", *probability_text(result.outage), ""),
        ("  by corruption", *probability_text(result.corruption), ""),
        (
            "MTTF",
            *mttf_text(result.mttf_hours),
            f"{rounded(ideal.mttf_hours)} h" if ideal and ideal.mttf_hours else "",
        ),
        (
            f"Availability, {'long run' if result.availability_basis == 'long run' else 'over the mission'}",
            percent(up.value) if seen else "no loss seen",
            f"{percent(up.low)} to {percent(up.high)}" if seen else f"at least {percent(up.low)}",
            percent(ideal.availability)
            if ideal and ideal.availability and result.availability_basis == "long run"
            else "",
        ),
        (
            "  downtime in the first year" if first_year else "  downtime a year",
            _hours(down.value) if down.value else "none seen",
            f"{_hours(down.low)} to {_hours(down.high)}" if down.value else f"at most {_hours(down.high)}",
            "",
        ),
        (
            "  class",
            result.availability_class if down.value else "unknown",
            "" if untried else f"proven: {result.proven_availability_class}",
            "",
        ),
        ("Thinning", *_thinning_text(result.thinning), ""),
        ("Faults always survived", str(result.d_tolerance), "", ""),
    ]


def cause_row(cause: Cause) -> tuple[str, ...]:
    ideal = {True: "fails too", False: "survives", None: ""}[cause.in_ideal]
    return (
        marked(cause.fault, cause.promised),
        cause.state,
        cause.outcome,
        ideal,
        f"{cause.probability:.2g}",
        str(cause.seed),
    )


def evidence_text(result: LifetimeResult) -> str:
    if not (chain := result.chain):
        return f"direct: {counted(result.runs, 'mission')}, of which {result.failures:,} failed"
    size = f"{counted(chain.states, 'state')} and {counted(chain.transitions, 'transition')}"
    trials = counted(result.runs, "trial")
    return f"derived: {size} from {trials}; probability unexplored {chain.unexplored:.2g}"


def show_evidence(console: Console, result: LifetimeResult) -> None:
    rows = [("Method", evidence_text(result)), ("Ages", ages_text(result.ages))]
    if result.chain:
        rows.append(("Limited by", f"{result.chain.limiting} (trials: {result.chain.limiting_trials})"))
    console.print(table(["", ""], [*rows, ("Seed", f"{result.seed} (digest {result.digest})")]))


def show_lifetime(console: Console, result: LifetimeResult) -> None:
    console.print(headline(result) + "\n", style="bold")
    console.print(table(["", "Measured", "95% interval", "Ideal"], figure_rows(result)), "")
    if result.causes:
        console.print(table(CAUSE_HEADERS, map(cause_row, result.causes), numeric_from=4))
        if any(cause.promised is False for cause in result.causes):
            console.print(UNPROMISED, style="dim")
        replay = result.causes[0].replay
        console.print(
            f"Replay the first: {replay}\n" if replay else "--out DIR saves each as a scenario.\n",
            style="dim",
        )
    show_evidence(console, result)
    for note in filter(None, [*result.notes, proof_text(result)]):
        console.print(Text(note, "yellow"))
    show_expectations(console, result.expectations)
