"""The trials of a campaign: which fault each one gets, and what is kept of its run.

A trial depends only on the scenario, the campaign's seed and its own number, so any can be run again alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Any

import msgspec

from faultinject.faults import Fault
from faultinject.hazards import Hazard
from faultinject.streams import derive_seed, stream
from fts.errors import NodeError
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.expectations import FAILURES, Outcome
from fts.scenario.scenario import Scenario
from fts.trial.diagnosis import Case
from fts.trial.run import Run, RunResult, simulate

_TURNS_EACH = 32


@dataclass(frozen=True)
class Stratum:
    """One hazard on one component, or on several that it hits together."""

    targets: tuple[str, ...]
    hazard: Hazard
    rate: float
    """Per hour, in the intact system: an unpowered spare counts at its dormant rate."""

    def draw(self, earliest_ns: int, latest_ns: int, random: Random) -> Fault:
        return self.hazard.fault(self.targets, random.randint(earliest_ns, latest_ns), random)


def strata_of(scenario: Scenario) -> list[Stratum]:
    parts, strata = scenario.blueprint.by_name, []
    for hazard in scenario.hazards_in_force:
        for targets in hazard.victims(parts):
            exposure = max(1.0 if parts[name].power == "on" else parts[name].dormancy for name in targets)
            if rate := hazard.mean_rate(scenario.mission_ns) * exposure:
                strata.append(Stratum(targets, hazard, rate))
    if not strata:
        raise scenario.error(("hazards",), "no hazard can strike; give one with a rate above zero")
    return strata


class Trial(msgspec.Struct, kw_only=True):
    index: int
    seed: int
    stratum: int
    faults: list[dict[str, Any]]
    outcome: Outcome | None = None
    """None if the trial could not be judged: see `error`."""
    error: str | None = None
    activated: bool = False
    announced: bool = False
    availability: float = 0.0
    """Over the scenario's whole duration. Once the system has settled, the rest is at the level last seen."""
    wrong: int = 0
    detection_ns: int | None = None
    recovery_ns: int | None = None
    transitions: dict[str, int] = {}
    cases: list[Case] = []
    digest: str = ""


@dataclass(frozen=True)
class TrialPlan:
    scenario: Scenario
    seed: int
    faults_per_trial: int = 1

    @cached_property
    def strata(self) -> list[Stratum]:
        return strata_of(self.scenario)

    @cached_property
    def _rota(self) -> list[int]:
        """Half of the trials follow the rates, for the overall figure; half go evenly, for each row's.

        Each goes to the stratum with the fewest for its share, so any first part of a campaign is balanced.
        """
        total, count = sum(stratum.rate for stratum in self.strata), len(self.strata)
        shares = [(stratum.rate / total + 1 / count) / 2 for stratum in self.strata]
        turns = sorted(
            (turn / share, index)
            for index, share in enumerate(shares)
            for turn in range(round(share * count * _TURNS_EACH))
        )
        return [index for _, index in turns]

    def stratum_of(self, index: int) -> int:
        return self._rota[index % len(self._rota)]

    def seed_of(self, index: int) -> int:
        return derive_seed(self.seed, "trial", index)

    def faults_of(self, index: int) -> list[Fault]:
        """The first fault strikes early, which leaves time to see what comes of it."""
        random, duration_ns = stream(self.seed_of(index), "plan"), self.scenario.duration
        first = self.strata[self.stratum_of(index)].draw(duration_ns // 40, duration_ns // 8, random)
        others = random.choices(self.strata, [s.rate for s in self.strata], k=self.faults_per_trial - 1)
        return [first, *(stratum.draw(first.at or 0, duration_ns // 2, random) for stratum in others)]

    def run(self, index: int) -> Trial:
        return run_trial(
            self.scenario, self.faults_of(index), self.seed_of(index), index, self.stratum_of(index)
        )[0]


def _took_effect(result: RunResult) -> bool:
    """A late request alone does not show it: some systems have those with no fault at all."""
    activated = any(fault.activated_ns is not None for fault in result.faults)
    return activated or result.detection_ns is not None or result.outcome in FAILURES


def _availability(conduct: Run, faults: Sequence[Fault], result: RunResult) -> float:
    """Over the whole duration, of which a run that settled has seen only a part."""
    scenario = conduct.scenario
    unsent = (scenario.duration - result.duration_ns) / scenario.workload.interval_ns
    if not unsent:
        return result.availability
    if result.audit.correct < result.audit.issued:
        # It was calm only because no request happened to touch the damage.
        return simulate(scenario.changed(skips=()), faults, conduct.testbed.seed).availability
    return (result.requests.correct + unsent * conduct.service_level) / (result.requests.issued + unsent)


def run_trial(
    scenario: Scenario, faults: Sequence[Fault], seed: int, index: int = 0, stratum: int = 0
) -> tuple[Trial, RunResult | None]:
    """Run until the system has settled. There is no result if a node's code failed."""
    trial = Trial(index=index, seed=seed, stratum=stratum, faults=[fault.to_data() for fault in faults])
    try:
        testbed = VirtualTestbed(scenario, seed)
        conduct = Run(scenario, testbed, faults, until_settled=True)
        testbed.run()
        result = conduct.result()
        availability = _availability(conduct, faults, result)
    except NodeError as error:
        trial.error = str(error)
        return trial, None
    if result.inconclusive:
        trial.error = result.inconclusive
        return trial, result
    trial.outcome, trial.announced, trial.availability = result.outcome, result.announced, availability
    trial.activated = _took_effect(result)
    trial.wrong = result.requests.wrong + result.audit.wrong
    trial.detection_ns, trial.recovery_ns = result.detection_ns, result.recovery_ns
    trial.transitions, trial.digest = result.transitions, result.digest
    trial.cases = result.diagnosis.cases if result.diagnosis else []
    return trial, result
