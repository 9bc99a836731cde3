"""Common-cause groups. A member fails by any of the causes that take it in, and the causes are independent.

A cause fails one set of members. Its probability is a share of the group's, by the size of that set.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fts.files.xml import Element
from fts.reliability.open_psa.arguments import Values
from fts.reliability.open_psa.definitions import Definition, Definitions
from fts.reliability.open_psa.expressions import Context, Evaluator
from fts.reliability.open_psa.grammar import whole_number

MAX_CAUSES = 5_000

_SUM_TOLERANCE = 1e-4


class Group:
    def __init__(self, definition: Definition, definitions: Definitions) -> None:
        members, distribution, factors = definition.element.children
        self.definition = definition
        self.members = [definitions.meaning[each] for each in members.children]
        self._model = definition.element.attribute("model")
        self._distribution = distribution.children[0]
        self._factors = self._by_level(factors.children if factors.tag == "factors" else [factors])
        self.levels = sorted({1, *self._factors})
        """The sizes of the sets that fail together."""
        if sum(math.comb(len(self.members), level) for level in self.levels) > MAX_CAUSES:
            problem = f"more sets of members that can fail together than the limit of {MAX_CAUSES:,}"
            raise definition.element.error(f"the group '{definition.name}' has {problem}")

    def _by_level(self, factors: list[Element]) -> dict[int, Element]:
        size, name = len(self.members), f"the {self._model} group '{self.definition.name}'"
        lowest = {"beta-factor": size, "MGL": 2}.get(self._model, 1)
        level, found = lowest - 1, {}
        for factor in factors:
            level = whole_number(factor, "level") if "level" in factor.attributes else level + 1
            if not lowest <= level <= size:
                span = f"one factor, of level {size}" if lowest == size else f"the levels {lowest} to {size}"
                raise factor.error(f"{name} has {size} members, so it takes {span}, not level {level}")
            if level in found:
                raise factor.error(f"{name} has two factors of level {level}")
            found[level] = factor.children[0]
        if missing := [level for level in range(lowest, max(found)) if level not in found]:
            raise factors[0].error(f"{name} lacks the factor of level {missing[0]}")
        return found

    def causes(self) -> Iterator[tuple[str, tuple[Definition, ...]]]:
        """Each one's name, such as `[pump-a pump-b]`, and the members that it fails."""
        for level in self.levels:
            for members in combinations(self.members, level):
                yield f"[{' '.join(each.name for each in members)}]", members

    def chances(self, evaluator: Evaluator, context: Context) -> dict[int, Values]:
        """Of one cause of each size."""
        name = self.definition.name
        works, fails = evaluator.probability(self._distribution, f"the probability of '{name}'", context)
        factors = {
            level: evaluator.probability(each, f"a factor of '{name}'", context)
            for level, each in self._factors.items()
        }
        shares = self._shares(factors)
        return {level: np.array([works + fails * (1 - each), fails * each]) for level, each in shares.items()}

    def _shares(self, factors: dict[int, Values]) -> dict[int, Values]:
        size = len(self.members)
        if self._model == "beta-factor":
            return {1: factors[size][0], size: factors[size][1]}
        sets_with_a_member = {level: math.comb(size - 1, level - 1) for level in self.levels}
        if self._model == "MGL":
            shares, reached = {}, np.ones(1)
            for level in self.levels:
                stops, spreads = factors.get(level + 1, np.array([[1.0], [0.0]]))
                shares[level], reached = reached * stops / sets_with_a_member[level], reached * spreads
            return shares
        given = {level: pair[1] for level, pair in factors.items()}
        total = sum(given.values(), np.zeros(1))
        name, element = self.definition.name, self.definition.element
        if not total.all():
            raise element.error(f"the factors of '{name}' are all zero")
        if self._model == "alpha-factor":
            failures = sum(level * each for level, each in given.items())
            return {
                level: level * each / failures / sets_with_a_member[level] for level, each in given.items()
            }
        if len(total) == 1 and abs(total[0] - 1) > _SUM_TOLERANCE:  # sampled factors add up only on average
            raise element.error(f"the phi factors of '{name}' must add up to 1, not {total[0]:g}")
        return given
