"""A user's data that remembers its lines, so that every complaint can point at one."""

import copy
import io
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML

from faultinject.spec import FROM_FILE
from faultinject.words import Place, fold, recognise, suggest
from fts.errors import InputError
from fts.files.text import one_line, read_text
from fts.files.yaml import MAX_BYTES, BadYamlError, parse_yaml

Model = TypeVar("Model", bound=BaseModel)

_SHAPES = {
    **dict.fromkeys(("model_type", "dict_type"), "write keys and values here, not {found}"),
    **dict.fromkeys(("tuple_type", "list_type"), "write a list here, with '- ' before each entry"),
    "too_short": "write at least {min_length} here",
    "too_long": "there are more entries here than the limit of {max_length:,}",
    "recursion_loop": "this is nested too deeply",
}
_DEMANDS = {
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "be a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "be a number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "be true or false"),
    "string_type": "be a single name or text",
}


@dataclass
class Document:
    source: str
    data: Any = None
    origins: dict[Place, str] = field(default_factory=dict)
    """Where each value came from: `file:line`, or the `--set` that put it there."""

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.parse(read_text(path, MAX_BYTES), str(path))._with_plain_keys()

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        try:
            data, lines = parse_yaml(text)
        except BadYamlError as error:
            raise InputError(f"{source}:{error.line}: {error}") from None
        return cls(source, data, {place: f"{source}:{line}" for place, line in lines.items()})

    @classmethod
    def of(cls, data: Mapping[str, object], source: str) -> Self:
        return cls(source, copy.deepcopy(dict(data)))._with_plain_keys()

    def _with_plain_keys(self) -> Self:
        """The keys at the top are never names, and some are looked at before the model is known."""
        if isinstance(self.data, dict):
            plain = {}
            for key, value in self.data.items():
                if fold(key) in plain:
                    raise self.error((key,), f"'{fold(key)}' is given twice; keep one")
                plain[fold(key)] = value
            plain.pop("$schema", None)  # for editors
            self.data = plain
        return self

    def override(self, path: str, value: object) -> None:
        """Set the value at a dotted path such as `faults.0.at`. A text is read as YAML."""
        origin = f"--set {path}={value}"
        place: list[str | int] = []
        parent, keys = self.data, path.split(".")
        for depth, word in enumerate(keys, start=1):
            key: str | int = word
            if isinstance(parent, list):
                if not (word.isdecimal() and int(word) < len(parent)):
                    raise InputError(f"{origin}: '{word}' is not an index in a list of {len(parent)}")
                key = int(word)
            elif not isinstance(parent, dict):
                raise InputError(f"{origin}: '{keys[depth - 2]}' is a single value and has no '{word}'")
            else:
                key = recognise(fold(word) if depth == 1 else word, parent)
            place.append(key)
            if depth == len(keys):
                parent[key] = _setting(value, origin) if isinstance(value, str) else copy.deepcopy(value)
            elif isinstance(parent, dict) and parent.get(key) is None:
                parent[key] = {}
                self.origins[tuple(place)] = origin
            parent = parent[key]
        replaced = _folded(tuple(place))
        folded = cache(_folded)
        self.origins = {at: was for at, was in self.origins.items() if folded(at[: len(place)]) != replaced}
        self.origins[tuple(place)] = origin

    def error(self, place: Place, problem: str) -> InputError:
        origin = self._origin(place)
        path = ".".join(map(str, place))
        return InputError(one_line(f"{origin}: {path}: {problem}" if path else f"{origin}: {problem}"))

    def _origin(self, place: Place) -> str:
        """That of the longest start of the place that was written, in any spelling."""
        near, origin, folded = list(self.origins), self.origins.get((), self.source), cache(_folded)
        for depth, step in enumerate(place):
            near = [at for at in near if len(at) > depth and folded((at[depth],)) == folded((step,))]
            if spellings := [at for at in near if len(at) == depth + 1]:
                origin = self.origins.get(place[: depth + 1]) or self.origins[spellings[-1]]
        return origin

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data, context=FROM_FILE)
        except ValidationError as error:
            raise self._explain(error.errors()) from None

    def _explain(self, errors: list[ErrorDetails]) -> InputError:
        """The first mistake. A value that fits no member of a union has one error for each."""
        first = errors[0]
        place, cause = self._written(first["loc"]), first.get("ctx", {}).get("error")
        if cause is not None:
            return self.error((*place, *getattr(cause, "place", ())), str(cause))
        if first["type"] == "missing" and isinstance(key := first["loc"][-1], str):
            return self.error(place, f"'{key}' is missing")
        if first["type"] == "missing":
            return self.error(place, "this list is too short; add the missing entry")
        if first["type"] in _SHAPES:
            return self.error(
                place, _SHAPES[first["type"]].format(**first.get("ctx", {}), found=_show(first))
            )
        members = [each for each in errors[:8] if each["loc"][:-1] == first["loc"][:-1]]
        demands = [_demand(each) for each in members if self._written(each["loc"]) == place]
        hint = ""
        if len(demands) == 1 and first["type"] == "literal_error" and isinstance(first["input"], str):
            hint = "; " + suggest(first["input"], re.findall("'(.*?)'", demands[0]))
        hint = hint if "did you mean" in hint else ""
        return self.error(place, f"must {' or '.join(dict.fromkeys(demands))}, not {_show(first)}{hint}")

    def _written(self, location: Place) -> Place:
        """Without what pydantic and the short forms put in: the members of unions, and keys not written."""
        place, value = [], self.data
        for step in location:
            if isinstance(value, dict) and (key := recognise(step, value)) in value:
                value = value[key]
            elif isinstance(value, list | tuple) and isinstance(step, int) and step < len(value):
                value = value[step]
            else:
                continue
            place.append(step)
        return tuple(place)


def _folded(place: Place) -> Place:
    return tuple(fold(step) if isinstance(step, str) else step for step in place)


def _show(details: ErrorDetails) -> str:
    found = details["input"]
    return "nothing" if found is None else reprlib.repr(str(found) if isinstance(found, str) else found)


def _demand(details: ErrorDetails) -> str:
    return _DEMANDS.get(details["type"]) or re.sub(r"^\w+ should ", "", details["msg"])


def _setting(text: str, origin: str) -> object:
    """The shell has taken the quotes off a condition or a pattern, so YAML would see its own signs there."""
    if re.match(r"\s*(?:[<>*]|!=)", text):
        return text.strip()
    try:
        return parse_yaml(text).data
    except BadYamlError as error:
        raise InputError(f"{origin}: {error}") from None


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """From the `key=value` of `--set`."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        path, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write key=value, for example architecture.spares=2")
        overrides[path.strip()] = value
    return overrides


def dump_yaml(data: object) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 110
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.dump(data, text)
    return text.getvalue()
