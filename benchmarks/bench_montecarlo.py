"""The Monte Carlo kernel against RePyability's numba engine, on a repairable 2-of-3; and rare events."""

import importlib.util
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.measure import Row, best_seconds
from faultinject.laws import Law
from fts.reliability.montecarlo import Sampling
from fts.reliability.montecarlo.estimates import system_sampler
from fts.reliability.montecarlo.sampling import DOWNTIME, FAILURE, Question, sample
from fts.reliability.structure import at_least
from fts.reliability.system import Part, System

FAILURE_RATE, REPAIR_RATE, HOURS, MISSIONS = 0.01, 0.1, 10_000.0, 20_000
EVENTS = MISSIONS * HOURS * 3 * 2 / (1 / FAILURE_RATE + 1 / REPAIR_RATE)


def k_of_n(need: int, count: int, failure: float, repair: float) -> System:
    parts = tuple(Part(f"p{n}", Law(rate=failure), Law(rate=repair)) for n in range(count))
    return System(parts, at_least(need, [part.name for part in parts]))


def on_fts(missions: int = MISSIONS) -> float:
    sampler = system_sampler(k_of_n(2, 3, FAILURE_RATE, REPAIR_RATE))
    draw = sampler(Question(DOWNTIME, 0.0, HOURS), False, np.random.default_rng(0))
    return float(draw(missions, 10**12, 0.0)[0].mean())


def repyability_run() -> Callable[[], float]:
    from repyability import RepairableRBD
    from surpyval import Exponential

    part = {
        "reliability": Exponential.from_params([FAILURE_RATE]),
        "repairability": Exponential.from_params([REPAIR_RATE]),
    }
    edges = [edge for name in "abc" for edge in (("in", name), (name, "out"))]
    diagram = RepairableRBD(edges, dict.fromkeys("abc", part), k={"out": 2})

    def run() -> float:
        # Its leanest setting: a curve of two points, and no variance reduction on top of the simulation.
        lean = {"curve_points": 2, "control_variate": False, "conditional": False}
        result = diagram.availability(HOURS, mc_samples=MISSIONS, seed=0, engine="numba", n_jobs=1, **lean)
        return 1 - float(result.system_uptime) / (MISSIONS * HOURS)

    return run


def first_call_seconds(cache: str) -> float:
    """CPU time, in a new process."""
    code = "import time, benchmarks.bench_montecarlo as b; b.on_fts(1); print(time.process_time())"
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", code], env=environment))


def samples_for_five_percent(failures_a_year: float) -> float:
    sampler = system_sampler(k_of_n(17, 20, failures_a_year / 8760, 1 / 156))
    draw = sampler(Question(FAILURE, 0.0, 8760.0), True, np.random.default_rng(0))
    tally = sample(draw, Sampling(relative_error=0.02))
    return tally.samples * (tally.relative_error / 0.05) ** 2


def rows() -> Iterator[Row]:
    what = "events a second, repairable 2-of-3, over RePyability"
    if importlib.util.find_spec("repyability"):
        peer = repyability_run()
        assert math.isclose(on_fts(), peer(), rel_tol=0.01)
        ours, theirs = best_seconds(on_fts, peer, rounds=3)
        yield Row(what, theirs / ours, f"{EVENTS / ours:,.0f} and {EVENTS / theirs:,.0f}", at_least=2)
    else:
        yield Row(what, math.nan, "not measured: RePyability is missing; install the 'bench' extra")
    with tempfile.TemporaryDirectory() as cache:
        yield Row("seconds to the first sample, compiling", first_call_seconds(cache), at_most=15)
        yield Row("seconds to the first sample, cached", first_call_seconds(cache))
    usual, rarer = samples_for_five_percent(4.05e-3), samples_for_five_percent(4.05e-5)
    detail = f"{rarer:,.0f} and {usual:,.0f}"
    yield Row("samples for 5% on 17 + 3, a loss of 3e-19 over 3e-11", rarer / usual, detail, at_most=1.5)
