"""Workloads that any processor can host: a deterministic function over a few bytes of state.

Each unit's state, and each reply, also carries a version (the number of updates so far) and a control total
(the XOR of a 256-bit mark for each update). From those the judge reads off the order of overlapping
requests, and which of the unanswered ones took effect, without a search.
"""

from abc import abstractmethod
from typing import ClassVar

from fts.machine.message import Value
from fts.workloads.linearizer import Linearizer
from fts.workloads.stamps import AUDIT, HEADER, mark_of
from fts.workloads.workload import Reference, Request, Workload


class HostedWorkload(Workload):
    commutative: ClassVar[bool] = False
    """Whether updates lead to the same state in any order."""
    tolerance: ClassVar[float] = 0.0
    """How far apart two analogue outputs may be and still count as the same."""

    @abstractmethod
    def initial_data(self) -> bytes:
        """One unit's state at the start. Its size never changes."""

    @abstractmethod
    def apply(self, data: memoryview, operation: Value) -> Value:
        """Carry out an operation. Faults can put any bits in either argument, and it must not raise."""

    def updates(self, operation: Value) -> bool:
        """False for an operation that only reads."""
        return True

    def initial_state(self) -> bytes:
        return bytes(HEADER.size) + self.initial_data()

    def changes_state(self, request: Request) -> bool:
        return request.operation != AUDIT and self.updates(request.operation)

    def execute(self, state: bytearray, request: Request) -> tuple[int, bytes, Value]:
        """The reply to a request: version, control total and result."""
        with memoryview(state)[HEADER.size :] as data:
            result = bytes(data) if request.operation == AUDIT else self.apply(data, request.operation)
        version, total = HEADER.unpack_from(state)
        if self.changes_state(request):
            version, total = (version + 1) % 2**64, (int.from_bytes(total) ^ mark_of(request.id)).to_bytes(32)
            HEADER.pack_into(state, 0, version, total)
        return version, total, result

    def reference(self) -> Reference:
        return Linearizer(self)
