"""The clients: they issue requests on schedule through the stub, and audit the system at the end."""

import zlib
from collections import deque
from collections.abc import Callable

from faultinject.streams import stream
from fts.machine.events import Event
from fts.machine.message import Value, pack
from fts.machine.tasks import Signal
from fts.workloads.stub import Stub
from fts.workloads.tally import Tally
from fts.workloads.workload import Call, Refusal, Request, Workload


class Clients:
    def __init__(self, workload: Workload, stub: Stub, seed: int, record: Callable[[Event], None]) -> None:
        self.reference = workload.reference()
        self.tally = Tally(workload, record)
        self.refusal: Refusal | None = None
        """The first report of lost data, or else the first refusal."""
        self.fingerprint = 0
        """Of every reply and its time."""
        self.last_queued_ns = 0
        """When a request last had to wait for a lane."""
        self._workload = workload
        self._stub = stub
        self._random = stream(seed, "workload")
        self._issued = self._arrivals = 0
        self._until_ns = 0
        self._free_lanes = {unit: deque(range(stub.lanes)) for unit in workload.units}
        self._queues: dict[str, deque[Call]] = {unit: deque() for unit in workload.units}
        self._open: dict[Call, None] = {}
        self._idle: Signal[None] = Signal()
        self._last_progress_ns = 0
        self._insist_until_ns = 0

    def start(self, until_ns: int) -> None:
        self._until_ns = until_ns
        self._schedule_next()

    def conclude(self, max_outage_ns: int, done: Callable[[], object]) -> None:
        """Issue nothing more, let open requests finish, read everything back, and then call `done`."""

        async def audit() -> None:
            await self._drain(max_outage_ns // 2)
            self._insist_until_ns = self._stub.now() + max_outage_ns - self._workload.deadline
            self._issue_audit()
            await self._drain(max_outage_ns)
            done()

        self._until_ns = 0
        self._stub.after(0, audit)

    def audit(self) -> None:
        """Read everything back, while the requests go on."""
        self._stub.after(0, self._issue_audit)

    def _issue_audit(self) -> None:
        for unit, operation in self.reference.audit():
            self._issue(unit, operation, audit=True)

    def finish(self, now_ns: int) -> None:
        """Whatever is still open stays unanswered."""
        for call in self._open:
            self.reference.abandoned(call)
        for call in (*self._open, *(call for queue in self._queues.values() for call in queue)):
            self.tally.ended(call, now_ns)
        self.reference.finish()
        self.tally.close(now_ns)

    def steady_since_ns(self) -> int:
        """When a request was last late, unanswered or wrong. Now, if one is overdue."""
        now_ns = self._stub.now()
        overdue = any(now_ns - call.issued_ns > self._workload.deadline for call in self._open)
        return now_ns if overdue else self.tally.last_trouble_ns

    def _schedule_next(self) -> None:
        due_ns = self._workload.arrival_ns(self._arrivals, self._random)
        self._stub.after(due_ns - self._stub.now(), lambda: self._arrive(due_ns))

    def _arrive(self, due_ns: int) -> None:
        if due_ns < self._until_ns:
            self._issue(*self._workload.draw(self._arrivals, self._random))
            self._arrivals += 1
            self._schedule_next()

    def _issue(self, unit: str, operation: Value, audit: bool = False) -> None:
        self._issued += 1
        call = Call(Request(self._issued, unit, 0, operation), self._stub.now(), audit)
        self.tally.issued(call)
        if not self._free_lanes[unit]:
            self.last_queued_ns = call.issued_ns
        self._queues[unit].append(call)
        self._dispatch(unit)

    def _dispatch(self, unit: str) -> None:
        queue, lanes, now_ns = self._queues[unit], self._free_lanes[unit], self._stub.now()
        while queue and not queue[0].audit and now_ns - queue[0].issued_ns > self._workload.patience:
            self.tally.ended(queue.popleft(), now_ns)
        while queue and lanes:
            call = queue.popleft()
            call.request = Request(call.request.id, unit, lanes.popleft(), call.request.operation)
            self._open[call] = None
            self.reference.sent(call)
            self._stub.spawn(self._await_reply(call))

    async def _await_reply(self, call: Call) -> None:
        reply = await self._stub.serve(call.request)
        while call.audit and self._worth_asking_again(reply):
            await self._stub.sleep(self._workload.deadline)
            reply = await self._stub.serve(call.request)
        now_ns = self._last_progress_ns = self._stub.now()
        del self._open[call]
        if reply is None or isinstance(reply, Refusal):
            if reply and not (self.refusal and self.refusal.data_lost >= reply.data_lost):
                self.refusal = reply
            call.refusal = reply
            self.reference.abandoned(call)
        else:
            call.answered_ns, call.reply = now_ns, reply
            self.fingerprint = zlib.crc32(pack((now_ns, reply)), self.fingerprint)
            self.reference.answered(call)
        self.tally.ended(call, now_ns)
        self._free_lanes[call.request.unit].append(call.request.lane)
        self._dispatch(call.request.unit)
        if not self._open:
            self._idle.fire()

    def _worth_asking_again(self, reply: Value) -> bool:
        """The final audit must not take a passing refusal, or one lost message, for the end of service."""
        may_pass = reply is None or (isinstance(reply, Refusal) and not reply.data_lost)
        return may_pass and self._stub.now() < self._insist_until_ns

    async def _drain(self, silence_ns: int) -> None:
        """Wait until nothing is open, or nothing has happened for so long."""
        self._last_progress_ns = self._stub.now()
        while self._open and (left_ns := self._last_progress_ns + silence_ns - self._stub.now()) > 0:
            self._idle = Signal()
            await self._stub.wait(self._idle, left_ns)
