"""Which element may hold what. The other modules rely on it, and never count an element's children.

Whatever might have been meant to change a figure is refused. A departure that cannot, such as a space in a
name or a label out of place, is read and reported, so that such models stay readable.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from faultinject.spec import suggest
from fts.errors import InputError
from fts.files.xml import Element

_DATA = {
    "define-basic-event": ("name role?", "expression?"),
    "define-house-event": ("name role?", "constant?"),
    "define-parameter": ("name role? unit?", "expression"),
}
_GROUP = {"define-CCF-group": ("name model", "members distribution factors")}
_BRANCH = "instruction* end"
_FACTOR = {"factor": ("level?", "expression")}

# For each kind of content: its tags, their attributes, and the kinds inside them in order.
_GRAMMAR: dict[str, dict[str, tuple[str, str]]] = {
    "model": {"opsa-mef": ("name?", "part*")},
    "part": {
        "opsa-mef": ("name?", "part*"),  # a whole file that was included
        "model-data": ("", "datum*"),
        "define-fault-tree": ("name?", "definition*"),
        "define-initiating-event": ("name event-tree?", ""),
        "define-event-tree": ("name", "functional-event* sequence* branch* initial-state"),
        "define-rule": ("name", "instruction+"),
        **_GROUP,
    },
    "datum": _DATA,
    "definition": {
        "define-gate": ("name role?", "formula"),
        "define-component": ("name role?", "definition*"),
        **_DATA,
        **_GROUP,
    },
    "formula": {
        "gate basic-event house-event": ("name", ""),
        "event": ("name type?", ""),
        "constant": ("value", ""),
        "and or nand nor": ("", "formula+"),
        "not": ("", "formula"),
        "xor iff imply": ("", "formula{2}"),
        "atleast": ("min", "formula+"),
        "cardinality": ("min max", "formula+"),
    },
    "constant": {"constant": ("value", "")},
    "expression": {
        "float int bool": ("value", ""),
        "parameter": ("name unit?", ""),
        "system-mission-time": ("unit?", ""),
        "pi": ("", ""),
        "neg abs exp log log10 sqrt ceil floor not": ("", "expression"),
        "sin cos tan asin acos atan sinh cosh tanh": ("", "expression"),
        "add mul min max mean and or": ("", "expression+"),
        "sub div": ("", "expression{2,}"),
        "mod pow eq df lt gt leq geq": ("", "expression{2}"),
        "ite": ("", "expression{3}"),
        "switch": ("", "case* expression"),
        "exponential uniform-deviate normal-deviate gamma-deviate beta-deviate": ("", "expression{2}"),
        "GLM Weibull": ("", "expression{4}"),
        "periodic-test": ("", "expression+"),
        "lognormal-deviate": ("", "expression{2,3}"),
        "histogram": ("", "expression bin+"),
        "test-initiating-event": ("name", ""),
        "test-functional-event": ("name state", ""),
    },
    "case": {"case": ("", "expression{2}")},
    "bin": {"bin": ("", "expression{2}")},
    "members": {"members": ("", "member{2,}")},
    "member": {"basic-event": ("name", "")},
    "distribution": {"distribution": ("", "expression")},
    "factors": {"factors": ("", "factor+"), **_FACTOR},
    "factor": _FACTOR,
    "functional-event": {"define-functional-event": ("name", "")},
    "sequence": {"define-sequence": ("name", "instruction*")},
    "branch": {"define-branch": ("name", _BRANCH)},
    "initial-state": {"initial-state": ("", _BRANCH)},
    "end": {"fork": ("functional-event", "path+"), "sequence branch": ("name", "")},
    "path": {"path": ("state", _BRANCH)},
    "instruction": {
        "collect-formula": ("", "formula"),
        "collect-expression": ("", "expression"),
        "set-house-event": ("name direction?", "constant"),
        "if": ("", "expression instruction{1,2}"),
        "block": ("", "instruction*"),
        "rule event-tree": ("name", ""),
    },
}

_UNSUPPORTED = {
    "define-substitution": "substitutions edit cut sets, and fts solves the logic itself",
    "define-alignment": "solve each phase as a model of its own",
    "include": 'write <xi:include href="FILE"/>, or name all the files on the command line',
    **dict.fromkeys(
        ("define-extern-library", "define-extern-function", "extern-function"), "a model cannot run code"
    ),
    **dict.fromkeys(("set-gate", "set-basic-event", "set-parameter"), "only house events can be set"),
}
_PLAIN_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")
_CHOICES = {
    "role": ("public", "private"),
    "type": ("gate", "basic-event", "house-event"),
    "model": ("beta-factor", "MGL", "alpha-factor", "phi-factor"),
    "unit": (*_PLAIN_UNITS, "years", "years-1", "fit"),
    "direction": ("forward",),
}
_REMARKS = ("label", "attributes")
_OF_XML_ITSELF = ("xmlns", "xml:", "xsi:")
_IDENTIFIER = re.compile(r"[^\W\d]\w*(-\w+)*")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class _Slot(NamedTuple):
    kind: str
    least: int
    most: float


class _Rule(NamedTuple):
    required: set[str]
    allowed: set[str]
    slots: list[_Slot]


def _slot(notation: str) -> _Slot:
    kind, count = re.findall(r"([\w-]+)(.*)", notation)[0]
    bounds = {"": "1", "?": "0,1", "*": "0,", "+": "1,"}.get(count, count.strip("{}")).split(",")
    return _Slot(kind, int(bounds[0]), int(bounds[-1]) if bounds[-1] else math.inf)


def _rule(attributes: str, content: str) -> _Rule:
    keys = attributes.split()
    required = {key for key in keys if not key.endswith("?")}
    return _Rule(required, {key.rstrip("?") for key in keys}, [_slot(each) for each in content.split()])


_RULES = {
    kind: {tag: _rule(*notation) for tags, notation in rules.items() for tag in tags.split()}
    for kind, rules in _GRAMMAR.items()
}
_DEFINITIONS = {tag for rules in _RULES.values() for tag in rules if tag.startswith("define-")}


def truth(element: Element) -> bool:
    if (value := element.attribute("value")) not in ("true", "false", "1", "0"):
        raise element.error(f"<{element.tag}> is true or false, not '{value}'")
    return value in ("true", "1")


def number(element: Element, attribute: str = "value") -> float:
    text = element.attribute(attribute)
    if len(text) > 400 or not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise element.error(f"<{element.tag}>: '{text}' is not a number")
    return value


def whole_number(element: Element, attribute: str = "value") -> int:
    if not (value := number(element, attribute)).is_integer():
        raise element.error(f"<{element.tag}>: '{attribute}' must be a whole number, not {value:g}")
    return int(value)


def _check_vote(vote: Element) -> None:
    inputs = len(vote.children)
    counts = {key: whole_number(vote, key) for key in ("min", "max") if key in vote.attributes}
    for key, count in counts.items():
        if not 0 <= count <= inputs:
            raise vote.error(f"<{vote.tag}>: '{key}' must be from 0 to its {inputs} inputs, not {count}")
    if counts["min"] > counts.get("max", inputs):
        raise vote.error(f"<{vote.tag}>: 'min' is above 'max'")


def _check_test(test: Element) -> None:
    if len(test.children) not in (4, 5, 11):
        raise test.error(f"<periodic-test> takes 4, 5 or 11 inside it, not {len(test.children)}")


def _check_fork(fork: Element) -> None:
    seen = set()
    for path in fork.children:
        if (state := path.attribute("state")) in seen:
            raise path.error(f"this fork has two paths for the state '{state}'")
        seen.add(state)


_FURTHER_CHECKS: dict[str, Callable[[Element], object]] = {
    "constant": truth,
    "bool": truth,
    "float": number,
    "int": whole_number,
    "atleast": _check_vote,
    "cardinality": _check_vote,
    "periodic-test": _check_test,
    "fork": _check_fork,
}


def check(root: Element) -> list[str]:
    """Refuse what the grammar forbids, take out labels and attributes, and give the harmless departures."""
    if root.tag == "scram":
        files = " ".join(each.text for each in root.walk() if each.tag == "file")
        raise root.error(f"this is a SCRAM project, not a model; name the files that it lists: {files}")
    if root.tag != "opsa-mef":
        raise root.error(f"this is not an Open-PSA model: it starts with <{root.tag}>, not <opsa-mef>")
    departures: list[str] = []
    _check(root, _RULES["model"][root.tag], departures)
    return departures


def _check(element: Element, rule: _Rule, departures: list[str]) -> None:
    if element.text:
        raise element.error(f"<{element.tag}> holds the stray text '{element.text[:40]}'")
    if element.attributes.keys() != rule.required or "model" in rule.required:
        _check_attributes(element, rule, departures)
    if element.tag in _DEFINITIONS:
        _check_name(element, departures)
    if element.children or rule.slots:
        _drop_remarks(element, departures)
        _check_content(element, rule, departures)
    if element.tag in _FURTHER_CHECKS:
        _FURTHER_CHECKS[element.tag](element)


def _check_attributes(element: Element, rule: _Rule, departures: list[str]) -> None:
    for key, value in element.attributes.items():
        if key in rule.allowed:
            if key in _CHOICES and value.strip() not in _CHOICES[key]:
                hint = suggest(value, _CHOICES[key])
                raise element.error(f'<{element.tag}> with {key}="{value}" is not supported; {hint}')
        elif (key, value) == ("role", "public") or (key == "unit" and value in _PLAIN_UNITS):
            departures.append(f'{element.place}: {key}="{value}" on <{element.tag}>')
        elif not key.startswith(_OF_XML_ITSELF):
            hint = f"it takes {', '.join(sorted(rule.allowed)) or 'none'}"
            if (element.tag, key) == ("atleast", "max"):
                hint = "for an upper bound, write <cardinality>"
            raise element.error(f"<{element.tag}> has no attribute '{key}'; {hint}")
    for key in sorted(rule.required):
        element.attribute(key)


def _check_name(definition: Element, departures: list[str]) -> None:
    if not _IDENTIFIER.fullmatch(name := definition.attributes.get("name", "").strip()):
        if not name and definition.tag != "define-fault-tree":
            raise definition.error(f"<{definition.tag}> has an empty name")
        departures.append(f"{definition.place}: the name '{name}'")


def _drop_remarks(element: Element, departures: list[str]) -> None:
    if not (remarks := [each for each in element.children if each.tag in _REMARKS]):
        return
    tags = tuple(each.tag for each in remarks)
    in_place = element.children[: len(remarks)] == remarks and (len(tags) == 1 or tags == _REMARKS)
    if not (in_place and element.tag.startswith(("define-", "opsa-mef"))):
        departures.append(f"{remarks[-1].place}: <{tags[-1]}> at this place")
    for remark in remarks:
        if hidden := next((each for each in remark.walk() if each.tag.startswith("define-")), None):
            raise hidden.error(f"<{hidden.tag}> cannot stand inside <{remark.tag}>")
        if not _well_formed(remark):
            departures.append(f"{remark.place}: what this <{remark.tag}> holds or lacks")
    element.children = [each for each in element.children if each.tag not in _REMARKS]


def _well_formed(remark: Element) -> bool:
    if remark.tag == "label":
        return bool(remark.text) and not remark.children and not remark.attributes
    return not remark.text and all(
        each.tag == "attribute"
        and each.attributes.keys() - {"type"} == {"name", "value"}
        and all(each.attributes.values())
        for each in remark.children
    )


def _check_content(element: Element, rule: _Rule, departures: list[str]) -> None:
    children, at, counts = element.children, 0, []
    for slot in rule.slots:
        rules, first = _RULES[slot.kind], at
        while at < len(children) and (own := rules.get(children[at].tag)):
            _check(children[at], own, departures)
            at += 1
        counts.append(at - first)
    if at < len(children):
        raise _misplaced(children[at], element, rule)
    for slot, count in zip(rule.slots, counts, strict=True):
        if not slot.least <= count <= slot.most:
            what = "" if len(rule.slots) == 1 else f" {_described(slot)}"
            raise element.error(f"<{element.tag}> takes {_how_many(slot)}{what} inside it, not {count}")


def _how_many(slot: _Slot) -> str:
    if slot.most == math.inf:
        return f"at least {slot.least}"
    return f"{slot.least}" if slot.least == slot.most else f"{slot.least} or {slot.most}"


def _described(slot: _Slot) -> str:
    tags = _RULES[slot.kind]
    return " or ".join(f"<{tag}>" for tag in tags) if len(tags) <= 3 else slot.kind


def _misplaced(child: Element, parent: Element, rule: _Rule) -> InputError:
    if child.tag in _UNSUPPORTED:
        return child.error(
            f"the Open-PSA construct <{child.tag}> is not supported: {_UNSUPPORTED[child.tag]}"
        )
    allowed = [tag for slot in rule.slots for tag in _RULES[slot.kind]]
    if child.tag in allowed:
        order = ", then ".join(map(_described, rule.slots))
        return child.error(f"<{child.tag}> is out of order: <{parent.tag}> takes {order}")
    hint = suggest(child.tag, allowed) if allowed else "it must be empty"
    return child.error(f"<{child.tag}> is not supported inside <{parent.tag}>; {hint}")
