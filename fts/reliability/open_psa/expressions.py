"""The values of expressions, for many times or many samples at once.

A value travels as two rows, one minus it and itself. A law gives both without subtracting, so that neither a
chance of 1e-18 nor its complement is lost.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultinject.units import HOUR, YEAR
from fts.files.xml import Element
from fts.reliability.open_psa.arguments import Argument, Values
from fts.reliability.open_psa.definitions import Definition, Definitions, in_order
from fts.reliability.open_psa.deviates import BOUND, DEVIATE_TAGS, deviate
from fts.reliability.open_psa.grammar import truth
from fts.reliability.open_psa.laws import FIRST_TEST, LAWS, REPAIR_RATE, TEST_DURATION, TEST_PERIOD

Mask = NDArray[np.bool_]

TEST_TAGS = frozenset({"test-initiating-event", "test-functional-event"})


def _folded(operation: np.ufunc) -> Callable[..., Any]:
    return lambda *operands: reduce(operation, operands)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{tag: getattr(np, tag) for tag in ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor", "pow")},
    **{
        tag: getattr(np, tag) for tag in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
    "pi": lambda: np.array([math.pi]),
    "neg": np.negative,
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "mod": np.fmod,
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": lambda *operands: sum(operands) / len(operands),
    "not": np.logical_not,
    "and": lambda *operands: reduce(np.logical_and, operands, True),
    "or": lambda *operands: reduce(np.logical_or, operands, False),
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}


class Context(NamedTuple):
    """Where in an event tree a value is wanted."""

    initiating_event: str = ""
    states: frozenset[tuple[str, str]] = frozenset()
    """Of the functional events so far."""


NO_EVENT_TREE = Context()


class Schedule(NamedTuple):
    """Of a periodic test, in hours."""

    first: float
    period: float
    duration: float


def with_complement(value: Values) -> Values:
    return np.array([1 - value, value])


def _constant(value: float) -> Values:
    return np.array([[1.0 - value], [value]])


class Evaluator:
    """At these `hours`, with each deviate at its mean; or, given `draw`, at one time for many samples."""

    def __init__(
        self,
        definitions: Definitions,
        hours: Values,
        draw: Callable[[Element], Values] | None = None,
        samples: int = 1,
    ) -> None:
        """`draw` gives a deviate its shares from 0 to 1, the same whenever it is asked."""
        self._definitions, self._hours, self._draw = definitions, hours, draw
        self.cases = max(len(hours), samples)
        self._known: dict[tuple[Element, Context], Values] = {}
        self._tested: dict[Element, bool] = {}
        self._chosen: Mask = np.array([True])
        self.clipped: Mask = np.array([False])
        """The samples in which a value left its range, and was moved to the edge."""
        self.repairs = False
        """Whether some law that varies over `hours` has a repair."""
        self.schedules: set[Schedule] = set()

    def value(self, expression: Element, context: Context = NO_EVENT_TREE) -> Values:
        if expression.tag == "float":
            return self._value(expression, context)
        if (key := self._key(expression, context)) not in self._known:

            def is_known(parameter: Definition) -> bool:
                return self._key(parameter.element.children[0], context) in self._known

            with np.errstate(all="ignore"):
                for parameter in in_order(self._definitions.used_in(expression), is_known):
                    own = parameter.element.children[0]
                    self._known[self._key(own, context)] = self._value(own, context)
                self._known[key] = self._value(expression, context)
        return self._known[key]

    def probability(self, expression: Element, what: str, context: Context = NO_EVENT_TREE) -> Values:
        pair = self.value(expression, context)
        if pair.min() >= 0:
            return pair
        wrong = pair.min(axis=0) < 0
        self._out_of_range(expression, wrong, f"{what} must be from 0 to 1, not {pair[1, wrong][0]:.15g}")
        return np.clip(pair, 0, 1)

    def bounded(self, element: Element, argument: Argument, values: Values) -> Values:
        wrong = ((values < argument.least) | (values > argument.most)) & self._chosen
        if wrong.any():
            value = np.broadcast_to(values, wrong.shape)[wrong][0]
            self._out_of_range(element, wrong, f"<{element.tag}> {argument.complaint(value)}")
        return np.clip(values, argument.least, argument.most)

    def _out_of_range(self, element: Element, wrong: Mask, problem: str) -> None:
        if not self._draw:
            raise element.error(problem)
        self.clipped = self.clipped | wrong

    def _require(self, element: Element, holds: Mask, problem: str) -> None:
        if not (holds | ~self._chosen).all():
            raise element.error(f"<{element.tag}> {problem}")

    def _key(self, expression: Element, context: Context) -> tuple[Element, Context]:
        if expression not in self._tested:
            self._tested[expression] = bool(TEST_TAGS & self._definitions.tags_in(expression))
        return expression, context if self._tested[expression] else NO_EVENT_TREE

    def _value(self, element: Element, context: Context) -> Values:
        match element.tag:
            case "float" | "int":
                return _constant(float(element.attributes["value"]))
            case "bool":
                return _constant(truth(element))
            case "parameter":
                return self._known[self._key(self._definitions.meaning[element].element.children[0], context)]
            case "system-mission-time":
                in_years = element.attributes.get("unit", "").strip() == "years"
                return with_complement(self._hours / (YEAR / HOUR if in_years else 1))
            case "test-initiating-event":
                return _constant(element.attribute("name") == context.initiating_event)
            case "test-functional-event":
                return _constant((element.attribute("name"), element.attribute("state")) in context.states)
            case "ite":
                return self._choice([element.children[:2]], element.children[2], context)
            case "switch":
                *cases, otherwise = element.children
                return self._choice([each.children for each in cases], otherwise, context)
        inside = [
            each for child in element.children for each in (child.children if child.tag == "bin" else [child])
        ]
        operands = [self._value(each, context) for each in inside]
        if element.tag in _OPERATIONS:
            pair = _operation(element.tag, operands)
        elif element.tag in DEVIATE_TAGS:
            pair = with_complement(self._deviate(element, operands))
        else:
            pair = self._law(element, operands)
        self._require(element, ~np.isnan(pair[1]), "has no value for these operands")
        return pair

    @contextmanager
    def _only(self, cases: Mask) -> Iterator[None]:
        """An alternative needs no value where it is not chosen."""
        outer, self._chosen = self._chosen, self._chosen & cases
        try:
            yield
        finally:
            self._chosen = outer

    def _choice(self, cases: list[list[Element]], otherwise: Element, context: Context) -> Values:
        undecided, pair = np.array([True]), _constant(0)
        for condition, alternative in cases:
            with self._only(undecided):
                taken = undecided & (self._value(condition, context)[1] != 0)
            if taken.any():
                with self._only(taken):
                    pair = np.where(taken, self._value(alternative, context), pair)
            if not (undecided := undecided & ~taken).any():
                return pair
        with self._only(undecided):
            return np.where(undecided, self._value(otherwise, context), pair)

    def _arguments(
        self, element: Element, wanted: tuple[Argument, ...], operands: list[Values]
    ) -> list[Values]:
        values = [self.bounded(element, each, pair[1]) for each, pair in zip(wanted, operands, strict=True)]
        return list(np.broadcast_arrays(*values))

    def _law(self, element: Element, operands: list[Values]) -> Values:
        law = LAWS[element.tag, len(operands)]
        values = self._arguments(element, law.arguments, operands)
        given, hours = dict(zip(law.arguments, values, strict=True)), values[-1]
        varies = len(hours) > 1
        if TEST_PERIOD in given:
            first, period, duration = (
                given[FIRST_TEST],
                given[TEST_PERIOD],
                given.get(TEST_DURATION, np.zeros(1)),
            )
            self._require(element, duration <= period, "has a test that outlasts the time between tests")
            if varies and (hours > first).any():
                self.repairs = True
                self.schedules.add(Schedule(first[-1], period[-1], duration[-1]))
        elif varies and REPAIR_RATE in given and given[REPAIR_RATE].any():
            self.repairs = True
        return law.chances(*values)

    def _deviate(self, element: Element, operands: list[Values]) -> Values:
        law = deviate(element.tag, len(operands))
        values = self._arguments(element, law.arguments, operands)
        bounds = [value for each, value in zip(law.arguments, values, strict=True) if each is BOUND]
        for low, high in pairwise(bounds):
            self._require(element, low <= high, "needs its bounds in rising order")
        return law.quantile(self._draw(element), *values) if self._draw else law.mean(*values)


def _operation(tag: str, operands: list[Values]) -> Values:
    """A law that is written out, as 1 - exp(-x), keeps its digits too."""
    if tag == "sub" and len(operands) == 2 and operands[0].shape[1] == 1 and operands[0][0, 0] == 0:
        return operands[1][::-1]
    value = np.asarray(_OPERATIONS[tag](*(each[1] for each in operands)), dtype=float)
    if tag in ("div", "log", "log10", "pow"):  # of zero
        value = np.where(np.isinf(value), np.nan, value)
    return np.array([-np.expm1(operands[0][1]), value]) if tag == "exp" else with_complement(value)
