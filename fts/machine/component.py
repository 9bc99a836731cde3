"""A component is a named part that faults can hit."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from faultinject.faults import Kind
from fts.machine.events import Power

if TYPE_CHECKING:
    from fts.machine.device import Device
    from fts.machine.world import World

STOPPING: tuple[Kind, ...] = ("crash", "hang", "slow")
"""The fault kinds that fit any piece of hardware."""


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    """`cpu0`, `cpu1`, and so on."""
    return tuple(f"{prefix}{index}" for index in range(count))


@dataclass(frozen=True)
class Component:
    name: str
    _: KW_ONLY
    type: str = "component"
    kinds: tuple[Kind, ...] = STOPPING
    """The fault kinds that fit it."""
    group: str = ""
    """Members of a group can stand in for each other. By default, the name without its number."""
    power: Power = "on"
    dormancy: float = 1.0
    """Its failure rate when unpowered, over its rate when powered."""
    switch_votes: int = 1
    """How many different nodes must ask before its power switch moves."""

    def __post_init__(self) -> None:
        if not self.group:
            object.__setattr__(self, "group", self.name.rstrip("0123456789") or self.name)

    @property
    def host(self) -> str:
        """The component whose hardware this one is, or runs on."""
        return self.name

    def device(self, world: "World") -> "Device":
        raise TypeError(f"{self.name} is not hardware")
