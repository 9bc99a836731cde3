"""When to stop sampling, and the intervals that are then stated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from faultinject.spec import Spec
from fts.results import NORMAL_QUANTILE, Estimate, binomial

Vector = NDArray[np.float64]
Draw = Callable[[int, int, float], tuple[Vector, int]]
"""(samples wanted, events allowed, a guess at the mean) to (scores, events used). Fewer if events run out."""

_FIRST_BATCH = 200
_LEAST_SAMPLES = 2000
_LARGEST_BATCH = 2**20
_LEAST_SUPPORT = 100
"""Effective samples behind a mean, below which its normal interval means little."""

FAILURE, LIFETIME, DOWNTIME = range(3)


class Question(NamedTuple):
    """What a sample scores: a failure by `end`, the time of the first, or the share of a window down."""

    measure: int
    start: float
    end: float
    tapered: bool = False
    """The window fades in and out, so that it does not matter where in a fixed cycle it ends."""


class Sampling(Spec):
    relative_error: float = Field(0.05, gt=0, lt=1)
    """Stop when the 95% interval reaches no further than this share of the figure to either side."""
    max_events: int = Field(50_000_000, ge=1, le=10**15)
    """Give up on a figure after simulating this many events."""
    rare: bool | None = None
    """Whether to force and bias failures. By default, only if plain sampling sees too few."""


@dataclass
class Tally:
    """The mean and spread of scores, taken in batches."""

    binary: bool = False
    """Scores are 0 or 1, so the interval can be exact."""
    samples: int = 0
    events: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """Of the deviations from the mean."""

    def add(self, scores: Vector, events: int) -> None:
        self.events += events
        if count := len(scores):
            mean, total = float(scores.mean()), self.samples + count
            self.squares += float(((scores - mean) ** 2).sum())
            self.squares += (mean - self.mean) ** 2 * self.samples * count / total
            self.mean += (mean - self.mean) * count / total
            self.samples = total

    @property
    def support(self) -> float:
        """How many equal scores would carry the mean as well: for scores of 0 or 1, the hits."""
        return self.samples / (1 + self.squares / self.samples / self.mean**2) if self.mean > 1e-150 else 0.0

    def estimate(self, most: float = math.inf) -> Estimate | None:
        """None where no honest interval can be given."""
        if self.binary and self.samples:
            return binomial(round(self.mean * self.samples), self.samples)
        if self.support < _LEAST_SUPPORT:
            return None
        reach = NORMAL_QUANTILE * math.sqrt(self.squares / (self.samples - 1) / self.samples)
        # Scores that hardly vary hide what happens less than once in so many samples: the rule of three.
        reach += 3 * self.mean / self.samples
        low, high = max(0.0, self.mean - reach), self.mean + reach
        return Estimate(min(self.mean, most), min(low, most), min(high, most), self.samples)

    @property
    def relative_error(self) -> float:
        found = self.estimate()
        return (found.high - found.value) / found.value if found and found.value else math.inf


def sample(draw: Draw, sampling: Sampling, *, binary: bool = False) -> Tally:
    """Draw until the error is small enough, or the events are spent."""
    tally, wanted = Tally(binary), _FIRST_BATCH
    while True:
        scores, events = draw(wanted, sampling.max_events - tally.events, tally.mean)
        tally.add(scores, events)
        shortfall = (tally.relative_error / sampling.relative_error) ** 2
        if len(scores) < wanted or (shortfall <= 1 and tally.samples >= _LEAST_SAMPLES):
            return tally
        # Few looks, each past the mark, so that stopping on a lucky spread stays unlikely.
        growth = min(3.0, max(0.25, 1.2 * shortfall - 1))
        wanted = min(_LARGEST_BATCH, max(_LEAST_SAMPLES - tally.samples, math.ceil(growth * tally.samples)))


def shortfall_note(figure: str, tally: Tally, sampling: Sampling) -> list[str]:
    if tally.relative_error <= sampling.relative_error:
        return []
    spent = f"{tally.samples:,} samples; raise sampling.max_events"
    if not tally.estimate():
        return [f"No {figure} is given: too little was seen of it in {spent}."]
    return [f"The {figure} did not reach a relative error of {100 * sampling.relative_error:g}% in {spent}."]
