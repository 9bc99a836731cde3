"""A fault: what breaks, how, when, and for how long."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Annotated, Literal, NamedTuple, Self, get_args

from pydantic import Field, field_validator, model_validator

from faultinject.spec import Duration, Names, PlacedError, PositiveDuration, Probability, Spec, suggest
from faultinject.units import MS, format_duration

Kind = Literal[
    "crash",
    "hang",
    "slow",
    "flip",
    "stuck",
    "byzantine",
    "drift",
    "drop",
    "delay",
    "duplicate",
    "corrupt",
    "partition",
    "misroute",
    "flood",
    "bad_sector",
    "torn_write",
    "lost_write",
    "misdirected_write",
    "bug",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
ONE_SHOT: tuple[Kind, ...] = ("flip", "torn_write", "lost_write", "misdirected_write")

_BY_CHANCE: tuple[Kind, ...] = ("drop", "delay", "duplicate", "corrupt", "misroute", "byzantine", "bug")
KINDS_BY_PARAMETER: dict[str, tuple[Kind, ...]] = {
    "probability": _BY_CHANCE,
    "delay": ("slow", "delay"),
    "drift": ("drift",),
    "ramp": (*_BY_CHANCE, "slow", "drift", "flood"),
    "load": ("flood",),
    "isolate": ("partition",),
    "bits": ("flip", "corrupt"),
    "where": ("flip",),
    "address": ("flip", "stuck", "bad_sector"),
    "region": ("bug",),
    "effect": ("bug",),
    "error": ("bug",),
}


def matching(patterns: Iterable[str], names: Iterable[str]) -> list[str]:
    """The names that any pattern matches, in their own order."""
    wanted = tuple(patterns)
    return [name for name in names if any(name == each or fnmatchcase(name, each) for each in wanted)]


class Step(NamedTuple):
    """Something that a node is about to do: send a message, or record an event."""

    node: str
    name: str
    to: str | None = None


class Trigger(Spec):
    """The nth step that matches. The fault strikes just before that step takes effect."""

    event: str | None = None
    """The name of a recorded event, a marked step or a recovery step."""
    message: str | None = None
    """The class name of a message."""
    node: str = Field("*", alias="from")
    to: str = "*"
    nth: int = Field(1, ge=1)

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        if (self.event is None) == (self.message is None):
            raise PlacedError("write either 'event' or 'message', for example {message: Checkpoint, nth: 3}")
        return self

    def matches(self, step: Step) -> bool:
        name = self.event if step.to is None else self.message
        return (
            name is not None
            and fnmatchcase(step.name.lower(), name.lower())
            and fnmatchcase(step.node, self.node)
            and fnmatchcase(step.to or "", self.to)
        )

    def __str__(self) -> str:
        route = "".join(f" {word} {n}" for word, n in (("from", self.node), ("to", self.to)) if n != "*")
        return f"{self.event or self.message} #{self.nth}{route}"


class Defect(Spec):
    """What breaks and how. A `Fault` adds when, and a `Hazard` how often."""

    target: Names
    """A component, a pattern such as `cpu*`, or a list."""
    kind: Kind
    lasts: PositiveDuration | None = Field(None, alias="for")
    """Makes the fault transient."""
    every: PositiveDuration | None = None
    """With `for`, makes the fault intermittent."""
    ramp: PositiveDuration | None = None
    """The time over which `probability`, `delay`, `drift` or `load` grows from nothing to its full value."""
    probability: Probability = 1.0
    """The share of messages or calls that are hit."""
    delay: Duration = 50 * MS
    """The extra time for each input (`slow`) or message (`delay`)."""
    drift: float = Field(0.01, gt=-1)
    """How much too fast the clock runs: 0.01 gains 10 ms a second."""
    load: float = Field(3.0, ge=0.01, le=100)
    """The traffic that a flood offers, over what the router can send."""
    isolate: Names | None = None
    """The components on one side of a partition. By default, one drawn at random."""
    bits: Annotated[int, Field(ge=1, le=64)] | Literal["random"] = 1
    """How many bits change. `random` draws the whole word anew."""
    where: Literal["result", "state"] = "result"
    """What a flip hits in a processor."""
    address: Annotated[int, Field(ge=0)] | Literal["any", "used"] = "any"
    """The block or word that is hit: a number, `any`, or one that is `used`."""
    region: tuple[float, float] | None = None
    """The inputs on which a bug shows. By default, all."""
    effect: Literal["wrong", "exception", "loop"] = "wrong"
    """How a bug shows."""
    error: float | None = Field(None, gt=0)
    """How far too high or too low a bug's wrong value is. By default, it is gross."""

    @field_validator("kind", mode="before")
    @classmethod
    def _check_kind(cls, kind: object) -> object:
        if kind not in KINDS:
            raise ValueError(f"unknown fault kind '{kind}'; {suggest(kind, KINDS)}")
        return kind

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        for key, kinds in KINDS_BY_PARAMETER.items():
            if key in self.model_fields_set and self.kind not in kinds:
                raise PlacedError(f"'{key}' means nothing to {self.kind}; it is for {', '.join(kinds)}", key)
        if self.error and self.effect != "wrong":
            raise PlacedError(f"a bug with effect: {self.effect} gives no value; leave out 'error'", "error")
        if self.region and self.region[0] > self.region[1]:
            raise PlacedError("this region is empty; write the lower end first", "region")
        if self.kind in ONE_SHOT and (self.lasts or self.every):
            raise PlacedError(f"{self.kind} happens once; leave out 'for' and 'every'", "for")
        if self.every and not (self.lasts and self.lasts < self.every):
            raise PlacedError("'every' needs a shorter 'for', for example {every: 2 s, for: 100 ms}", "every")
        return self

    @property
    def label(self) -> str:
        """The kind, with whatever sets this defect apart from others of its kind."""
        details = [f"{key} {value}" for key, value in self.to_data().items() if key in KINDS_BY_PARAMETER]
        if self.lasts:
            details.append(f"for {format_duration(self.lasts)}")
        if self.every:
            details.append(f"every {format_duration(self.every)}")
        return ", ".join([self.kind, *details])

    @property
    def erratic(self) -> bool:
        """Whether a quiet spell under this defect says nothing about the next one."""
        return bool(self.every or self.ramp or self.probability < 1) or self.kind in ("drift", "bug")


class Fault(Defect):
    """One scripted fault. It hits all of its targets at once, and in the same way."""

    at: Duration | None = None
    when: Trigger | None = None
    after: str | None = None
    """The `id` of the fault that this one follows from."""
    wait: Duration = 0
    """The time from `when` or `after` to the fault."""
    repair: PositiveDuration | None = None
    """The time from the fault until the component is replaced by a new, empty one."""
    id: str | None = None
    seed: int | None = None
    """Fixes the fault's own random choices, such as which bit flips."""

    @model_validator(mode="after")
    def _check_onset(self) -> Self:
        if sum(onset is not None for onset in (self.at, self.when, self.after)) != 1:
            raise PlacedError("write exactly one of 'at', 'when' and 'after', for example at: 5 s")
        if self.wait and self.at is not None:
            raise PlacedError("'wait' goes with 'when' or 'after'; add it to 'at'", "wait")
        return self
