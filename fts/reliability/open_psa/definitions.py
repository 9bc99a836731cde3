"""What a model's files define, and which definition each name in them means.

Every definition has a path, such as `tree.component.gate`. A name is sought first in the container where it
stands, and then among the public names and the whole paths.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from faultinject.spec import suggest
from fts.errors import InputError
from fts.files.xml import Element

_EVENTS = ("gate", "basic-event", "house-event")
_OF_EVENT_TREES = ("functional-event", "sequence", "branch")
_REFERENCES = {
    # The attribute that holds the name, and the kind that it must have.
    **{kind: ("name", kind) for kind in (*_EVENTS, "event", "parameter", "sequence", "branch", "rule")},
    "event-tree": ("name", "event-tree"),
    "set-house-event": ("name", "house-event"),
    "fork": ("functional-event", "functional-event"),
    "define-initiating-event": ("event-tree", "event-tree"),
}


@dataclass(eq=False, slots=True)
class Definition:
    kind: str
    """Its tag without `define-`."""
    name: str
    """The whole path, if it is private."""
    scope: str
    element: Element
    uses: list["Definition"] = field(default_factory=list, repr=False)
    """A member of a common-cause group uses the group."""
    tags: frozenset[str] = frozenset()
    """Of what has a value: the tags in its expressions, and in those of all that it uses."""


def in_order(
    wanted: Iterable[Definition], is_done: Callable[[Definition], bool] = lambda _: False
) -> Iterator[Definition]:
    """These and all that they use, each once and after what it uses. Chains may be deeper than the stack."""
    finished: set[Definition] = set()
    chain: dict[Definition, None] = {}
    pending = [iter(wanted)]
    while pending:
        for each in pending[-1]:
            if each in finished or is_done(each):
                continue
            if each in chain:
                raise _cycle([*list(chain)[list(chain).index(each) :], each])
            if not each.uses:
                finished.add(each)
                yield each
                continue
            chain[each] = None
            pending.append(iter(each.uses))
            break
        else:
            pending.pop()
            if chain:
                finished.add(last := chain.popitem()[0])
                yield last


def _cycle(cycle: list[Definition]) -> InputError:
    names = [each.name for each in cycle]
    shown = names if len(names) <= 12 else [*names[:8], "...", *names[-2:]]
    kinds = {each.kind for each in cycle}
    what = "links" if len(kinds) > 1 else "branches" if kinds == {"branch"} else f"{cycle[0].kind}s"
    return cycle[0].element.error(f"the {what} form a cycle: {' -> '.join(shown)}")


def _family(kind: str) -> str:
    """Within one family, no two definitions share a name."""
    return "event" if kind in _EVENTS else kind


def _joined(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


class Definitions:
    def __init__(self, roots: Iterable[Element]) -> None:
        self.of_kind: dict[str, list[Definition]] = defaultdict(list)
        self.meaning: dict[Element, Definition] = {}
        """Of each element that names a definition, or is a member of a common-cause group."""
        self._names: dict[str, dict[str, Definition]] = defaultdict(dict)
        self._paths: dict[str, dict[str, Definition]] = defaultdict(dict)
        """Apart from the names, for one of those may have a dot in it."""
        for root in roots:
            self._collect(root, "", "public")
        everything = [each for listed in self.of_kind.values() for each in listed]
        for definition in everything:
            if not definition.uses:
                self._resolve(definition)
        for definition in in_order(everything):
            if definition.kind in ("parameter", "basic-event", "CCF-group"):
                own = frozenset(each.tag for each in definition.element.walk())
                definition.tags = own.union(*(each.tags for each in definition.uses))

    def named(self, kind: str, name: str) -> Definition | None:
        """By its public name or its path."""
        found = self._names[_family(kind)].get(name) or self._paths[_family(kind)].get(name)
        return found if found and found.kind == kind else None

    def used_in(self, element: Element) -> list[Definition]:
        return [self.meaning[each] for each in element.walk() if each in self.meaning]

    def tags_in(self, expression: Element) -> frozenset[str]:
        own = frozenset(each.tag for each in expression.walk())
        return own.union(*(each.tags for each in self.used_in(expression)))

    def _collect(self, container: Element, scope: str, inherited_role: str) -> None:
        for element in container.children:
            kind = element.tag.removeprefix("define-")
            role = element.attributes.get("role", inherited_role).strip()
            if kind in ("opsa-mef", "model-data"):
                self._collect(element, scope, role)
            elif kind in ("fault-tree", "component"):
                self._collect(element, _joined(scope, element.attributes.get("name", "").strip()), role)
            elif kind == "event-tree":
                tree = self._define(kind, element, element.attribute("name"), role, element.attribute("name"))
                self._collect(element, tree.name, "private")
            elif kind == "CCF-group":
                group = self._define(kind, element, scope, role)
                for member in element.children[0].children:
                    self.meaning[member] = self._define("basic-event", member, scope, role)
                    self.meaning[member].uses.append(group)
            elif kind != "initial-state":
                self._define(kind, element, scope, role)

    def _define(self, kind: str, element: Element, scope: str, role: str, path: str = "") -> Definition:
        name = element.attribute("name")
        if role == "private" and not scope:
            raise element.error(f"'{name}' is private, but stands in no fault tree or component")
        path = path or _joined(scope, name)
        definition = Definition(kind, path if role == "private" else name, scope, element)
        entries = [(self._names, definition.name), (self._paths, path)]
        for known, key in entries if scope else entries[:1]:
            if (first := known[_family(kind)].setdefault(key, definition)) is not definition:
                grouped = "basic-event" in (element.tag, first.element.tag)
                hint = "; a common-cause group defines its members" if grouped else ""
                raise element.error(f"'{key}' is defined twice, here and on {_line(first, element)}{hint}")
        self.of_kind[kind].append(definition)
        return definition

    def _resolve(self, definition: Definition) -> None:
        parts = [definition.element]
        if definition.kind == "CCF-group":
            parts = definition.element.children[1:]
        elif definition.kind == "event-tree":
            parts = definition.element.children[-1:]
        for part in parts:
            for each in part.walk():
                if each.tag in _REFERENCES and _REFERENCES[each.tag][0] in each.attributes:
                    self.meaning[each] = found = self._find(each, definition.scope)
                    definition.uses.append(found)

    def _find(self, reference: Element, scope: str) -> Definition:
        attribute, kind = _REFERENCES[reference.tag]
        name = reference.attributes[attribute].strip()
        if "type" in reference.attributes:
            kind = reference.attribute("type")
        known, paths = self._names[_family(kind)], self._paths[_family(kind)]
        meanings = paths.get(f"{scope}.{name}"), known.get(name), paths.get(name)
        for found in meanings:
            if found and kind in ("event", found.kind):
                return found
        if other := next(filter(None, meanings), None):
            problem = f"'{name}' is used as <{kind}>, but {_line(other, reference)} defines it otherwise"
            raise reference.error(problem)
        private = [each for key, each in known.items() if key.endswith(f".{name}")]
        if kind == "sequence" and len(private) == 1:  # event trees may share their end states
            return private[0]
        problem = f"undefined {kind.replace('-', ' ')} '{name}'"
        if kind in _OF_EVENT_TREES:
            names = [each.element.attribute("name") for each in known.values() if each.scope == scope]
            raise reference.error(f"{problem} in '{scope}'" + (f"; {suggest(name, names)}" if names else ""))
        if private:
            raise reference.error(f"{problem}; a private one is reached by its path, '{private[0].name}'")
        names = [each.name for each in self.of_kind.get(kind, known.values())]
        hint = suggest(name, names) if names else ""
        if "did you mean" not in hint or not self.of_kind.get("basic-event"):
            hint = "if another file defines it, name that file too"
        raise reference.error(f"{problem}; {hint}")


def _line(definition: Definition, seen_from: Element) -> str:
    element = definition.element
    return f"line {element.line}" + ("" if element.source is seen_from.source else f" of {element.source}")
