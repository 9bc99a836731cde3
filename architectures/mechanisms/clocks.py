"""Clock synchronisation by interactive convergence.

In each round a node reads how far each other clock is from its own, counts an offset past the threshold as
zero, and moves by the mean. A two-faced clock can then pull a good one by only its share of the threshold.
"""

from collections.abc import Callable, Collection
from statistics import median_low

STRAY_ROUNDS = 3
"""Rounds in a row past the threshold of a majority, after which a clock is set and no longer nudged."""


class ConvergingClock:
    def __init__(self, oscillator: Callable[[], int], threshold_ns: int) -> None:
        self._oscillator = oscillator
        self._threshold_ns = threshold_ns
        self._correction_ns = 0
        self._strayed_ns: list[int] = []

    def now(self) -> int:
        return self._oscillator() + self._correction_ns

    def set(self, reading_ns: int) -> None:
        self._correction_ns, self._strayed_ns = reading_ns - self._oscillator(), []

    def converge(self, offsets_ns: Collection[int], clocks: int) -> None:
        """One round among so many clocks. This one's own offset, and any that is missing, count as zero."""
        limit_ns = self._threshold_ns
        near_ns = [offset_ns for offset_ns in offsets_ns if -limit_ns <= offset_ns <= limit_ns]
        self._correction_ns += round(sum(near_ns) / clocks)
        if 2 * (len(offsets_ns) - len(near_ns)) <= clocks:
            self._strayed_ns.clear()
            return
        self._strayed_ns.append(median_low(offsets_ns))
        if len(self._strayed_ns) == STRAY_ROUNDS:
            # By the least of them: one round in which this node was held up must not move it far.
            self.set(self.now() + min(self._strayed_ns, key=abs))


def skew_bound_ns(clocks: int, traitors: int, threshold_ns: float, error_ns: float, gain_ns: float) -> float:
    """The most that two good clocks differ, if that and the reading error together stay in the threshold.

    `gain_ns` is the most that a good clock gains or loses on true time in one round.
    """
    corrected_ns = 2 * error_ns + 2 * (traitors * threshold_ns + clocks * gain_ns) / (clocks - traitors)
    return corrected_ns + 2 * gain_ns


def least_threshold_ns(traitors: int, error_ns: float, gain_ns: float) -> float:
    """The threshold from which `skew_bound_ns` holds for as few as 3m + 1 clocks."""
    return (2 * traitors + 1) * (skew_bound_ns(3 * traitors + 1, traitors, 0, error_ns, gain_ns) + error_ns)
