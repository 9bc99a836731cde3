"""Everything that a run leaves on record, in bounded memory."""

import logging
import sys
from functools import cache
from hashlib import blake2b
from typing import Any

import msgspec

from fts.machine.events import Event
from fts.machine.message import pack
from fts.recovery.episodes import Episodes

KEPT_EVENTS = 5_000
_LOGGING = logging.getLogger("fts")


class Measurement(msgspec.Struct):
    count: int
    mean: float
    min: float
    max: float


@cache
def _logger() -> Any:
    import structlog

    renderer = structlog.processors.LogfmtRenderer(key_order=["model_time_s", "node", "event"])
    return structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors=[renderer])


class Logbook:
    """With the `fts` logger at DEBUG, each event also goes to stderr as it happens."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.events_left_out = 0
        self.episodes = Episodes()
        self.measurements: dict[str, Measurement] = {}
        self.announced = False
        self.last_activity_ns = 0
        self.hash = blake2b(digest_size=8)
        self._tick = 0
        self._clocks_ns: list[int] = []
        self._verbose = _LOGGING.level == logging.DEBUG

    def record(self, event: Event) -> None:
        self.hash.update(pack(msgspec.structs.astuple(event)))
        self.episodes.add(event)
        self.announced |= event.kind in ("announce", "failed")
        self.last_activity_ns = max(self.last_activity_ns, event.at_ns)
        if len(self.events) < KEPT_EVENTS:
            self.events.append(event)
        else:
            self.events_left_out += 1
        if self._verbose:
            stamp = {"model_time_s": event.at_ns / 1e9, "node": event.component}
            _logger().debug(event.kind, **stamp, name=event.name, detail=event.detail)

    def compare_clock(self, tick: int, ahead_ns: int) -> None:
        """A clock that is whole ticks behind is compared with the leaders, so that no skew is hidden."""
        if tick > self._tick:
            if len(self._clocks_ns) > 1:
                self.measure("skew_ns", max(self._clocks_ns) - min(self._clocks_ns))
            self._tick, self._clocks_ns = tick, []
        self._clocks_ns.append(ahead_ns)

    def measure(self, name: str, value: float) -> None:
        so_far = self.measurements.setdefault(name, Measurement(0, 0.0, value, value))
        so_far.count += 1
        so_far.mean += (value - so_far.mean) / so_far.count
        so_far.min, so_far.max = min(so_far.min, value), max(so_far.max, value)
