"""A system whose parts depend on each other: through spares, shared load, common causes or repair crews.

`markov.generate` turns one with exponential laws into a chain, and `montecarlo` samples any. Everything
starts new, and a repaired part is as good as new.
"""

from dataclasses import dataclass
from typing import Literal

from faultinject.laws import Law
from fts.errors import InputError
from fts.reliability.structure import Structure, names

Policy = Literal["priority", "first-come", "shared"]


@dataclass(frozen=True)
class Part:
    name: str
    life: Law | None = None
    """None if it never fails once it has started."""
    repair: Law | None = None
    dormancy: float = 0.0
    """How fast it ages while it waits in a `Standby`: 0 is cold, 1 is hot."""
    dead_on_arrival: float = 0.0
    """The probability that it has failed from the start."""


@dataclass(frozen=True)
class Standby:
    """The first `need` units that work are active, and the parts of the others are dormant.

    This only says who ages. The system's structure holds `at_least(need, units)` as well.
    """

    units: tuple[Structure, ...]
    need: int = 1
    switch_failure: float = 0.0
    """The probability that a spare cannot be brought in. All that are waiting then count as failed."""


@dataclass(frozen=True)
class SharedLoad:
    """With k of the parts failed, the others age `paces[k]` times as fast."""

    parts: tuple[str, ...]
    paces: tuple[float, ...]


@dataclass(frozen=True)
class Shock:
    """A common cause that fails all of these parts at once, at a rate per hour."""

    parts: tuple[str, ...]
    rate: float


@dataclass(frozen=True)
class System:
    parts: tuple[Part, ...]
    """In order of priority for repair."""
    structure: Structure
    """True while the system works, given the names of the parts that do."""
    standbys: tuple[Standby, ...] = ()
    loads: tuple[SharedLoad, ...] = ()
    shocks: tuple[Shock, ...] = ()
    crews: int | None = None
    """How many repairs can go on at once. None is no limit."""
    policy: Policy = "priority"
    """`priority` interrupts a lesser repair and resumes it later. `shared` divides the crews evenly."""
    idle_when_down: bool = False
    """Nothing ages or fails while the system is down."""

    def __post_init__(self) -> None:
        known = {part.name for part in self.parts}
        if len(known) < len(self.parts):
            raise InputError("two parts have the same name")
        used = [name for group in self.standbys for unit in group.units for name in names(unit)]
        used += [name for load in self.loads for name in load.parts]
        used += [name for shock in self.shocks for name in shock.parts]
        if unknown := [name for name in (*names(self.structure), *used) if name not in known]:
            raise InputError(f"'{unknown[0]}' is not a part of the system")
        if self.crews is not None and self.crews < 1:
            raise InputError(f"there must be a repair crew or more, not {self.crews}")
        if any(len(load.paces) < len(load.parts) for load in self.loads):
            raise InputError("a shared load needs a pace for each count of failed parts, from none")

    @property
    def repairable(self) -> bool:
        return any(part.repair for part in self.parts)

    def lost_for_good(self) -> list[str]:
        """The parts that fail sooner or later, and are never repaired."""
        struck = {name for shock in self.shocks if shock.rate for name in shock.parts}
        return [
            part.name
            for part in self.parts
            if (part.name in struck or (part.life and part.life.constant_rate != 0))
            and (not part.repair or part.repair.constant_rate == 0)
        ]

    @property
    def queues(self) -> bool:
        """Whether a repair may have to wait."""
        return self.crews is not None and self.crews < sum(bool(part.repair) for part in self.parts)
