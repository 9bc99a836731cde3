"""Codes on 64-bit words. A stored word has its check bits above its data bits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

WORD_BYTES = 8
_DATA_BITS = 8 * WORD_BYTES
_DATA = (1 << _DATA_BITS) - 1


class Decoded(NamedTuple):
    data: bytes
    corrected: list[int]
    """The indices of the words that had an error which the code takes for a single one."""
    uncorrectable: list[int]


@dataclass(frozen=True)
class Code:
    check_bits: int
    columns: tuple[int, ...]
    """Of the check matrix: for each data bit, the check bits that it enters."""

    @property
    def word_bits(self) -> int:
        return _DATA_BITS + self.check_bits

    @cached_property
    def _rows(self) -> list[int]:
        return [
            sum((column >> row & 1) << bit for bit, column in enumerate(self.columns))
            for row in range(self.check_bits)
        ]

    @cached_property
    def _corrections(self) -> dict[int, int]:
        """The data bits to invert, for each syndrome that only one single error can give."""
        columns = [*self.columns, *(1 << row for row in range(self.check_bits))]
        return {column: 1 << bit & _DATA for bit, column in enumerate(columns) if columns.count(column) == 1}

    def _checks(self, words: "NDArray[np.uint64]") -> list[int]:
        import numpy as np

        parities = np.bitwise_count(words[:, None] & np.array(self._rows, np.uint64)) & 1
        checks: list[int] = (parities @ (1 << np.arange(self.check_bits))).tolist()
        return checks

    def encode(self, data: bytes) -> list[int]:
        import numpy as np

        words = np.frombuffer(data, np.uint64)
        return [c << _DATA_BITS | word for c, word in zip(self._checks(words), words.tolist(), strict=True)]

    def decode(self, stored: Sequence[int]) -> Decoded:
        import numpy as np

        words = np.array([word & _DATA for word in stored], np.uint64)
        corrected, uncorrectable = [], []
        for index, check in enumerate(self._checks(words)):
            if (syndrome := check ^ stored[index] >> _DATA_BITS) in self._corrections:
                words[index] ^= np.uint64(self._corrections[syndrome])
                corrected.append(index)
            elif syndrome:
                uncorrectable.append(index)
        return Decoded(words.tobytes(), corrected, uncorrectable)


def _hsiao_columns() -> tuple[int, ...]:
    """All of odd weight, so that two errors never look like one; and as light and as even as can be."""
    threes = [sum(1 << row for row in rows) for rows in combinations(range(8), 3)]
    fives = [sum(1 << (first + row) % 8 for row in range(5)) for first in range(8)]
    return (*threes, *fives)


CODES = {
    "none": Code(0, (0,) * _DATA_BITS),
    "parity": Code(1, (1,) * _DATA_BITS),
    "secded": Code(8, _hsiao_columns()),
}
