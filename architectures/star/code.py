"""The word code: 28 bits b, then the check 15 − (b mod 15), as eight 4-bit bytes.

A wrong bit changes a word by a power of two, which is never a multiple of 15, so the checker always sees it.
Arithmetic is in ones' complement, modulo 2²⁸ − 1. That is a multiple of 15, so overflow keeps the code.
"""

from functools import lru_cache

Word = bytes
"""All 32 bits, leading zeros included, so that a fault can hit any of them."""

MODULUS = 2**28 - 1
DEAD: Word = bytes(4)
"""What an undriven bus or an empty memory cell reads as."""


def _join(value: int, check: int) -> Word:
    return (value << 4 | check).to_bytes(4)


def encode(value: int) -> Word:
    return _join(value, 15 - value % 15)


def value_of(word: Word) -> int:
    return int.from_bytes(word) >> 4


def _check_of(word: Word) -> int:
    return word[-1] & 0xF


@lru_cache(maxsize=1024)  # every listener checks the same word
def valid(word: Word) -> bool:
    """The checker: it adds the eight bytes with end-around carry, and wants 1111."""
    total = 0
    for octet in word:
        for byte in divmod(octet, 16):
            total += byte
            total = (total & 0xF) + (total >> 4)
    return total == 0b1111


def add(one: Word, other: Word) -> Word:
    """The check comes from the operands' checks and never from the sum, so a wrong sum does not match it."""
    return _join((value_of(one) + value_of(other)) % MODULUS, (_check_of(one) + _check_of(other)) % 15 or 15)


def multiply(one: Word, other: Word) -> Word:
    return _join(value_of(one) * value_of(other) % MODULUS, -_check_of(one) * _check_of(other) % 15 or 15)
