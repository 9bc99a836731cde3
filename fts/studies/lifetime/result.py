"""What `fts lifetime` reports, by either method."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import msgspec

from fts.results import Estimate, Result
from fts.scenario.expectations import Expectation
from fts.studies.lifetime.sample_path import Failure
from fts.trial.ages import Ages

Method = Literal["derived", "direct"]
CURVE_POINTS = 24


def curve_hours(mission_hours: float) -> list[float]:
    """Closer together near the start, where a curve bends on a log scale."""
    return [mission_hours * (point / CURVE_POINTS) ** 2 for point in range(1, CURVE_POINTS + 1)]


class OpenEstimate(msgspec.Struct, frozen=True):
    """An estimate for which the trials may give no more than a lower bound."""

    value: float | None
    low: float
    high: float | None
    samples: int


class Curve(msgspec.Struct):
    """Unreliability against time."""

    hours: list[float]
    value: list[float]
    low: list[float]
    high: list[float]


class Ideal(msgspec.Struct):
    """The textbook model: every lasting fault is a failed part, and recovery is perfect and instant."""

    unreliability: float
    mttf_hours: float | None
    availability: float | None
    """In the long run, if parts are repaired."""
    hours: list[float]
    curve: list[float]
    """Its unreliability at those hours."""


class Cause(msgspec.Struct, kw_only=True):
    fault: str
    state: str
    outcome: str
    reason: str
    probability: float
    """Its part of the unreliability."""
    in_ideal: bool | None
    """Whether the ideal model fails here too."""
    promised: bool | None = None
    """Whether each of its faults is of a kind that the architecture promises to survive, if few enough."""
    seed: int
    script: dict[str, Any]
    """The keys that turn the scenario into a run of this failure."""
    replay: str | None = None


class Proof(msgspec.Struct):
    """What it would take to show that the unreliability is below a target, if no further trial failed."""

    target: float
    more_trials: float
    plain_missions: float
    """The same, by sampling whole missions."""


class Learnt(msgspec.Struct):
    states: int
    transitions: int
    unexplored: float
    """The probability of taking a transition that had no trial. It is all in the upper bound."""
    limiting: str
    """The transition whose trials widen the interval most."""
    limiting_trials: int
    model: dict[str, Any]
    """The chain, as a `markov` model for `fts analyze`."""


class LifetimeResult(Result, kw_only=True, tag="lifetime"):
    scenario: dict[str, Any]
    method: Method
    mission_hours: float
    runs: int
    """Trials, or missions."""
    ages: Ages | None = None
    """None in a result from before ages were drawn, whose faults all came just after power-up."""
    failures: int
    errors: int
    """Failures of a node's own code. Each counts as an outage."""
    unreliability: Estimate
    reliability: Estimate
    outage: Estimate
    corruption: Estimate
    availability: Estimate
    availability_basis: Literal["long run", "mission"]
    """The long run if all faults pass or are repaired; else the mean over the mission."""
    unavailability: Estimate
    mission_availability: Estimate
    downtime_hours_per_year: Estimate
    """In the long run if that is the basis; else in the first year, or the mean over a longer mission."""
    availability_class: str
    proven_availability_class: str
    """The class that the whole interval reaches."""
    mttf_hours: OpenEstimate
    thinning: OpenEstimate
    """The system's mean failure rate over the mission, over the sum of the rates of all its faults."""
    d_tolerance: int
    """The most faults that were survived in every trial, with no way to so many left untried."""
    curve: Curve
    ideal: Ideal | None
    causes: list[Cause]
    proof: Proof | None
    chain: Learnt | None
    notes: list[str]
    expectations: list[Expectation] = []
    digest: str

    @property
    def passed(self) -> bool:
        return all(expectation.met for expectation in self.expectations)


class Findings(NamedTuple):
    """What either method finds. The rest of the result follows from it."""

    runs: int
    failed_runs: int
    errors: int
    curve: list[Estimate]
    outage: Estimate
    corruption: Estimate
    mission_unavailability: Estimate
    lasting_unavailability: Estimate
    """In the long run if there is one; else the mean over the first year, or over a longer mission."""
    has_long_run: bool
    mttf_hours: OpenEstimate
    weighted_failures: Iterable[tuple[Failure, float]]
    fewest_fatal_faults: int | None
    most_faults_survived: int
    unfailed: list[tuple[float, int]]
    """For each thing that was tried and never failed: how often a mission meets it, and its trials."""
    untried: str | None
    """Why some ages were not tried, if the trials came upon a reason."""
    chain: Learnt | None = None
