"""The instruction set, for a machine with one accumulator.

An instruction is a coded word like any other. Its 28 bits are an op-code of three 4-bit bytes, each with
exactly two ones, and a 16-bit address.

Each variable has a cell in two banks. A run of the program reads one bank and writes the other, and the
next request swaps them. So a run never harms what it started from, and its start is a rollback point.
"""

from enum import IntEnum
from functools import lru_cache

from architectures.star.code import Word, encode, valid, value_of


class Op(IntEnum):
    BANK = 0x333
    """Read from a port which bank to write."""
    IN = 0x335
    """Read a port into the accumulator."""
    OUT = 0x336
    """Write the accumulator to a port."""
    ADD = 0x353
    """Add a variable."""
    MUL = 0x355
    """Multiply by a constant in read-only memory."""
    XOR = 0x363
    """Take the exclusive or with a variable."""
    STORE = 0x393
    """Write the accumulator to a variable."""
    DONE = 0x3C3
    """Dismiss the interrupt."""

    # The control unit makes these up as it goes.
    FETCH = 0x533
    """Read a word of read-only memory."""
    LOAD = 0x535
    """Read a cell."""
    SCAN = 0x536
    """Read a cell if its code is right, and otherwise answer with nothing."""


_OPS = {op.value: op for op in Op}


@lru_cache(maxsize=256)
def instruction(op: Op, address: int = 0) -> Word:
    return encode(op << 16 | address)


@lru_cache(maxsize=256)
def decode(word: Word) -> tuple[Op, int] | None:
    """None if the word fails its check, or has no op-code."""
    code, address = divmod(value_of(word), 1 << 16)
    return (_OPS[code], address) if valid(word) and code in _OPS else None


def cell(variable: int, bank: int) -> int:
    return 2 * variable + bank % 2
