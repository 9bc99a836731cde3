"""What `fts fit` gives. Times are in the data's own unit, and rates are per that unit."""

import msgspec

from fts.results import Result


class Interval(msgspec.Struct, frozen=True):
    """A value with its 95% limits. A limit is None where the data set none, or the method gives none."""

    value: float
    low: float | None = None
    high: float | None = None


class Goodness(msgspec.Struct, frozen=True):
    """Pearson's test of the failures seen against those expected, over stretches of time."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float


class LifeRow(msgspec.Struct, frozen=True):
    """From the row before, or from zero, to `time`."""

    time: float
    at_risk: float
    failed: int
    censored: int
    unreliability: Interval
    density: float | None
    hazard: float | None


class Curves(msgspec.Struct, frozen=True):
    of: str
    """`unreliability`, or `failures` so far."""
    observed: list[tuple[float, float]]
    fitted: list[tuple[float, float]]


class Candidate(msgspec.Struct, frozen=True):
    model: str
    aic: float | None = None
    p_value: float | None = None
    note: str = ""
    """Why it has no fit."""


class FitResult(Result, kw_only=True, tag="fit"):
    name: str = ""
    model: str = ""
    data: str
    """How the table was understood."""
    samples: int
    time_unit: str | None = None
    parameters: dict[str, float] = {}
    estimates: dict[str, Interval] = {}
    """The parameters, and what follows from them, with intervals."""
    log_likelihood: float | None = None
    aic: float | None = None
    goodness: Goodness | None = None
    law: dict[str, str | float] | None = None
    """The fitted law as a model or scenario takes it, if the data have a unit of time."""
    life_table: list[LifeRow] = []
    modules: dict[str, dict[str, Interval]] = {}
    """The faults to expect in each module, by each rule."""
    curves: Curves | None = None
    candidates: list[Candidate] = []
    """Every model tried, best first, if none was named."""
    notes: list[str] = []
