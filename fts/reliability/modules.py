"""A structure, simplified and cut into modules: parts that share no event with the rest.

A module is solved on its own and then stands in its parent as one event, so one large diagram becomes many
small ones. Here nodes are numbers, inputs before their gate, and `~n` is the negation of node n.
"""

from collections import defaultdict
from dataclasses import dataclass

from fts.reliability.structure import Gate, Structure, fold

Rule = tuple[int, tuple[int, ...]]
"""A gate: how many inputs it needs, and which they are."""

_TRUE = 0
_FALSE = ~_TRUE


@dataclass
class Module:
    events: list[str | int]
    """Names, and the indices of earlier modules, in the diagram's order from the root down."""
    rules: list[Rule]
    """Numbered on from the events. The last is the module's own gate."""

    @property
    def monotone(self) -> bool:
        return all(each >= 0 for _, inputs in self.rules for each in inputs)


def _node(literal: int) -> int:
    return literal if literal >= 0 else ~literal


class _Graph:
    """Equal gates are made once, and trivial ones never."""

    def __init__(self) -> None:
        self.nodes: list[str | Rule] = [(0, ())]
        self._numbers: dict[str | Rule, int] = {}

    def add(self, node: str | Rule) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def gate(self, need: int, inputs: list[int]) -> int:
        need -= inputs.count(_TRUE)
        inputs = [each for each in inputs if each not in (_TRUE, _FALSE)]
        if not 0 < need <= len(inputs):
            return _TRUE if need <= 0 else _FALSE
        if need in (1, len(inputs)):
            inputs = list(dict.fromkeys(inputs))
            need = min(need, len(inputs))
        if len(inputs) == 1:
            return inputs[0]
        if max(inputs) < 0:
            return ~self.add((len(inputs) - need + 1, tuple(~each for each in inputs)))
        return self.add((need, tuple(inputs)))

    def inputs(self, node: int) -> tuple[int, ...]:
        rule = self.nodes[node]
        return () if isinstance(rule, str) else rule[1]

    def users(self, top: int) -> dict[int, list[int]]:
        """For each node under `top`, the gates that take it, as `~gate` where they take its negation."""
        users: dict[int, list[int]] = defaultdict(list, {_node(top): []})
        for node in range(_node(top), 0, -1):
            if node in users:
                for each in self.inputs(node):
                    users[_node(each)].append(node if each >= 0 else ~node)
        return users


def _operator(node: str | Rule) -> str:
    if isinstance(node, str):
        return "event"
    return "or" if node[0] == 1 else "and" if node[0] == len(node[1]) else "vote"


def _flatten(old: _Graph, top: int) -> tuple[_Graph, int]:
    """An OR that only another OR uses is merged into it, and so with AND."""
    new, users = _Graph(), old.users(top)
    operators = {node: _operator(old.nodes[node]) for node in users}
    merged = {
        node
        for node, by in users.items()
        if len(by) == 1 and operators[node] in ("and", "or") and operators.get(by[0]) == operators[node]
    }
    moved = {_TRUE: _TRUE}
    for node in sorted(users.keys() - merged - {_TRUE}):
        rule = old.nodes[node]
        if isinstance(rule, str):
            moved[node] = new.add(rule)
            continue
        inputs, pending = [], list(reversed(rule[1]))
        while pending:
            if (each := pending.pop()) in merged:
                pending.extend(reversed(old.inputs(each)))
            else:
                inputs.append(_signed(moved, each))
        moved[node] = new.gate(len(inputs) if operators[node] == "and" else rule[0], inputs)
    return new, _signed(moved, top)


def _signed(numbers: dict[int, int], literal: int) -> int:
    return numbers[literal] if literal >= 0 else ~numbers[~literal]


def _group(old: _Graph, top: int) -> tuple[_Graph, int]:
    """Independent inputs that always occur together, under one operator, get a gate: a new module."""
    new, users, independent = _Graph(), old.users(top), _independent(old, top)
    moved = {_TRUE: _TRUE}
    for node in sorted(users.keys() - {_TRUE}):
        rule = old.nodes[node]
        if isinstance(rule, str):
            moved[node] = new.add(rule)
            continue
        operator = _operator(rule)
        groups: dict[object, list[int]] = defaultdict(list)
        for place, each in enumerate(rule[1]):
            by = users[_node(each)]
            joins = operator != "vote" and _node(each) in independent
            groups[tuple(by) if joins else place].append(_signed(moved, each))
        inputs = [new.gate(len(group) if operator == "and" else 1, group) for group in groups.values()]
        moved[node] = new.gate(len(inputs) if operator == "and" else rule[0], inputs)
    return new, _signed(moved, top)


def _independent(graph: _Graph, top: int) -> set[int]:
    """The nodes whose descendants are visited only during their own first visit (Dutuit and Rauzy, 1996)."""
    first: dict[int, int] = {}
    left: dict[int, int] = {}
    last: dict[int, int] = {}
    clock, stack = 0, [(_node(top), False)]
    while stack:
        node, leaving = stack.pop()
        last[node] = clock = clock + 1
        if leaving:
            left[node] = clock
        elif node not in first:
            first[node] = clock
            stack.append((node, True))
            stack.extend((_node(each), False) for each in graph.inputs(node))
    found = set()
    for node in sorted(first):
        below = [_node(each) for each in graph.inputs(node)]
        earliest = min((first[each] for each in below), default=left[node])
        latest = max((last[each] for each in below), default=first[node])
        if first[node] < earliest and latest < left[node]:
            found.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return found


def _module(graph: _Graph, root: int, solved: dict[int, str | int]) -> Module:
    """Events are ordered as a depth-first walk meets them, if it takes a gate's gates before its events."""
    events: dict[int, None] = {}
    gates: set[int] = set()
    stack = [root]
    while stack:
        if (node := stack.pop()) in solved:
            events[node] = None
        elif node not in gates:
            gates.add(node)
            stack += sorted(map(_node, graph.inputs(node)), key=solved.__contains__)[::-1]
    numbers = {node: number for number, node in enumerate([*events, *sorted(gates)])}
    rules = [rule for node in sorted(gates) if not isinstance(rule := graph.nodes[node], str)]
    renumbered = [(need, tuple(_signed(numbers, each) for each in inputs)) for need, inputs in rules]
    return Module([solved[node] for node in events], renumbered)


def decompose(structure: Structure) -> list[Module]:
    """Each module comes after those that it contains. The last is the whole."""
    graph = _Graph()

    def add_gate(gate: Gate, inputs: list[int]) -> int:
        return ~graph.gate(gate.need, inputs) if gate.negated else graph.gate(gate.need, inputs)

    top = fold(structure, graph.add, add_gate)
    graph, top = _group(*_flatten(graph, top))
    if _node(top) == _TRUE:
        return [Module([], [(0 if top == _TRUE else 1, ())])]
    modules: list[Module] = []
    solved: dict[int, str | int] = {}
    for node in sorted(_independent(graph, top)):
        if isinstance(name := graph.nodes[node], str):
            solved[node] = name
        else:
            modules.append(_module(graph, node, solved))
            solved[node] = len(modules) - 1
    if top < 0 or not modules:
        modules.append(Module([solved[_node(top)]], [(1, (0 if top >= 0 else ~0,))]))
    return modules
