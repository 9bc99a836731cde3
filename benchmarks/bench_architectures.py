"""Campaign trials a second, on one core, for every installed architecture with its default hazards."""

import time
from collections.abc import Iterator

import fts
from benchmarks.measure import Row
from fts.studies.campaign.plan import TrialPlan

SECONDS_EACH = 2.0


def row(kind: str) -> Row:
    """Trials differ widely in cost, so it runs at least as many as there are hazards to take turns."""
    plan = TrialPlan(fts.load_scenario({"architecture": kind}), seed=0)
    plan.run(0)  # the first one pays for imports
    trials, started = 0, time.process_time()
    while trials < len(plan.strata) or time.process_time() - started < SECONDS_EACH:
        trial = plan.run(trials)
        assert trial.error is None, trial.error
        trials += 1
    seconds = time.process_time() - started
    return Row(f"campaign trials a second, {kind}", trials / seconds, f"{trials} trials in {seconds:.1f} s")


def rows() -> Iterator[Row]:
    for entry in fts.catalogue().architectures:
        yield row(entry.name)
