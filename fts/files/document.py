"""YAML that remembers its lines, so that every complaint can point at one."""

import copy
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from faultinject.spec import FROM_FILE, Place, PlacedError
from fts.errors import InputError
from fts.files.text import read_text

Model = TypeVar("Model", bound=BaseModel)


@dataclass
class Document:
    source: str
    data: Any = None
    origins: dict[Place, str] = field(default_factory=dict)
    """Where each value came from: `file:line`, or the `--set` that put it there."""

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.parse(read_text(path), str(path))

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        document, yaml = cls(source), YAML(typ="safe", pure=True)
        try:
            if (root := yaml.compose(text)) is not None:
                document.data = document._convert(root, (), root.start_mark.line, yaml)
        except MarkedYAMLError as error:
            line = error.problem_mark.line + 1
            raise InputError(f"{source}:{line}: this is not valid YAML: {error.problem}") from None
        except YAMLError as error:
            raise InputError(f"{source}: this is not valid YAML: {error}") from None
        return document

    @classmethod
    def of(cls, data: Mapping[str, object], source: str) -> Self:
        return cls(source, copy.deepcopy(dict(data)))

    def _convert(self, node: Node, place: Place, line: int, yaml: YAML) -> object:
        self.origins[place] = f"{self.source}:{line + 1}"
        if isinstance(node, SequenceNode):
            items = enumerate(node.value)
            return [self._convert(item, (*place, i), item.start_mark.line, yaml) for i, item in items]
        if not isinstance(node, MappingNode):
            return yaml.constructor.construct_object(node)
        mapping: dict[str, object] = {}
        for key, value in node.value:
            name = str(key.value)
            converted = self._convert(value, (*place, name), key.start_mark.line, yaml)
            if name in mapping:
                raise self.error((*place, name), f"'{name}' is given twice; keep one")
            mapping[name] = converted
        return mapping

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
            place.append(key)
            if depth == len(keys):
                parent[key] = Document.parse(value, origin).data if isinstance(value, str) else value
            elif isinstance(parent, dict) and key not in parent:
                parent[key] = {}
                self.origins[tuple(place)] = origin
            parent = parent[key]
        self.origins = {at: was for at, was in self.origins.items() if list(at[: len(place)]) != place}
        self.origins[tuple(place)] = origin

    def error(self, place: Place, problem: str) -> InputError:
        prefixes = (place[:length] for length in range(len(place), -1, -1))
        origin = next((self.origins[at] for at in prefixes if at in self.origins), self.source)
        path = ".".join(map(str, place))
        return InputError(f"{origin}: {path}: {problem}" if path else f"{origin}: {problem}")

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data, context=FROM_FILE)
        except ValidationError as error:
            raise self.error(*_explain(error.errors()[0])) from None


def _explain(details: ErrorDetails) -> tuple[Place, str]:
    place, cause = details["loc"], details.get("ctx", {}).get("error")
    if isinstance(cause, PlacedError):
        return (*place, *cause.place), str(cause)
    if cause is not None:
        return place, str(cause)
    if details["type"] == "missing":
        return place[:-1], f"'{place[-1]}' is missing"
    if details["type"] in ("model_type", "dict_type"):
        return place, f"write keys and values here, not {details['input']!r}"
    if details["type"] in ("tuple_type", "list_type"):
        return place, "write a list here, with '- ' before each entry"
    return place, f"{details['msg'].replace('Input should', 'must')}, not {details['input']!r}"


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
