"""Laws for the time to a failure or a repair. Their methods take and give hours."""

import math
from random import Random
from statistics import NormalDist
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from faultinject import moments
from faultinject.moments import normal_density, normal_tail
from faultinject.spec import Duration, PlacedError, PositiveDuration, Rate, Spec
from faultinject.units import HOUR
from faultinject.words import Word, fold

LawName = Literal["exponential", "weibull", "normal", "rayleigh", "lognormal", "fixed"]

_MOMENTS = ("mean", "deviation")
_PARAMETERS: dict[LawName, tuple[tuple[str, ...], ...]] = {
    "exponential": (("rate",), ("mttf",), ("mean",)),
    "weibull": (("shape", "scale"), ("shape", "mean"), _MOMENTS),
    "normal": (_MOMENTS,),
    "rayleigh": (("scale",), ("mean",)),
    "lognormal": (("median", "sigma"), ("mean", "sigma"), _MOMENTS),
    "fixed": (("mean",),),
}
_ONLY_VARIATION = {"exponential": 1.0, "rayleigh": math.sqrt(4 / math.pi - 1), "fixed": 0.0}
"""Deviation over mean, for the laws that have no choice in it."""
_MOST_VARIATION = 1e6


class Form(NamedTuple):
    """A law as it is computed with, however it was written."""

    family: Literal["fixed", "weibull", "normal", "lognormal"]
    scale: float
    """In hours: the fixed time, Weibull's scale, the normal law's centre before the cut, or the median."""
    shape: float
    """Weibull's shape, the normal law's spread before the cut, or sigma."""


def _minus_log_survival(failed: float, survived: float) -> float:
    if failed < 0.5:
        return -math.log1p(-failed)
    return -math.log(survived) if survived else math.inf


def _normal_between(start: float, width: float) -> float:
    """The standard normal law's mass, also where it is too little to be a difference."""
    middle = start + width / 2
    if width * (1 + abs(middle)) < 1e-3:
        return width * normal_density(middle) * (1 + width**2 * (middle**2 - 1) / 24)
    return normal_tail(abs(middle) - width / 2) - normal_tail(abs(middle) + width / 2)


class Law(Spec):
    """`mean` and `deviation` are those of the times that the law gives, whichever law it is.

    The normal law is cut off at zero. Rayleigh's survival is exp(-t² / (2 scale²)).
    """

    law: LawName = "exponential"
    rate: Rate | None = None
    mttf: PositiveDuration | None = None
    mean: PositiveDuration | None = None
    deviation: Duration | None = None
    median: PositiveDuration | None = None
    scale: PositiveDuration | None = None
    shape: Annotated[float, Field(ge=0.02)] | None = None
    sigma: Annotated[float, Field(gt=0, le=20)] | None = None  # past these two bounds, a mean can overflow

    @model_validator(mode="before")
    @classmethod
    def _lognormal_unless_named(cls, data: object) -> object:
        if isinstance(data, dict):
            given = {fold(key): each.value if isinstance(each, Word) else each for key, each in data.items()}
            if "law" not in given and all(given.get(key) is not None for key in _MOMENTS):
                return {"law": "lognormal", **data}
        return data

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        given = {name for name in Law.model_fields if name != "law" and getattr(self, name) is not None}
        accepted = _PARAMETERS[self.law]
        if given == set(_MOMENTS):
            self._check_variation(self._hours("deviation") / self._hours("mean"))
        elif not any(given == set(names) for names in accepted):
            between = ", or " if any(len(names) > 1 for names in accepted) else " or "
            wanted = between.join(" and ".join(f"'{name}'" for name in names) for names in accepted)
            found = f", not {' and '.join(sorted(given))}" if given else ""
            raise PlacedError(f"the {self.law} law takes {wanted}{found}")
        return self

    def _check_variation(self, variation: float) -> None:
        only = _ONLY_VARIATION.get(self.law)
        if only is not None and not math.isclose(variation, only, rel_tol=0.01):
            own = f"the {self.law} law with this mean has a deviation of {only * self._hours('mean'):.4g} h"
            raise PlacedError(f"{own}; for another, write 'law: weibull' or 'law: lognormal'", "deviation")
        if variation > _MOST_VARIATION:
            raise PlacedError(f"this passes the limit of {_MOST_VARIATION:,.0f} times the mean", "deviation")

    def _hours(self, name: str) -> float:
        return float(getattr(self, name) / HOUR)

    @property
    def constant_rate(self) -> float | None:
        """The rate per hour of an exponential law, and None for any other."""
        if self.law != "exponential":
            return None
        return self.rate if self.rate is not None else 1 / self._hours("mttf" if self.mttf else "mean")

    @property
    def form(self) -> Form:
        if (rate := self.constant_rate) is not None:
            return Form("weibull", 1 / rate if rate else math.inf, 1.0)
        if self.mean:
            return self._form_with_mean(self._hours("mean"))
        if self.sigma:
            return Form("lognormal", self._hours("median"), self.sigma)
        if self.shape:
            return Form("weibull", self._hours("scale"), self.shape)
        return Form("weibull", self._hours("scale") * math.sqrt(2), 2.0)

    def _form_with_mean(self, mean: float) -> Form:
        if self.law == "fixed" or self.deviation == 0:
            return Form("fixed", mean, 0.0)
        deviation = (self.deviation or 0) / HOUR
        if self.law == "lognormal":
            sigma = self.sigma or math.sqrt(math.log1p((deviation / mean) ** 2))
            return Form("lognormal", mean * math.exp(-(sigma**2) / 2), sigma)
        if self.law == "normal" and deviation / mean <= moments.MOST_NORMAL_VARIATION:
            return Form("normal", *moments.cut_normal(mean, deviation))
        # Weibull's law takes over from the normal where both are all but exponential.
        shape = 2.0 if self.law == "rayleigh" else self.shape or moments.weibull_shape(deviation / mean)
        return Form("weibull", mean / math.gamma(1 + 1 / shape), shape)

    @property
    def weibull(self) -> tuple[float, float]:
        """Shape and scale, for the laws that are Weibull's."""
        return self.form.shape, self.form.scale

    @property
    def is_fixed(self) -> bool:
        return self.law == "fixed" or self.deviation == 0

    @property
    def mean_hours(self) -> float:
        if self.mean:
            return self._hours("mean")
        family, scale, shape = self.form
        return scale * (math.exp(shape**2 / 2) if family == "lognormal" else math.gamma(1 + 1 / shape))

    @property
    def variation(self) -> float:
        """The standard deviation over the mean."""
        family, _, shape = self.form
        if family == "weibull":
            return moments.weibull_variation(shape)
        if family == "lognormal":
            return math.sqrt(math.expm1(shape**2))
        return (self.deviation or 0) / HOUR / self.mean_hours

    def cumulative_hazard(self, hours: float) -> float:
        """-ln R(t), with full precision where it is tiny."""
        if hours <= 0:
            return 0.0
        family, scale, shape = self.form
        if family == "fixed":
            return math.inf if hours >= scale else 0.0
        if family == "normal":
            kept, left = normal_tail(-scale / shape), normal_tail((hours - scale) / shape)
            failed = _normal_between(-scale / shape, hours / shape) if left > kept / 2 else kept - left
            return _minus_log_survival(failed / kept, left / kept)
        if family == "lognormal":
            z = math.log(hours / scale) / shape
            return _minus_log_survival(normal_tail(-z), normal_tail(z))
        return math.exp(min(shape * math.log(hours / scale), 700)) if scale < math.inf else 0.0

    def failure_probability(self, hours: float) -> float:
        return -math.expm1(-self.cumulative_hazard(hours))

    def sample_hours(self, random: Random) -> float:
        family, scale, shape = self.form
        if family == "fixed":
            return scale
        if family == "normal" and scale < 0:  # nearly every plain draw could be below zero
            above = (1 - random.random()) * normal_tail(-scale / shape)
            return max(0.0, scale - shape * NormalDist().inv_cdf(above))
        if family == "normal":
            while (hours := random.normalvariate(scale, shape)) < 0:
                pass
            return hours
        if family == "lognormal":
            return scale * random.lognormvariate(0, shape)
        return random.weibullvariate(scale, shape)


def _mean_or_law(value: object) -> object:
    return value if isinstance(value, dict | Law) else {"mean": value}


RepairLaw = Annotated[Law, BeforeValidator(_mean_or_law, Law | PositiveDuration)]
"""A law, or a bare time: the mean of an exponential law."""
