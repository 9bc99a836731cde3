"""Small, quick systems with high rates, so that both methods see failures."""

import pytest

import fts

RATE = 0.01


def hazard(target, kind="crash", rate=RATE, **keys):
    return {"target": target, "kind": kind, "rate": f"{rate}/h", **keys}


def system(architecture, *hazards, hours=50, **keys):
    quick = {"workload": {"rate": "10/s"}, "duration": "1 s", "max_outage": "3 s"}
    return {"architecture": architecture, "hazards": list(hazards), "mission": f"{hours} h", **quick, **keys}


def measured(scenario, runs, method="derived", **options):
    return fts.lifetime(scenario, method=method, runs=runs, workers=1, **options)


def holds(estimate, truth):
    assert estimate.low <= truth <= estimate.high


def covers(estimate, truth, width=0.25):
    """The interval holds the truth, and reaches no further than this to either side of the value."""
    holds(estimate, truth)
    assert estimate.low == pytest.approx(estimate.value, rel=width)
    assert estimate.high == pytest.approx(estimate.value, rel=width)


def overlap(one, other):
    return one.low <= other.high and other.low <= one.high
