"""Laws for the time to a failure or a repair. Their methods take and give hours."""

import math
from random import Random
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from faultinject.spec import PlacedError, PositiveDuration, Rate, Spec
from faultinject.units import HOUR

LawName = Literal["exponential", "weibull", "normal", "rayleigh", "lognormal", "fixed"]

_PARAMETERS: dict[LawName, tuple[tuple[str, ...], ...]] = {
    "exponential": (("rate",), ("mttf",), ("mean",)),
    "weibull": (("shape", "scale"),),
    "normal": (("mean", "deviation"),),
    "rayleigh": (("scale",),),
    "lognormal": (("median", "sigma"),),
    "fixed": (("mean",),),
}
_NORMAL = NormalDist()


def _normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def _minus_log_survival(failed: float, survived: float) -> float:
    if failed < 0.5:
        return -math.log1p(-failed)
    return -math.log(survived) if survived else math.inf


class Law(Spec):
    """The normal law is truncated at zero. Rayleigh's survival is exp(-t² / (2 scale²))."""

    law: LawName = "exponential"
    rate: Rate | None = None
    mttf: PositiveDuration | None = None
    mean: PositiveDuration | None = None
    deviation: PositiveDuration | None = None
    median: PositiveDuration | None = None
    scale: PositiveDuration | None = None
    shape: Annotated[float, Field(ge=0.02)] | None = None
    sigma: Annotated[float, Field(gt=0, le=20)] | None = None  # past these two bounds, a mean can overflow

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        given = {name for name in Law.model_fields if name != "law" and getattr(self, name) is not None}
        accepted = _PARAMETERS[self.law]
        if not any(given == set(names) for names in accepted):
            wanted = " or ".join(" and ".join(f"'{name}'" for name in names) for names in accepted)
            found = f", not {' and '.join(sorted(given))}" if given else ""
            raise PlacedError(f"the {self.law} law takes {wanted}{found}")
        return self

    def _hours(self, name: str) -> float:
        return float(getattr(self, name) / HOUR)

    @property
    def constant_rate(self) -> float | None:
        """The rate per hour of an exponential law, and None for any other."""
        if self.law != "exponential":
            return None
        return self.rate if self.rate is not None else 1 / self._hours("mttf" if self.mttf else "mean")

    @property
    def weibull(self) -> tuple[float, float]:
        """Shape and scale, for the three laws that are Weibull's."""
        if (rate := self.constant_rate) is not None:
            return 1.0, 1 / rate if rate else math.inf
        if self.shape is None:
            return 2.0, self._hours("scale") * math.sqrt(2)
        return self.shape, self._hours("scale")

    @property
    def mean_hours(self) -> float:
        if self.law == "fixed":
            return self._hours("mean")
        if self.law == "normal":
            z = self._hours("mean") / self._hours("deviation")
            return self._hours("mean") + self._hours("deviation") * _NORMAL.pdf(z) / _normal_tail(-z)
        if self.sigma is not None:
            return self._hours("median") * math.exp(self.sigma**2 / 2)
        shape, scale = self.weibull
        return scale * math.gamma(1 + 1 / shape)

    def cumulative_hazard(self, hours: float) -> float:
        """-ln R(t), with full precision where it is tiny."""
        if hours <= 0:
            return 0.0
        if self.law == "fixed":
            return math.inf if hours >= self._hours("mean") else 0.0
        if self.law == "normal":
            mean, deviation = self._hours("mean"), self._hours("deviation")
            z, zero = (hours - mean) / deviation, -mean / deviation
            failed = _normal_tail(-z) - _normal_tail(-zero)
            return _minus_log_survival(failed / _normal_tail(zero), _normal_tail(z) / _normal_tail(zero))
        if self.sigma is not None:
            z = math.log(hours / self._hours("median")) / self.sigma
            return _minus_log_survival(_normal_tail(-z), _normal_tail(z))
        shape, scale = self.weibull
        return math.exp(min(shape * math.log(hours / scale), 700)) if scale < math.inf else 0.0

    def failure_probability(self, hours: float) -> float:
        return -math.expm1(-self.cumulative_hazard(hours))

    def sample_hours(self, random: Random) -> float:
        if self.law == "fixed":
            return self._hours("mean")
        if self.law == "normal":
            while (hours := random.normalvariate(self._hours("mean"), self._hours("deviation"))) < 0:
                pass
            return hours
        if self.sigma is not None:
            return self._hours("median") * random.lognormvariate(0, self.sigma)
        shape, scale = self.weibull
        return random.weibullvariate(scale, shape)


def _mean_or_law(value: object) -> object:
    return value if isinstance(value, dict | Law) else {"mean": value}


RepairLaw = Annotated[Law, BeforeValidator(_mean_or_law, Law | PositiveDuration)]
"""A law, or a bare time: the mean of an exponential law."""
