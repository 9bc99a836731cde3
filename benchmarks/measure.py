"""Rows of the benchmark table, and fair timing."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Row:
    what: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.at_least is not None:
            target = f"target ≥ {self.at_least:g}: {'met' if self.value >= self.at_least else 'MISSED'}"
        elif self.at_most is not None:
            target = f"target ≤ {self.at_most:g}: {'met' if self.value <= self.at_most else 'MISSED'}"
        return f"{self.what:<62} {self.value:>9.3g}  {target:<22} {self.detail}".rstrip()


def best_seconds(
    *contenders: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each one's best time. They take turns, so that a busy spell hits them alike."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            started = clock()
            contender()
            best[index] = min(best[index], clock() - started)
    return best
