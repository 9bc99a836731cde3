"""Fault trees in the Open-PSA Model Exchange Format. What is not understood is refused, never skipped."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from faultinject.spec import suggest
from fts.files.xml import Element, read_xml
from fts.reliability.structure import (
    FALSE,
    TRUE,
    Structure,
    all_of,
    any_of,
    at_least,
    exclusive_or,
    negation,
)

Values = NDArray[np.float64]

_ANY = math.inf
_CONNECTIVES: dict[str, tuple[int, float, Callable[[list[Structure]], Structure]]] = {
    "and": (1, _ANY, all_of),
    "or": (1, _ANY, any_of),
    "not": (1, 1, lambda inputs: negation(inputs[0])),
    "nand": (1, _ANY, lambda inputs: negation(all_of(inputs))),
    "nor": (1, _ANY, lambda inputs: negation(any_of(inputs))),
    "xor": (2, 2, lambda inputs: exclusive_or(*inputs)),
    "iff": (2, 2, lambda inputs: negation(exclusive_or(*inputs))),
    "imply": (2, 2, lambda inputs: any_of([negation(inputs[0]), inputs[1]])),
}
_ARITHMETIC: dict[str, np.ufunc] = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide}
_EVENTS = ("gate", "basic-event", "house-event")
_CONTENTS = {
    "opsa-mef": ("define-fault-tree", "model-data"),
    "define-fault-tree": ("define-gate", "define-basic-event", "define-house-event", "define-parameter"),
    "model-data": ("define-basic-event", "define-house-event", "define-parameter"),
}
_REMARKS = ("label", "attributes")
_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")


def _survival(hazard: Values) -> Values:
    return np.array([np.exp(-hazard), -np.expm1(-hazard)])


def _repairable(on_demand: Values, failure: Values, repair: Values, hours: Values) -> Values:
    total = failure + repair
    start, settled = _survival(total * hours)
    share = settled / np.where(total > 0, total, 1)
    return np.array([(1 - on_demand) * start + repair * share, on_demand * start + failure * share])


_LAWS: dict[str, tuple[int, Callable[..., Values]]] = {
    "exponential": (2, lambda rate, hours: _survival(rate * hours)),
    "Weibull": (
        4,
        lambda scale, shape, start, hours: _survival((np.maximum(hours - start, 0) / scale) ** shape),
    ),
    "GLM": (4, _repairable),
}


def _unsupported(element: Element) -> Exception:
    return element.error(f"the Open-PSA construct <{element.tag}> is not supported here")


def _content(element: Element, least: int = 0, most: float = _ANY) -> list[Element]:
    if element.text:
        raise element.error(f"<{element.tag}> holds the stray text '{element.text[:40]}'")
    children = [child for child in element.children if child.tag not in _REMARKS]
    if not least <= len(children) <= most:
        wanted = f"{least}" if least == most else f"at least {least}" if most == _ANY else f"at most {most}"
        raise element.error(f"<{element.tag}> takes {wanted} inside it, not {len(children)}")
    return children


def _number(element: Element, attribute: str) -> float:
    text = element.attribute(attribute)
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise element.error(f"<{element.tag}>: '{text}' is not a number")


def _count(element: Element, attribute: str, inputs: int) -> int:
    if (count := _number(element, attribute)) not in range(inputs + 1):
        problem = f"'{attribute}' must be a whole number from 0 to its {inputs} inputs, not {count:g}"
        raise element.error(f"<{element.tag}>: {problem}")
    return int(count)


def _descendants(element: Element) -> Iterator[Element]:
    stack = [element]
    while stack:
        yield (each := stack.pop())
        stack += each.children


def _in_order(definitions: Mapping[str, Element], uses: Mapping[str, list[str]], what: str) -> list[str]:
    """Each name after those that it uses."""
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = cycle if len(cycle) <= 12 else [*cycle[:8], "...", *cycle[-2:]]
        raise definitions[cycle[0]].error(f"the {what} form a cycle: {' -> '.join(shown)}") from None


@dataclass
class Tree:
    gates: dict[str, Structure]
    tops: list[str]
    """The gates that no other uses."""
    basic_events: dict[str, Element]
    parameters: dict[str, Element]
    """Each after those that it uses."""

    def depends_on_time(self, events: list[str]) -> bool:
        pending, seen = [self.basic_events[name] for name in events], set()
        while pending:
            for each in _descendants(pending.pop()):
                if each.tag == "system-mission-time":
                    return True
                if each.tag == "parameter" and (name := each.attribute("name")) not in seen:
                    seen.add(name)
                    pending.append(self.parameters[name])
        return False

    def uses(self, tag: str) -> bool:
        definitions = [*self.basic_events.values(), *self.parameters.values()]
        return any(each.tag == tag for definition in definitions for each in _descendants(definition))

    def chances(self, hours: Values) -> dict[str, Values]:
        """For each basic event and each time, the chance that it has not occurred, and that it has."""
        known: dict[str, Values] = {}
        chances = {}
        with np.errstate(all="ignore"):
            for name, definition in self.parameters.items():
                known[name] = _expression(_content(definition, 1, 1)[0], known, hours)
            for name, definition in self.basic_events.items():
                if not (content := _content(definition, 0, 1)):
                    raise definition.error(f"the basic event '{name}' has no probability")
                chances[name] = pair = _expression(content[0], known, hours)
                if not pair.min() >= 0:
                    wrong = pair[1, np.argmin(pair.min(axis=0))]
                    raise content[0].error(f"the probability of '{name}' must be from 0 to 1, not {wrong:g}")
        return chances


def _expression(element: Element, parameters: Mapping[str, Values], hours: Values) -> Values:
    """Two rows: one minus the value, which a law gives without subtracting, and the value."""

    def operands(least: int, most: float) -> list[Values]:
        return [_expression(each, parameters, hours)[1] for each in _content(element, least, most)]

    _check_unit(element)
    if element.tag in _LAWS:
        count, law = _LAWS[element.tag]
        arguments = operands(count, count)
        if (lowest := min(each.min() for each in arguments)) < 0:
            raise element.error(f"<{element.tag}> has a negative rate, time or parameter: {lowest:g}")
        if element.tag == "Weibull" and not (arguments[0].all() and arguments[1].all()):
            raise element.error("<Weibull> needs a scale and a shape above zero")
        return law(*arguments)
    if element.tag in _ARITHMETIC:
        value = reduce(_ARITHMETIC[element.tag], operands(2, _ANY))
    elif element.tag == "neg":
        value = -operands(1, 1)[0]
    elif element.tag in ("float", "int", "system-mission-time", "parameter"):
        _content(element, 0, 0)
        if element.tag == "parameter":
            return parameters[element.attribute("name")]
        value = (
            hours if element.tag == "system-mission-time" else np.full_like(hours, _number(element, "value"))
        )
    else:
        raise _unsupported(element)
    return np.array([1 - value, value])


def _check_unit(element: Element) -> None:
    if (unit := element.attributes.get("unit", "float")) not in _UNITS:
        raise element.error(f"the unit '{unit}' is not supported; convert the value to hours or hours-1")


class _Reader:
    def __init__(self, root: Element) -> None:
        self.events: dict[str, Element] = {}
        self.parameters: dict[str, Element] = {}
        self.made: dict[str, Structure] = {}
        self._collect(root)

    def _collect(self, container: Element) -> None:
        for element in _content(container):
            if element.tag not in _CONTENTS[container.tag]:
                raise _unsupported(element)
            if element.tag in _CONTENTS:
                self._collect(element)
                continue
            if element.attributes.get("role", "public") != "public":
                raise element.error('the Open-PSA construct role="private" is not supported')
            _check_unit(element)
            known = self.parameters if element.tag == "define-parameter" else self.events
            if (name := element.attribute("name")) in known:
                raise element.error(f"'{name}' is defined twice, here and on line {known[name].line}")
            known[name] = element

    def defined(self, kind: str) -> dict[str, Element]:
        return {name: each for name, each in self.events.items() if each.tag == f"define-{kind}"}

    def references(self, definition: Element) -> list[str]:
        """The events and parameters that a definition names. Each must exist, and be what it is called."""
        found = []
        for each in _descendants(definition):
            if each.tag not in ("parameter", "event", *_EVENTS):
                continue
            name, known = each.attribute("name"), self.parameters if each.tag == "parameter" else self.events
            kind = each.attributes.get("type", "event") if each.tag == "event" else each.tag
            if name not in known:
                hint = f"; {suggest(name, known)}" if known else ""
                raise each.error(f"undefined {kind.replace('-', ' ')} '{name}'{hint}")
            if kind != "event" and known[name].tag != f"define-{kind}":
                raise each.error(
                    f"'{name}' is used as <{kind}>, but line {known[name].line} defines it otherwise"
                )
            found.append(name)
        return found

    def formula(self, element: Element) -> Structure:
        if element.tag in ("event", *_EVENTS):
            _content(element, 0, 0)
            return self.made[element.attribute("name")]
        if element.tag == "constant":
            return _constant(element)
        if element.tag in _CONNECTIVES:
            least, most, connect = _CONNECTIVES[element.tag]
            return connect([self.formula(each) for each in _content(element, least, most)])
        if element.tag not in ("atleast", "cardinality"):
            raise _unsupported(element)
        inputs = [self.formula(each) for each in _content(element, 1)]
        enough = at_least(_count(element, "min", len(inputs)), inputs)
        if element.tag == "atleast":
            return enough
        return all_of([enough, negation(at_least(_count(element, "max", len(inputs)) + 1, inputs))])


def _constant(element: Element) -> Structure:
    if element.tag != "constant":
        raise _unsupported(element)
    if (value := element.attribute("value")) not in ("true", "false", "1", "0"):
        raise element.error(f"<constant> is true or false, not '{value}'")
    return TRUE if value in ("true", "1") else FALSE


def read_tree(path: Path) -> Tree:
    root = read_xml(path)
    if root.tag != "opsa-mef":
        raise root.error(f"this is not an Open-PSA model: it starts with <{root.tag}>, not <opsa-mef>")
    reader = _Reader(root)
    gates, basic_events = reader.defined("gate"), reader.defined("basic-event")
    if not gates:
        raise root.error("the model defines no gate")
    for name, definition in basic_events.items():
        reader.references(definition)
        reader.made[name] = name
    for name, definition in reader.defined("house-event").items():
        reader.made[name] = next(map(_constant, _content(definition, 0, 1)), FALSE)
    uses = {name: [each for each in reader.references(gate) if each in gates] for name, gate in gates.items()}
    for name in _in_order(gates, uses, "gates"):
        reader.made[name] = reader.formula(_content(gates[name], 1, 1)[0])
    used = {each for inputs in uses.values() for each in inputs}
    parameters = reader.parameters
    needs = {
        name: [each for each in reader.references(definition) if each in parameters]
        for name, definition in parameters.items()
    }
    return Tree(
        gates={name: reader.made[name] for name in gates},
        tops=[name for name in gates if name not in used],
        basic_events=basic_events,
        parameters={name: parameters[name] for name in _in_order(parameters, needs, "parameters")},
    )
