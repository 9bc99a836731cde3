"""An allocation as users write it."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from faultinject.laws import Law
from faultinject.spec import PlacedError, PositiveDuration, Spec, suggest
from faultinject.units import HOUR
from fts.reliability.remarks import idle_keys, no_effect, on_laws

SPARES = "spares"
"""The one resource that no option states: the parts beyond those needed."""

MAX_SUBSYSTEMS = 1000
MAX_PARTS = 200

Amount = Annotated[float, Field(ge=0)]


def complement(probability: float) -> float:
    """Taken in decimal, as it was written: 0.999999999999 leaves 1e-12 and no rounding error."""
    return float(1 - Decimal(repr(probability)))


class Option(Law):
    """A kind of part. Every key beyond these is a resource that one part uses, such as `weight`."""

    model_config = ConfigDict(extra="allow", json_schema_extra={"additionalProperties": {"type": "number"}})

    name: str | None = None
    reliability: Annotated[float, Field(gt=0, le=1)] | None = None
    unreliability: Annotated[float, Field(ge=0, lt=1)] | None = None
    cost: Amount

    @classmethod
    def _check_other_key(cls, key: str, value: object, keys: list[str]) -> None:
        if not (isinstance(value, int | float) and type(value) is not bool and 0 <= value < math.inf):
            raise PlacedError(
                f"'{key}' is neither a key nor a resource with an amount; {suggest(key, keys)}", key
            )

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        law = {key: value for key in Law.model_fields if (value := getattr(self, key)) is not None}
        if (self.reliability is not None) + (self.unreliability is not None) + self.has_law != 1:
            raise PlacedError("give exactly one of 'reliability', 'unreliability' or a law such as 'rate'")
        if self.has_law:
            Law.model_validate(law)
        return self

    @property
    def has_law(self) -> bool:
        return not self.model_fields_set.isdisjoint(Law.model_fields)

    @property
    def uses(self) -> dict[str, float]:
        return {"cost": self.cost, **(self.model_extra or {})}

    def hazard(self, hours: float) -> float:
        """-ln R of one part over the mission."""
        if self.reliability is not None:
            is_high = self.reliability > 0.5
            return -math.log1p(-complement(self.reliability)) if is_high else -math.log(self.reliability)
        if self.unreliability is not None:
            return -math.log1p(-self.unreliability)
        return self.cumulative_hazard(hours)


class Subsystem(Spec):
    name: str | None = None
    options: Annotated[tuple[Option, ...], Field(min_length=1)]
    need: int = Field(1, ge=1)
    """How many parts must work."""
    min: int = Field(1, ge=1)
    max: int = Field(8, ge=1, le=MAX_PARTS)
    """The most parts, spares and working ones together."""
    spares: Literal["hot", "cold"] | None = None
    """By default the model's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fewest > self.max:
            raise PlacedError(f"it takes at least {self.fewest} parts, but 'max' is {self.max}", "max")
        _refuse_repeats(self.option_names, "options")
        return self

    @property
    def fewest(self) -> int:
        return max(self.need, self.min)

    @property
    def option_names(self) -> list[str]:
        return [option.name or f"option {number}" for number, option in enumerate(self.options, 1)]


class Allocation(Spec):
    kind: Literal["allocation"]
    name: str = ""
    subsystems: Annotated[tuple[Subsystem, ...], Field(min_length=1, max_length=MAX_SUBSYSTEMS)]
    time: PositiveDuration | None = None
    """The length of the mission, for options that have a law."""
    mixing: bool = False
    """Whether one subsystem may hold parts of several options."""
    spares: Literal["hot", "cold"] = "hot"
    limits: dict[str, Amount] = {}
    """The most of each resource, and of `spares`."""
    target: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The reliability to reach at the least cost."""
    max_unreliability: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The same as `target`, from the other side."""
    minimize: str = "cost"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.target and self.max_unreliability:
            raise PlacedError("'target' says the same; keep one", "max_unreliability")
        if not (self.limits or self.allowed_unreliability):
            raise PlacedError("give 'limits', such as {cost: 50}, or a 'target', such as 0.99")
        _refuse_repeats(self.subsystem_names, "subsystems")
        for index, subsystem in enumerate(self.subsystems):
            self._check_options(subsystem, "subsystems", index, "options")
        named = [(name, ("limits", name)) for name in self.limits] + [(self.minimize, ("minimize",))]
        for name, place in named:
            if name not in self.resources:
                raise PlacedError(f"no option uses '{name}'; {suggest(name, self.resources)}", *place)
        return self

    def _check_options(self, subsystem: Subsystem, *place: str | int) -> None:
        first = self.subsystems[0].options[0]
        for index, option in enumerate(subsystem.options):
            if SPARES in option.uses:
                raise PlacedError("'spares' belongs to the subsystem or to 'limits'", *place, index, SPARES)
            if odd := sorted(option.uses.keys() ^ first.uses.keys()):
                problem = f"only one of this option and the very first has '{odd[0]}'"
                raise PlacedError(f"{problem}; give each resource in every option", *place, index)
            if option.has_law and not self.time:
                raise PlacedError("a law needs the mission's length; add 'time' at the top", *place, index)
            if option.has_law and option.hazard(self.hours) > 700:
                raise PlacedError("this part is certain to fail within the mission", *place, index)
            if self.is_cold(subsystem) and option.law != "exponential":
                raise PlacedError("cold spares are allocated for constant failure rates only", *place, index)
        if self.is_cold(subsystem) and self.mixing and subsystem.need > 1 and len(subsystem.options) > 1:
            raise PlacedError("cold spares can be mixed only where 'need' is 1", *place)

    def notes(self) -> Iterator[str]:
        yield from on_laws(self)
        if not any(option.has_law for each in self.subsystems for option in each.options):
            yield from idle_keys(self, "every option has a fixed probability, and none a law", "time")
        if self.mixing and all(len(each.options) == 1 for each in self.subsystems):
            yield no_effect("mixing", "no subsystem has more than one option")
        if all(each.spares for each in self.subsystems):
            yield from idle_keys(self, "every subsystem has its own", "spares")
        for index, each in enumerate(self.subsystems):
            if each.spares and each.max == each.need:
                yield no_effect(f"subsystems.{index}.spares", "'max' leaves no room for a spare")
            if "min" in each.model_fields_set and each.min < each.need:
                yield no_effect(f"subsystems.{index}.min", "'need' is more")

    def is_cold(self, subsystem: Subsystem) -> bool:
        return (subsystem.spares or self.spares) == "cold"

    @property
    def hours(self) -> float:
        return (self.time or 0) / HOUR

    @property
    def allowed_unreliability(self) -> float | None:
        return complement(self.target) if self.target else self.max_unreliability

    @property
    def resources(self) -> list[str]:
        return [*self.subsystems[0].options[0].uses, SPARES]

    @property
    def subsystem_names(self) -> list[str]:
        return [each.name or f"subsystem {number}" for number, each in enumerate(self.subsystems, 1)]


def _refuse_repeats(names: list[str], key: str) -> None:
    for index, name in enumerate(names):
        if name in names[:index]:
            raise PlacedError(f"'{name}' is given twice; rename one", key, index, "name")
