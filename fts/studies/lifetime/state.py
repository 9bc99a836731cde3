"""What is wrong with a system, told apart only as far as it matters: by group, by hazard, latent or not."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from fts.machine.events import Power


class Condition(NamedTuple):
    """Of one component."""

    family: int
    power: Power
    faults: tuple[tuple[int, bool], ...] = ()
    """Each hazard present, and whether it has been activated."""
    repair: tuple[int, ...] = ()
    """If a repair is due: the hazard whose law it follows, and its place in the queue (0: under way)."""


class State(NamedTuple):
    parts: tuple[tuple[Condition, int], ...]
    """How many components are in each condition."""
    recovering: bool = False
    """A slow recovery, such as a rebuild, is open."""
    down: bool = False
    impaired: bool = False
    """It is up, but serves far fewer requests in time than it would with no fault."""
    disturbed_before: bool = False
    """It has come back to being intact since it was powered up. Told apart only where that matters."""

    @property
    def faults(self) -> int:
        """How many it bears. A part that is being rebuilt, or is retired, counts as one."""
        marked = sum(n * max(len(each.faults), each.power == "retired") for each, n in self.parts)
        return marked + self.recovering

    @classmethod
    def of(cls, conditions: Iterable[Condition], **marks: bool) -> "State":
        return cls(tuple(sorted(Counter(conditions).items())), **marks)
