"""Named random streams. What one name draws never depends on what another has drawn."""

from functools import lru_cache
from hashlib import blake2b
from random import Random

_STRATA = 48


def derive_seed(seed: int, *names: str | int) -> int:
    """A 48-bit seed, which survives JSON readers that hold numbers as doubles."""
    return int.from_bytes(blake2b(repr((seed, *names)).encode(), digest_size=6).digest())


def stream(seed: int, *names: str | int) -> Random:
    return Random(derive_seed(seed, *names))


@lru_cache(maxsize=256)
def _round(seed: int, number: int) -> list[float]:
    random = stream(seed, number)
    return [(stratum + random.random()) / _STRATA for stratum in random.sample(range(_STRATA), _STRATA)]


def stratified(seed: int, turn: int) -> float:
    """Uniform from 0 to 1, and evenly spread over the turns: each round visits every stratum once."""
    return _round(seed, turn // _STRATA)[turn % _STRATA]
