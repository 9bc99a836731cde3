"""`kind: parametric`: nothing breaks, but parameters drift until a function of them leaves its tolerance."""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from faultinject.spec import PlacedError, PositiveDuration, Spec
from faultinject.units import HOUR
from fts.reliability.analysis import AnalysisResult, Curve, Model
from fts.reliability.montecarlo.formula import parse_formula
from fts.reliability.montecarlo.sampling import Sampling, Vector, sample, shortfall_note
from fts.reliability.remarks import idle_keys, no_effect
from fts.results import complement

_BATCH = 2**14


class Spread(Spec):
    """How a value differs from one unit to the next. If both are given, they add."""

    deviation: float = Field(0.0, ge=0)
    """Of a normal law."""
    tolerance: float = Field(0.0, ge=0)
    """Uniform, this far to either side."""

    def around(self, centre: float, count: int, random: Generator) -> Vector:
        return random.normal(centre, self.deviation, count) + self.tolerance * random.uniform(-1, 1, count)


class Drift(Spread):
    """After a time t, a parameter has moved by its own draw of `by`, times (t / per) ** exponent."""

    by: float = 0.0
    per: PositiveDuration
    exponent: float = Field(1.0, gt=0)


class Parameter(Spread):
    nominal: float
    drift: Drift | None = None


class Limit(Spec):
    formula: str
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min is None and self.max is None:
            raise PlacedError("give 'min', 'max' or both")
        if self.range[0] >= self.range[1]:
            raise PlacedError("'min' must be below 'max'", "min")
        return self

    @property
    def range(self) -> tuple[float, float]:
        return -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max


class ParametricModel(Model):
    METHODS = ("monte-carlo",)

    kind: Literal["parametric"] = "parametric"
    method: str = "monte-carlo"
    time: PositiveDuration
    parameters: Annotated[dict[str, Parameter], Field(min_length=1)]
    limits: Annotated[tuple[Limit, ...], Field(min_length=1)]
    steps: int = Field(40, ge=1, le=10_000)
    """The limits are checked at the start and after each of this many equal steps."""
    sampling: Sampling = Sampling()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for at, limit in enumerate(self.limits):
            try:
                parse_formula(limit.formula, self.parameters)
            except ValueError as error:
                raise PlacedError(str(error), "limits", at, "formula") from None
        if self.sampling.rare:
            raise PlacedError("a parametric model has no failures to force", "sampling", "rare")
        return self

    def _failed(self, times: Vector, count: int, random: Generator) -> Vector:
        """For each time, how many of so many new units have been out of tolerance by then."""
        formulas = [parse_formula(limit.formula, self.parameters) for limit in self.limits]
        new = {name: each.around(each.nominal, count, random) for name, each in self.parameters.items()}
        drifts = {name: each.drift for name, each in self.parameters.items() if each.drift}
        speeds = {name: drift.around(drift.by, count, random) for name, drift in drifts.items()}
        good, failed = np.ones(count, bool), np.zeros(len(times))
        for step, hours in enumerate(times):
            values = new | {
                name: new[name] + speeds[name] * (hours * HOUR / drift.per) ** drift.exponent
                for name, drift in drifts.items()
            }
            for at, (formula, limit) in enumerate(zip(formulas, self.limits, strict=True)):
                with np.errstate(all="ignore"):
                    output = formula(values)
                if (np.isnan(output) & good).any():
                    problem = (
                        f"it has no value for some units at {hours:g} h, as with a root of less than zero"
                    )
                    raise PlacedError(problem, "limits", at, "formula")
                good &= (limit.range[0] <= output) & (output <= limit.range[1])
            failed[step] = count - np.count_nonzero(good)
        return failed

    def solve(self) -> AnalysisResult:
        times, random = np.linspace(0, self.time / HOUR, self.steps + 1), np.random.default_rng(self.seed)
        if self.sampling.max_events < len(times):
            raise PlacedError(f"one unit takes {len(times)} events, one a check", "sampling", "max_events")
        failed = np.zeros(len(times))

        def draw(count: int, events: int, _: float) -> tuple[Vector, int]:
            count, before = min(count, events // len(times)), failed[-1]
            for done in range(0, count, _BATCH):
                failed[:] += self._failed(times, min(_BATCH, count - done), random)
            return (np.arange(count) < failed[-1] - before).astype(float), count * len(times)

        tally = sample(draw, self.sampling, binary=True)
        found = tally.estimate()
        return AnalysisResult(
            method="Monte Carlo",
            seed=self.seed,
            unreliability=found,
            reliability=found and complement(found),
            size={"samples": tally.samples},
            curve=Curve(times.tolist(), (failed / tally.samples).tolist()),
            notes=[*shortfall_note("unreliability", tally, self.sampling), *self._idle_keys()],
        )

    def _idle_keys(self) -> Iterator[str]:
        used = {word for limit in self.limits for word in re.findall(r"\w+", limit.formula)}
        for name, parameter in self.parameters.items():
            if name not in used:
                yield no_effect(f"parameters.{name}", "no formula names it")
            elif (drift := parameter.drift) and not (drift.by or drift.deviation or drift.tolerance):
                yield no_effect(f"parameters.{name}.drift", "it moves 'by' nothing")
        if not any(parameter.drift for parameter in self.parameters.values()):
            yield from idle_keys(self, "no parameter has a 'drift'", "time", "steps")
