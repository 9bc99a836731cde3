"""What users write: components, and the blocks that join them."""

import math
from typing import Annotated, Literal, Self, Union

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from faultinject.laws import Law, RepairLaw
from faultinject.spec import Names, PlacedError, PositiveDuration, Probability, Rate, Spec
from faultinject.units import HOUR
from faultinject.words import recognise
from fts.reliability.system import Part

MAX_PARTS = 10_000

Count = Annotated[int, Field(ge=1, le=MAX_PARTS)]
Positive = Annotated[float, Field(gt=0)]

_LAW_KEYS = set(Law.model_fields)


def _dormancy(value: object) -> object:
    value = recognise(value, ("cold", "hot"))
    if isinstance(value, str) and value not in ("cold", "hot"):
        raise ValueError("write cold, hot, or for a warm spare its pace of ageing, such as 0.1")
    return float(value == "hot") if isinstance(value, str) else value


class Component(Law):
    """A failure law, a fixed probability, or a probability `at` a time, from which the law follows."""

    reliability: Probability | None = None
    unreliability: Probability | None = None
    at: PositiveDuration | None = None
    repair: RepairLaw | None = None
    dormancy: Annotated[Probability, BeforeValidator(_dormancy, Probability | Literal["cold", "hot"])] = 0.0
    """How fast it ages while it waits as a spare."""
    dormant_rate: Rate | None = None
    count: Count = 1
    """The name stands for this many independent parts."""

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        """In place of Law's check, which `part` applies to the law that results."""
        if self.reliability is not None and self.unreliability is not None:
            raise PlacedError("give 'reliability' or 'unreliability', not both", "unreliability")
        if {"dormancy", "dormant_rate"} <= self.model_fields_set:
            raise PlacedError("give 'dormancy' or 'dormant_rate', not both", "dormant_rate")
        self.part("")
        return self

    def part(self, name: str) -> Part:
        law = {key: getattr(self, key) for key in _LAW_KEYS & self.model_fields_set}
        failed = self.unreliability if self.reliability is None else 1 - self.reliability
        if failed is None and (self.at or not law):
            raise PlacedError("give a 'rate', an 'mttf', a 'law', a 'reliability' or an 'unreliability'")
        if failed is not None and not self.at:
            if extra := sorted(self.model_fields_set - {"reliability", "unreliability", "count"}):
                problem = f"a fixed probability has no '{extra[0]}'; add the time at which it holds, as 'at'"
                raise PlacedError(problem, extra[0])
            return Part(name, dead_on_arrival=failed)
        if failed is not None and self.at:
            law = self._law_through(failed, self.at, set(law))
        try:
            life = Law.model_validate(law)
        except ValidationError as error:
            raise error.errors()[0]["ctx"]["error"] from None
        return Part(name, life, self.repair, self._pace(life))

    def _law_through(self, failed: float, at: int, given: set[str]) -> dict[str, object]:
        if given - {"law"} != {"exponential": set(), "weibull": {"shape"}}.get(self.law):
            raise PlacedError(
                "'at' goes with the exponential law, or with 'law: weibull' and a 'shape'", "at"
            )
        if failed == 1 or self.reliability == 0:
            raise PlacedError("no law follows from a certain failure", "at")
        hazard = -math.log(self.reliability) if self.reliability else -math.log1p(-failed)
        if not (self.shape and hazard):
            return {"rate": abs(hazard) * HOUR / at}
        stretch = -math.log(hazard) / self.shape
        if not math.log(1e6 / at) < stretch < 500:
            raise PlacedError("this puts the law's scale out of range; check the shape", "shape")
        return {"law": "weibull", "shape": self.shape, "scale": round(at * math.exp(stretch))}

    def _pace(self, life: Law) -> float:
        if self.dormant_rate is None:
            return self.dormancy
        if life.constant_rate is None:
            raise PlacedError(
                f"the {life.law} law has no rate to compare with; give 'dormancy'", "dormant_rate"
            )
        if self.dormant_rate > life.constant_rate:
            raise PlacedError("a spare cannot fail faster than an active part", "dormant_rate")
        return self.dormant_rate / life.constant_rate if self.dormant_rate else 0.0


def _named(value: object) -> object:
    if isinstance(value, list):
        raise ValueError("say how these are joined: put 'series:' or 'parallel:' before the list")
    return value if isinstance(value, dict | Block) else {"component": value}


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _keyed(value: object) -> object:
    return value if isinstance(value, dict | Spec) else {"of": value}


AnyBlock = Annotated["Block", BeforeValidator(_named, Union["Block", str])]
Members = Annotated[
    tuple[AnyBlock, ...], Field(min_length=1), BeforeValidator(_listed, AnyBlock | list[AnyBlock])
]


class KOfN(Spec):
    k: Count
    of: Members


class Majority(Spec):
    of: Members
    voter: AnyBlock | None = None


class StandbyBlock(Spec):
    of: Members
    """The active units, and then the spares in the order of their use."""
    active: Count = 1
    k: Count | None = None
    """How many must work. By default, as many as are active."""
    switch: Probability = 1.0
    """The chance that a spare is brought in when it is needed."""


class LoadSharing(Spec):
    of: Members
    k: Count = 1
    factors: tuple[Positive, ...] | None = None
    """How fast each part ages with none failed, with one, and so on."""
    exponent: Annotated[float, Field(ge=0, le=20)] | None = None
    """In place of `factors`: ageing goes with the load to this power. By default 1."""


class Copies(Spec):
    count: Count
    of: AnyBlock


class Redundant(Copies):
    per: Literal["system", "part"] = "system"
    spares: Literal["parallel", "standby"] = "parallel"


class Link(Spec):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    via: AnyBlock | None = None
    """Without it, the link never fails."""
    one_way: bool = False


def _link(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) not in (2, 3):
        raise ValueError("write a link as [from, to, component]")
    return dict(zip(("from", "to", "via"), value, strict=False)) if isinstance(value, list | tuple) else value


class Network(Spec):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    links: Annotated[
        tuple[Annotated[Link, BeforeValidator(_link, Link | list[AnyBlock])], ...],
        Field(min_length=1, max_length=1000),
    ]
    nodes: dict[str, AnyBlock] = {}
    """The nodes that can fail, and what each depends on."""


class Block(Spec):
    component: str | None = None
    series: Members | None = None
    parallel: Members | None = None
    k_of_n: KOfN | None = None
    majority: Annotated[Majority, BeforeValidator(_keyed, Majority | str | list[AnyBlock])] | None = None
    standby: Annotated[StandbyBlock, BeforeValidator(_keyed, StandbyBlock | str | list[AnyBlock])] | None = (
        None
    )
    load_sharing: (
        Annotated[LoadSharing, BeforeValidator(_keyed, LoadSharing | str | list[AnyBlock])] | None
    ) = None
    copies: Copies | None = None
    redundant: Redundant | None = None
    network: Network | None = None

    @property
    def keys(self) -> list[str]:
        return [key for key, value in self if value is not None]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.keys) != 1:
            kinds = ", ".join(list(Block.model_fields)[1:])
            raise PlacedError(f"a block is a component's name, or exactly one of {kinds}")
        return self


WholeBlock = Annotated[Block, BeforeValidator(_named, Block | str)]
"""`AnyBlock` for other modules, where a quoted name would not resolve."""


class CommonCause(Spec):
    of: Names
    rate: Rate | None = None
    """On top of the parts' own."""
    beta: Probability | None = None
    """In place of `rate`: the share of each part's own rate that strikes them all."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rate is None) == (self.beta is None):
            raise PlacedError("a common cause takes 'rate' or 'beta', and only one of them")
        return self
