"""The faults that a check may draw, and how it judges them: by the promise, or by the scenario's own keys."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from faultinject.faults import ONE_SHOT, Fault, Kind, Trigger, matching
from faultinject.hazards import Hazard
from fts.architecture import Promise
from fts.machine.disk import Disk
from fts.machine.memory import Memory
from fts.scenario.expectations import NO_FAILURE
from fts.scenario.scenario import Scenario
from fts.studies.campaign.plan import strata_of

_OF_MANY_RUNS = ("coverage", "unreliability")  # no single trial can miss these


@dataclass(frozen=True)
class Choice:
    targets: tuple[str, ...]
    kind: Kind
    weight: float = 1.0
    hazard: Hazard | None = None


class Struck(NamedTuple):
    """A fault with the time at which it began."""

    fault: Fault
    at_ns: int


class Space(ABC):
    choices: Sequence[Choice]
    judged_by: str

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @abstractmethod
    def fault(self, choice: Choice, onset: int | Trigger, random: Random) -> Fault: ...

    @abstractmethod
    def setting(self, plan: Sequence[Struck]) -> dict[str, object]:
        """The keys of the scenario that runs and judges this plan."""

    @abstractmethod
    def admits(self, plan: Sequence[Struck]) -> bool: ...

    @abstractmethod
    def calm_ns(self, plan: Sequence[Struck], random: Random) -> int:
        """A time for a further fault, when the system has got over these."""


def _onset(onset: int | Trigger) -> dict[str, object]:
    return {"at": onset} if isinstance(onset, int) else {"when": onset}


class HazardSpace(Space):
    """The scenario's own hazards, with their rates as weights, in any combination."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.choices = [Choice(s.targets, s.hazard.kind, s.rate, s.hazard) for s in strata_of(scenario)]
        expect = {metric: bound for metric, bound in scenario.expect.items() if metric not in _OF_MANY_RUNS}
        self.judged_by = "expect" if expect else "outcome"
        self._expect = {"wrong": 0, **expect} if expect else NO_FAILURE

    def fault(self, choice: Choice, onset: int | Trigger, random: Random) -> Fault:
        assert choice.hazard
        drawn = choice.hazard.fault(choice.targets, 0, random)
        keys = {name: getattr(drawn, name) for name in drawn.model_fields_set - {"at"}}
        return Fault.model_validate(keys | _onset(onset))

    def setting(self, plan: Sequence[Struck]) -> dict[str, object]:
        return {"expect": self._expect}

    def admits(self, plan: Sequence[Struck]) -> bool:
        return all(at_ns < self.scenario.duration for _, at_ns in plan)

    def calm_ns(self, plan: Sequence[Struck], random: Random) -> int:
        return random.randint(min(self.scenario.duration, plan[-1].at_ns), self.scenario.duration)


class PromiseSpace(Space):
    """Whatever the architecture says that it survives, with times on the scale of its own time-outs."""

    judged_by = "promise"

    def __init__(self, scenario: Scenario, promise: Promise) -> None:
        super().__init__(scenario)
        self._promise, self._blueprint = promise, scenario.blueprint
        self.choices = [
            Choice((part.name,), kind, 3.0 if kind in ("crash", "hang") else 1.0)
            for part in scenario.blueprint.components
            for kind in part.kinds
            if promise.covers(part.name, kind)
        ]

    def _parameters(self, choice: Choice) -> Sequence[Mapping[str, object]]:
        if choice.kind in self._promise.parameters:
            return self._promise.parameters[choice.kind]
        timeout_ns, part = self._blueprint.shortest_timeout_ns, self._blueprint.by_name[choice.targets[0]]
        delays = [{"delay": timeout_ns * tenths // 10} for tenths in (5, 12, 70)]
        match choice.kind:
            case "flip" | "stuck" | "bad_sector" if isinstance(part, Disk | Memory):
                return [{"address": "used"}]
            case "flip":
                return [{}, {"where": "state"}]
            case "slow":
                return delays
            case "delay":
                return [{**delay, "probability": share} for delay in delays for share in (1, 0.3)]
            case "drop" | "duplicate" | "corrupt" | "misroute" | "byzantine":
                return [{}, {"probability": 0.5}, {"probability": 0.1}]
            case "flood":
                return [{}, {"load": 1.2}, {"load": 6}]
            case "drift":
                return [{}, {"drift": -0.01}]
        return [{}]

    def _persistence(self, choice: Choice, random: Random) -> dict[str, int]:
        timeout_ns, detector_ns = self._blueprint.shortest_timeout_ns, self._blueprint.slowest_detector_ns
        # Unnoticed, noticed by a time-out only, ending in mid-recovery, and ending after it.
        scale_ns = random.choice(
            (timeout_ns // 4, 2 * timeout_ns, detector_ns, 2 * detector_ns, 2 * detector_ns)
        )
        span_ns = max(8, round(scale_ns * random.uniform(0.6, 1.2)))
        if choice.kind in ONE_SHOT:
            return {}
        spells = {"lasts": span_ns // 7, "every": span_ns // 3, "repair": span_ns}
        may_stay = not matching(self._promise.transient, choice.targets)
        replaceable = not matching(self._promise.sole_copies, choice.targets)
        weights = (2 * may_stay, 4, 4 * replaceable, 1 * replaceable)
        return random.choices([{}, {"lasts": span_ns}, {"repair": span_ns}, spells], weights)[0]

    def fault(self, choice: Choice, onset: int | Trigger, random: Random) -> Fault:
        keys = {**random.choice(self._parameters(choice)), **self._persistence(choice, random)}
        return Fault.model_validate({"target": choice.targets, "kind": choice.kind, **keys, **_onset(onset)})

    def _end_ns(self, struck: Struck) -> float:
        """When the component is whole again."""
        fault, at_ns = struck
        part = self._blueprint.by_name[fault.target[0]]
        rebuild_ns = self._promise.rebuild_ns if isinstance(part, Disk) else 0
        if fault.repair:
            return at_ns + fault.repair + rebuild_ns
        if fault.kind in ONE_SHOT and not isinstance(part, Disk | Memory):
            return at_ns
        passes = fault.lasts and not fault.every and self._promise.readmits
        return at_ns + (fault.lasts or 0) + rebuild_ns if passes else math.inf

    def _last_change_ns(self, plan: Sequence[Struck]) -> int:
        return max((at_ns + max(f.repair or 0, f.lasts or 0) for f, at_ns in plan), default=0)

    def setting(self, plan: Sequence[Struck]) -> dict[str, object]:
        recovery_ns = self._promise.recovery_ns
        return {
            "duration": self._last_change_ns(plan) + recovery_ns + self._blueprint.slowest_detector_ns,
            "max_outage": recovery_ns * max(1, len(plan)),
            "expect": NO_FAILURE,
        }

    def admits(self, plan: Sequence[Struck]) -> bool:
        """A fault is drawn within the promise's limits, but shrinking could take it past them."""
        within = all(self._promise.within_limits(fault, fault.target) for fault, _ in plan)
        return within and self._few_enough(plan)

    def _few_enough(self, plan: Sequence[Struck]) -> bool:
        promise, parts = self._promise, self._blueprint.by_name
        for fault, now_ns in plan:
            present: set[str | int] = set()
            unrecovered: set[str | int] = set()
            for index, other in enumerate(plan):
                apart = (
                    promise.per_group and parts[other.fault.target[0]].group != parts[fault.target[0]].group
                )
                end_ns = self._end_ns(other)
                if not apart and other.at_ns <= now_ns < end_ns + promise.recovery_ns:
                    alone = matching(promise.sole_copies, other.fault.target)
                    faulty = (index,) if alone else other.fault.target
                    present.update(faulty)
                    if other.fault.every or not other.at_ns + promise.recovery_ns <= now_ns < end_ns:
                        unrecovered.update(faulty)
            if len(present) > max(promise.in_turn, promise.at_once) or len(unrecovered) > promise.at_once:
                return False
        return True

    def calm_ns(self, plan: Sequence[Struck], random: Random) -> int:
        calm_ns = self._last_change_ns(plan) + self._promise.recovery_ns
        return calm_ns + random.randint(0, self._blueprint.slowest_detector_ns // 2)


def space_of(scenario: Scenario) -> Space:
    if scenario.hazards is not None:
        return HazardSpace(scenario)
    if (promise := scenario.blueprint.promise) and (space := PromiseSpace(scenario, promise)).choices:
        return space
    raise scenario.error(
        (), f"{scenario.kind} promises nothing, so there is nothing to check; give 'hazards'"
    )
