"""A fitted model in the terminal."""

from rich.console import Console

from fts.reliability.fitting.result import FitResult, Interval
from fts.report.terminal import probability, six_digits, table

_MOST_ROWS = 60
_LABELS = {"mttf": "MTTF", "failure_rate": "failure rate now"}


def _cells(estimate: Interval, name: str = "") -> list[str]:
    value = probability(estimate.value) if name == "reliability" else six_digits(estimate.value)
    if estimate.low is None:
        return [value, ""]
    if estimate.high is None:
        return [value, f"{estimate.low:,.4g} or more"]
    if name == "reliability":
        return [value, f"{probability(estimate.low)} to {probability(estimate.high)}"]
    return [value, f"{estimate.low:,.5g} to {estimate.high:,.5g}"]


def show_fit(console: Console, result: FitResult) -> None:
    console.print(f"{result.name}: {result.model}", style="bold")
    unit = f" Unit of times and rates: {result.time_unit}." if result.time_unit else ""
    console.print(f"Read as {result.data}.{unit}\n")
    if result.estimates:
        rows = [
            [
                name if name in result.parameters else _LABELS.get(name, name.replace("_", " ")),
                *_cells(each, name),
            ]
            for name, each in result.estimates.items()
        ]
        headers = ["", "Estimate", "95% interval" * any(row[2] for row in rows)]
        console.print(table(headers, rows, numeric_from=1))
    if result.life_table:
        _show_life_table(console, result)
    if result.modules:
        _show_modules(console, result)
    if result.candidates:
        rows = [[each.model, six_digits(each.aic), _p(each.p_value), each.note] for each in result.candidates]
        console.print()
        console.print(table(["Model", "AIC", "Fit (p)", ""], rows))
    console.print()
    if result.aic is not None:
        console.print(f"Log-likelihood {six_digits(result.log_likelihood)}, AIC {six_digits(result.aic)}.")
    if test := result.goodness:
        freedom = f"{test.degrees_of_freedom} degrees of freedom"
        console.print(
            f"Goodness of fit: chi-square {test.chi_square:.3g}, {freedom}, p = {_p(test.p_value)}."
        )
    if result.law:
        console.print(
            "For a model: {" + ", ".join(f"{key}: {value}" for key, value in result.law.items()) + "}"
        )
    for note in result.notes:
        console.print(note, style="yellow")


def _p(value: float | None) -> str:
    return "-" if value is None else f"{value:.2g}"


def _show_life_table(console: Console, result: FitResult) -> None:
    headers = ["Time", "At risk", "Failed", "Censored", "Reliability", "Unreliability", "95% interval"]
    rows = (
        [
            *map(six_digits, (row.time, row.at_risk, row.failed, row.censored, 1 - row.unreliability.value)),
            *_cells(row.unreliability),
            *map(six_digits, (row.density, row.hazard)),
        ]
        for row in result.life_table[:_MOST_ROWS]
    )
    console.print(table([*headers, "Density", "Hazard"], rows, numeric_from=0))
    _mention_rest(console, len(result.life_table))


def _show_modules(console: Console, result: FitResult) -> None:
    modules = list(result.modules.items())
    rows = (
        [name, *("{} ({})".format(*_cells(each)).removesuffix(" ()") for each in rules.values())]
        for name, rules in modules[:_MOST_ROWS]
    )
    console.print()
    console.print(
        table(
            ["Module", *(rule.replace("_", " ").capitalize() for rule in modules[0][1])], rows, numeric_from=1
        )
    )
    _mention_rest(console, len(modules))


def _mention_rest(console: Console, rows: int) -> None:
    if rows > _MOST_ROWS:
        console.print(f"and {rows - _MOST_ROWS:,} more rows, which --json gives", style="dim")
