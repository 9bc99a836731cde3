"""The 33 Fyffe variants against RePyability. The data come from the folder in FTS_REFERENCE_DATA."""

import csv
import math
import os
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import groupby, pairwise
from pathlib import Path

import fts
from benchmarks.measure import Row

Record = dict[str, float]

PEER_SECONDS = 20
"""For each row. Variants are taken in a scattered order until the peer has used this much."""


def read_fyffe(folder: Path) -> tuple[list[list[Record]], list[Record]]:
    """The options of each subsystem, and the variants with their optima."""
    parts, variants = (
        [
            {key: float(value) for key, value in row.items()}
            for row in csv.DictReader((folder / "fyffe" / name).read_text().splitlines(), delimiter="\t")
        ]
        for name in ("components.tsv", "expected.tsv")
    )
    return [list(options) for _, options in groupby(parts, lambda part: part["subsystem"])], variants


def _limits(variant: Record) -> Record:
    return {"cost": variant["cost_limit"], "weight": variant["weight_limit"]}


def with_fts(subsystems: list[list[Record]], variant: Record, mixing: bool) -> float:
    keys = ("reliability", "cost", "weight")
    listed = [
        {"max": 8, "options": [{key: part[key] for key in keys} for part in each]} for each in subsystems
    ]
    model = {"kind": "allocation", "subsystems": listed, "mixing": mixing, "limits": _limits(variant)}
    return fts.optimize(model).reliability


def with_peer(subsystems: list[list[Record]], variant: Record, mixing: bool) -> float:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options = {
        f"n{index}": [
            ComponentOption(
                str(part["choice"]),
                FixedEventProbability.from_params(1 - part["reliability"]),
                {"cost": part["cost"], "weight": part["weight"]},
            )
            for part in parts
        ]
        for index, parts in enumerate(subsystems)
    }
    nodes = {name: FixedEventProbability.from_params(0.5) for name in options}
    diagram = NonRepairableRBD(list(pairwise(["in", *options, "out"])), nodes)
    return diagram.allocate_redundancy(
        options, budget=_limits(variant), max_units=8, mixing=mixing
    ).reliability


def _seconds(
    solve: Callable[..., float], subsystems: list[list[Record]], variant: Record, mixing: bool
) -> float:
    started = time.process_time()
    reliability = solve(subsystems, variant, mixing)
    elapsed = time.process_time() - started
    assert abs(reliability - variant["best_with_mixing" if mixing else "best_without_mixing"]) < 1e-9
    return elapsed


def rows() -> Iterator[Row]:
    if not (folder := os.environ.get("FTS_REFERENCE_DATA")):
        yield Row("Fyffe variants", math.nan, "not run: FTS_REFERENCE_DATA is not set")
        return
    subsystems, variants = read_fyffe(Path(folder))
    solvers = [with_fts, with_peer] if find_spec("repyability") else [with_fts]
    for solve in solvers:
        solve(subsystems[:1], variants[0], False)  # imports are not timed
    for mixing in (False, True):
        what = f"Fyffe variants {'with' if mixing else 'without'} mixing"
        if with_peer not in solvers:
            ours = sum(_seconds(with_fts, subsystems, variant, mixing) for variant in variants)
            yield Row(f"{what}, seconds", ours, "no ratio: RePyability is missing (the 'bench' extra)")
            continue
        ours, theirs, done = 0.0, 0.0, 0
        while done < len(variants) and theirs < PEER_SECONDS:
            variant = variants[done * 13 % len(variants)]
            ours += _seconds(with_fts, subsystems, variant, mixing)
            theirs += _seconds(with_peer, subsystems, variant, mixing)
            done += 1
        detail = f"{done} of {len(variants)} variants: {ours:.2f} s against {theirs:.1f} s"
        yield Row(f"{what}, times as fast as RePyability", theirs / ours, detail, at_least=10)
