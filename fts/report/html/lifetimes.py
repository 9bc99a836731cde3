"""The pages of a lifetime and of a comparison."""

from faultinject.units import HOUR, format_duration
from fts.report import comparison, lifetimes
from fts.report.html import unreliability
from fts.report.html.page import (
    Block,
    Cell,
    Fold,
    Listing,
    Page,
    Panel,
    Panels,
    Paragraph,
    Section,
    Table,
    Tile,
)
from fts.report.html.recovery_graph import recovery_graph
from fts.report.html.sections import MATRIX_CAPTION, RECOVERY_CAPTION, missed, outcome_matrix, scenario_record
from fts.report.html.transcript import transcribe
from fts.report.terminal import UNPROMISED, scenario_name
from fts.studies.compare.result import Compared, ComparisonResult
from fts.studies.lifetime.result import LifetimeResult

_CURVES = "Unreliability against time"


def _unreliability_tiles(life: LifetimeResult) -> list[Tile]:
    """The value and the upper bound, always in the same size."""
    estimate = life.unreliability
    value, interval = lifetimes.probability_text(estimate)
    far = lifetimes.is_loose(estimate)
    basis = (
        "allowing for the ages not tried" if life.ages and life.ages.untried else "all that the trials prove"
    )
    tiles = [
        Tile(
            "Measured", value, "holds only if no failure went unseen" if far and estimate.value else interval
        ),
        Tile("At most", f"{estimate.high:.3g}", basis, "warn" if far else ""),
    ]
    if life.ideal:
        tiles.append(
            Tile("Ideal", f"{life.ideal.unreliability:.3g}", "with perfect, instant recovery", "muted")
        )
    return tiles


def _causes(life: LifetimeResult) -> list[Block]:
    if not life.causes:
        return []
    table = Table.of(lifetimes.CAUSE_HEADERS, map(lifetimes.cause_row, life.causes), numeric_from=4)
    blocks: list[Block] = [table]
    blocks += [Paragraph(UNPROMISED, "muted")] * any(cause.promised is False for cause in life.causes)
    if replays := [cause.replay for cause in life.causes if cause.replay]:
        return [*blocks, Paragraph("To replay them:", "muted"), Listing("\n".join(replays))]
    return [*blocks, Paragraph("fts lifetime --out DIR saves each as a scenario to replay.", "muted")]


def _cautions(life: LifetimeResult) -> list[str]:
    return [*life.notes, *filter(None, [lifetimes.proof_text(life)])]


def lifetime_page(result: LifetimeResult) -> Page:
    scale = unreliability.curve_scale([result])
    scale["title"]["text"] = "Probability of failure so far"
    chart = unreliability.curve_chart(_CURVES, result, scale, 400)
    figures = Table.of(["", "Measured", "95% interval", "Ideal"], lifetimes.figure_rows(result))
    tiles = [
        tile._replace(label=f"Unreliability, {tile.label.lower()}") for tile in _unreliability_tiles(result)
    ]
    return Page(
        result,
        scenario_name(result.scenario),
        lifetimes.headline(result),
        tiles=[*tiles, Tile("MTTF", *lifetimes.mttf_text(result.mttf_hours))],
        cautions=[*_cautions(result), *missed(result.expectations)],
        sections=[
            Section(_CURVES, [unreliability.CURVE_KEYS, chart]),
            Section("Figures", [figures]),
            Section("Main causes of failure", _causes(result)),
            Section("Evidence", transcribe(lifetimes.show_evidence, result)),
        ],
        record=[scenario_record(result.scenario)],
    )


def _panels(result: ComparisonResult) -> Panels:
    scale = unreliability.curve_scale([system.lifetime for system in result.systems])
    margin = {"l": 4, "r": 8, "t": 8, "b": 10}
    return Panels(
        [
            Panel(
                system.name,
                _unreliability_tiles(system.lifetime),
                unreliability.curve_chart(
                    f"{_CURVES}: {system.name}", system.lifetime, scale, 330, margin=margin
                ),
            )
            for system in result.systems
        ]
    )


def _table(result: ComparisonResult) -> Table:
    """Where the interval says far less than the value, it is not set in smaller type."""

    def cell(label: str, text: str, system: Compared) -> Cell:
        mttf, loose = system.mttf_hours, lifetimes.is_loose(system.unreliability)
        doubtful = {
            "Unreliability": loose,
            "Gain over simplex": loose,
            "MTTF": not mttf.value or mttf.value > 2 * mttf.low,
        }
        return Cell(text, "warn" if doubtful.get(label) else "")

    rows: list[list[str | Cell]] = [
        [label, *(cell(label, *pair) for pair in zip(texts, result.systems, strict=True))]
        for label, *texts in comparison.comparison_rows(result)
    ]
    return Table.of(["", *(system.name for system in result.systems)], rows, numeric_from=1)


def _evidence(system: Compared) -> Fold:
    life = system.lifetime
    notes = [Paragraph(note, "warn") for note in _cautions(life)]
    blocks = [Paragraph(lifetimes.headline(life)), *_causes(life), *transcribe(lifetimes.show_evidence, life)]
    return Fold(system.name, [*blocks, *notes])


def comparison_page(result: ComparisonResult) -> Page:
    systems, mission = result.systems, format_duration(result.mission_hours * HOUR)
    kinds = [(system.name, row) for system in systems for row in system.campaign.kinds]
    graphs = [
        Fold(s.name, [recovery_graph(s.campaign.transitions)]) for s in systems if s.campaign.transitions
    ]
    return Page(
        result,
        ", ".join(system.name for system in systems),
        comparison.headline(result),
        cautions=list(comparison.remarks(result)),
        sections=[
            Section(
                "Ranking",
                [Table.of(comparison.RANKING_HEADERS, comparison.ranking_rows(result), numeric_from=2)],
                comparison.CONDITION,
            ),
            Section(
                "Why each fails",
                [Table.of(comparison.CAUSE_HEADERS, comparison.cause_rows(result))],
                UNPROMISED,
            ),
            Section(
                _CURVES,
                [unreliability.CURVE_KEYS, _panels(result)],
                f"The probability of an outage or corruption, on one log scale. Figures are for {mission}.",
            ),
            Section("Side by side", [_table(result)], "Second lines are 95% intervals."),
            Section(
                "Reliability against cost",
                unreliability.against_cost(systems),
                "Lower and further left is better.",
            ),
            Section("Outcome matrix", [outcome_matrix("System", kinds, by_system=True)], MATRIX_CAPTION),
            Section("Recovery graphs", graphs, RECOVERY_CAPTION),
            Section("Causes and evidence", [_evidence(system) for system in systems]),
        ],
        record=[scenario_record(system.lifetime.scenario) for system in systems],
    )
