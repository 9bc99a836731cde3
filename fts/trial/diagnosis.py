"""True against diagnosed causes: what the injector did, set beside what the system's nodes said."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import msgspec

from faultinject.injector import Injection
from fts.architecture import Blueprint
from fts.results import Estimate, binomial
from fts.runtime.testbed import Finding, Testbed

NOTHING = "none"


class Case(msgspec.Struct):
    """One activated fault on one component, or one finding that no fault accounts for."""

    component: str
    true: str
    diagnosed: str


class Diagnosis(msgspec.Struct, kw_only=True):
    table: dict[str, dict[str, int]]
    """Counts of cases by true cause, and then by diagnosed cause. `none` stands for either."""
    right: int
    wrong_cause: int
    """The faulty component was named, for another fault than it had."""
    misses: int
    """A faulty component was not called faulty."""
    false_alarms: int
    """A sound component was called faulty."""
    cases: list[Case] = []
    """Of a single run."""
    miss_share: Estimate | None = None
    """In a campaign: of the activated faults, not weighted by rate."""
    false_alarm_share: Estimate | None = None
    """In a campaign: the share of trials that had one."""


@dataclass
class _Truth:
    component: str
    cause: str
    injection: Injection
    said: list[str] = field(default_factory=list)

    def accounts_for(self, finding: Finding, grace_ns: int) -> bool:
        fault, start_ns = self.injection.fault, self.injection.injected_ns or 0
        span_ns = min(fault.repair or math.inf, (not fault.every and fault.lasts) or math.inf)
        return finding.suspect == self.component and 0 <= finding.at_ns - start_ns <= span_ns + grace_ns


def cases_of(testbed: Testbed) -> list[Case]:
    """A fault's diagnosis is the first finding that calls its component faulty, or else the first of all."""
    blueprint = testbed.blueprint
    truths = [
        _Truth(name, cause, injection)
        for injection in testbed.injector.injections
        for name in injection.targets
        if injection.activated_ns is not None
        and (cause := blueprint.causes.get(name, {}).get(injection.fault.kind))
    ]
    unfounded = []
    for finding in testbed.findings:
        if present := [each for each in truths if each.accounts_for(finding, blueprint.slowest_detector_ns)]:
            likeliest = max(
                present,
                key=lambda each: (
                    each.cause == finding.cause,
                    (each.cause in blueprint.harmless) == (finding.cause in blueprint.harmless),
                    each.injection.injected_ns,
                ),
            )
            likeliest.said.append(finding.cause)
        else:
            unfounded.append(Case(finding.suspect, NOTHING, finding.cause))
    return [
        Case(each.component, each.cause, min(each.said, key=blueprint.harmless.__contains__, default=NOTHING))
        for each in truths
    ] + unfounded


class DiagnosisTally:
    """Takes the cases of one run after another, in constant memory."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._sound = {NOTHING, *blueprint.harmless}
        self._causes = [cause for by_kind in blueprint.causes.values() for cause in by_kind.values()]
        self._counts: Counter[tuple[str, str]] = Counter()
        self._runs = self._alarmed_runs = 0

    def add(self, cases: Sequence[Case]) -> None:
        counts = Counter((case.true, case.diagnosed) for case in cases)
        self._counts.update(counts)
        self._runs += 1
        self._alarmed_runs += self._sum(counts, faulty=False, called_faulty=True) > 0

    def _sum(self, counts: Mapping[tuple[str, str], int], *, faulty: bool, called_faulty: bool) -> int:
        return sum(
            count
            for (true, diagnosed), count in counts.items()
            if (true not in self._sound, diagnosed not in self._sound) == (faulty, called_faulty)
        )

    def result(self, *, estimates: bool) -> Diagnosis:
        counts = self._counts
        causes = dict.fromkeys(
            [*self._causes, *sorted(said for _, said in counts if said != NOTHING), NOTHING]
        )
        named = self._sum(counts, faulty=True, called_faulty=True)
        misses = self._sum(counts, faulty=True, called_faulty=False)
        estimates = estimates and self._runs > 0
        return Diagnosis(
            table={true: {said: counts[true, said] for said in causes} for true in causes},
            right=sum(counts[cause, cause] for cause in causes),
            wrong_cause=named - sum(counts[cause, cause] for cause in causes if cause not in self._sound),
            misses=misses,
            false_alarms=self._sum(counts, faulty=False, called_faulty=True),
            miss_share=binomial(misses, named + misses) if estimates and named + misses else None,
            false_alarm_share=binomial(self._alarmed_runs, self._runs) if estimates else None,
        )


def diagnosis_of(testbed: Testbed) -> Diagnosis | None:
    """None for a system that names no causes."""
    if not testbed.blueprint.causes:
        return None
    cases, tally = cases_of(testbed), DiagnosisTally(testbed.blueprint)
    tally.add(cases)
    return msgspec.structs.replace(tally.result(estimates=False), cases=cases)
