"""The top event's probability for the Aralia trees, beside SCRAM."""

import csv
import math
import os
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import fts
from benchmarks.measure import Row, best_seconds

BEYOND_BOTH = ("das9701", "nus9601")


def _cpu_seconds() -> float:
    """With that of child processes, where SCRAM runs and where fts builds large diagrams."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _race(path: Path, probability: float, scram: str | None, report: Path) -> list[float]:
    def ours() -> None:
        found = fts.analyze(path, {"details": False}).unreliability
        assert isinstance(found, float)
        assert math.isclose(found, probability, rel_tol=1e-5), path

    def theirs() -> None:
        if scram:
            subprocess.run(
                [scram, "--bdd", "--probability", "true", "-l", "1", path, "-o", report], check=True
            )

    return best_seconds(ours, theirs, rounds=2, clock=_cpu_seconds)


def rows() -> Iterator[Row]:
    folder = Path(os.environ.get("FTS_REFERENCE_DATA", "")) / "aralia"
    if not folder.is_dir():
        yield Row("Aralia trees", math.nan, "not run: FTS_REFERENCE_DATA has no folder aralia")
        return
    with (folder / "expected.tsv").open() as file:
        trees = [row for row in csv.DictReader(file, delimiter="\t") if row["tree"] not in BEYOND_BOTH]
    scram = shutil.which("scram")
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch) / "report.xml"
        times = [_race(folder / f"{t['tree']}.xml", float(t["probability"]), scram, report) for t in trees]
    ours, theirs = map(sum, zip(*times, strict=True))
    yield Row(
        f"{len(trees)} Aralia trees by fts.analyze, CPU seconds",
        ours,
        "from file to probability, in one process",
    )
    if not scram:
        yield Row("Aralia trees, time over SCRAM's", math.nan, "not compared: scram is not installed")
        return
    yield Row("Aralia trees, time over SCRAM's", ours / theirs, f"SCRAM {theirs:.2f} s", at_most=1)
    start_up = min(each for _, each in times)
    net = theirs - len(trees) * start_up
    yield Row(
        "the same, without SCRAM's start-up", ours / net, f"taken as its quickest run, {start_up:.3f} s"
    )
