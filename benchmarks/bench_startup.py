"""How soon the command answers."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, best_seconds


def rows() -> Iterator[Row]:
    commands = (
        [Path(sys.executable).with_name("fts"), "--help"],
        [sys.executable, "-c", "import pydantic, typer"],
    )
    starts = [partial(subprocess.run, command, check=True, capture_output=True) for command in commands]
    ours, floor = best_seconds(*starts, rounds=10, clock=time.perf_counter)
    detail = f"{ours * 1e3:.0f} and {floor * 1e3:.0f} ms"
    yield Row("time of `fts --help` over importing pydantic and typer", ours / floor, detail, at_most=3)
