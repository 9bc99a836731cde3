"""P and Q on whole blocks: P = Σ Dᵢ and Q = Σ 2ⁱ·Dᵢ, in GF(2⁸) modulo 0x11d.

With one data block both are plain copies of it, so a mirror is the same code.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate

POLYNOMIAL = 0x11D
_POWERS = list(accumulate(range(254), lambda x, _: x << 1 ^ (POLYNOMIAL if x & 0x80 else 0), initial=1))
_LOGARITHMS = {power: exponent for exponent, power in enumerate(_POWERS)}


def multiply(a: int, b: int) -> int:
    return _POWERS[(_LOGARITHMS[a] + _LOGARITHMS[b]) % 255] if a and b else 0


def inverse(a: int) -> int:
    return _POWERS[-_LOGARITHMS[a] % 255]


@cache
def _times(factor: int) -> bytes:
    return bytes(multiply(factor, byte) for byte in range(256))


def _combine(terms: Iterable[tuple[int, bytes]]) -> bytes:
    """The sum of blocks, each times its factor."""
    import numpy as np

    first, *others = (
        np.frombuffer(block if factor == 1 else block.translate(_times(factor)), np.uint8)
        for factor, block in terms
    )
    total = first.copy()
    for other in others:
        total ^= other
    return total.tobytes()


def _p(data: Iterable[bytes]) -> bytes:
    return _combine((1, block) for block in data)


def _q(data: Iterable[tuple[int, bytes]]) -> bytes:
    return _combine((_POWERS[position], block) for position, block in data)


def encode(data: Sequence[bytes], checks: int) -> list[bytes]:
    """The check blocks of a stripe."""
    if len(data) == 1:
        return [data[0]] * checks
    return [_p(data)] if checks == 1 else [_p(data), _q(enumerate(data))]


def update(checks: Sequence[bytes], position: int, old: bytes, new: bytes) -> list[bytes]:
    """P, or P and Q, after a change to one data block."""
    change = _p([old, new])
    factors = (1, _POWERS[position])
    return [_combine([(1, check), (factor, change)]) for check, factor in zip(checks, factors, strict=False)]


def decode(found: Mapping[int, bytes], count: int) -> list[bytes]:
    """The `count` data blocks, from at least as many blocks of their stripe, by position."""
    if count == 1:
        return [found[min(found)]]
    data = {position: block for position, block in found.items() if position < count}
    missing = [position for position in range(count) if position not in data]
    if len(missing) == 2 or (missing and count not in found):
        x = missing.pop(0)
        rest_of_q = _q([(0, found[count + 1]), *data.items()])
        if missing:  # with Dy = rest of P + Dx, the rest of Q is (2^x + 2^y)·Dx + 2^y·(rest of P)
            y_factor = _POWERS[missing[0]]
            scale, rest_of_p = inverse(_POWERS[x] ^ y_factor), _p([found[count], *data.values()])
            data[x] = _combine([(scale, rest_of_q), (multiply(scale, y_factor), rest_of_p)])
        else:
            data[x] = _combine([(inverse(_POWERS[x]), rest_of_q)])
    if missing:
        data[missing[0]] = _p([found[count], *data.values()])
    return [data[position] for position in range(count)]
