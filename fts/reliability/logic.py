"""The exact probability of a Boolean structure of independent events, and each event's importance.

Every probability travels with its complement, and both are sums of products, so neither loses digits.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal, localcontext
from functools import cache
from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from faultinject.spec import PlacedError
from fts.errors import RunError
from fts.reliability.analysis import Importance, Model
from fts.reliability.bdd import Diagrams, Nodes, TooLargeError
from fts.reliability.modules import Module, decompose
from fts.reliability.native import naming_what_is_lacking
from fts.reliability.structure import Structure

Chances = NDArray[np.float64]
"""Two rows, the chance of false and of true, with a column for each case, such as a time."""

NODE_LIMIT = 5_000_000
SMALL_NODES = 20_000
"""Up to here, it takes about a second to walk a diagram in Python."""

_CELLS = 10_000_000
_DIGITS = 120
_MOST_NODES_COMPARED = 300


class LogicModel(Model):
    """A model that is solved by decision diagrams."""

    node_limit: Annotated[int, Field(ge=1, le=10**9)] = NODE_LIMIT
    details: bool | None = None
    """Whether to find importance, cuts and paths. By default, only if the diagrams are small."""
    list_sets: Annotated[int, Field(ge=0, le=10_000)] = 10
    """How many of the likeliest cuts, and paths, to list."""


class Logic:
    def __init__(self, modules: list[Module], diagrams: Diagrams) -> None:
        self.modules = modules
        self.diagrams = diagrams
        self.size = sum(diagrams.sizes)
        self._nodes = nodes = cache(diagrams.nodes)
        self._table = cache(lambda index: np.array(nodes(index).rows, dtype=np.intp).reshape(-1, 3))

    @property
    def monotone(self) -> bool:
        return all(module.monotone for module in self.modules)

    def negated_events(self) -> set[str]:
        """No other can make the whole false by occurring."""
        signs: dict[str | int, set[bool]] = {len(self.modules) - 1: {True}}
        for index, module in reversed(list(enumerate(self.modules))):
            is_exact = not module.monotone and self.diagrams.sizes[index] <= _MOST_NODES_COMPARED
            own = _true_signs(self._nodes(index), len(module.events)) if is_exact else _written_signs(module)
            for event, its in zip(module.events, own, strict=True):
                signs[event] = {inner == outer for inner in its for outer in signs[index]}
        return {event for event, found in signs.items() if isinstance(event, str) and False in found}

    def chances(self, events: Mapping[str, Chances]) -> Chances:
        """Of the whole structure."""
        cases = next((each.shape[1] for each in events.values()), 1)
        solved: list[Chances] = []
        for index, module in enumerate(self.modules):
            inputs = [events[each] if isinstance(each, str) else solved[each] for each in module.events]
            solved.append(self._module_chances(index, np.array(inputs).reshape(-1, 2, cases)))
        return np.where(solved[-1] < 1e-300, 0, np.minimum(solved[-1], 1))  # denormals have no digits

    def _module_chances(self, index: int, inputs: NDArray[np.float64]) -> Chances:
        cases, size = inputs.shape[2], self.diagrams.sizes[index]
        complements_hold = np.all((inputs[:, 0] > 1e-5) | (inputs[:, 0] == 0))
        if cases == 1 and size > 500 and complements_hold:
            chances = inputs[:, 1, 0].tolist()
            true = self.diagrams.probability(index, chances, True)
            false = 1 - true if true < 0.99 else self.diagrams.probability(index, chances, False)
            return np.array([[false], [true]])
        batches = np.array_split(inputs, min(cases, 1 + size * cases // _CELLS), axis=2)
        return np.hstack([_evaluate(self._table(index), self._nodes(index).root, batch) for batch in batches])

    def importance(self, events: Mapping[str, Chances]) -> list[Importance]:
        """For one case, the most critical event first.

        Each measure is a difference, perhaps of 1e-18 between two numbers near 1: hence the long decimals.
        """
        with localcontext(prec=_DIGITS):
            chance: dict[str | int, Decimal] = {
                name: Decimal(true) if true <= false else 1 - Decimal(false)
                for name, ((false,), (true,)) in events.items()
            }
            slopes = []
            for index, module in enumerate(self.modules):
                inputs = [chance[each] for each in module.events]
                chance[index], slope = _differentiate(self._nodes(index), inputs)
                slopes.append(slope)
            whole = len(self.modules) - 1
            birnbaum: dict[str | int, Decimal] = {whole: Decimal(1)}
            for index in range(whole, -1, -1):
                for event, own in zip(self.modules[index].events, slopes[index], strict=True):
                    birnbaum[event] = birnbaum[index] * own
            rows = [
                _measures(name, chance[name], birnbaum.get(name, Decimal(0)), chance[whole])
                for name in events
            ]
        return sorted(rows, key=lambda row: -float(f"{row.criticality or 0:.12g}"))


def _written_signs(module: Module) -> list[set[bool]]:
    """For each event: True if it stands under an even number of negations, and False if under an odd."""
    signs: list[set[bool]] = [set() for _ in range(len(module.events) + len(module.rules))]
    signs[-1] = {True}
    for gate, (_, inputs) in reversed(list(enumerate(module.rules, start=len(module.events)))):
        for each in inputs:
            signs[max(each, ~each)] |= {sign == (each >= 0) for sign in signs[gate]}
    return signs[: len(module.events)]


def _true_signs(nodes: Nodes, events: int) -> list[set[bool]]:
    """For each event, what its occurring can make of the whole. In `a or (b and not a)`, only true."""

    @cache
    def can_hold_without(one: int, other: int) -> bool:
        if one in (0, other) or other == 1:
            return False
        if one == 1 or other == 0:
            return True
        first = min(nodes.rows[node - 2][0] for node in (one, other))
        sides = (
            row[1:] if (row := nodes.rows[node - 2])[0] == first else (node, node) for node in (one, other)
        )
        return any(can_hold_without(*pair) for pair in zip(*sides, strict=True))

    signs: list[set[bool]] = [set() for _ in range(events)]
    for event, low, high in nodes.rows:
        signs[event] |= {
            sign for sign, pair in ((True, (high, low)), (False, (low, high))) if can_hold_without(*pair)
        }
    return signs


def _evaluate(rows: NDArray[np.intp], root: int, inputs: NDArray[np.float64]) -> Chances:
    """All the nodes of one event at once, from the bottom up."""
    values = np.zeros((len(rows) + 2, *inputs.shape[1:]))
    values[0, 0] = values[1, 1] = 1
    events, lows, highs = rows.T
    order = np.argsort(-events)
    starts = np.flatnonzero(np.diff(events[order], prepend=-1, append=-1))
    for start, end in pairwise(starts):
        level = order[start:end]
        false, true = inputs[events[level[0]]]
        values[level + 2] = false * values[lows[level]] + true * values[highs[level]]
    return np.array(values[root])


def _differentiate(nodes: Nodes, chances: list[Decimal]) -> tuple[Decimal, list[Decimal]]:
    """The probability, and its derivative by each event's."""
    values = [Decimal(0), Decimal(1)]
    for event, low, high in nodes.rows:
        values.append(chances[event] * values[high] + (1 - chances[event]) * values[low])
    slopes, reached = [Decimal(0)] * len(chances), [Decimal(0)] * len(values)
    reached[nodes.root] = Decimal(1)
    for node in range(len(values) - 1, 1, -1):
        event, low, high = nodes.rows[node - 2]
        slopes[event] += reached[node] * (values[high] - values[low])
        reached[high] += reached[node] * chances[event]
        reached[low] += reached[node] * (1 - chances[event])
    return values[nodes.root], slopes


def _measures(name: str, chance: Decimal, birnbaum: Decimal, top: Decimal) -> Importance:
    if not top:
        return Importance(name, float(chance), float(birnbaum))
    with_it, without_it = top + (1 - chance) * birnbaum, top - chance * birnbaum
    rounding = top.scaleb(20 - _DIGITS)
    return Importance(
        name,
        probability=float(chance),
        birnbaum=float(birnbaum),
        criticality=float(chance * birnbaum / top),
        diagnostic=float(chance * with_it / top),
        achievement_worth=float(with_it / top),
        reduction_worth=float(top / without_it) if without_it > rounding else math.inf,
    )


@contextmanager
def solved(structure: Structure, node_limit: int = NODE_LIMIT) -> Iterator[Logic]:
    modules = decompose(structure)
    diagrams = None
    try:
        with naming_what_is_lacking():
            diagrams = Diagrams([(len(module.events), module.rules) for module in modules], node_limit)
        yield Logic(modules, diagrams)
    except TooLargeError:
        raise PlacedError(
            f"the model is too large: it passes the limit of {node_limit:,} BDD nodes; "
            f"with memory to spare (150 bytes a node), try --set node_limit={4 * node_limit}"
        ) from None
    except ChildProcessError as error:
        raise RunError(f"the process that builds decision diagrams failed: {error}") from None
    finally:
        if diagrams:
            diagrams.close()
