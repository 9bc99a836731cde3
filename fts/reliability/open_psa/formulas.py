"""Gates and formulas as Boolean structures over the names of independent events."""

from collections.abc import Callable, Mapping

from fts.files.xml import Element
from fts.reliability.open_psa.definitions import Definition, Definitions, in_order
from fts.reliability.open_psa.grammar import truth, whole_number
from fts.reliability.structure import FALSE, TRUE, Structure, all_of, any_of, at_least, exclusive_or, negation

Houses = frozenset[tuple[Definition, bool]]
"""The house events that an event tree has set."""

_CONNECTIVES: dict[str, Callable[[list[Structure]], Structure]] = {
    "and": all_of,
    "or": any_of,
    "not": lambda inputs: negation(inputs[0]),
    "nand": lambda inputs: negation(all_of(inputs)),
    "nor": lambda inputs: negation(any_of(inputs)),
    "xor": lambda inputs: exclusive_or(*inputs),
    "iff": lambda inputs: negation(exclusive_or(*inputs)),
    "imply": lambda inputs: any_of([negation(inputs[0]), inputs[1]]),
}


class Formulas:
    """Each gate is built once, when it is first asked for."""

    def __init__(
        self, definitions: Definitions, basic_events: Mapping[Definition, Structure], houses: Houses
    ) -> None:
        self._definitions, self._basic_events = definitions, basic_events
        self._made: dict[Definition, Structure] = {house: TRUE if state else FALSE for house, state in houses}
        self.inputs = 0
        """Of all that was built so far."""

    def gate(self, gate: Definition) -> Structure:
        self._make([gate])
        return self._made[gate]

    def formula(self, element: Element) -> Structure:
        self._make(self._definitions.used_in(element))
        return self._structure(element)

    def _make(self, wanted: list[Definition]) -> None:
        for each in in_order(wanted, lambda each: each in self._basic_events or each in self._made):
            content = each.element.children
            self._made[each] = self._structure(content[0]) if content else FALSE

    def _structure(self, element: Element) -> Structure:
        if not element.children:
            if element.tag == "constant":
                return TRUE if truth(element) else FALSE
            meant = self._definitions.meaning[element]
            return self._basic_events.get(meant) or self._made[meant]
        self.inputs += len(element.children)
        inputs = [self._structure(each) for each in element.children]
        if element.tag in _CONNECTIVES:
            return _CONNECTIVES[element.tag](inputs)
        enough = at_least(whole_number(element, "min"), inputs)
        if element.tag == "atleast":
            return enough
        return all_of([enough, negation(at_least(whole_number(element, "max") + 1, inputs))])
