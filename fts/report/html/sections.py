"""Sections that more than one page has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fts.files.document import dump_yaml
from fts.report.html.page import Block, Cell, Fold, Listing, Section, Table
from fts.report.html.recovery_graph import recovery_graph
from fts.report.terminal import UNPROMISED, marked, percent, scenario_name, share_with_interval
from fts.scenario.expectations import OUTCOMES, Expectation
from fts.studies.campaign.campaign import Breakdown

RECOVERY_CAPTION = (
    "How often each arrow of the recovery table was taken. An arrow into a grey box met an action that was "
    "skipped or cut short; dashed blue arrows lead on past it."
)
MATRIX_CAPTION = (
    "Trials by outcome, worst first, tinted by their share of the row. Latent faults are among those with "
    "no effect. Coverage is of activated faults, with its 95% interval. It goes by weight, the share of the "
    f"rate, and not by trials. {UNPROMISED}"
)


def scenario_record(scenario: Mapping[str, Any]) -> Block:
    return Fold(f"Scenario: {scenario_name(scenario)}", [Listing(dump_yaml(scenario))])


def recovery_section(taken: Mapping[str, int]) -> Section:
    return Section("Recovery graph", [recovery_graph(taken)] if taken else [], RECOVERY_CAPTION)


def missed(expectations: Sequence[Expectation]) -> list[str]:
    return [f"Missed: {e.metric} {e.condition}; found {e.found}." for e in expectations if not e.met]


def outcome_matrix(
    first_header: str, rows: Iterable[tuple[str, Breakdown]], *, by_system: bool = False
) -> Table:
    rows = list(rows)
    rates: dict[str, float] = defaultdict(float)
    for label, row in rows:
        rates[label if by_system else ""] += row.rate_per_hour

    def cells(label: str, row: Breakdown) -> list[str | Cell]:
        counts = [
            Cell(f"{count:,}", shade=count / row.runs, outcome=name) if count else Cell("·", "muted")
            for name, count in ((name, row.outcomes.get(name, 0)) for name in OUTCOMES)
        ]
        latent = f"{row.latent:,}" if row.latent else Cell("·", "muted")
        weight = percent(row.rate_per_hour / rates[label if by_system else ""])
        return [
            label,
            marked(row.label, row.promised),
            weight,
            f"{row.runs:,}",
            *counts,
            latent,
            share_with_interval(row.coverage),
        ]

    outcomes = [name.replace("_", " ").capitalize() for name in OUTCOMES]
    headers = [first_header, "Fault", "Weight", "Trials", *outcomes, "Latent", "Coverage"]
    return Table.of(headers, (cells(*row) for row in rows), numeric_from=2)
