"""Workloads that any processor can host: a deterministic function over a few bytes of state.

Each unit's state, and each reply, also carries a version (the number of updates so far) and a control total
(the XOR of a 256-bit mark for each update). From those the judge reads off the order of overlapping
requests, and which of the unanswered ones took effect, without a search.
"""

import struct
from abc import abstractmethod
from functools import lru_cache
from hashlib import blake2b
from typing import ClassVar

from fts.machine.message import Value
from fts.workloads.workload import Reference, Request, Workload

AUDIT = "audit"
"""The operation that returns a unit's whole state."""

_HEADER = struct.Struct(">Q32s")
_VERSION, _TOTAL = slice(0, 8), slice(8, 40)


@lru_cache(maxsize=4096)
def mark_of(request_id: int) -> int:
    return int.from_bytes(blake2b(str(request_id).encode(), digest_size=32).digest())


def version_of(state: bytes | bytearray) -> int:
    return int.from_bytes(state[_VERSION])


def total_of(state: bytes | bytearray) -> int:
    return int.from_bytes(state[_TOTAL])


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
        return bytes(_HEADER.size) + self.initial_data()

    def changes_state(self, request: Request) -> bool:
        return request.operation != AUDIT and self.updates(request.operation)

    def execute(self, state: bytearray, request: Request) -> tuple[int, bytes, Value]:
        """The reply to a request: version, control total and result."""
        with memoryview(state)[_HEADER.size :] as data:
            result = bytes(data) if request.operation == AUDIT else self.apply(data, request.operation)
        version, total = _HEADER.unpack_from(state)
        if self.changes_state(request):
            version, total = (version + 1) % 2**64, (int.from_bytes(total) ^ mark_of(request.id)).to_bytes(32)
            _HEADER.pack_into(state, 0, version, total)
        return version, total, result

    def reference(self) -> Reference:
        from fts.workloads.linearizer import Linearizer

        return Linearizer(self)


def same(one: Value, other: Value, tolerance: float = 0.0) -> bool:
    """Equality, in which floats may differ by the tolerance. NaN equals nothing."""
    if isinstance(one, float) and isinstance(other, float):
        return one == other or abs(one - other) <= tolerance
    if tolerance and isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return all(same(a, b, tolerance) for a, b in zip(one, other, strict=True))
    return bool(one == other)
