"""Boolean structures: what must work for a system to work, or what must fail for it to fail.

A structure is a name or a gate over structures. Gates are shared by reference and compared by identity, so a
structure is a graph, and every walk here visits a gate once and needs no recursion. A name that occurs twice
is one event.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Gate:
    """True when at least `need` of its inputs are; a `negated` gate is true when fewer are."""

    need: int
    inputs: tuple["Structure", ...]
    negated: bool = False


Structure: TypeAlias = Gate | str

TRUE = Gate(0, ())
FALSE = Gate(1, ())


def at_least(need: int, inputs: Iterable[Structure]) -> Gate:
    return Gate(need, tuple(inputs))


def all_of(inputs: Iterable[Structure]) -> Gate:
    listed = tuple(inputs)
    return Gate(len(listed), listed)


def any_of(inputs: Iterable[Structure]) -> Gate:
    return Gate(1, tuple(inputs))


def negation(structure: Structure) -> Gate:
    return Gate(1, (structure,), negated=True)


def exclusive_or(first: Structure, second: Structure) -> Gate:
    return any_of([all_of([first, negation(second)]), all_of([negation(first), second])])


def walk(structure: Structure) -> Iterator[Structure]:
    """Each name and gate once, depth first, and a gate after its inputs."""
    seen: set[Structure] = set()
    stack: list[tuple[Structure, bool]] = [(structure, False)]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if isinstance(node, Gate):
                stack.extend((each, False) for each in reversed(node.inputs))


def names(structure: Structure) -> list[str]:
    return [node for node in walk(structure) if isinstance(node, str)]


def fold(
    structure: Structure, of_name: Callable[[str], Value], of_gate: Callable[[Gate, list[Value]], Value]
) -> Value:
    """The value of the whole, from the values of the names and a rule for a gate given its inputs'."""
    values: dict[Structure, Value] = {}
    for node in walk(structure):
        if isinstance(node, str):
            values[node] = of_name(node)
        else:
            values[node] = of_gate(node, [values[each] for each in node.inputs])
    return values[structure]


def holds(structure: Structure, true_names: Container[str]) -> bool:
    return fold(
        structure, true_names.__contains__, lambda gate, inputs: (sum(inputs) >= gate.need) != gate.negated
    )


def dual(structure: Structure) -> Structure:
    """From "works, given what works" to "fails, given what has failed", and back."""

    def flipped(gate: Gate, inputs: list[Structure]) -> Structure:
        return Gate(len(inputs) - gate.need + 1, tuple(inputs), gate.negated)

    return fold(structure, lambda name: name, flipped)
