"""Named random streams. What one name draws never depends on what another has drawn."""

from hashlib import blake2b
from random import Random


def derive_seed(seed: int, *names: str | int) -> int:
    """A 48-bit seed, which survives JSON readers that hold numbers as doubles."""
    return int.from_bytes(blake2b(repr((seed, *names)).encode(), digest_size=6).digest())


def stream(seed: int, *names: str | int) -> Random:
    return Random(derive_seed(seed, *names))
