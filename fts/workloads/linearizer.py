"""The reference for hosted workloads: is there a legal order that explains every reply?

Replies are replayed in the order of their versions. Real time is respected through floors: a request
cannot take effect below the highest version that had been acknowledged when it was sent. A gap in the
versions must be filled by unanswered updates, each used at most once, and the control total says which.
Only calls that still overlap an open request are held, so memory does not grow with the run.

A wrong reply convicts no other, since availability counts each. If its version and total are right, the
update is replayed in that place. If not, it is in doubt, as an unanswered one is.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import ClassVar, Protocol

from fts.machine.message import Value
from fts.workloads.stamps import AUDIT, mark_of, same, total_of, version_of
from fts.workloads.workload import Call, Reference, Request

SOLVABLE = 200
"""Unanswered updates that one 256-bit control total tells apart, with odds of 2^-56 against a mix-up."""
MOST_ORDERS = 2_000
"""States to try for a gap in a workload whose updates do not commute."""
# Once a reply is wrong the verdict stands, and a wide search would only refine the count of wrong replies.
_AFTER_CONVICTION = 16
_REORDERED_AFTER_CONVICTION = 4


class Replayable(Protocol):
    """What the reference needs of a hosted workload."""

    commutative: ClassVar[bool]
    tolerance: ClassVar[float]

    @property
    def units(self) -> tuple[str, ...]: ...
    def initial_state(self) -> bytes: ...
    def changes_state(self, request: Request) -> bool: ...
    def execute(self, state: bytearray, request: Request) -> tuple[int, bytes, Value]: ...


class _UndecidedError(Exception):
    pass


def _subset_with_total(candidates: Sequence[Request], total: int) -> list[Request] | None:
    """Gaussian elimination over GF(2)."""
    basis: dict[int, tuple[int, int]] = {}

    def reduce(vector: int, members: int) -> tuple[int, int]:
        while vector and (row := basis.get(vector.bit_length())):
            vector, members = vector ^ row[0], members ^ row[1]
        return vector, members

    for index, request in enumerate(candidates):
        vector, members = reduce(mark_of(request.id), 1 << index)
        basis[vector.bit_length()] = vector, members
    rest, members = reduce(total, 0)
    return None if rest else [request for index, request in enumerate(candidates) if members >> index & 1]


class _Unit:
    def __init__(self, workload: Replayable) -> None:
        self._workload = workload
        self._states = [workload.initial_state()]
        """What the state may be. There are several only while the order inside a gap is unknown."""
        self._floors: dict[Call, int] = {}
        self._waiting: list[tuple[int, bool, int, Call, int]] = []
        self._in_doubt: dict[int, tuple[Request, int]] = {}
        self._total_in_doubt = 0
        self._acknowledged = 0
        self._updates_sent = 0
        self._convicted = False
        self.doubt: str | None = None

    def sent(self, call: Call) -> None:
        self._floors[call] = self._acknowledged
        self._updates_sent += self._workload.changes_state(call.request)

    def abandoned(self, call: Call) -> None:
        self._suspend(call.request, self._floors.pop(call))
        self._advance()

    def answered(self, call: Call) -> None:
        floor, updates = self._floors.pop(call), self._workload.changes_state(call.request)
        match call.reply:
            case (int(version), bytes(), _) if version > self._updates_sent:
                self._reject(call, floor, "it shows more updates than were sent: one was applied twice")
            case (int(version), bytes(), _) if version < floor + updates:
                self._reject(call, floor, "it lacks an update that had been acknowledged")
            case (int(version), bytes(), _):
                self._acknowledged = max(self._acknowledged, version)
                heappush(self._waiting, (version, not updates, call.request.id, call, floor))
            case _:
                self._reject(call, floor, "it is not a reply of this workload")
        self._advance()

    def _suspend(self, request: Request, floor: int) -> None:
        if self._workload.changes_state(request):
            self._in_doubt[request.id] = request, floor
            self._total_in_doubt ^= mark_of(request.id)

    def _convict(self, call: Call, complaint: str) -> None:
        call.right, call.complaint, self._convicted = False, complaint, True

    def _reject(self, call: Call, floor: int, complaint: str) -> None:
        """Convict a reply that has no place in the order."""
        self._convict(call, complaint)
        self._suspend(call.request, floor)

    def _advance(self) -> None:
        horizon = next(iter(self._floors.values()), self._acknowledged)  # floors only grow
        while self._waiting and self._waiting[0][0] <= horizon:
            *_, call, floor = heappop(self._waiting)
            call.right = True
            try:
                if not self.doubt and (complaint := self._replay(call)):
                    self._reject(call, floor, complaint)
            except _UndecidedError as reason:
                self.doubt = str(reason)

    def _replay(self, call: Call) -> str | None:
        """Put the call in its place and judge its result; or say why it has no place."""
        version, total, _ = call.reply
        updates = self._workload.changes_state(call.request)
        missing = version - updates - version_of(self._states[0])
        if missing < 0:
            return "another update has its version: one of them was lost"
        gap_total = int.from_bytes(total) ^ total_of(self._states[0]) ^ (mark_of(call.request.id) * updates)
        gap = self._fill_gap(missing, gap_total) if missing else []
        if gap is None:
            return "no unanswered updates account for its version: one was lost or applied twice"
        states, fitting = [], []
        for before in self._after(gap):
            state = bytearray(before)
            expected = self._workload.execute(state, call.request)
            states.append(bytes(state))
            if same(expected, call.reply, self._workload.tolerance):
                fitting.append(states[-1])
        if not fitting:
            if expected[:2] != call.reply[:2]:
                return "its control total does not match the updates before it"
            self._convict(call, self._difference(call, expected))
        self._states = list(dict.fromkeys(fitting or states))
        for request in gap:
            del self._in_doubt[request.id]
            self._total_in_doubt ^= mark_of(request.id)
        return None

    @staticmethod
    def _difference(call: Call, expected: Value) -> str:
        if call.request.operation == AUDIT:
            return "the stored state differs from the reference"
        return f"it says {call.reply[2]!r}, and the reference {expected[2]!r}"

    def _fill_gap(self, missing: int, total: int) -> list[Request] | None:
        end = version_of(self._states[0]) + missing
        candidates = [request for request, floor in self._in_doubt.values() if floor < end]
        if missing == len(candidates) == len(self._in_doubt) and total == self._total_in_doubt:
            return candidates
        if self._convicted:
            candidates = candidates[:_AFTER_CONVICTION] + candidates[_AFTER_CONVICTION:][-_AFTER_CONVICTION:]
        for start in range(0, len(candidates), SOLVABLE // 2):
            gap = _subset_with_total(candidates[start : start + SOLVABLE], total)
            if gap is not None:
                return gap if len(gap) == missing else None
        if len(candidates) > SOLVABLE and missing > 1:
            raise _UndecidedError(f"more than {SOLVABLE} unanswered updates may have taken effect")
        return None

    def _after(self, gap: Sequence[Request]) -> list[bytes]:
        """Every state that the updates of a gap can lead to."""
        reached = dict.fromkeys((state, tuple(range(len(gap)))) for state in self._states)
        in_order = self._workload.commutative or (self._convicted and len(gap) > _REORDERED_AFTER_CONVICTION)
        for _ in gap:
            earlier, reached = reached, {}
            for before, left in earlier:
                for index in left[:1] if in_order else left:
                    state = bytearray(before)
                    self._workload.execute(state, gap[index])
                    reached[bytes(state), tuple(other for other in left if other != index)] = None
                if len(reached) > MOST_ORDERS:
                    raise _UndecidedError(f"{len(gap)} unanswered updates took effect in an unknown order")
        return [state for state, _ in reached]


class Linearizer(Reference):
    def __init__(self, workload: Replayable) -> None:
        self._units = {name: _Unit(workload) for name in workload.units}

    def sent(self, call: Call) -> None:
        self._units[call.request.unit].sent(call)

    def answered(self, call: Call) -> None:
        self._units[call.request.unit].answered(call)

    def abandoned(self, call: Call) -> None:
        self._units[call.request.unit].abandoned(call)

    def audit(self) -> Sequence[tuple[str, Value]]:
        return [(name, AUDIT) for name in self._units]

    def finish(self) -> None:
        self.doubt = next((unit.doubt for unit in self._units.values() if unit.doubt), None)
