"""`kind: parts`: a list of parts that must all work, whose constant rates therefore add up."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from faultinject.spec import PlacedError, PositiveDuration, Rate, Spec
from faultinject.units import HOUR
from fts.errors import InputError
from fts.files.table import Row, Table
from fts.reliability.analysis import AnalysisResult, Contribution, Curve, Model, curve_hours

Factor = Annotated[float, Field(ge=0)]

_CONDITIONS = {
    "load": ("pi s", "pi l"),
    "temperature": ("pi t",),
    "environment": ("pi e",),
    "quality": ("pi q",),
}
_FACTORS = {"factor": ("correction", "correction factor")} | {
    f"{name} factor": (f"k {name}", *others) for name, others in _CONDITIONS.items()
}
_COLUMNS = {
    "part": ("name", "part name", "component", "item"),
    "quantity": ("qty", "count", "n"),
    "rate": ("failure rate", "base rate", "base failure rate", "lambda", "λ", "fit"),
    "mttf": ("mtbf",),
    **_FACTORS,
    **dict.fromkeys(_CONDITIONS, ()),
}


class Line(Spec):
    name: str
    quantity: Annotated[int, Field(ge=0, le=10**12)] = 1
    rate: Rate
    factors: dict[str, Factor] = {}


class PartsCount(Model):
    parts: tuple[Line, ...] = ()
    file: str | None = None
    """A table of more parts."""
    sheet: str | None = None
    """Of a workbook that has several such tables."""
    factors: dict[str, Factor] = {}
    """Corrections to every part's rate, by any names."""
    repair: PositiveDuration | None = None
    """The mean time that the whole stands still after a failure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.parts and not self.file:
            raise PlacedError("list the 'parts', or name a CSV or .xlsx 'file' of them")
        if self.sheet and not self.file:
            raise PlacedError("name the 'file' that has this sheet", "sheet")
        return self

    def solve(self) -> AnalysisResult:
        result, lines = AnalysisResult(method="parts count"), list(self.parts)
        if self.file:
            table = Table.read(
                self._folder / self.file, _COLUMNS, sheet=self.sheet, essential=("rate", "mttf")
            )
            lines += _lines(table)
            result.notes += table.notes
            if table.ignored:
                result.notes.append(f"Columns that were not used: {', '.join(table.ignored)}.")
        common = math.prod(self.factors.values())
        rates = [line.quantity * line.rate * math.prod(line.factors.values()) * common for line in lines]
        if not 0 < (rate := sum(rates)) < math.inf:
            raise PlacedError(f"the rates add up to {rate:g}/h; check the quantities, rates and factors")
        shares = (Contribution(a.name, a.quantity, b, b / rate) for a, b in zip(lines, rates, strict=True))
        result.contributions = sorted(shares, key=lambda each: -each.share)
        result.size = {"parts": sum(line.quantity for line in lines)}
        result.mttf_hours, result.indicators.hazard_per_hour = 1 / rate, rate
        if self.hours:
            times = curve_hours(self.hours)
            result.curve = Curve(times, [-math.expm1(-rate * each) for each in times])
            result.reliability, result.unreliability = (
                math.exp(-rate * self.hours),
                result.curve.unreliability[-1],
            )
            result.indicators.density_per_hour = rate * math.exp(-rate * self.hours)
        if self.repair:
            cycle = 1 + (ratio := rate * self.repair / HOUR)
            result.availability, result.unavailability = 1 / cycle, ratio / cycle
            result.indicators.set_flow(rate / cycle, 1 / cycle, ratio / cycle)
            if self.hours:
                result.indicators.operational_availability = math.exp(-rate * self.hours) / cycle
        return result


def _lines(table: Table) -> list[Line]:
    table.require("part", *(() if "mttf" in table else ("rate",)))
    for name in _CONDITIONS:
        if name in table:  # 40 under `temperature` is more likely degrees than a factor
            raise table.error(f"if '{name}' multiplies the rate, call it '{name} factor'; if not, remove it")
    lines, unused = [], []
    for row in table.rows:
        if row.text("rate") or "mttf" not in table:
            rate = row.rate("rate")
            if row.text("mttf") and not _agrees(row, rate):
                unused.append(row.line)
        elif mttf := row.hours("mttf"):
            rate = 1 / mttf
        else:
            raise row.error("mttf", "an MTTF must be above zero")
        factors = {name: row.number(name, 1.0) for name in _FACTORS}
        name, quantity = row.text("part") or f"line {row.line}", row.count("quantity", 1)
        lines.append(Line.model_construct(name=name, quantity=quantity, rate=rate, factors=factors))
    if unused:
        table.notes.append(
            f"Where a line has a rate, its MTTF has no effect. On line {unused[0]}, they disagree."
        )
    return lines


def _agrees(row: Row, rate: float) -> bool:
    try:
        return math.isclose(row.hours("mttf") * rate, 1, rel_tol=0.05)
    except InputError:
        return True  # what is no time cannot disagree
