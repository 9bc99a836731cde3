"""A `System` as the flat tables that the compiled kernels read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultinject.laws import Law
from faultinject.units import HOUR
from fts.errors import InputError
from fts.reliability.structure import Gate, Structure, names, walk
from fts.reliability.system import System

Table = NDArray[np.void]

MAX_PARTS = 2000
"""An event takes time in proportion to the number of parts."""

NEVER, FIXED, EXPONENTIAL, WEIBULL, NORMAL, LOGNORMAL = range(6)
PRIORITY, FIRST_COME, SHARED = range(3)


def _record(integers: str, reals: str = "") -> np.dtype[np.void]:
    return np.dtype([(n, np.int64) for n in integers.split()] + [(n, np.float64) for n in reals.split()])


LAW = _record("kind", "scale shape")
"""`shape` is Weibull's, the normal law's deviation, or the lognormal's sigma. Times are hours."""
NODE = _record("need negated start stop", "dormancy dead_on_arrival")
"""Parts, then shocks, then gates after their inputs. `links[start:stop]` are inputs, or a shock's victims."""
GROUP = _record("need start stop", "switch_failure")
"""A standby, whose units are `members[start:stop]`; or a shared load, whose parts are."""
MEMBER = _record("node start stop", "pace")
"""`links[start:stop]` are a unit's parts. The nth member of a load holds the pace with n failed."""


class Layout(NamedTuple):
    lives: Table
    repairs: Table
    nodes: Table
    links: NDArray[np.int64]
    standbys: Table
    loads: Table
    members: Table
    parts: int
    root: int
    crews: int
    """0 if no repair ever waits."""
    policy: int
    idle_when_down: bool


def law_record(law: Law | None) -> tuple[int, float, float]:
    if law is None or law.constant_rate == 0:
        return NEVER, math.inf, 0.0
    if law.constant_rate:
        return EXPONENTIAL, 1 / law.constant_rate, 1.0
    scale = (law.scale or law.median or law.mean or 0) / HOUR
    if law.deviation:
        return NORMAL, scale, law.deviation / HOUR
    if law.sigma:
        return LOGNORMAL, scale, law.sigma
    if law.law == "rayleigh":
        return WEIBULL, scale * math.sqrt(2), 2.0
    return (WEIBULL, scale, law.shape) if law.shape else (FIXED, scale, 0.0)


def lay_out(system: System) -> Layout:
    if len(system.parts) > MAX_PARTS:
        raise InputError(f"Monte Carlo takes at most {MAX_PARTS:,} parts, not {len(system.parts):,}")
    index: dict[Structure, int] = {part.name: at for at, part in enumerate(system.parts)}
    links: list[int] = []

    def linked(targets: tuple[Structure, ...] | list[str]) -> tuple[int, int]:
        links.extend(index[target] for target in targets)
        return len(links) - len(targets), len(links)

    nodes = [(0, False, 0, 0, part.dormancy, part.dead_on_arrival) for part in system.parts]
    nodes += [(0, False, *linked(shock.parts), 1.0, 0.0) for shock in system.shocks]
    for top in (system.structure, *(unit for group in system.standbys for unit in group.units)):
        for gate in walk(top):
            if isinstance(gate, Gate) and gate not in index:
                index[gate] = len(nodes)
                nodes.append((gate.need, gate.negated, *linked(gate.inputs), 0.0, 0.0))
    members: list[tuple[int, int, int, float]] = []
    standbys, loads = [], []
    for group in system.standbys:
        standbys.append((group.need, len(members), len(members) + len(group.units), group.switch_failure))
        members += [(index[unit], *linked(names(unit)), 0.0) for unit in group.units]
    for load in system.loads:
        loads.append((0, len(members), len(members) + len(load.parts), 0.0))
        members += [(index[name], 0, 0, pace) for name, pace in zip(load.parts, load.paces, strict=False)]
    lives = [part.life for part in system.parts] + [Law(rate=float(shock.rate)) for shock in system.shocks]
    return Layout(
        np.array([law_record(law) for law in lives], LAW),
        np.array([law_record(part.repair) for part in system.parts], LAW),
        np.array(nodes, NODE),
        np.array(links, np.int64),
        np.array(standbys, GROUP),
        np.array(loads, GROUP),
        np.array(members, MEMBER),
        len(system.parts),
        index[system.structure],
        system.crews if system.crews and system.queues else 0,
        {"priority": PRIORITY, "first-come": FIRST_COME, "shared": SHARED}[system.policy],
        system.idle_when_down,
    )
