"""SIFT's trials a second, and what its broadcasts cost beside TMR on the same work."""

from collections.abc import Iterator
from functools import partial

import fts
from benchmarks.measure import Row, best_seconds

TRIALS, MODEL_SECONDS = 40, 10


def rows() -> Iterator[Row]:
    (seconds,) = best_seconds(lambda: fts.campaign("sift", runs=TRIALS, workers=1), rounds=3)
    yield Row("SIFT, campaign trials a second", TRIALS / seconds)
    quiet = [
        fts.load_scenario({"architecture": kind, "workload": "control", "duration": f"{MODEL_SECONDS} s"})
        for kind in ("sift", "tmr")
    ]
    sift, tmr = best_seconds(*(partial(fts.run, scenario) for scenario in quiet))
    messages = fts.run(quiet[0]).messages / MODEL_SECONDS
    detail = f"{1e3 * sift / MODEL_SECONDS:.1f} ms and {messages:,.0f} messages for a second of model time"
    yield Row("SIFT's CPU time over TMR's, on the control loop", sift / tmr, detail)
