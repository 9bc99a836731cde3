"""Notes on what a model says that is likely a slip, though its meaning is clear."""

from collections import Counter
from collections.abc import Iterator

from fts.files.xml import Element
from fts.reliability.open_psa.definitions import Definitions, in_order

_MOST_OF_A_KIND = 3
_COUNTING = ("atleast", "cardinality", "xor", "iff")


def oversights(definitions: Definitions, elements: list[Element], departures: list[str]) -> Iterator[str]:
    """`elements` are all but those of gates."""
    if departures:
        more = f", and {len(departures) - 1:,} more of the kind," if len(departures) > 1 else ""
        yield f"{departures[0]}{more} is against the format's grammar. That changes no figure here."
    for notes in (
        _double_votes(definitions),
        _idle_members(definitions),
        _idle_trees(definitions),
        _idle_tests(definitions, elements),
    ):
        yield from list(notes)[:_MOST_OF_A_KIND]


def _double_votes(definitions: Definitions) -> Iterator[str]:
    suspects = (each for each in definitions.of_kind["gate"] if len(set(each.uses)) < len(each.uses))
    for vote in (each for gate in suspects for each in gate.element.walk() if each.tag in _COUNTING):
        inputs = Counter(
            definitions.meaning[each].name for each in vote.children if each in definitions.meaning
        )
        for name in (name for name, count in inputs.items() if count > 1):
            yield f"{vote.place}: <{vote.tag}> has '{name}' more than once, and counts it each time."


def _idle_members(definitions: Definitions) -> Iterator[str]:
    if not (groups := definitions.of_kind["CCF-group"]):
        return
    used = {each for listed in definitions.of_kind.values() for user in listed for each in user.uses}
    for group in groups:
        for member in group.element.children[0].children:
            if (event := definitions.meaning[member]) not in used:
                yield f"{member.place}: no formula uses '{event.name}' of the group '{group.name}'."


def _idle_trees(definitions: Definitions) -> Iterator[str]:
    starts = definitions.of_kind["initiating-event"]
    for start in starts:
        if not start.uses:
            yield f"{start.element.place}: the initiating event '{start.name}' names no event tree."
    reached = set(in_order(starts))
    for tree in definitions.of_kind["event-tree"]:
        if tree not in reached:
            yield f"{tree.element.place}: no initiating event leads to '{tree.name}', so it is not solved."


def _idle_tests(definitions: Definitions, elements: list[Element]) -> Iterator[str]:
    forks = (each for each in elements if each.tag == "fork")
    states = {
        (fork.attribute("functional-event"), path.attribute("state"))
        for fork in forks
        for path in fork.children
    }
    for test in elements:
        if test.tag == "test-initiating-event":
            if not definitions.named("initiating-event", name := test.attribute("name")):
                yield f"{test.place}: there is no initiating event '{name}', so this test is never true."
        elif test.tag == "test-functional-event":
            name, state = test.attribute("name"), test.attribute("state")
            if (name, state) not in states:
                yield f"{test.place}: no fork gives '{name}' the state '{state}', so this test is never true."
