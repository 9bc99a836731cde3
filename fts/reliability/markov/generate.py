"""The Markov chain of a system of parts with exponential laws.

Parts that can be exchanged without any effect form a class, and a state only counts the failed ones of each
class: twenty like disks have 21 states, not a million. The counts are the digits of the state's index.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from faultinject.laws import Law
from fts.errors import InputError
from fts.reliability.markov.chain import MarkovChain, Mask, check_size
from fts.reliability.markov.sojourn import Vector
from fts.reliability.structure import Gate, Structure, fold, names, walk
from fts.reliability.system import Standby, System

Indices = NDArray[np.int32]
Moves = Iterator[tuple[Indices, Vector]]
"""For each state of a batch: what a transition adds to its index, and the rate."""

_BATCH_CELLS = 2**22


@dataclass(frozen=True)
class Generated:
    chain: MarkovChain
    down: Mask
    classes: tuple[tuple[str, ...], ...]


def obstacle(system: System) -> str | None:
    """Why the system has no Markov chain, if it has none."""
    for part in system.parts:
        for what, law in (("life", part.life), ("repair", part.repair)):
            if law and law.constant_rate is None:
                return f"the {what} of '{part.name}' follows the {law.law} law, not the exponential"
    if system.queues and system.policy == "first-come":
        repaired = {part.name for part in system.parts if part.repair}
        if not any(repaired <= set(members) for members in _classes(system)):
            return "first-come repair of unlike parts depends on the order of the queue"
    return None


def generate(system: System, *, lump: bool = True) -> Generated:
    if problem := obstacle(system):
        raise InputError(f"there is no Markov chain, because {problem}; use --method monte-carlo")
    classes = _classes(system) if lump else tuple((part.name,) for part in system.parts)
    size = math.prod(len(members) + 1 for members in classes)
    check_size(size)
    space = _Space(system, classes)
    sources, targets, rates, down = [], [], [], []
    batch = max(1, _BATCH_CELLS // max(1, len(system.parts)))
    for first in range(0, size, batch):
        states = np.arange(first, min(first + batch, size), dtype=np.int32)
        failed = space.representatives(states)
        down.append(~space.works(system.structure, failed))
        for change, rate in space.moves(failed, down[-1]):
            happens = np.flatnonzero(rate)
            sources.append(states[happens])
            targets.append((states + change)[happens])
            rates.append(rate[happens])
    coordinates = np.concatenate(sources), np.concatenate(targets)
    matrix = coo_array((np.concatenate(rates), coordinates), shape=(size, size))
    return Generated(MarkovChain(matrix, space.initial()), np.concatenate(down), classes)


def _rate(law: Law | None) -> float:
    return (law.constant_rate or 0.0) if law else 0.0


def _classes(system: System) -> tuple[tuple[str, ...], ...]:
    """Parts are alike if their laws and roles are, and no other part stands between them in a line."""
    roles: dict[str, list[Hashable]] = defaultdict(list)
    units = tuple(unit for group in system.standbys for unit in group.units)
    for gate in walk(Gate(0, (system.structure, *(unit for unit in units if isinstance(unit, Gate))))):
        for name in gate.inputs if isinstance(gate, Gate) else ():
            if isinstance(name, str):
                roles[name].append(gate)
    for at, members in enumerate([each.parts for each in system.loads] + [e.parts for e in system.shocks]):
        for name in members:
            roles[name].append(at)
    traits: dict[Structure, Hashable] = {
        part.name: (
            _rate(part.life),
            _rate(part.repair),
            replace(part, name="", life=None, repair=None),
            tuple(roles[part.name]),
        )
        for part in system.parts
    }
    lines: list[tuple[Structure, ...]] = [group.units for group in system.standbys]
    if system.queues and system.policy == "priority":
        lines.append(tuple(part.name for part in system.parts if part.repair))
    count = 0
    while count < (count := len(set(traits.values()))):  # a split in one line can force one in another
        for number, line in enumerate(lines):
            for run, (_, alike) in enumerate(groupby(line, lambda unit: traits.get(unit, unit))):
                traits.update({unit: (traits[unit], number, run) for unit in list(alike) if unit in traits})
    classes: dict[Hashable, list[str]] = defaultdict(list)
    for part in system.parts:
        classes[traits[part.name]].append(part.name)
    return tuple(map(tuple, classes.values()))


class _Space:
    """Works on batches of states, as `failed`: a row for each part and a column for each state."""

    def __init__(self, system: System, classes: tuple[tuple[str, ...], ...]) -> None:
        self.system = system
        self.row = {part.name: at for at, part in enumerate(system.parts)}
        self.classes = [self._rows(members) for members in classes]
        self.strides = np.empty(len(system.parts), np.int32)
        stride = 1
        for rows in self.classes:
            self.strides[rows] = stride
            stride *= len(rows) + 1
        self.switched = [group for group in system.standbys if group.switch_failure]

    def _rows(self, parts: tuple[str, ...] | list[str]) -> list[int]:
        return [self.row[name] for name in parts]

    def initial(self) -> Vector:
        def binomial(rows: list[int]) -> Vector:
            dead = self.system.parts[rows[0]].dead_on_arrival
            return reduce(np.convolve, [np.array([1 - dead, dead])] * len(rows))

        shares: Vector = np.ones(1)
        for rows in self.classes:
            shares = np.outer(binomial(rows), shares).ravel()
        return shares

    def representatives(self, states: Indices) -> Mask:
        """The first parts of each class stand for those that have failed."""
        failed = np.empty((len(self.row), len(states)), bool)
        for rows in self.classes:
            failed[rows] = states // self.strides[rows[0]] % (len(rows) + 1) > np.arange(len(rows))[:, None]
        return failed

    def works(self, structure: Structure, failed: Mask) -> Mask:
        def gate_works(gate: Gate, inputs: list[Mask]) -> Mask:
            return np.asarray((sum(inputs, np.zeros(failed.shape[1], np.int32)) >= gate.need) != gate.negated)

        return fold(structure, lambda name: ~failed[self.row[name]], gate_works)

    def _duties(self, group: Standby, failed: Mask) -> tuple[Mask, Mask]:
        """For each unit, where it is active and where it is waiting."""
        working = np.array([self.works(unit, failed) for unit in group.units])
        active = working & (working.cumsum(axis=0) <= group.need)
        return active, working & ~active

    def _paces(self, failed: Mask) -> Vector:
        dormant = np.zeros_like(failed)
        for group in self.system.standbys:
            for unit, active in zip(group.units, self._duties(group, failed)[0], strict=True):
                dormant[self._rows(names(unit))] |= ~active
        paces = np.where(dormant, np.array([[part.dormancy] for part in self.system.parts]), 1.0) * ~failed
        for load in self.system.loads:
            rows = self._rows(load.parts)
            paces[rows] *= np.append(load.paces, 0.0)[failed[rows].sum(axis=0)]
        return paces

    def _service(self, failed: Mask) -> Mask | Vector:
        """The share of a crew that each part has."""
        system = self.system
        waiting = failed & np.array([[bool(part.repair)] for part in system.parts])
        if system.crews is None or not system.queues:
            return np.asarray(waiting)
        if system.policy == "shared":
            return np.asarray(waiting * (system.crews / np.maximum(waiting.sum(axis=0), system.crews)))
        return np.asarray(waiting & (waiting.cumsum(axis=0, dtype=np.int32) <= system.crews))

    def moves(self, failed: Mask, down: Mask) -> Moves:
        system = self.system
        running = ~(down & system.idle_when_down)
        paces, service = self._paces(failed) * running, self._service(failed)
        for rows in self.classes:
            part, stride = system.parts[rows[0]], self.strides[rows[0]]
            yield -stride, _rate(part.repair) * service[rows].sum(axis=0)
            if self.switched:
                for row in rows:
                    yield from self._strike(failed, [row], _rate(part.life) * paces[row])
            else:
                yield stride, _rate(part.life) * paces[rows].sum(axis=0)
        for shock in system.shocks:
            yield from self._strike(failed, self._rows(shock.parts), np.where(running, shock.rate, 0.0))

    def _strike(self, before: Mask, rows: list[int], rate: Vector) -> Moves:
        after = before.copy()
        after[rows] = True
        return self._switch(before, after, rate, self.switched)

    def _switch(self, before: Mask, after: Mask, rate: Vector, groups: list[Standby]) -> Moves:
        """Each switch that the failure calls on works or fails."""
        if not groups:
            yield self.strides @ (after & ~before), rate
            return
        group = groups[0]
        (active, waiting), (_, was_waiting) = self._duties(group, after), self._duties(group, before)
        risk = group.switch_failure * (active & was_waiting).any(axis=0)
        yield from self._switch(before, after, rate * (1 - risk), groups[1:])
        if (rate * risk).any():
            lost = after.copy()
            for unit, spare in zip(group.units, (active | waiting) & was_waiting, strict=True):
                lost[self._rows(names(unit))] |= spare
            yield from self._switch(before, lost, rate * risk, groups[1:])
