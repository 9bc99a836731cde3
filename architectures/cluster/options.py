"""The cluster's options, and the names of its parts."""

from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from fts import MS, SECOND, Architecture, HostedWorkload, numbered
from fts.options import PositiveDuration

SWITCH = "switch0"
DORMANCY = {"hot": 1.0, "warm": 0.1, "cold": 0.0}
_LONGEST_BACKLOG = 62


class Options(Architecture):
    active: int = Field(1, ge=1, le=16)
    """Servers at work. Each starts with one disk, and that disk's share of the units of service."""
    spares: int = Field(1, ge=0, le=16)
    """Any spare replaces any server."""
    standby: Literal["hot", "warm", "cold"] = "hot"
    """A hot spare follows the journals. A warm one is suspended, and a cold one must also boot."""
    dormancy: float | None = Field(None, ge=0, le=1)
    """A spare's failure rate over a server's. By default 0.1 if warm, and 0 if cold."""
    boot: PositiveDuration = SECOND
    """How long a processor takes to start, with cold standby."""
    service_time: PositiveDuration = 2 * MS
    """Processor time for one request, and again for its replay. It sets a server's capacity."""
    checkpoint_interval: PositiveDuration = 2 * SECOND
    """From the start of one checkpoint to the start of the next."""
    checkpoint_cost: PositiveDuration = 30 * MS
    """Processor time to take a checkpoint or to load one. Requests wait meanwhile."""
    heartbeat: PositiveDuration = 100 * MS
    """How often the switch polls. A server is replaced after three polls without a prompt answer."""
    timeout: PositiveDuration = 100 * MS
    """How long a client, or a server that asks a disk, waits before it resends."""

    @model_validator(mode="after")
    def _check_workable(self) -> Self:
        if self.standby == "hot" and self.dormancy not in (None, 1):
            raise ValueError("a hot spare is powered, so it has no dormancy; write standby: warm or cold")
        if self.checkpoint_cost >= self.checkpoint_interval:
            raise ValueError("checkpoints would leave no time to serve; raise checkpoint_interval")
        if min(self.heartbeat, self.timeout) < 10 * MS:
            raise ValueError("a heartbeat or timeout under 10 ms expires before a disk can answer")
        return self

    @cached_property
    def cpus(self) -> tuple[str, ...]:
        return numbered("cpu", self.active + self.spares)

    @cached_property
    def disks(self) -> tuple[str, ...]:
        return numbered("disk", self.active)

    @cached_property
    def founders(self) -> dict[str, str]:
        """Who serves each disk at the start."""
        return dict(zip(self.disks, self.cpus, strict=False))

    @property
    def boot_ns(self) -> int:
        return self.boot if self.standby == "cold" else 0

    def disk_of(self, workload: HostedWorkload) -> dict[str, str]:
        return {unit: self.disks[index % self.active] for index, unit in enumerate(workload.units)}

    def units_on(self, disk: str, workload: HostedWorkload) -> tuple[str, ...]:
        return workload.units[self.disks.index(disk) :: self.active]

    def backlog(self, workload: HostedWorkload) -> int:
        """As many requests as a server can have waiting, and still answer the next in time."""
        return max(1, min(_LONGEST_BACKLOG, workload.deadline // (2 * self.service_time)))

    def entries_per_checkpoint(self, workload: HostedWorkload) -> int:
        """The room in the journal for one interval. A checkpoint is taken early if it runs out."""
        return round(1.25 * self.checkpoint_interval / workload.interval_ns) + 16
