"""Hazards: faults that strike at random. Each component that a hazard names is at risk on its own."""

from collections.abc import Iterable, Iterator
from random import Random
from typing import Self

from pydantic import Field, model_validator

from faultinject.faults import Defect, Fault, matching
from faultinject.laws import Law, RepairLaw
from faultinject.spec import PlacedError, Rate, Spec
from faultinject.units import HOUR


class Escalation(Spec):
    """An attack: each hit multiplies the rate by `factor` and adds `step`, up to `cap`."""

    factor: float = Field(1.0, ge=1)
    step: Rate = 0.0
    cap: Rate

    def raised(self, rate: float) -> float:
        return max(rate, min(rate * self.factor + self.step, self.cap))


class Hazard(Law, Defect):
    repair: RepairLaw | None = None
    """The time until the component is replaced: a law, or the mean of an exponential one."""
    escalate: Escalation | None = None
    together: bool = False
    """A common cause: one arrival hits all of the targets at once."""

    @model_validator(mode="after")
    def _check_escalation(self) -> Self:
        if self.escalate and self.constant_rate is None:
            raise PlacedError("only a 'rate' can escalate; leave out 'law'", "escalate")
        return self

    @model_validator(mode="after")
    def _check_repair(self) -> Self:
        if self.repair and self.repair.constant_rate == 0:
            raise PlacedError("at this rate no repair ever ends; leave out 'repair'", "repair")
        return self

    def victims(self, names: Iterable[str]) -> list[tuple[str, ...]]:
        """The sets of components that one arrival can hit."""
        targets = matching(self.target, names)
        return [tuple(targets)] if self.together else [(name,) for name in targets]

    def mean_rate(self, mission_ns: int) -> float:
        """Per hour. For a law that ages, the chance of a fault within the mission, spread over it."""
        if (rate := self.constant_rate) is not None:
            return rate
        return self.failure_probability(mission_ns / HOUR) * HOUR / mission_ns

    def fault(self, targets: tuple[str, ...], at_ns: int, random: Random) -> Fault:
        """One arrival, with its repair time drawn."""
        keys = {name: getattr(self, name) for name in Defect.model_fields if name in self.model_fields_set}
        if self.repair:
            keys["repair"] = max(1, round(self.repair.sample_hours(random) * HOUR))
        return Fault.model_validate({**keys, "target": targets, "at": at_ns})

    def arrivals(self, targets: tuple[str, ...], until_ns: int, random: Random) -> Iterator[Fault]:
        """The faults of one mission. The law starts afresh once a fault has passed or is repaired."""
        now_ns, rate = 0, self.constant_rate
        while rate != 0:
            hours = self.sample_hours(random) if rate is None else random.expovariate(rate)
            if now_ns + hours * HOUR >= until_ns:
                return
            fault = self.fault(targets, now_ns + round(hours * HOUR), random)
            yield fault
            now_ns += round(hours * HOUR) + (fault.repair or fault.lasts or 0)
            if self.escalate and rate is not None:
                rate = self.escalate.raised(rate)
