"""An architecture with its workload: all that a runtime needs to know, in any process."""

from functools import cached_property
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, PlainSerializer, ValidationInfo, model_validator

from faultinject.spec import PlacedError, Spec
from faultinject.words import recognise, recognise_keys
from fts.architecture import Architecture, Blueprint
from fts.plugins import find_class, kind_of
from fts.workloads.workload import Workload

ARCHITECTURES = "fts.architectures"
WORKLOADS = "fts.workloads"

Plugin = TypeVar("Plugin", bound=Spec)


def _choose(value: object, group: str, parent: type[Plugin], info: ValidationInfo) -> Plugin:
    if isinstance(value, parent):
        return value
    options = recognise_keys(value, ["kind"]) if isinstance(value, dict) else {"kind": value}
    if options.get("kind") is None:
        raise PlacedError("'kind' is missing; `fts list` shows the choices")
    try:
        chosen = find_class(str(options.pop("kind")), group, parent)
    except ValueError as error:
        raise PlacedError(str(error), "kind") from None
    return chosen.model_validate(options, context=info.context)


def _architecture(value: object, info: ValidationInfo) -> Architecture:
    return _choose(value, ARCHITECTURES, Architecture, info)


def _workload(value: object, info: ValidationInfo) -> Workload:
    """Keys that are not given keep the architecture's defaults, unless `kind` names another workload."""
    if architecture := info.data.get("architecture"):
        default = _spell(architecture.default_workload())
        given = recognise_keys(value, default) if isinstance(value, dict) else {"kind": value}
        if recognise(given.get("kind", default["kind"]), [default["kind"]]) == default["kind"]:
            value = {**default, **given}
    return _choose(value, WORKLOADS, Workload, info)


def _spell(plugin: Spec) -> dict[str, Any]:
    group = ARCHITECTURES if isinstance(plugin, Architecture) else WORKLOADS
    return {"kind": kind_of(type(plugin), group), **plugin.to_data()}


class System(Spec):
    architecture: Annotated[Architecture, BeforeValidator(_architecture), PlainSerializer(_spell)]
    """A kind such as `tmr`, or a mapping with `kind` and that architecture's options."""
    workload: Annotated[Workload, BeforeValidator(_workload), PlainSerializer(_spell)]
    """By default, the architecture's own."""

    @model_validator(mode="before")
    @classmethod
    def _default_workload(cls, data: object) -> object:
        return {**data, "workload": {}} if isinstance(data, dict) and data.get("workload") is None else data

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if not isinstance(self.workload, self.architecture.hosts):
            fitting = kind_of(type(self.architecture.default_workload()), WORKLOADS)
            problem = f"{self.kind} cannot run {self.workload_kind}; write kind: {fitting}"
            raise PlacedError(problem, "workload", "kind")
        try:
            _ = self.blueprint
        except ValueError as error:
            raise PlacedError(str(error), "architecture") from None
        return self

    @property
    def kind(self) -> str:
        return kind_of(type(self.architecture), ARCHITECTURES)

    @property
    def workload_kind(self) -> str:
        return kind_of(type(self.workload), WORKLOADS)

    @cached_property
    def blueprint(self) -> Blueprint:
        return self.architecture.blueprint(self.workload)

    def system_data(self) -> dict[str, Any]:
        return {"architecture": _spell(self.architecture), "workload": _spell(self.workload)}
