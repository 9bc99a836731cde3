"""The options of an array, and what follows from them."""

from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from architectures.raid.layout import Layout
from fts import MS, SECOND, Architecture, numbered
from fts.options import Bandwidth, PositiveDuration, Size

CONTROLLER = "ctl0"
FEWEST_DISKS = {0: 2, 1: 2, 10: 4, 5: 3, 6: 4}
USUAL_DISKS = {0: 2, 1: 2, 10: 4, 5: 4, 6: 5}


class Options(Architecture):
    level: Literal[0, 1, 10, 5, 6] = 5
    """0 stripes, 1 mirrors on every disk, 10 stripes over pairs, 5 has one parity block and 6 two."""
    disks: int | None = Field(None, le=32)
    """Not counting spares. By default 2 for levels 0 and 1, 4 for levels 10 and 5, and 5 for level 6."""
    spares: int = Field(0, ge=0, le=16)
    """Unpowered disks, to rebuild onto."""
    journal: bool = True
    """Log each update of a stripe before it is made, which closes the write hole."""
    checksums: bool = False
    """Keep a CRC-32 of each block, apart from it."""
    scrub: PositiveDuration | None = None
    """Read every block once in this time. By default, never."""
    capacity: Size = 100 * 10**6
    """Of each disk."""
    bandwidth: Bandwidth = 200 * 10**6
    """Of each disk. A rebuild takes capacity over bandwidth."""
    timeout: PositiveDuration = 100 * MS
    """How long the controller waits for a disk, and a client before it resends."""
    dormancy: float = Field(0.1, ge=0, le=1)
    """A spare's failure rate over a powered disk's."""

    @model_validator(mode="after")
    def _check_array(self) -> Self:
        if self.slots < (fewest := FEWEST_DISKS[self.level]):
            raise ValueError(f"level {self.level} needs at least {fewest} disks, not {self.slots}")
        if self.level == 10 and self.slots % 2:
            raise ValueError(f"level 10 mirrors disks in pairs; write disks: {self.slots + 1}")
        if self.level == 0 and self.spares:
            raise ValueError("level 0 has nothing to rebuild a spare from; write spares: 0")
        if self.capacity > 10**18:
            raise ValueError("a disk holds 1000 PB at most")
        if self.scrub and self.scrub < self.rebuild_ns:
            raise ValueError(
                f"to read a whole disk takes {self.rebuild_ns / SECOND:g} s; write a longer 'scrub' than that"
            )
        return self

    @cached_property
    def slots(self) -> int:
        return USUAL_DISKS[self.level] if self.disks is None else self.disks

    @cached_property
    def names(self) -> tuple[str, ...]:
        return numbered("disk", self.slots + self.spares)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.level, self.slots)

    @cached_property
    def rebuild_ns(self) -> int:
        return self.capacity * SECOND // self.bandwidth

    @cached_property
    def probe_ns(self) -> int:
        """How often the controller looks at every disk."""
        return 2 * self.timeout
