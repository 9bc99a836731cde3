"""A model that has been read: its structures, and the probabilities of the events in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fts.files.xinclude import XmlFiles
from fts.files.xml import Element
from fts.reliability.open_psa import grammar
from fts.reliability.open_psa.arguments import Values
from fts.reliability.open_psa.common_cause import Group
from fts.reliability.open_psa.definitions import Definition, Definitions
from fts.reliability.open_psa.expressions import NO_EVENT_TREE, TEST_TAGS, Context, Evaluator
from fts.reliability.open_psa.formulas import Formulas, Houses
from fts.reliability.open_psa.oversights import oversights
from fts.reliability.open_psa.units import check_units
from fts.reliability.structure import Structure, any_of, names

MAX_INPUTS = 2_000_000


@dataclass(frozen=True, eq=False)
class Factor:
    """A `<collect-expression>`, each time that it is carried out."""

    element: Element
    context: Context


@dataclass
class Term:
    """The probability of the structure, times the factors."""

    structure: Structure
    factors: tuple[Factor, ...] = ()

    @cached_property
    def events(self) -> list[str]:
        return names(self.structure)


@dataclass(eq=False)
class Outcome:
    """A top event or a sequence: the sum of its terms."""

    terms: list[Term]
    context: Context = NO_EVENT_TREE


class PsaModel:
    def __init__(self, paths: Sequence[Path]) -> None:
        files = XmlFiles()
        self.roots = [files.read(path) for path in paths]
        departures = [each for root in self.roots for each in grammar.check(root)]
        self.definitions = Definitions(self.roots)
        # Gates are most of a model, and hold no expression.
        holders = [
            each for kind, listed in self.definitions.of_kind.items() if kind != "gate" for each in listed
        ]
        elements = list(dict.fromkeys(each for holder in holders for each in holder.element.walk()))
        self.notes = [
            *files.notes[:3],
            *check_units(self.definitions, elements),
            *oversights(self.definitions, elements, departures),
        ]
        self.events = {
            each.name: each
            for each in self.definitions.of_kind["basic-event"]
            if each.element not in self.definitions.meaning
        }
        """The independent events. A common cause has the definition of its group."""
        self._structures: dict[Definition, Structure] = {each: name for name, each in self.events.items()}
        self._causes: dict[str, tuple[Group, int]] = {}
        for definition in self.definitions.of_kind["CCF-group"]:
            self._add_group(Group(definition, self.definitions))
        self._formulas: dict[Houses, Formulas] = {
            frozenset(): Formulas(self.definitions, self._structures, frozenset())
        }
        self._collected_inputs = 0
        self._evaluated: set[str] = set()

    def _add_group(self, group: Group) -> None:
        causes_of: dict[Definition, list[str]] = {each: [] for each in group.members}
        for name, members in group.causes():
            if name in self.events:
                raise self.events[name].element.error(f"'{name}' is also the name of a common cause")
            self.events[name], self._causes[name] = group.definition, (group, len(members))
            for member in members:
                causes_of[member].append(name)
        self._structures |= {member: any_of(causes) for member, causes in causes_of.items()}

    @property
    def tops(self) -> list[Definition]:
        """The gates that no other uses."""
        gates = self.definitions.of_kind["gate"]
        used = {each for gate in gates for each in gate.uses}
        return [gate for gate in gates if gate not in used]

    def gate(self, gate: Definition) -> Outcome:
        return Outcome([Term(self._formulas[frozenset()].gate(gate))])

    def formula(self, element: Element, houses: Houses) -> Structure:
        if houses not in self._formulas:
            self._formulas[houses] = Formulas(self.definitions, self._structures, houses)
        formulas = self._formulas[houses]
        before, structure = formulas.inputs, formulas.formula(element)
        self._collected_inputs += formulas.inputs - before
        if self._collected_inputs > MAX_INPUTS:
            problem = f"the gates pass the limit of {MAX_INPUTS:,} inputs"
            raise element.error(f"with a copy for each setting of the house events, {problem}")
        return structure

    def tags(self, outcome: Outcome) -> set[str]:
        """Of all the expressions that its probability depends on."""
        events = {self.events[name].tags for term in outcome.terms for name in term.events}
        factors = {factor.element for term in outcome.terms for factor in term.factors}
        return set().union(*events, *map(self.definitions.tags_in, factors))

    def check_values(self, evaluator: Evaluator) -> None:
        """Also of what nothing uses: a wrong value there may be a sign of others."""
        for parameter in self.definitions.of_kind["parameter"]:
            if not parameter.tags & TEST_TAGS:
                evaluator.value(parameter.element.children[0])
        others = (name for name in self.events if name not in self._evaluated)
        given = [name for name in others if self.events[name].element.children]
        self.chances([name for name in given if not self.events[name].tags & TEST_TAGS], evaluator)

    def chances(
        self, events: Iterable[str], evaluator: Evaluator, context: Context = NO_EVENT_TREE
    ) -> dict[str, Values]:
        """For each event and case, the chance that it has not occurred, and that it has."""
        chances, of_groups = {}, {}
        for name in events:
            definition = self.events[name]
            if context.initiating_event and "test-functional-event" in definition.tags:
                problem = "depends on a functional event, so it changes along a path; use <if> there"
                raise definition.element.error(f"the probability of '{definition.name}' {problem}")
            if name in self._causes:
                group, level = self._causes[name]
                if group not in of_groups:
                    of_groups[group] = group.chances(evaluator, context)
                pair = of_groups[group][level]
            elif content := definition.element.children:
                pair = evaluator.probability(content[0], f"the probability of '{name}'", context)
            else:
                raise definition.element.error(f"the basic event '{name}' has no probability")
            chances[name] = (
                pair if pair.shape[1] == evaluator.cases else np.broadcast_to(pair, (2, evaluator.cases))
            )
        self._evaluated.update(chances)
        return chances
