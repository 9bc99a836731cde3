"""The tasks: one for each unit of service, and the global executive.

An iteration is a function of the voted output of the one before and of agreed inputs. So a wrong bit lasts
one frame, and a task moves to another processor with no transfer of state.
"""

from collections.abc import Iterable, Sequence

from architectures.sift.messages import Configuration, Report
from architectures.sift.options import LANES
from fts import HostedWorkload, Node, Request, Value

Output = tuple[bytes, tuple[int, ...], tuple[tuple[Request, Value], ...]]
"""A unit's state, the id of the last request in each lane, and this iteration's requests with replies."""


class ServiceTask:
    """One unit of service, double-buffered: `voted` stands while the next output is worked out."""

    def __init__(self, node: Node, workload: HostedWorkload, unit: str) -> None:
        self._node = node
        self._workload = workload
        self._unit = unit
        self._memory = node.allocate(workload.initial_state())
        self._last: Output | None = None
        self.voted: Output | None = (bytes(self._memory), (0,) * LANES, ())

    def has_applied(self, request: Request) -> bool:
        return self.voted is not None and request.id <= self.voted[1][request.lane]

    def iterate(self, readings: Sequence[Sequence[Request]], witnesses: int) -> Output | None:
        """Apply each new request that enough processors have read alike."""
        if self.voted is None:
            return None
        state, applied, _ = self.voted
        if self._last != self.voted:
            self._memory[:] = state
        distinct = readings[:1] if readings and readings.count(readings[0]) == len(readings) else readings
        fresh = {
            request.id: request
            for reading in distinct
            for request in reading
            if request.id > applied[request.lane % LANES]
            and request.unit == self._unit
            and sum([request in other for other in readings]) >= witnesses
        }
        requests = [fresh[key] for key in sorted(fresh)]
        self._last = self._node.compute(self._apply, self._memory, applied, requests)
        return self._last

    def _apply(self, state: bytearray, applied: Sequence[int], requests: Iterable[Request]) -> Output:
        lanes, replies = list(applied), []
        for request in requests:
            replies.append((request, self._workload.execute(state, request)))
            lanes[request.lane % LANES] = request.id
        return bytes(state), tuple(lanes), tuple(replies)


def _named_by(words: Iterable[int], count: int) -> int:
    """The bits that are set in at least so many of the words."""
    at_least = [-1] + [0] * count
    for word in words:
        for times in range(count, 0, -1):
            at_least[times] |= at_least[times - 1] & word
    return at_least[count]


def executive(now: Configuration, reports: Sequence[Report], witnesses: int) -> Configuration:
    """Condemn what enough processors accuse, and take back what a majority has seen at work."""
    if len(reports) < witnesses:
        return Configuration(now.members, now.buses, now.candidates) if now.retired else now
    majority = max(witnesses, now.members.bit_count() // 2 + 1)
    condemned = _named_by((report.silent | report.wrong for report in reports), witnesses)
    retired = _named_by((report.wrong for report in reports), witnesses) & (now.members | now.candidates)
    applying = _named_by((report.applying for report in reports), witnesses)
    proven = _named_by((report.proven for report in reports), majority) & now.candidates
    members = (now.members | proven) & ~condemned
    buses = now.buses | _named_by((report.proven_buses for report in reports), majority)
    good_buses = buses & ~_named_by((report.bad_buses for report in reports), witnesses)
    return Configuration(
        members, good_buses or buses, (now.candidates | applying) & ~members & ~condemned, retired
    )
