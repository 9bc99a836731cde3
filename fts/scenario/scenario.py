"""A scenario: a system, what happens to it, and what is expected of it."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, PrivateAttr, field_validator, model_validator

from faultinject.faults import Defect, Fault, matching
from faultinject.hazards import Hazard
from faultinject.spec import Duration, Place, PlacedError, PositiveDuration, Spec, suggest
from faultinject.units import SECOND
from faultinject.words import recognise
from fts.errors import InputError
from fts.files.document import Document, dump_yaml
from fts.machine.disk import Disk
from fts.machine.memory import Memory
from fts.plugins.folders import search_also
from fts.runtime.live.options import LiveOptions
from fts.runtime.system import System
from fts.scenario.expectations import Conditions
from fts.workloads.stub import CLIENT

MAX_FAULTS = 10_000
"""Scripted in one scenario, or expected in one mission."""
MAX_HAZARDS = 1_000
MAX_CHAIN = 100

AnySpec = TypeVar("AnySpec", bound=Spec)

_REFERENCE = re.compile(r'"[\w.]+:\w+"')


class Skip(Spec):
    """At this protocol time, the mission clock jumps ahead by so much."""

    at: Duration
    by: PositiveDuration


class Scenario(System):
    format: Literal[1] = 1
    name: str | None = None
    """By default, the file's."""
    description: str | None = None
    seed: int = Field(0, ge=0)
    """Used unless a command is given another."""
    duration: PositiveDuration = 20 * SECOND
    """How long requests arrive and faults can start."""
    max_outage: PositiveDuration = 10 * SECOND
    """A longer time without a right reply is an outage."""
    faults: tuple[Fault, ...] = Field((), max_length=MAX_FAULTS)
    """Scripted faults, for `run` and `parity`."""
    hazards: tuple[Hazard, ...] | None = Field(None, max_length=MAX_HAZARDS)
    """Random faults, for the studies of many runs. By default, the architecture's own."""
    mission: PositiveDuration | None = None
    """By default, the architecture's own."""
    crews: int | None = Field(None, ge=1)
    """How many repairs can go on at once. By default, any number."""
    skips: tuple[Skip, ...] = ()
    """Quiet time that a virtual run leaves out. The times of faults count it; `duration` does not."""
    expect: Conditions = Field(default_factory=dict)
    """Conditions on the result. A miss exits 1."""
    live: LiveOptions = LiveOptions()
    modules: str | None = None
    """The folder, from this file's, in which to look for `module:name` and keys. By default, its own."""

    _folder: Path | None = PrivateAttr(None)
    _document: Document | None = PrivateAttr(None)

    @property
    def title(self) -> str:
        return self.name or self.kind

    @property
    def folder(self) -> Path:
        """Where the files that it names are looked for."""
        return self._folder or Path.cwd()

    @property
    def mission_ns(self) -> int:
        return self.mission or self.architecture.default_mission

    @cached_property
    def hazards_in_force(self) -> tuple[Hazard, ...]:
        given = self.hazards
        return tuple(self.architecture.default_hazards(self.blueprint)) if given is None else given

    def error(self, place: Place, problem: str) -> InputError:
        """A complaint about one of its keys, with file and line where it has them."""
        return (self._document or Document(self.title)).error(place, problem)

    def scripted_faults(self) -> tuple[Fault, ...]:
        """Its `faults`, for a command that uses them. One that could never start is a mistake."""
        for index, fault in enumerate(self.faults):
            if fault.at is not None and fault.at >= self.duration + sum(skip.by for skip in self.skips):
                problem = "this is after the run has ended; write an earlier time or a longer 'duration'"
                raise self.error(("faults", index, "at"), problem)
        return self.faults

    def changed(self, **changes: object) -> Self:
        """A copy with other values for some keys. A plain int is a time in nanoseconds."""
        self._use_own_modules()
        changed = self.model_validate({key: getattr(self, key) for key in self.model_fields_set} | changes)
        changed._folder, changed._document = self._folder, self._document
        return changed

    def _use_own_modules(self) -> None:
        """Since it was loaded, another scenario may have brought modules of the same names."""
        if self._folder:
            search_also(self._folder)

    def to_yaml(self, folder: Path) -> str:
        """The text of a file in this folder, from which a user's modules are still found."""
        data = {"format": self.format, **self.to_data()}
        data.pop("modules", None)
        if self._folder and (self.live.key or _REFERENCE.search(json.dumps(self.system_data()))):
            data["modules"] = _way_to(self._folder, folder.resolve()).as_posix()
        return dump_yaml(data)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the scenario's data, and imports a user's classes for itself."""
        return _rebuild, (self.to_data(), self._folder)

    @field_validator("format", mode="before")
    @classmethod
    def _check_format(cls, number: object) -> object:
        if isinstance(number, int) and number > 1:
            raise ValueError(f"this fts reads format 1; install a later one to read format {number}")
        return number

    @model_validator(mode="after")
    def _check_defects(self) -> Self:
        """Also gives each name its component's own letter case, so that nothing else need mind that."""
        for key in ("hazards", "faults"):
            if defects := getattr(self, key):
                vars(self)[key] = tuple(self._spelt(each, (key, at)) for at, each in enumerate(defects))
            for index, defect in enumerate(getattr(self, key) or ()):
                self._check_defect(defect, (key, index))
        _check_causes(self.faults)
        self.live.placement(self.blueprint)
        return self

    def _spelt(self, defect: Defect, place: Place) -> Defect:
        changes: dict[str, object] = {"target": self._names(defect.target, (*place, "target"))}
        if defect.isolate:
            changes["isolate"] = self._names(defect.isolate, (*place, "isolate"), CLIENT)
        if isinstance(defect, Fault) and (when := defect.when):
            ends = {
                field: self._names((getattr(when, field),), (*place, "when", key), CLIENT)[0]
                for field, key in (("node", "from"), ("to", "to"))
            }
            changes["when"] = _with(when, ends)
        return _with(defect, changes)

    def _names(self, patterns: tuple[str, ...], place: Place, *others: str) -> tuple[str, ...]:
        names, spelt = [*self.blueprint.by_name, *others], []
        for pattern in patterns:
            spellings = (recognise(pattern, names), pattern.lower(), pattern.upper(), pattern.capitalize())
            if (fitting := next((each for each in spellings if matching([each], names)), None)) is None:
                problem = f"{self.kind} has no '{pattern}'; write one of {', '.join(names[:40])}"
                raise PlacedError(problem + ", or a list in [ ]" * ("," in pattern), *place)
            spelt.append(fitting)
        return tuple(spelt)

    def _check_defect(self, defect: Defect, place: Place) -> None:
        for name in matching(defect.target, self.blueprint.by_name):
            part = self.blueprint.by_name[name]
            if defect.kind not in part.kinds:
                problem = (
                    f"{defect.kind} does not fit {name}, a {part.type}; write one of {', '.join(part.kinds)}"
                )
                raise PlacedError(problem, *place, "kind")
            size = part.blocks if isinstance(part, Disk) else part.words if isinstance(part, Memory) else None
            if isinstance(defect.address, int) and (size is None or defect.address >= size):
                limit = f"addresses below {size}" if size else "no addresses"
                raise PlacedError(f"{name} has {limit}", *place, "address")


def _way_to(folder: Path, start: Path) -> Path:
    try:
        return Path(os.path.relpath(folder, start))
    except ValueError:  # on Windows, another drive
        return folder


def _with(spec: AnySpec, values: Mapping[str, object]) -> AnySpec:
    changes = {key: value for key, value in values.items() if value != getattr(spec, key)}
    return spec.model_copy(update=changes) if changes else spec


def _check_causes(faults: Sequence[Fault]) -> None:
    causes: dict[str, str | None] = {}
    for index, fault in enumerate(faults):
        if fault.id in causes:
            raise PlacedError(f"two faults have the id '{fault.id}'; rename one", "faults", index, "id")
        if fault.id:
            causes[fault.id] = fault.after
    for index, fault in enumerate(faults):
        if fault.after is not None and fault.after not in causes:
            hint = suggest(fault.after, causes) if causes else f"give one 'id: {fault.after}'"
            raise PlacedError(f"no fault has the id '{fault.after}'; {hint}", "faults", index, "after")
    for index, fault in enumerate(faults):
        cause, chain = fault.after, set[str]()
        while cause is not None:
            if cause in chain or len(chain) == MAX_CHAIN:
                problem = (
                    "these faults follow from each other"
                    if cause in chain
                    else f"more than the limit of {MAX_CHAIN} faults follow one from another"
                )
                raise PlacedError(f"{problem}; give one an 'at'", "faults", index, "after")
            chain.add(cause)
            cause = causes[cause]


def _rebuild(data: Mapping[str, object], folder: Path | None) -> Scenario:
    return validate(Document.of(data, "scenario"), folder)


def validate(document: Document, folder: Path | None) -> Scenario:
    if folder:
        search_also(folder)
    scenario = document.validate(Scenario)
    scenario._folder, scenario._document = folder, document
    return scenario
