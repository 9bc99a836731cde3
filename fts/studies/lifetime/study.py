"""A scenario as both lifetime methods see it: its hazards, and the families of parts they threaten."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from faultinject.faults import ONE_SHOT, matching
from faultinject.hazards import Hazard
from faultinject.units import HOUR, YEAR
from fts.machine.disk import Disk
from fts.machine.memory import Memory
from fts.scenario.scenario import Scenario
from fts.studies.lifetime.state import Condition, State
from fts.trial.ages import Activity


class Family(NamedTuple):
    """Components of one group that the same hazards threaten."""

    name: str
    hazards: tuple[int, ...]
    dormancy: float
    type: str


def disables(hazard: Hazard) -> bool:
    """Whether the part stays faulty until it is replaced."""
    return not (hazard.lasts and not hazard.every) and hazard.kind not in (*ONE_SHOT, "bad_sector", "bug")


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    activity: Activity = field(default_factory=Activity)
    best_level: float = 1.0
    """The share of requests that are served in time with no fault at all."""
    best_level_margin: float = 0.0
    """Half the width of its interval."""
    has_memory: bool = False
    """Whether a system that has come through a fault is known to differ from one that has had none."""

    @cached_property
    def hazards(self) -> tuple[Hazard, ...]:
        """Those that differ only in their targets are merged, so that like parts are seen to be alike."""
        names, merged = self.scenario.blueprint.by_name, list[Hazard]()
        for hazard in self.scenario.hazards_in_force:
            for at, other in enumerate(merged):
                apart = not matching(hazard.target, matching(other.target, names))
                if (
                    apart
                    and not hazard.together
                    and other.model_copy(update={"target": hazard.target}) == hazard
                ):
                    merged[at] = other.model_copy(update={"target": (*other.target, *hazard.target)})
                    break
            else:
                merged.append(hazard)
        return tuple(merged)

    @cached_property
    def labels(self) -> list[str]:
        return [hazard.label for hazard in self.hazards]

    @cached_property
    def risks(self) -> list[tuple[int, tuple[str, ...]]]:
        """Each hazard with each set of components that one arrival hits."""
        names = self.scenario.blueprint.by_name
        return [(at, targets) for at, hazard in enumerate(self.hazards) for targets in hazard.victims(names)]

    @cached_property
    def _families(self) -> dict[str, Family]:
        threats: dict[str, list[int]] = {name: [] for name in self.scenario.blueprint.by_name}
        for at, targets in self.risks:
            for name in targets:
                threats[name].append(at)
        return {
            part.name: Family(part.group, tuple(threats[part.name]), part.dormancy, part.type)
            for part in self.scenario.blueprint.components
        }

    @cached_property
    def families(self) -> list[Family]:
        return list(dict.fromkeys(self._families.values()))

    @cached_property
    def family_of(self) -> dict[str, int]:
        return {name: self.families.index(family) for name, family in self._families.items()}

    @cached_property
    def new_conditions(self) -> dict[str, Condition]:
        parts = self.scenario.blueprint.components
        return {part.name: Condition(self.family_of[part.name], part.power) for part in parts}

    @cached_property
    def intact(self) -> State:
        return State.of(self.new_conditions.values())

    @property
    def repairable(self) -> bool:
        return all(hazard.repair or not disables(hazard) for hazard in self.hazards)

    @property
    def exponential(self) -> bool:
        """Whether an intact system is as good as new."""
        return all(hazard.constant_rate is not None and not hazard.escalate for hazard in self.hazards)

    @staticmethod
    def unsteady(hazard: Hazard) -> bool:
        """Whether it goes on changing what it does, so that no time after it is truly quiet."""
        return disables(hazard) and hazard.erratic and hazard.kind != "drift"

    @property
    def longest_repair_hours(self) -> float | None:
        return max((hazard.repair.mean_hours for hazard in self.hazards if hazard.repair), default=None)

    @property
    def surely_recovers(self) -> bool:
        """Whether any failure ends, at the latest when its fault passes or is repaired."""
        return all(hazard.repair or (hazard.lasts and not hazard.every) for hazard in self.hazards)

    @property
    def longest_outage_hours(self) -> float:
        """For one that no trial showed, in a system that has a long run."""
        passing_ns = max(hazard.lasts or 0 for hazard in self.hazards) + 2 * self.scenario.max_outage
        unending_ns = 0 if self.surely_recovers else max(YEAR, self.scenario.mission_ns)
        return max(self.longest_repair_hours or 0, passing_ns / HOUR, unending_ns / HOUR)

    def exposure(self, condition: Condition, hazard: int) -> float:
        """How fast a component in this condition ages towards this hazard."""
        present = [at for at, _ in condition.faults]
        dead = any(self.hazards[at].kind == "crash" and disables(self.hazards[at]) for at in present)
        adds_up = self.is_spot(condition.family, hazard)
        if dead or condition.power == "retired" or (hazard in present and not adds_up):
            return 0.0
        return 1.0 if condition.power == "on" else self.families[condition.family].dormancy

    def peak_rate(self, hazard: int, targets: tuple[str, ...]) -> float:
        """Per hour, in any condition."""
        dormancy = max(self.families[self.family_of[name]].dormancy for name in targets)
        return (self.hazards[hazard].constant_rate or 0) * max(1.0, dormancy)

    def repair_rate(self, hazard: int) -> float:
        law = self.hazards[hazard].repair
        return (law.constant_rate or 0) if law else 0.0

    def is_spot(self, family: int, hazard: int) -> bool:
        """Whether the hazard damages one address, so that a part can have many and a scrub can find them."""
        return (
            self.hazards[hazard].kind in ("flip", "stuck", "bad_sector") and family in self._storage_families
        )

    @cached_property
    def _storage_families(self) -> set[int]:
        parts = self.scenario.blueprint.components
        return {self.family_of[part.name] for part in parts if isinstance(part, Disk | Memory)}

    def describe(self, state: State) -> str:
        words = []
        for condition, count in state.parts:
            faults = Counter(
                ("" if active else "latent ") + self.labels[at] for at, active in condition.faults
            )
            marks = [text if times == 1 else f"{text} ×{times}" for text, times in faults.items()]
            marks += ["retired"] * (condition.power == "retired")
            marks += ["awaits a crew"] * bool(condition.repair and condition.repair[1])
            if marks:
                spare = "spare " * (condition.power == "standby")
                words.append(f"{count} {spare}{self.families[condition.family].name} ({', '.join(marks)})")
        words += ["recovering"] * state.recovering + ["down"] * state.down + ["impaired"] * state.impaired
        return (", ".join(words) or "intact") + ", after an earlier fault" * state.disturbed_before
