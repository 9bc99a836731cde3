"""What a word in a file means depends on what is wanted there: `no` is a name for a part, false for a switch.

So a reader leaves such words open, and each is settled against the type of the key that it belongs to.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from faultinject.units import split_quantity

Place = tuple[str | int, ...]


class PlacedError(ValueError):
    """A mistake at `place`, counted from the mapping that is being validated."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place: Place = place


class Word(str):
    """A text such as `01`, `true` or `null`, with the `value` that it has where no name is wanted."""

    value: object = None


def fold(word: object) -> str:
    """The same for `Max outage`, `max-outage` and `max_outage`."""
    return re.sub(
        r"[-\s\u2010-\u2015\u2212]", "_", unicodedata.normalize("NFKC", str(word)).strip().casefold()
    )


def recognise(word: Any, choices: Iterable[str]) -> Any:
    """The one choice that `word` is another spelling of, or else the word itself."""
    known = list(choices)
    if not isinstance(word, str) or word in known:
        return word
    folded = fold(word)
    alike = [choice for choice in known if fold(choice) == folded]
    return alike[0] if len(alike) == 1 else word


def recognise_keys(data: Mapping[str, object], keys: Iterable[str]) -> dict[str, Any]:
    known, found = list(keys), {}
    for given, value in data.items():
        if (key := recognise(given, known)) in found:
            raise PlacedError(f"'{key}' is given twice; keep one", given)
        found[key] = value
    return found


def suggest(word: object, choices: Iterable[str]) -> str:
    """What to write in place of `word`: the nearest choice, or else a list of them."""
    known = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(word).lower()[:100], known, n=1):
        return f"did you mean '{known[nearest[0]]}'?"
    return "write one of " + ", ".join([*known.values()][:30]) + (", ..." if len(known) > 30 else "")


def _alternatives(wanted: Any) -> list[Any]:
    if get_origin(wanted) is Annotated:
        return _alternatives(get_args(wanted)[0])
    if get_origin(wanted) in (Union, UnionType):
        return [each for member in get_args(wanted) for each in _alternatives(member)]
    return [wanted]


class Wanted:
    """What a type admits."""

    def __init__(self, annotation: Any) -> None:
        types = _alternatives(annotation)
        self.anything = Any in types or object in types
        self.nothing = self.anything or NoneType in types
        self.text = str in types
        self.number = (int in types or float in types) and bool not in types
        self.choices = [each for kind in types if get_origin(kind) is Literal for each in get_args(kind)]
        self.items = _contents(types, (tuple, list, set, frozenset, Sequence), 0)
        self.values = _contents(types, (dict, Mapping), 1)

    def settle(self, value: object, *place: str | int) -> object:
        """The value as its writer meant it. What belongs to a nested model is left for that model."""
        if isinstance(value, list) and (self.items or self.anything):
            inner = wanted_by(self.items or Any)
            return [inner.settle(each, *place, index) for index, each in enumerate(value)]
        if isinstance(value, dict) and (self.values or self.anything):
            inner = wanted_by(self.values or Any)
            return {key: inner.settle(each, *place, key) for key, each in value.items()}
        if isinstance(value, Word) and (self.anything or (value.value is None and self.nothing)):
            return value.value
        if self.text or not isinstance(value, str):
            return str(value) if isinstance(value, Word) else value
        spelt = {str(choice): choice for choice in self.choices}
        if (choice := recognise(value, spelt)) in spelt:
            return spelt[choice]
        try:
            return _number(value) if self.number else value
        except ValueError as error:
            raise PlacedError(str(error), *place) from None


@cache
def _cached(annotation: Any) -> Wanted:
    return Wanted(annotation)


def wanted_by(annotation: Any) -> Wanted:
    try:
        return _cached(annotation)
    except TypeError:  # it carries something that has no hash
        return Wanted(annotation)


def _contents(types: list[Any], containers: tuple[type, ...], position: int) -> Any:
    for kind in types:
        if (get_origin(kind) or kind) in containers:
            return get_args(kind)[position] if get_args(kind) else Any
    return None


def _number(text: str) -> object:
    """`0,5`, `−1` and `10 000` are numbers. Anything else is left for the type's own rules."""
    if isinstance(text, Word) and type(text.value) in (int, float):
        return text.value
    if not (quantity := split_quantity(text)) or quantity[1]:
        return text
    return int(quantity[0]) if quantity[0].denominator == 1 else float(quantity[0])
