"""A system or a chain as the flat tables that the compiled kernels read."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultinject.laws import Law
from fts.errors import InputError
from fts.reliability.montecarlo.sampling import Vector
from fts.reliability.structure import Gate, Structure, names, walk
from fts.reliability.system import System

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Table = NDArray[np.void]

MAX_PARTS = 2000
"""An event takes time in proportion to the number of parts."""
LEVELS = 256
"""The grades of danger in a chain."""

NEVER, FIXED, EXPONENTIAL, WEIBULL, NORMAL, LOGNORMAL = range(6)
PRIORITY, FIRST_COME, SHARED = range(3)


def _record(integers: str, reals: str = "") -> np.dtype[np.void]:
    return np.dtype([(n, np.int64) for n in integers.split()] + [(n, np.float64) for n in reals.split()])


LAW = _record("kind", "scale shape")
"""`scale` and `shape` are those of the law's `Form`."""
NODE = _record("need negated start stop", "dormancy dead_on_arrival")
"""Parts, then shocks, then gates after their inputs. `links[start:stop]` are inputs, or a shock's victims."""
GROUP = _record("need start stop", "switch_failure")
"""A standby, whose units are `members[start:stop]`; or a shared load, whose parts are."""
MEMBER = _record("node start stop", "pace")
"""`links[start:stop]` are a unit's parts. The nth member of a load holds the pace with n failed."""
CLOCK = _record("up since", "left pace age")
"""`left` runs down at `pace`, to a failure if the part is up and else to its repair. `since` numbers its
failure among the events. For a member of a standby, `up` means waiting."""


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
    family, scale, shape = law.form
    kinds = {"fixed": FIXED, "weibull": WEIBULL, "normal": NORMAL, "lognormal": LOGNORMAL}
    return kinds[family], scale, shape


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


class ChainLayout(NamedTuple):
    first: NDArray[np.int64]
    """Where each state's transitions begin in `targets`, `rates` and `biased`."""
    targets: NDArray[np.int64]
    rates: Vector
    biased: Vector
    """The chance of each harmful transition, given that one is forced."""
    total: Vector
    harmful_total: Vector
    danger: Vector
    """The logarithm of the probability of the likeliest way down within the mission."""
    level: NDArray[np.int64]
    down: NDArray[np.bool_]


def lay_out_chain(rates: "csr_array", down: NDArray[np.bool_], hours: float) -> ChainLayout:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    size, total, targets = len(down), rates.sum(axis=1), rates.indices.astype(np.int64)
    sources = np.repeat(np.arange(size), np.diff(rates.indptr))
    surprise = np.log((total[sources] + 1 / hours) / rates.data) + 1e-9
    backward = csr_array((surprise, rates.indices, rates.indptr), shape=rates.shape).T
    danger = -np.minimum(dijkstra(backward, indices=np.flatnonzero(down), min_only=True), 1e9)
    harmful = danger[targets] > danger[sources]

    def shares(values: Vector) -> Vector:
        sums = np.bincount(sources, values * harmful, size)[sources]
        return np.divide(values, sums, out=np.zeros(len(values)), where=harmful)

    promise = np.exp(np.minimum(danger[targets] - danger[sources] - surprise, 0))
    biased = 0.6 * shares(promise + 1e-100) + 0.2 * shares(rates.data) + 0.2 * shares(np.ones(len(targets)))
    grades, ranks = np.unique(danger, return_inverse=True)
    return ChainLayout(
        rates.indptr.astype(np.int64),
        targets,
        rates.data,
        biased,
        total,
        np.bincount(sources, rates.data * harmful, size).astype(float),
        danger,
        (ranks * LEVELS // len(grades)).astype(np.int64),
        down,
    )
