"""The trials of a campaign: which fault each one gets, and at what age.

A trial depends only on the scenario, the campaign's seed and its own number, so any can be run again alone.
"""

from dataclasses import dataclass
from functools import cached_property
from random import Random

from faultinject.faults import Fault
from faultinject.hazards import Hazard
from faultinject.streams import derive_seed, stratified, stream
from fts.scenario.scenario import Scenario
from fts.trial.ages import Activity
from fts.trial.survey import survey
from fts.trial.trial import Age, Trial, run_trial

_TURNS_EACH = 32


@dataclass(frozen=True)
class Stratum:
    """One hazard on one component, or on several that it hits together."""

    targets: tuple[str, ...]
    hazard: Hazard
    rate: float
    """Per hour, in the intact system: an unpowered spare counts at its dormant rate."""

    def fault(self, at_ns: int, random: Random) -> Fault:
        return self.hazard.fault(self.targets, at_ns, random)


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


@dataclass(frozen=True)
class TrialPlan:
    scenario: Scenario
    seed: int
    faults_per_trial: int = 1

    @cached_property
    def strata(self) -> list[Stratum]:
        return strata_of(self.scenario)

    @cached_property
    def activity(self) -> Activity:
        return survey(self.scenario)

    @cached_property
    def _rota(self) -> list[tuple[int, int, int]]:
        """For each trial of a round: its stratum, its turn there, and how many turns that has.

        Half of the trials follow the rates, for the overall figure; half go evenly, for each row's.
        Each goes to the stratum with the fewest for its share, so any first part of a campaign is balanced.
        """
        total, count = sum(stratum.rate for stratum in self.strata), len(self.strata)
        shares = [(stratum.rate / total + 1 / count) / 2 for stratum in self.strata]
        turns = sorted(
            (turn / share, (index, turn, size))
            for index, share in enumerate(shares)
            for size in [round(share * count * _TURNS_EACH)]
            for turn in range(size)
        )
        return [place for _, place in turns]

    def stratum_of(self, index: int) -> int:
        return self._rota[index % len(self._rota)][0]

    def seed_of(self, index: int) -> int:
        return derive_seed(self.seed, "trial", index)

    def faults_of(self, index: int) -> list[Fault]:
        """Their times count from the first one's."""
        random, latest_ns = stream(self.seed_of(index), "plan"), self.scenario.duration // 2
        first = self.strata[self.stratum_of(index)].fault(0, random)
        others = random.choices(self.strata, [s.rate for s in self.strata], k=self.faults_per_trial - 1)
        return [first, *(stratum.fault(random.randint(0, latest_ns), random) for stratum in others)]

    def age_of(self, index: int) -> Age:
        rounds, place = divmod(index, len(self._rota))
        stratum, turn, turns = self._rota[place]
        share = stratified(derive_seed(self.seed, "ages", stratum), rounds * turns + turn)
        return Age(self.activity, share)

    def run(self, index: int) -> Trial:
        trial, _ = run_trial(self.scenario, self.faults_of(index), self.seed_of(index), self.age_of(index))
        trial.index, trial.stratum = index, self.stratum_of(index)
        return trial
