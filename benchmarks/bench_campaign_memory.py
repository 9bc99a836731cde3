"""Memory of a saved campaign and of its workers, at 10,000 trials and at 100,000."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

import psutil

import fts
from benchmarks.measure import Row

FEW, MANY = 10_000, 100_000
# As short as a trial can be that still has requests, a fault, and a recovery time that differs each time.
TINY = {
    "architecture": "simplex",
    "workload": {"rate": "100/s", "deadline": "2 ms"},
    "duration": "20 ms",
    "max_outage": "40 ms",
    "hazards": [
        {"target": "cpu0", "kind": "crash", "rate": "1e-4/h"},
        {"target": "bus0", "kind": "delay", "for": "10 ms", "rate": "9e-4/h"},
    ],
}


def print_peaks() -> None:
    """The most resident memory so far: of this process, and of its largest worker."""
    this, peaks = psutil.Process(), [0, 0]

    def sample(done: int, _: int) -> None:
        if done % 1000 == 0:
            now = this.memory_info().rss, max(child.memory_info().rss for child in this.children())
            peaks[:] = map(max, peaks, now)
        if done in (FEW, MANY):
            print(*peaks)

    with tempfile.TemporaryDirectory() as folder:
        fts.campaign(TINY, runs=MANY, workers=2, out=folder, progress=sample)


def rows() -> Iterator[Row]:
    """In a fresh process, where no memory that other benchmarks have freed can hide growth."""
    output = subprocess.check_output([sys.executable, "-c", f"import {__name__} as b; b.print_peaks()"])
    few, many = (map(int, line.split()) for line in output.splitlines())
    for who, before, after in zip(("a campaign", "a worker"), few, many, strict=True):
        detail = f"{after / 1e6:.1f} and {before / 1e6:.1f} MB"
        yield Row(f"memory of {who}, {MANY:,} trials over {FEW:,}", after / before, detail, at_most=1.05)
