"""What an architecture declares: its options, its parts, its promise and its textbook model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from faultinject.faults import KINDS_BY_PARAMETER, ONE_SHOT, Defect, Fault, Kind, matching
from faultinject.hazards import Hazard
from faultinject.spec import Spec
from faultinject.units import HOUR, MS, SECOND
from fts.machine.bus import Bus
from fts.machine.component import Component
from fts.machine.message import DIRECT
from fts.plugins import edits as edits  # from here on, it is known when each module was read
from fts.workloads.hosted import HostedWorkload
from fts.workloads.ledger import Ledger
from fts.workloads.stub import CLIENT, Stub
from fts.workloads.workload import Workload

MAX_COMPONENTS = 1_000
DEFAULT_RATES = {"bus": 1e-6, "voter": 1e-6, "controller": 1e-5, "switch": 1e-5, "disk": 1e-5, "memory": 1e-5}
"""Crashes an hour by type of component; 1e-4 for any other type. Round figures, not field data."""


@dataclass(frozen=True)
class Promise:
    """The faults under which nothing is corrupted and service goes on."""

    summary: str
    survives: Mapping[str, Sequence[Kind]]
    """Fault kinds by component pattern."""
    _: KW_ONLY
    at_once: int = 1
    """How many components may be faulty before the system has recovered from any of them."""
    in_turn: int = 1
    """How many may be left faulty, if it has time to recover from each. A repaired one no longer counts."""
    per_group: bool = False
    """Whether those two counts hold in each group of components apart, and not over the whole system."""
    readmits: bool = True
    """Whether a component counts as good again when a transient fault has passed, even with no repair."""
    parameters: Mapping[Kind, Sequence[Mapping[str, object]]] = field(default_factory=dict)
    """For a kind that is survived only within limits: the fault keys to try, such as `{"bits": 1}`."""
    recovery_ns: int = 10 * SECOND
    """From a fault, or from its end, until service is back and the system is ready for the next."""
    rebuild_ns: int = 0
    """How much longer a disk that is back still counts as faulty. A check does not wait for that."""
    transient: Sequence[str] = ()
    """Patterns of the components whose faults are survived only if they pass or are repaired."""
    sole_copies: Sequence[str] = ()
    """Patterns of those that hold the only copy of some data: none is replaced, and each fault in one
    counts as a faulty component."""

    def covers(self, name: str, kind: Kind) -> bool:
        return any(kind in kinds and matching([pattern], [name]) for pattern, kinds in self.survives.items())

    def within_limits(self, defect: Fault | Hazard, names: Sequence[str]) -> bool:
        """Whether it passes, if it must on these components, and has parameters that are promised."""
        passes = defect.kind in ONE_SHOT or defect.repair or (defect.lasts and not defect.every)
        if matching(self.transient, names) and not passes:
            return False
        promised = (
            Defect.model_validate({"target": names, "kind": defect.kind, **keys})
            for keys in self.parameters.get(defect.kind, ())
        )
        return defect.kind not in self.parameters or any(
            all(getattr(defect, key) == getattr(each, key) for key in KINDS_BY_PARAMETER) for each in promised
        )

    def admits(self, defect: Fault | Hazard, name: str) -> bool:
        """Whether this one defect, on this component, is to be survived."""
        return self.covers(name, defect.kind) and self.within_limits(defect, (name,))


@dataclass(frozen=True, init=False)
class Needs:
    """The textbook model, with perfect and instant recovery: at least `count` of the parts must work."""

    count: int
    parts: tuple["str | Needs", ...]

    def __init__(self, count: int, *parts: "str | Needs") -> None:
        object.__setattr__(self, "count", count)
        object.__setattr__(self, "parts", parts)

    @classmethod
    def all(cls, *parts: "str | Needs") -> "Needs":
        return cls(len(parts), *parts)

    def names(self) -> Iterator[str]:
        for part in self.parts:
            yield from [part] if isinstance(part, str) else part.names()


@dataclass(frozen=True)
class Blueprint:
    components: Sequence[Component]
    stub: Callable[[], Stub]
    _: KW_ONLY
    promise: Promise | None = None
    ideal: Needs | None = None
    slowest_detector_ns: int = SECOND
    """A system that has been quiet for this long has noticed all that it will notice."""
    shortest_timeout_ns: int = 100 * MS
    """Sets the pace of a live run, and how much scheduling lag it can bear."""
    cycle_ns: int = 0
    """The period of routine work that can make requests late, such as checkpoints. Between two of them the
    system looks settled, so its level of service must be taken over a whole period."""
    causes: Mapping[str, Mapping[Kind, str]] = field(default_factory=dict)
    """For a system that calls `name_cause`: what it should say of each kind of fault, by component."""
    harmless: Sequence[str] = ()
    """The causes that mean a sound component, such as overload. To name one is to raise no alarm."""

    def __post_init__(self) -> None:
        if len(self.components) > MAX_COMPONENTS:
            raise ValueError(f"{len(self.components):,} components are past the limit of {MAX_COMPONENTS:,}")
        names = [CLIENT, DIRECT, *(component.name for component in self.components)]
        if taken := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the component name '{taken[0]}' is taken")

    @cached_property
    def by_name(self) -> dict[str, Component]:
        return {component.name: component for component in self.components}

    @cached_property
    def hardware(self) -> list[Component]:
        """The components that are devices of their own, and processes when live."""
        return [component for component in self.components if component.host == component.name]

    @cached_property
    def default_bus(self) -> str:
        return next((each.name for each in self.components if isinstance(each, Bus)), DIRECT)


class Architecture(Spec, ABC):
    """Subclass it: the fields are the options, and the first line of the docstring is the summary."""

    hosts: ClassVar[type[Workload]] = HostedWorkload
    """The workloads that it can run."""
    default_mission: ClassVar[int] = 10 * HOUR

    @abstractmethod
    def blueprint(self, workload: Any) -> Blueprint:
        """The system for this workload, an instance of `hosts`. Raise ValueError if none can work."""

    def default_workload(self) -> Workload:
        return Ledger()

    def default_hazards(self, blueprint: Blueprint) -> list[Hazard]:
        """Every piece of hardware crashes, and a processor also computes one wrong bit as often."""
        hazards = []
        for component in blueprint.hardware:
            rate = DEFAULT_RATES.get(component.type, 1e-4)
            kinds = ("crash", "flip") if component.type in ("processor", "voter") else ("crash",)
            hazards += [
                Hazard.model_validate({"target": component.name, "kind": kind, "rate": rate})
                for kind in kinds
                if kind in component.kinds
            ]
        return hazards
