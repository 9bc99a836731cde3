"""What a STAR trial costs, and what a word on its buses costs beside a bare message."""

from collections.abc import Iterator

import fts
from benchmarks.bench_runtime import MESSAGES, on_fts
from benchmarks.measure import Row, best_seconds

TRIALS, SECONDS = 200, 60


def rows() -> Iterator[Row]:
    quiet = fts.load_scenario({"architecture": "star", "duration": f"{SECONDS} s"})
    messages = fts.run(quiet).messages
    trials, running, ring = best_seconds(
        lambda: fts.campaign("star", runs=TRIALS, workers=1), lambda: fts.run(quiet), on_fts, rounds=3
    )
    yield Row("STAR, trials a second on one core", TRIALS / trials)
    yield Row("STAR, ms of CPU for a second of model time", 1000 * running / SECONDS)
    yield Row(
        "STAR, cost of a message over one that is only passed on",
        (running / messages) / (ring / MESSAGES),
        f"{messages / running:,.0f} a second",
    )
