"""The running account of the service that clients got: counts, latencies and gaps."""

from collections import deque
from collections.abc import Callable

import msgspec

from fts.machine.events import Event
from fts.workloads.workload import Call, Workload

_REPORTED_WRONG = 3


class Requests(msgspec.Struct):
    """Each request that was issued ends in exactly one of the other four counts."""

    issued: int = 0
    correct: int = 0
    late: int = 0
    wrong: int = 0
    unanswered: int = 0

    @property
    def ended(self) -> int:
        """Less than `issued` while some are open."""
        return self.correct + self.late + self.wrong + self.unanswered

    @property
    def availability(self) -> float:
        return self.correct / self.issued if self.issued else 1.0

    def __add__(self, other: "Requests") -> "Requests":
        pairs = zip(msgspec.structs.astuple(self), msgspec.structs.astuple(other), strict=True)
        return Requests(*(mine + theirs for mine, theirs in pairs))


def _total(counts: list[Requests]) -> Requests:
    """A new object even for one unit, so that it does not change later."""
    return sum(counts[1:], msgspec.structs.replace(counts[0]))


class UnitTally:
    def __init__(self) -> None:
        self.requests = Requests()
        self.audit = Requests()
        self.longest_gap_ns = 0
        self.waiting_since_ns: int | None = None
        """Since when somebody has wanted a right reply and nobody has had one."""
        self.open = 0
        self.last_right_ns = 0
        self.last_answer_ns = 0
        """Of a reply that is right, or not yet judged."""


class Tally:
    """Takes calls in the order of time, and so holds each answer until the reference has judged it."""

    def __init__(self, workload: Workload, record: Callable[[Event], None]) -> None:
        self.units = {name: UnitTally() for name in workload.units}
        self.total_latency_ns = 0
        self.first_wrong: Call | None = None
        self.last_trouble_ns = 0
        self.last_gap_end_ns: int | None = None
        self._deadline_ns = workload.deadline
        self._record = record
        self._wrong = 0
        self._queue: deque[tuple[bool, Call]] = deque()
        """Each call twice: as it was issued, and (True) as it ended."""

    @property
    def requests(self) -> Requests:
        return _total([unit.requests for unit in self.units.values()])

    @property
    def audit(self) -> Requests:
        return _total([unit.audit for unit in self.units.values()])

    def issued(self, call: Call) -> None:
        unit = self.units[call.request.unit]
        (unit.audit if call.audit else unit.requests).issued += 1
        self._queue.append((False, call))

    def ended(self, call: Call, now_ns: int) -> None:
        if call.answered_ns is None or now_ns - call.issued_ns > self._deadline_ns:
            self.last_trouble_ns = now_ns
        if call.answered_ns is not None and call.right is not False:
            self.units[call.request.unit].last_answer_ns = now_ns
        self._queue.append((True, call))
        self.catch_up()

    def close(self, now_ns: int) -> None:
        """The run is over. A gap that is still open counts up to now."""
        self.catch_up()
        for name, unit in self.units.items():
            if unit.audit.unanswered and unit.waiting_since_ns is not None:
                unit.longest_gap_ns = max(unit.longest_gap_ns, now_ns - unit.waiting_since_ns)
                self._record(Event(unit.waiting_since_ns, name, "service", "lost"))

    def longest_wait_ns(self, now_ns: int) -> int:
        """The longest gap in service so far, counting any that is still open."""
        self.catch_up()
        waiting = [unit for unit in self.units.values() if unit.waiting_since_ns is not None]
        waits = [now_ns - max(unit.waiting_since_ns or 0, unit.last_answer_ns) for unit in waiting]
        return max([*waits, *(unit.longest_gap_ns for unit in self.units.values())])

    def catch_up(self) -> None:
        queue = self._queue
        while queue:
            ended, call = queue[0]
            if ended and call.answered_ns is not None and call.right is None:
                return
            queue.popleft()
            if ended:
                self._close(call)
            else:
                self._open(call)

    def _open(self, call: Call) -> None:
        unit = self.units[call.request.unit]
        unit.open += 1
        if unit.waiting_since_ns is None:
            unit.waiting_since_ns = call.issued_ns

    def _close(self, call: Call) -> None:
        unit = self.units[call.request.unit]
        counts = unit.audit if call.audit else unit.requests
        unit.open -= 1
        if call.answered_ns is None:
            counts.unanswered += 1
        elif not call.right:
            counts.wrong += 1
            self._note_wrong(call, call.answered_ns)
        else:
            latency_ns = call.answered_ns - call.issued_ns
            if latency_ns <= self._deadline_ns or call.audit:
                counts.correct += 1
            else:
                counts.late += 1
            self.total_latency_ns += 0 if call.audit else latency_ns
            self._end_gap(call, unit, call.answered_ns)

    def _end_gap(self, call: Call, unit: UnitTally, now_ns: int) -> None:
        since_ns = now_ns if unit.waiting_since_ns is None else unit.waiting_since_ns
        unit.longest_gap_ns = max(unit.longest_gap_ns, now_ns - since_ns)
        unit.waiting_since_ns = now_ns if unit.open else None
        unit.last_right_ns = now_ns
        if now_ns - since_ns > self._deadline_ns:
            self.last_gap_end_ns = now_ns
            self._record(Event(since_ns, call.request.unit, "service", "lost"))
            self._record(Event(now_ns, call.request.unit, "service", "back"))

    def _note_wrong(self, call: Call, now_ns: int) -> None:
        self.first_wrong = self.first_wrong or call
        self.last_trouble_ns = max(self.last_trouble_ns, now_ns)
        self._wrong += 1
        if self._wrong <= _REPORTED_WRONG:
            what = "the audit" if call.audit else f"request {call.request.id}"
            self._record(Event(now_ns, call.request.unit, "wrong", what, call.complaint))
