"""What the lifetime methods cost: trials against plain sampling, and faults against length."""

import time
from collections.abc import Iterator
from functools import partial

import fts
from benchmarks.measure import Row, best_seconds


def crashing(architecture: str, rate: float, hours: int, **hazard: str) -> dict[str, object]:
    hazards = [{"target": "cpu*", "kind": "crash", "rate": f"{rate}/h", **hazard}]
    return {"architecture": architecture, "duration": "2 s", "hazards": hazards, "mission": f"{hours} h"}


def demo() -> Row:
    started_s = time.perf_counter()
    result = fts.compare(["simplex", "tmr", "tandem", "sift", "star"])
    detail = f"{' > '.join(result.ranking)}; {len(result.unproven)} steps unproven"
    return Row("the demo's comparison on all cores, seconds", time.perf_counter() - started_s, detail)


def rows() -> Iterator[Row]:
    yield demo()
    sift = fts.lifetime(crashing("sift", 1e-4, 10), runs=200)
    estimate = sift.unreliability
    plain = 1 / estimate.value
    detail = (
        f"estimate {estimate.value:.3g}, proven {estimate.high:.2g}; one failure takes {plain:.2g} missions"
    )
    yield Row("SIFT at 1e-4/h over 10 h: trials used", sift.runs, detail)
    detail = f"whole missions: {sift.proof.plain_missions:.2g}"
    yield Row("SIFT: further trials to prove 1e-9", sift.proof.more_trials, detail)
    short, long = best_seconds(
        *(
            partial(
                fts.lifetime,
                crashing("tmr", 1 / hours, hours, repair=f"{hours // 10} h"),
                method="direct",
                runs=20,
                workers=1,
            )
            for hours in (1_000, 10_000)
        ),
        rounds=2,
    )
    yield Row("direct: ten times the length at a tenth of the rate, time", long / short, at_most=1.5)
