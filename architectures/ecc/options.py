"""The options of an error-correcting memory."""

from functools import cached_property
from typing import Literal

from pydantic import Field

from architectures.ecc.codes import WORD_BYTES
from fts import MS, Architecture, numbered
from fts.options import PositiveDuration, Size


class Options(Architecture):
    code: Literal["none", "parity", "secded"] = "secded"
    """Parity detects one wrong bit in a word. SEC-DED corrects one and detects two."""
    spares: int = Field(0, ge=0, le=16)
    """Unpowered modules. One takes over from a module that keeps erring."""
    scrub: PositiveDuration | None = None
    """Read and correct every word once in this time. By default, never."""
    capacity: Size = 2**30
    """Of a module, not counting check bits."""
    timeout: PositiveDuration = 100 * MS
    """How long the processor waits for a module, and a client before it resends."""
    dormancy: float = Field(0.1, ge=0, le=1)
    """A spare's failure rate over a powered module's."""

    @cached_property
    def modules(self) -> tuple[str, ...]:
        return numbered("mem", 1 + self.spares)

    @cached_property
    def words(self) -> int:
        return self.capacity // WORD_BYTES
