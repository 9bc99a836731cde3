from functools import cached_property
from typing import NamedTuple

from pydantic import Field

from fts import MS, Architecture, numbered
from fts.options import PositiveDuration


class Pool(NamedTuple):
    units: tuple[str, ...]
    powered: int = 1
    needed: int = 1


class StarOptions(Architecture):
    spares: int = Field(2, ge=0, le=8)
    """For each pool of units. The memory's twin is the first of its spares, and the only one with power."""
    dormancy: float = Field(0.1, ge=0, le=1)
    """An unpowered unit's failure rate over a powered one's."""
    timeout: PositiveDuration = Field(50 * MS, ge=MS)
    """How long the TARPs bear a silent bus or status line, and how long they pause before a rollback."""
    rollbacks: int = Field(8, ge=2)
    """Rollbacks in a row, with no unit to replace, before the TARPs announce an outage."""

    @cached_property
    def pools(self) -> dict[str, Pool]:
        """Neither logic unit can be checked without the other, so each has spares of its own."""
        size = 1 + self.spares
        logic = numbered("lop", 2 * size)
        return {
            "cop": Pool(numbered("cop", size)),
            "even lop": Pool(logic[0::2]),
            "odd lop": Pool(logic[1::2]),
            "map": Pool(numbered("map", size)),
            "rom": Pool(numbered("rom", size)),
            "rwm": Pool(numbered("rwm", max(2, size)), powered=2),
            "iop": Pool(numbered("iop", size)),
            "irp": Pool(numbered("irp", size)),
            "tarp": Pool(numbered("tarp", 3 + self.spares), powered=3, needed=2),
        }

    @cached_property
    def units(self) -> dict[str, tuple[str, ...]]:
        """Every unit's name, by its type."""
        units: dict[str, tuple[str, ...]] = {}
        for pool in self.pools.values():
            kind = type_of(pool.units[0])
            units[kind] = units.get(kind, ()) + pool.units
        return units


def type_of(unit: str) -> str:
    return unit.rstrip("0123456789")
