"""What every result has in common, and estimates with their intervals."""

import math
from collections.abc import Sequence
from statistics import NormalDist, stdev
from typing import Any

import msgspec

from fts.version import __version__

FORMAT = 1
CONFIDENCE = 0.95
NORMAL_QUANTILE = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
"""Standard deviations to either end of an interval."""


class Result(msgspec.Struct, kw_only=True, tag_field="command"):
    """Each command's result is a subclass, tagged with the command's name."""

    format: int = FORMAT
    version: str = __version__
    seed: int | None = None

    def to_json(self) -> str:
        return msgspec.json.format(msgspec.json.encode(self)).decode()

    def to_data(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return msgspec.json.decode(self.to_json(), type=dict)


class Estimate(msgspec.Struct, frozen=True):
    value: float
    low: float
    high: float
    samples: int


def complement(estimate: Estimate) -> Estimate:
    return Estimate(1 - estimate.value, 1 - estimate.high, 1 - estimate.low, estimate.samples)


def margin(samples: Sequence[float]) -> float:
    """Half the width of Student's interval for their mean."""
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2))
    return quantile * stdev(samples) / math.sqrt(len(samples))


def proportion(share: float, trials: float, samples: int, confidence: float = CONFIDENCE) -> Estimate:
    """The Clopper-Pearson interval for a share of `trials`, which need not be a whole number."""
    from scipy.special import betaincinv

    hits, misses, tail = share * trials, (1 - share) * trials, (1 - confidence) / 2
    low = float(betaincinv(hits, misses + 1, tail)) if hits > 0 else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - tail)) if misses > 0 else 1.0
    return Estimate(share, min(low, share), max(high, share), samples)


def binomial(hits: int, trials: int, confidence: float = CONFIDENCE) -> Estimate:
    """The exact binomial interval."""
    return proportion(hits / trials, trials, trials, confidence)
