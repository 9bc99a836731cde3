"""`fts analyze`: what every kind of model shares, the table of kinds, and the result."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import ClassVar, Self

import msgspec
from pydantic import Field, field_validator, model_validator

from faultinject.spec import PlacedError, PositiveDuration, Spec, suggest
from faultinject.units import HOUR
from faultinject.words import recognise
from fts.errors import InputError
from fts.files.document import Document
from fts.files.examples import locate
from fts.reliability.indicators import Indicators, Maintenance, complete
from fts.reliability.native import naming_what_is_lacking
from fts.reliability.remarks import on_any_model
from fts.results import Estimate, Result

KINDS: dict[str, str] = {
    # Each is a subclass of Model, as `module:Class`, imported when a file asks for it.
    "blocks": "fts.reliability.blocks.model:Blocks",
    "parts": "fts.reliability.parts_count:PartsCount",
    "fault-tree": "fts.reliability.fault_tree:FaultTree",
    "markov": "fts.reliability.markov.model:MarkovModel",
    "attack": "fts.reliability.markov.attack:AttackModel",
    "semi-markov": "fts.reliability.semimarkov.model:SemiMarkovModel",
    "program": "fts.reliability.semimarkov.model:ProgramModel",
    "parametric": "fts.reliability.montecarlo.parametric:ParametricModel",
}
_KIND_OF_FILE = {".xml": "fault-tree", ".opsa": "fault-tree", ".csv": "parts", ".tsv": "parts"}
_KIND_OF_FILE |= {".xlsx": "parts", ".xlsm": "parts"}

Figure = float | Estimate
"""A plain number if it was solved for, and an estimate if it was sampled."""


class Curve(msgspec.Struct, frozen=True):
    hours: list[float]
    unreliability: list[float]
    unavailability: list[float] | None = None


class Approximation(msgspec.Struct, frozen=True):
    """A textbook short cut or bound, to be shown beside the exact figure."""

    of: str
    """The key of the result that it approximates, such as `unavailability`."""
    method: str
    value: float


class Importance(msgspec.Struct, frozen=True):
    """How one event bears on Q, the chance of failure: Q1 if the event is certain, Q0 if impossible."""

    name: str
    probability: float
    birnbaum: float
    """Q1 - Q0."""
    criticality: float | None = None
    """(Q - Q0) / Q, which is also the usual form of Fussell-Vesely importance."""
    diagnostic: float | None = None
    """The chance that the event has occurred, given failure."""
    achievement_worth: float | None = None
    """Q1 / Q."""
    reduction_worth: float | None = None
    """Q / Q0."""


class Contribution(msgspec.Struct, frozen=True):
    """A line of a parts list."""

    name: str
    quantity: int
    rate_per_hour: float
    """Of them all, with their factors."""
    share: float


class MinimalSet(msgspec.Struct, frozen=True):
    names: list[str]
    probability: float


class MinimalSets(msgspec.Struct, frozen=True):
    count: int
    smallest: int | None
    likeliest: list[MinimalSet]


class Uncertainty(msgspec.Struct, frozen=True):
    """How a probability spreads when the model's uncertain parameters are sampled."""

    mean: Estimate
    deviation: float
    percentiles: dict[str, Estimate]
    """By percent, such as `"95"`."""


class TopEvent(msgspec.Struct, frozen=True):
    name: str
    probability: float
    uncertainty: Uncertainty | None = None


class EventSequence(msgspec.Struct, frozen=True):
    """An end state of an event tree."""

    initiating_event: str
    event_tree: str
    """The one that defines it, which may have been reached by a link."""
    name: str
    probability: float
    """Given the initiating event."""
    uncertainty: Uncertainty | None = None


class AnalysisResult(Result, kw_only=True, tag="analyze"):
    """What does not exist for a model is None. A small probability is never computed from its complement."""

    name: str = ""
    kind: str = ""
    time_hours: float | None = None
    method: str
    """The engine that gave the figures."""
    reliability: Figure | None = None
    """The chance of no failure up to `time_hours`."""
    unreliability: Figure | None = None
    mttf_hours: Figure | None = None
    availability: Figure | None = None
    """In the long run."""
    unavailability: Figure | None = None
    indicators: Indicators = msgspec.field(default_factory=Indicators)
    approximations: list[Approximation] = []
    size: dict[str, int] = {}
    """Counts of what the engine worked on, such as `states`."""
    states: dict[str, float] = {}
    """The probability of each named state at `time_hours`."""
    contributions: list[Contribution] = []
    details_of: str | None = None
    """The figure that importance, cuts and paths explain: `unreliability` or `unavailability`."""
    importance: list[Importance] = []
    cuts: MinimalSets | None = None
    paths: MinimalSets | None = None
    curve: Curve | None = None
    top: str | None = None
    """Of a fault tree: the gate whose probability is `unreliability`."""
    instantaneous: bool = False
    """The top event can come and go, so `unreliability` and its curve are of one instant each."""
    uncertainty: Uncertainty | None = None
    """Of the top event."""
    sequences: list[EventSequence] = []
    top_events: list[TopEvent] = []
    """The fault trees of a model with event trees."""
    notes: list[str] = []
    """Sentences that the reader must see: assumptions, and why a figure is absent."""


class Model(Spec):
    """A file for `fts analyze`."""

    METHODS: ClassVar[tuple[str, ...]] = ("exact",)

    kind: str
    name: str = ""
    time: PositiveDuration | None = None
    """The length of the mission."""
    method: str = "exact"
    seed: int = Field(0, ge=0)
    maintenance: Maintenance | None = None
    """Planned stops, which count against technical use and not against availability."""

    _folder: Path = Path()
    """Where the files that the model names are looked for."""

    @field_validator("method")
    @classmethod
    def _spell_method(cls, method: str) -> object:
        return recognise(method, cls.METHODS)

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.method not in self.METHODS:
            problem = f"a {self.kind} model has no method '{self.method}'"
            raise PlacedError(f"{problem}; {suggest(self.method, self.METHODS)}", "method")
        return self

    @property
    def hours(self) -> float | None:
        return self.time / HOUR if self.time else None

    def solve(self) -> AnalysisResult:
        """`analyze` adds name, kind, time and the indicators that follow from the figures.

        A PlacedError raised here reaches the user with its file and line.
        """
        raise NotImplementedError


def curve_hours(hours: float) -> list[float]:
    """The times at which every engine draws its curve."""
    return [hours * (step / 40) for step in range(41)]


Source = Mapping[str, object] | Path | str | Sequence[Path | str]


def _open_psa_files(sources: Sequence[Path | str]) -> Document:
    if not (paths := [locate(each) for each in sources]):
        raise InputError("the list of a model's files is empty")
    for path in paths:
        if _KIND_OF_FILE.get(path.suffix.lower()) != "fault-tree":
            raise InputError(
                f"{path}: only Open-PSA files (.xml) make one model together; give this one alone"
            )
    files = list({path.resolve(): str(path) for path in paths}.values())
    return Document.of({"kind": "fault-tree", "file": files}, ", ".join(files))


def read_model(source: Source) -> tuple[Document, Path]:
    if isinstance(source, Mapping):
        return Document.of(source, "model"), Path()
    if isinstance(source, Sequence) and not isinstance(source, str):
        return read_model(source[0]) if len(source) == 1 else (_open_psa_files(source), Path())
    path = locate(source)
    if path.suffix.lower() in _KIND_OF_FILE:
        data = {"kind": _KIND_OF_FILE[path.suffix.lower()], "file": path.name}
        document = Document.of(data, str(path))
    else:
        document = Document.read(path)
    if not isinstance(document.data, dict):
        raise document.error((), "a model is keys and values, such as 'kind: blocks'")
    document.data.setdefault("name", path.stem)
    if "kind" in document.data:
        document.data["kind"] = recognise(document.data["kind"], [*KINDS, "allocation"])
    return document, path.parent


def _model_class(document: Document) -> type[Model]:
    kind = document.data.get("kind")
    if kind is None and "architecture" in document.data:
        raise document.error((), "this is a scenario, not a model; give it to 'fts run' or 'fts lifetime'")
    if kind is None:
        raise document.error((), f"'kind' is missing; write one of {', '.join(KINDS)}")
    if kind == "allocation":
        raise document.error(("kind",), "an allocation is a question for 'fts optimize'")
    if not isinstance(kind, str) or kind not in KINDS:
        raise document.error(("kind",), f"'{kind}' is not a kind of model; {suggest(kind, KINDS)}")
    module, _, name = KINDS[kind].partition(":")
    found: type[Model] = getattr(import_module(module), name)
    return found


def analyze(
    model: Source,
    overrides: Mapping[str, object] | None = None,
    *,
    time: str | None = None,
    method: str | None = None,
    seed: int | None = None,
) -> AnalysisResult:
    """Solve a model, given as its data, the path of its file, or the name of a shipped example.

    An Open-PSA model in several files is the list of their paths.
    `overrides` maps dotted paths to values, as `--set` does. `time` has a unit, as in `10 years`.
    """
    document, folder = read_model(model)
    for path, value in (overrides or {}).items():
        document.override(path, value)
    for key, given in (("time", time), ("method", method), ("seed", seed)):
        if given is not None:
            document.data[key], document.origins[(key,)] = given, f"--{key} {given}"
    loaded = document.validate(_model_class(document))
    loaded._folder = folder
    try:
        with naming_what_is_lacking():
            result = loaded.solve()
    except PlacedError as error:
        raise document.error(error.place, str(error)) from None
    result.name, result.kind = loaded.name or result.name, loaded.kind
    result.time_hours = result.time_hours or loaded.hours
    result.notes += on_any_model(loaded, result)
    complete(
        result.indicators,
        reliability=value_of(result.reliability),
        availability=value_of(result.availability),
        unavailability=value_of(result.unavailability),
        maintenance=loaded.maintenance,
    )
    return result


def value_of(figure: Figure | None) -> float | None:
    return figure.value if isinstance(figure, Estimate) else figure
