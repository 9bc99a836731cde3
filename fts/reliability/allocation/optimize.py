"""`fts optimize` and its result."""

import math
from collections.abc import Mapping
from pathlib import Path

import msgspec
import numpy as np

from faultinject.spec import PlacedError, suggest
from fts.errors import InputError, RunError
from fts.files.document import Document
from fts.reliability.allocation import textbook
from fts.reliability.allocation.dominance import TooLargeError, dominating_sequence
from fts.reliability.allocation.model import Allocation
from fts.reliability.allocation.problem import Choice, Problem
from fts.reliability.analysis import read_model
from fts.results import Result

MAX_FRONT = 1000
"""A longer front is thinned to about this many systems."""

_TEXTBOOK = {"lagrange": textbook.lagrange, "ascent": textbook.ascent, "enumeration": textbook.enumeration}
_METHODS = ("exact", *_TEXTBOOK)
_OPTIMAL = ("exact", "enumeration")


class System(msgspec.Struct, frozen=True):
    counts: list[int]
    reliability: float
    unreliability: float
    used: dict[str, float]


class Allotment(msgspec.Struct, frozen=True):
    """What one subsystem gets."""

    name: str
    count: int
    parts: dict[str, int]
    """By option."""
    need: int
    spares: str
    unreliability: float
    used: dict[str, float]


class Attempt(msgspec.Struct, frozen=True):
    method: str
    system: System | None
    note: str = ""
    """Why there is no system."""


class AllocationResult(Result, kw_only=True, tag="optimize"):
    name: str
    method: str
    optimal: bool
    """Whether the method proves that no system is better."""
    reliability: float
    unreliability: float
    cost: float
    counts: list[int]
    """The parts in each subsystem, in the model's order."""
    used: dict[str, float]
    limits: dict[str, float]
    max_unreliability: float | None
    minimize: str
    subsystems: list[Allotment]
    front: list[System]
    """Within the limits, the most reliable system for each amount of `minimize`, least first."""
    front_size: int
    """Before thinning."""
    comparisons: list[Attempt]
    notes: list[str] = []


def optimize(
    model: Mapping[str, object] | Path | str,
    overrides: Mapping[str, object] | None = None,
    *,
    method: str = "exact",
    compare: bool = False,
) -> AllocationResult:
    """Solve an allocation, given as its data, the path of its file, or the name of a shipped example.

    `overrides` maps dotted paths to values, as `--set` does. `compare` runs the other methods too.
    """
    if method not in _METHODS:
        raise InputError(f"--method: '{method}' is not a method; {suggest(method, _METHODS)}")
    document = _read(model, overrides or {})
    try:
        return _Search(document.validate(Allocation)).result(method, compare)
    except PlacedError as error:
        raise document.error(error.place, str(error)) from None


def _read(model: Mapping[str, object] | Path | str, overrides: Mapping[str, object]) -> Document:
    document, _ = read_model(model)
    for path, value in overrides.items():
        document.override(path, value)
    if document.data.get("kind") != "allocation":
        problem = "'fts optimize' takes a model of 'kind: allocation'; other kinds are for 'fts analyze'"
        raise document.error(("kind",), problem)
    return document


class _Search:
    def __init__(self, model: Allocation) -> None:
        self.model, self.problem = model, Problem.of(model)
        self.front: list[System] = []
        self.front_size = 0

    def result(self, method: str, compare: bool) -> AllocationResult:
        self._check_limits()
        try:
            choice = self._solve(method)
        except TooLargeError as error:
            raise RunError(f"{error}; --method ascent or lagrange gives an approximate answer") from None
        if choice is None:
            raise self._no_answer(method)
        others = _METHODS if compare else () if method in _OPTIMAL else ("exact",)
        comparisons = [self._attempt(other) for other in others if other != method]
        system = self._system(choice)
        return AllocationResult(
            name=self.model.name,
            method=method,
            optimal=method in _OPTIMAL,
            **msgspec.structs.asdict(system),
            cost=system.used["cost"],
            limits=self.model.limits,
            max_unreliability=self.model.allowed_unreliability,
            minimize=self.model.minimize,
            subsystems=[self._allotment(index, row) for index, row in enumerate(choice)],
            front=self.front,
            front_size=self.front_size,
            comparisons=comparisons,
            notes=list(self.model.notes()),
        )

    def _check_limits(self) -> None:
        least = self._used(np.sum([menu.amounts.min(axis=0) for menu in self.problem.menus], axis=0).tolist())
        for name, limit in self.model.limits.items():
            if least[name] > limit * (1 + 1e-11):
                raise PlacedError(f"no system fits: the least possible is {least[name]:.12g}", "limits", name)

    def _solve(self, method: str) -> Choice | None:
        if method in _TEXTBOOK:
            return _TEXTBOOK[method](self.problem)
        sequence = dominating_sequence(self.problem)
        best, front = self.problem.best(sequence.amounts, sequence.loss), sequence.front()
        self.front_size = len(front)
        is_shown = front == best
        is_shown[np.linspace(0, len(front) - 1, min(len(front), MAX_FRONT)).round().astype(int)] = True
        self.front = self._systems(sequence.choices(front[is_shown]))
        return None if best is None else sequence.choices(np.array([best]))[0]

    def _attempt(self, method: str) -> Attempt:
        try:
            choice = self._solve(method)
        except TooLargeError as error:
            return Attempt(method, None, str(error))
        return (
            Attempt(method, None, "found none") if choice is None else Attempt(method, self._system(choice))
        )

    def _no_answer(self, method: str) -> Exception:
        if method not in _OPTIMAL:
            return RunError(f"the {method} method found no system; --method exact settles if there is one")
        if method != "exact":
            self._solve("exact")
        if not self.front:
            return PlacedError("no system fits all of these limits at once; raise one", "limits")
        best, bounds = self.front[-1], "'max' and 'limits'" if self.model.limits else "'max'"
        return PlacedError(
            f"this is unreachable: the best system within {bounds} has reliability {best.reliability:.10g} "
            f"(unreliability {best.unreliability:.6g}); allow more parts, or better ones",
            "target" if self.model.target else "max_unreliability",
        )

    def _used(self, amounts: list[int]) -> dict[str, float]:
        named = zip(self.problem.resources, amounts, self.problem.units, strict=True)
        return {name: amount * unit.numerator / unit.denominator for name, amount, unit in named}

    def _system(self, choice: Choice) -> System:
        return self._systems([choice])[0]

    def _systems(self, choices: list[Choice]) -> list[System]:
        if not choices:
            return []
        picks = list(zip(self.problem.menus, np.array(choices).T, strict=True))
        counts = np.array([menu.counts[rows].sum(axis=1) for menu, rows in picks]).T.tolist()
        amounts = np.sum([menu.amounts[rows] for menu, rows in picks], axis=0).tolist()
        losses = np.sum([menu.loss[rows] for menu, rows in picks], axis=0).tolist()
        return [
            System(parts, math.exp(-loss), -math.expm1(-loss), self._used(used))
            for parts, used, loss in zip(counts, amounts, losses, strict=True)
        ]

    def _allotment(self, index: int, row: int) -> Allotment:
        subsystem, menu = self.model.subsystems[index], self.problem.menus[index]
        counts = zip(subsystem.option_names, menu.counts[row].tolist(), strict=True)
        parts = {name: count for name, count in counts if count}
        return Allotment(
            name=self.model.subsystem_names[index],
            count=sum(parts.values()),
            parts=parts,
            need=subsystem.need,
            spares=subsystem.spares or self.model.spares,
            unreliability=-math.expm1(-menu.loss[row]),
            used=self._used(menu.amounts[row].tolist()),
        )
