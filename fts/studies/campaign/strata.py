"""Estimates from stratified trials, gathered as the trials come in."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from fts.results import Estimate, proportion
from fts.scenario.expectations import FAILURES, OUTCOMES
from fts.trial.trial import Trial


class Percentiles(msgspec.Struct):
    p50: int
    p90: int
    p99: int
    max: int
    samples: int


def _three_digits(time_ns: int) -> int:
    return int(round(time_ns, 3 - len(str(time_ns))))


@dataclass
class StratumTally:
    rate: float
    runs: int = 0
    errors: int = 0
    activated: int = 0
    covered: int = 0
    availability: float = 0.0
    outcomes: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(OUTCOMES, 0)))
    # Times are counted to three digits, which bounds the memory of a campaign of any size.
    detection_ns: Counter[int] = field(default_factory=Counter)
    recovery_ns: Counter[int] = field(default_factory=Counter)

    def add(self, trial: Trial) -> None:
        """A trial that could not be judged counts against coverage and availability."""
        self.runs += 1
        if trial.outcome is None:
            self.errors += 1
            self.activated += 1
            return
        covered = trial.activated and trial.outcome not in FAILURES
        self.outcomes[trial.outcome] += 1
        self.activated += trial.activated
        self.covered += covered
        self.availability += trial.availability
        if trial.detection_ns is not None:
            self.detection_ns[_three_digits(trial.detection_ns)] += 1
        if covered and trial.recovery_ns is not None:
            self.recovery_ns[_three_digits(trial.recovery_ns)] += 1

    @property
    def weight(self) -> float:
        """The rate that one trial stands for."""
        return self.rate / self.runs


def weighted_share(
    strata: Sequence[StratumTally], hits: Sequence[float], trials: Sequence[int]
) -> Estimate | None:
    """The share of hits among trials, each trial weighted by the rate that it stands for.

    The interval is Clopper and Pearson's, for as many trials as the total weight holds of the heaviest one.
    That is exact for equal weights and errs on the wide side otherwise. A stratum with no trial at all
    could go either way, and widens the interval by its share of the rate.
    """
    tried = [(s.weight, hit, n) for s, hit, n in zip(strata, hits, trials, strict=True) if s.runs]
    total = math.fsum(weight * n for weight, _, n in tried)
    if not total:
        return None
    share = min(1.0, math.fsum(weight * hit for weight, hit, _ in tried) / total)
    estimate = proportion(share, total / max(weight for weight, _, _ in tried), sum(trials))
    known = total / (total + sum(stratum.rate for stratum in strata if not stratum.runs))
    return Estimate(share, estimate.low * known, 1 - (1 - estimate.high) * known, estimate.samples)


def coverage(strata: Sequence[StratumTally]) -> Estimate | None:
    return weighted_share(strata, [s.covered for s in strata], [s.activated for s in strata])


def availability(strata: Sequence[StratumTally]) -> Estimate | None:
    return weighted_share(strata, [s.availability for s in strata], [s.runs for s in strata])


def percentiles(counts: Sequence[tuple[StratumTally, Counter[int]]]) -> Percentiles | None:
    """Of the times in these strata, weighted by rate."""
    times = sorted((time, stratum.weight * n) for stratum, counter in counts for time, n in counter.items())
    if not times:
        return None
    total = math.fsum(weight for _, weight in times)

    def quantile(share: float) -> int:
        left = share * total * (1 - 1e-12)
        for time, weight in times:
            if (left := left - weight) <= 0:
                return time
        return times[-1][0]

    samples = sum(counter.total() for _, counter in counts)
    return Percentiles(quantile(0.5), quantile(0.9), quantile(0.99), times[-1][0], samples)
