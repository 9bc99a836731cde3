"""What exists: the installed architectures, workloads and examples, and the make-up of one system."""

import inspect
import json
from typing import Any

import msgspec

from faultinject.spec import Spec
from faultinject.units import spell_duration
from fts.architecture import Architecture
from fts.files.examples import examples
from fts.plugins import find_class, installed
from fts.results import Result
from fts.runtime.system import ARCHITECTURES, WORKLOADS
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.workloads.workload import Workload


class Entry(msgspec.Struct):
    name: str
    summary: str


class Catalogue(Result, kw_only=True, tag="list"):
    architectures: list[Entry]
    workloads: list[Entry]
    scenarios: list[Entry]
    models: list[Entry]


class Part(msgspec.Struct):
    name: str
    type: str
    group: str
    power: str
    kinds: list[str]
    """The fault kinds that fit it."""
    promised: list[str]
    """Those that the system promises to survive."""


class Option(msgspec.Struct):
    name: str
    value: Any
    description: str


class PromiseSummary(msgspec.Struct):
    summary: str
    at_once: int
    in_turn: int
    recovery_ns: int


class Description(Result, kw_only=True, tag="describe"):
    architecture: Entry
    options: list[Option]
    workload: Entry
    workload_options: list[Option]
    components: list[Part]
    promise: PromiseSummary | None
    hazards: list[dict[str, Any]]
    mission_ns: int


class Starter(Result, kw_only=True, tag="init"):
    text: str


def _summary(cls: type) -> str:
    return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]


def _plugins(group: str, parent: type) -> list[Entry]:
    entries = []
    for name in installed(group):
        try:
            entries.append(Entry(name, _summary(find_class(name, group, parent))))
        except ValueError as error:  # one broken plug-in must not hide the others
            entries.append(Entry(name, str(error)))
    return entries


def catalogue() -> Catalogue:
    """What `fts list` shows. An example's summary is the comment on its first line."""
    scenarios: list[Entry] = []
    models: list[Entry] = []
    for name, path in examples().items():
        heading = path.read_text("utf-8").partition("\n")[0]
        is_comment = heading.startswith(("#", "<!--"))
        entry = Entry(name, heading.lstrip("#<!- ").removesuffix(" -->") if is_comment else "")
        (scenarios if path.parent.name == "configs" else models).append(entry)
    architectures, workloads = _plugins(ARCHITECTURES, Architecture), _plugins(WORKLOADS, Workload)
    return Catalogue(architectures=architectures, workloads=workloads, scenarios=scenarios, models=models)


def _options(spec: Spec) -> list[Option]:
    values = spec.model_dump(mode="json")
    return [
        Option(field.alias or name, values[field.alias or name], " ".join((field.description or "").split()))
        for name, field in type(spec).model_fields.items()
    ]


def describe(scenario: ScenarioSource) -> Description:
    """One system's components, options and promise."""
    loaded = load_scenario(scenario)
    promise = loaded.blueprint.promise
    return Description(
        seed=loaded.seed,
        architecture=Entry(loaded.kind, _summary(type(loaded.architecture))),
        options=_options(loaded.architecture),
        workload=Entry(loaded.workload_kind, _summary(type(loaded.workload))),
        workload_options=_options(loaded.workload),
        components=[
            Part(
                part.name,
                part.type,
                part.group,
                part.power,
                list(part.kinds),
                [kind for kind in part.kinds if promise and promise.covers(part.name, kind)],
            )
            for part in loaded.blueprint.components
        ],
        promise=PromiseSummary(promise.summary, promise.at_once, promise.in_turn, promise.recovery_ns)
        if promise
        else None,
        hazards=[hazard.to_data() for hazard in loaded.hazards_in_force],
        mission_ns=loaded.mission_ns,
    )


def _section(key: str, kind: str, options: list[Option]) -> list[str]:
    lines = [f"{key}:", f"  kind: {kind}"]
    for option in options:
        plain = isinstance(option.value, str) and option.value[:1].isalnum() and " #" not in option.value
        setting = f"  {option.name}: {option.value if plain else json.dumps(option.value)}"
        lines.append(f"{setting:<28} # {option.description}" if option.description else setting)
    return lines


def init(kind: str) -> Starter:
    """A commented scenario to start from."""
    system = describe({"architecture": kind})
    part = next((part for part in system.components if part.promised), system.components[0])
    fault = f"target: {part.name}, kind: {(part.promised or part.kinds)[0]}"
    lines = [
        f"# {system.architecture.summary}",
        "# Only `architecture` is required. Times and rates need units.",
        *_section("architecture", kind, system.options),
        *_section("workload", system.workload.name, system.workload_options),
        "duration: 20 s               # How long requests arrive and faults can start.",
        "max_outage: 10 s             # A longer time without a right reply is an outage.",
        f"mission: {spell_duration(system.mission_ns)}",
        "",
        "# Scripted faults, for `fts run`. `fts describe` lists the components and the kinds that fit each.",
        "faults:",
        f"  - {{at: 5 s, {fault}}}",
        "",
        "# Random faults, for `fts campaign`. Without this key, the architecture's own apply.",
        "# hazards:",
        f"#   - {{{fault}, rate: 1e-4/h, repair: 4 h}}",
        "",
        "# Conditions on the result. A miss exits 1.",
        '# expect: {wrong: 0, availability: ">= 0.8"}',
    ]
    return Starter(text="\n".join(lines) + "\n")
