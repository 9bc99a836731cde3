"""Tandem's options and its fixed parts."""

from pydantic import Field

from fts import MS, SECOND, Architecture
from fts.options import PositiveDuration

BUSES = ("bus0", "bus1")
CONTROLLERS = ("ctl0", "ctl1")
DISKS = ("disk0", "disk1")


class Options(Architecture):
    processors: int = Field(2, ge=2, le=16)
    """Each unit of service is a process pair on two of them."""
    heartbeat: PositiveDuration = SECOND
    """The period of I'm-alive messages. A processor is down after two silent ones."""
    timeout: PositiveDuration = 100 * MS
    """How long to wait for an acknowledgement before trying the other bus, or asking a disk again."""
    sync_depth: int = Field(8, ge=1, le=64)
    """Requests that may be open to one server, and so the replies that it saves."""
