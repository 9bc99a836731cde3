"""JSON Schemas of scenarios and models, from the classes that read them, for editors to complete and check.

A schema describes the usual spelling. fts itself reads more, such as `Kind: Crash` and `0,5`.
"""

import contextlib
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from faultinject.words import recognise, suggest
from fts.architecture import Architecture
from fts.errors import InputError
from fts.plugins import find_class, import_object, installed
from fts.reliability.analysis import KINDS
from fts.results import Result
from fts.runtime.system import ARCHITECTURES, WORKLOADS
from fts.scenario.expectations import METRICS
from fts.scenario.scenario import Scenario
from fts.workloads.workload import Workload

_MODELS = {**KINDS, "allocation": "fts.reliability.allocation.model:Allocation"}
_REFERENCE = {"type": "string", "pattern": ":", "description": "module:Class"}


class Schema(Result, kw_only=True, tag="schema"):
    schema: dict[str, Any]


class _AsWritten(GenerateJsonSchema):
    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        """To an editor, a name such as `1` or `true` is no string."""
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        described = super().default_schema(schema)
        spell = schema["schema"].get("serialization", {}).get("function")
        if spell and type(described.get("default")) in (int, float):
            described["default"] = spell(schema["default"])
        elif "anyOf" in described and "default" in described and type(schema["default"]) is not str:
            del described["default"]
        return described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _definitions(classes: list[type[BaseModel]]) -> tuple[dict[type, JsonSchemaValue], JsonSchemaValue]:
    """Each class's own schema, and the definitions that those refer to."""
    references, whole = models_json_schema(
        [(each, "validation") for each in classes], schema_generator=_AsWritten
    )
    shared = whole["$defs"]
    return {cls: shared[to["$ref"].rpartition("/")[2]] for (cls, _), to in references.items()}, shared


def _with_keys(own: JsonSchemaValue, keys: JsonSchemaValue) -> JsonSchemaValue:
    return own | {"properties": own.get("properties", {}) | keys}


def _by_kind(schemas: dict[str, JsonSchemaValue]) -> list[JsonSchemaValue]:
    """With `if`, an editor complains of the key that is wrong, and not that no alternative fits."""
    return [
        {
            "if": {"type": "object", "properties": {"kind": {"const": kind}}, "required": ["kind"]},
            "then": _with_keys(own, {"kind": {"const": kind}}),
        }
        for kind, own in schemas.items()
    ]


def _plugins(group: str, parent: type[BaseModel]) -> dict[str, type[BaseModel]]:
    found = {}
    for name in installed(group):
        with contextlib.suppress(ValueError):  # one broken plug-in must not hide the others
            found[name] = find_class(name, group, parent)
    return found


def _choice(schemas: dict[str, JsonSchemaValue]) -> JsonSchemaValue:
    kind = {"anyOf": [{"enum": list(schemas)}, _REFERENCE]}
    return {"anyOf": [kind, {"type": "object", "properties": {"kind": kind}}], "allOf": _by_kind(schemas)}


def _scenario() -> JsonSchemaValue:
    architectures, workloads = _plugins(ARCHITECTURES, Architecture), _plugins(WORKLOADS, Workload)
    own, shared = _definitions([Scenario, *architectures.values(), *workloads.values()])
    loads: dict[str, JsonSchemaValue] = {kind: own[cls] | {"required": []} for kind, cls in workloads.items()}
    keys = {
        "architecture": _choice({kind: own[cls] for kind, cls in architectures.items()})
        | {"required": ["kind"]},
        "workload": _choice(loads) | {"if": {"required": ["kind"]}, "else": {"anyOf": list(loads.values())}},
        "expect": {
            "type": "object",
            "properties": {metric: {"type": ["string", "number"]} for metric in METRICS},
            "additionalProperties": False,
        },
    }
    for key, described in keys.items():
        described["description"] = Scenario.model_fields[key].description or ""
    scenario = _with_keys(own[Scenario], keys | {"$schema": {"type": "string"}})
    return scenario | {"required": ["architecture"], "$defs": shared}


def _models(kinds: list[str]) -> JsonSchemaValue:
    classes: dict[str, Any] = {kind: import_object(_MODELS[kind]) for kind in kinds}
    own, shared = _definitions(list(classes.values()))
    schemas = {kind: _with_keys(own[cls], {"$schema": {"type": "string"}}) for kind, cls in classes.items()}
    top = {"type": "object", "properties": {"kind": {"enum": kinds}}, "required": ["kind"]}
    return top | {"allOf": _by_kind(schemas), "$defs": shared}


def schema(kind: str = "scenario") -> Schema:
    """For a `scenario`, for any `model`, or for one kind of model, such as `markov`."""
    choices = ["scenario", "model", *_MODELS]
    if (kind := recognise(kind, choices)) not in choices:
        raise InputError(f"there is no schema for '{kind}'; {suggest(kind, choices)}")
    described = _scenario() if kind == "scenario" else _models([*_MODELS] if kind == "model" else [kind])
    return Schema(schema={"$schema": _AsWritten.schema_dialect} | described | {"title": f"fts {kind}"})
