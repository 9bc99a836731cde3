"""What the reports of one period say of a router, and what several periods add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from architectures.network.messages import Count, Report
from architectures.network.options import Options

PERIODS = 2
"""No cause is named on the evidence of fewer."""
BAD_PACKETS = 3
PROBATION = 150
"""Packets in a row, all whole and on time, that clear a router. One that drops a tenth passes 1 in 7e6."""

_NOTHING = Count()


@dataclass
class Observation:
    """The segments that lead through one router, over one period."""

    reported: bool
    witnesses: int = 0
    """Neighbours whose reports came."""
    passed: int = 0
    lost: int = 0
    """Packets in, less packets out. Known only if the router's own report came too."""
    unseen: int = 0
    """Packets for the neighbours whose reports did not come."""
    strays: int = 0
    delays_ns: tuple[int, ...] = ()
    """The longest that each witness saw, if it saw any traffic."""

    @classmethod
    def of(cls, name: str, ports: Iterable[str], reports: Mapping[str, Report]) -> "Observation":
        own = reports.get(name)
        seen = cls(own is not None)
        for port in ports:
            if report := reports.get(port):
                count = report.arrived.get(name, _NOTHING)
                seen.witnesses += 1
                seen.passed += count.packets
                seen.lost += max(0, own.sent.get(port, 0) - count.packets) if own else 0
                seen.strays += count.strays
                seen.delays_ns += () if count.delay_ns is None else (count.delay_ns,)
            elif own:
                seen.unseen += own.sent.get(port, 0)
        return seen


class Dossier:
    def __init__(self, options: Options) -> None:
        self.full_ns, self.queue = options.full_queue_ns, options.queue
        self.silent = self.slow = self.crowded = self.lossy = 0
        """Periods: in a row, but for the last."""
        self.calm = PERIODS
        """Periods since there was a long delay."""
        self.lost = self.strays = 0
        self.clean = 0
        """Packets since the last sign of trouble."""

    def add(self, seen: Observation) -> None:
        delays_ns = seen.delays_ns
        crowded = max(delays_ns, default=0) > 0.75 * self.full_ns
        self.calm = 0 if crowded else self.calm + 1
        # One witness that was held up sees everything late, so a charge needs the others to agree.
        least_ns = min(delays_ns, default=0)
        self.slow = self.slow + 1 if least_ns > 1.5 * self.full_ns else 0
        overflowing = crowded and (seen.lost or not seen.reported or least_ns > 0.75 * self.full_ns)
        self.crowded = self.crowded + 1 if overflowing else 0
        if seen.reported or delays_ns:
            self.silent = 0
        elif seen.witnesses:
            self.silent += 1
        # A full queue accounts for any loss. So may one whose last quarter no witness has reported on.
        lost = seen.lost if self.calm >= PERIODS and seen.unseen < self.queue / 4 else 0
        if lost or seen.strays:
            self.lossy += 1
            self.lost, self.strays = self.lost + lost, self.strays + seen.strays
        if seen.lost or seen.strays or crowded or self.silent:
            self.clean = 0
        elif seen.reported:
            self.clean += seen.passed
        if self.clean >= PROBATION:
            self.lossy = self.lost = self.strays = 0

    def finding(self) -> tuple[str, str] | None:
        """The cause and the symptom."""
        if self.silent >= PERIODS:
            return "dead", "no report, and nothing comes out"
        if self.lossy >= PERIODS and max(self.lost, self.strays) >= BAD_PACKETS:
            if self.strays:
                return "misrouting", "its packets come out at the wrong neighbours"
            return "dropping", "fewer packets come out than go in, with no queue"
        if self.slow >= PERIODS:
            return "slow", "packets take longer than a full queue would"
        if self.crowded >= PERIODS and not self.slow:
            return "overloaded", "packets take as long as a full queue does"
        return None
