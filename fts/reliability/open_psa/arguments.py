"""The arguments of laws and deviates: what each is called, and the values that it may have."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
"""One for each case, such as a time or a sample; or a single one, if it is the same in all."""

ABOVE_ZERO = sys.float_info.min


class Argument(NamedTuple):
    name: str
    least: float = 0.0
    most: float = math.inf
    has_time_unit: bool = False

    def complaint(self, value: float) -> str:
        if value < 0 <= self.least and self.most == math.inf:
            return f"has a negative {self.name}: {value:g}"
        if self.least == ABOVE_ZERO:
            return f"needs its {self.name} above zero"
        span = (
            f"at least {self.least:g}" if self.most == math.inf else f"from {self.least:g} to {self.most:g}"
        )
        return f"needs its {self.name} {span}, not {value:g}"


def timed(name: str, least: float = 0.0) -> Argument:
    """A time or a rate."""
    return Argument(name, least, has_time_unit=True)


def share(name: str) -> Argument:
    return Argument(name, 0.0, 1.0)
