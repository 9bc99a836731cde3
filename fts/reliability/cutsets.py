"""Minimal cuts and paths of a monotone failure structure, and the bounds that they give.

There may be billions, so they stay in their diagrams. Each question about them is one pass that says what an
event is worth, and how to combine alternatives and parts.
"""

import heapq
import math
import operator
from collections.abc import Callable, Mapping
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fts.reliability.analysis import AnalysisResult, Approximation, MinimalSet, MinimalSets
from fts.reliability.logic import SMALL_NODES, Chances, Logic, LogicModel

Value = TypeVar("Value")
_Ranked = list[tuple[float, tuple[str, ...]]]

MOST_SETS_IN_A_BOUND = 100_000
_LOG_OF_NOTHING = math.log(1e-30)  # a lower bound under this says nothing


class Family:
    """The cuts, whose failure fails the system, or else the paths, whose working keeps it working."""

    def __init__(self, logic: Logic, *, cuts: bool) -> None:
        self._modules, self._cuts = logic.modules, cuts
        self._diagrams = [logic.diagrams.minimal_sets(index, cuts) for index in range(len(logic.modules))]
        self.count = self._fold(lambda _: 1, 0, 1, operator.add, operator.mul)

    def _fold(
        self,
        of_event: Callable[[str], Value],
        no_set: Value,
        empty_set: Value,
        either: Callable[[Value, Value], Value],
        both: Callable[[Value, Value], Value],
    ) -> Value:
        solved: list[Value] = []
        for module, nodes in zip(self._modules, self._diagrams, strict=True):
            inputs = [of_event(each) if isinstance(each, str) else solved[each] for each in module.events]
            values, last_use = [no_set, empty_set], {}
            for node, (_, low, high) in enumerate(nodes.rows):
                last_use[low] = last_use[high] = node
            for node, (event, low, high) in enumerate(nodes.rows):
                values.append(either(both(inputs[event], values[high]), values[low]))
                for child in (low, high):
                    if last_use[child] == node:
                        values[child] = no_set  # a value may be a long list
            solved.append(values[nodes.root])
        return solved[-1]

    def smallest(self, size_of: Callable[[str], float] = lambda _: 1) -> float:
        return self._fold(size_of, math.inf, 0, min, operator.add)

    def _chance(self, chances: Chances) -> float:
        return float(chances[int(self._cuts), 0])

    def total(self, events: Mapping[str, Chances]) -> float:
        """The sum of the sets' probabilities."""
        return self._fold(lambda name: self._chance(events[name]), 0.0, 1.0, operator.add, operator.mul)

    def likeliest(self, events: Mapping[str, Chances], most: int) -> list[MinimalSet]:
        def either(first: _Ranked, second: _Ranked) -> _Ranked:
            return sorted(first + second, key=lambda each: -each[0])[:most]

        def both(first: _Ranked, second: _Ranked) -> _Ranked:
            # The i-th by the j-th is outranked by i × j - 1 other pairs.
            pairs = (
                (chance * other_chance, names + other_names)
                for rank, (chance, names) in enumerate(first, start=1)
                for other_chance, other_names in islice(second, most // rank)
            )
            return heapq.nlargest(most, pairs, key=operator.itemgetter(0))

        def of_event(name: str) -> _Ranked:
            return [(self._chance(events[name]), (name,))]

        empty_set: _Ranked = [(1.0, ())]
        ranked = self._fold(of_event, empty_set[:0], empty_set, either, both)
        place = {name: at for at, name in enumerate(events)}
        return [MinimalSet(sorted(names, key=place.__getitem__), chance) for chance, names in ranked[:most]]

    def log_chance_of_none(self, events: Mapping[str, Chances]) -> float:
        """That no set occurs, if sets were independent: the bounds of Esary and Proschan."""

        def of_event(name: str) -> NDArray[np.float64]:
            chance, complement = self._chance(events[name]), self._chance(events[name][::-1])
            return np.log([chance]) if chance < 0.5 else np.log1p([-complement])

        with np.errstate(divide="ignore"):
            logs = self._fold(
                of_event,
                np.zeros(0),
                np.zeros(1),
                lambda first, second: np.concatenate([first, second]),
                lambda first, second: np.add.outer(first, second).ravel(),
            )
            return float(np.where(logs < -1, np.log1p(-np.exp(logs)), np.log(-np.expm1(logs))).sum())

    def summary(self, events: Mapping[str, Chances], most: int) -> MinimalSets:
        return MinimalSets(
            self.count, int(self.smallest()) if self.count else None, self.likeliest(events, most)
        )


def wants_details(model: LogicModel, logic: Logic, result: AnalysisResult) -> bool:
    if model.details is None and logic.size > SMALL_NODES:
        result.notes.append("The diagram is large, so importance and cuts need --set details=true.")
        return False
    return model.details is not False


def add_sets(
    result: AnalysisResult,
    logic: Logic,
    failures: Mapping[str, Chances],
    most: int,
    of: str = "unreliability",
) -> Family | None:
    """Put cuts, paths and their bounds on the figure `of` into the result, and give the cuts."""
    if not logic.monotone:
        result.notes.append("The structure has negations, so it has no minimal cuts or paths.")
        return None
    cuts, paths = Family(logic, cuts=True), Family(logic, cuts=False)
    result.cuts, result.paths = cuts.summary(failures, most), paths.summary(failures, most)
    complement = of.removeprefix("un")
    if cuts.count <= MOST_SETS_IN_A_BOUND:
        log = cuts.log_chance_of_none(failures)
        result.approximations += [
            Approximation(complement, "lower bound, from cuts", math.exp(log)),
            Approximation(of, "upper bound, from cuts", abs(math.expm1(log))),
        ]
    if paths.count <= MOST_SETS_IN_A_BOUND and (log := paths.log_chance_of_none(failures)) > _LOG_OF_NOTHING:
        result.approximations += [
            Approximation(complement, "upper bound, from paths", abs(math.expm1(log))),
            Approximation(of, "lower bound, from paths", math.exp(log)),
        ]
    if (total := cuts.total(failures)) < 1:
        result.approximations.append(Approximation(of, "upper bound, the sum over cuts", total))
    return cuts
