"""The version and control total at the head of a hosted unit's state, and the equality of replies."""

import struct
from functools import lru_cache
from hashlib import blake2b

from fts.machine.message import Value

AUDIT = "audit"
"""The operation that returns a unit's whole state."""

HEADER = struct.Struct(">Q32s")
_VERSION, _TOTAL = slice(0, 8), slice(8, 40)


@lru_cache(maxsize=4096)
def mark_of(request_id: int) -> int:
    return int.from_bytes(blake2b(str(request_id).encode(), digest_size=32).digest())


def version_of(state: bytes | bytearray) -> int:
    return int.from_bytes(state[_VERSION])


def total_of(state: bytes | bytearray) -> int:
    return int.from_bytes(state[_TOTAL])


def same(one: Value, other: Value, tolerance: float = 0.0) -> bool:
    """Equality, in which floats may differ by the tolerance. NaN equals nothing."""
    if isinstance(one, float) and isinstance(other, float):
        return one == other or abs(one - other) <= tolerance
    if tolerance and isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return all(same(a, b, tolerance) for a, b in zip(one, other, strict=True))
    return bool(one == other)
