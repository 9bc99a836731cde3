"""The check itself: search, judge, shrink, and say what was never reached."""

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import msgspec

from fts.errors import InputError
from fts.pools.workers import Progress, Workers, choose_workers, spread
from fts.recovery.table import transitions
from fts.results import Result
from fts.scenario.loading import ScenarioSource, load_scenarios
from fts.scenario.scenario import Scenario
from fts.studies.campaign.campaign import BASELINE_TRIALS
from fts.studies.check.attempt import Attempt, attempt
from fts.studies.check.baseline import Baseline, Comparison, Sample
from fts.studies.check.counterexample import Counterexample, reduce
from fts.studies.check.search import Search
from fts.studies.check.space import Space, space_of
from fts.studies.check.tracing import Divergence, find_divergence

DEFAULT_RUNS = 300
_RERUNS = 3
_LARGEST_ROUND = 100


class Unreached(msgspec.Struct):
    transitions: list[str]
    """Arrows of the recovery table that no trial took."""
    kinds: list[str]
    """Kinds of fault that were to be tried, and that took effect in no trial."""
    untried_kinds: list[str]
    """Kinds that fit some component, but are outside the promise or the hazards."""


class ScenarioCheck(msgspec.Struct, kw_only=True):
    name: str
    passed: bool
    judged_by: str
    seed: int
    runs: int
    strategies: dict[str, int]
    sweep_size: int
    inconclusive: int
    doubt: str | None
    """Why a search that found nothing is no pass, if so."""
    unreached: Unreached
    counterexample: Counterexample | None
    divergence: Divergence | None
    baseline: list[Comparison]
    seconds: float
    samples: list[Sample]
    """The first trials, which let this result serve as a baseline."""


class CheckResult(Result, kw_only=True, tag="check"):
    passed: bool
    runs: int
    counterexample: Counterexample | None
    """The first, if several scenarios failed."""
    scenarios: list[ScenarioCheck]


class Hunt:
    """Goes in rounds whose sizes are fixed, so that the trials do not depend on the number of workers."""

    def __init__(self, space: Space, search: Search) -> None:
        self.space, self.search = space, search
        self.runs = self.inconclusive = 0
        self.first_cases: list[Scenario] = []
        self.samples: list[Sample] = []
        self.found: tuple[Scenario, Attempt] | None = None
        self._transitions: set[str] = set()
        self._kinds: set[str] = set()

    def run(self, runs: int | None, until_s: float, workers: Workers, progress: Progress | None) -> None:
        while self.runs != runs:
            size = min(_LARGEST_ROUND, 20 + self.runs // 4, runs - self.runs if runs else _LARGEST_ROUND)
            cases = [self.search.next_case() for _ in range(size)]
            for case, tried in zip(cases, spread(attempt, cases, workers), strict=True):
                self._add(case, tried)
                if progress:
                    progress(self.runs, runs or self.runs + size)
                if self.found or time.monotonic() > until_s:
                    return

    def _add(self, case: Scenario, tried: Attempt) -> None:
        tried.trial.index, self.runs = self.runs, self.runs + 1
        self._transitions.update(tried.trial.transitions)
        self._kinds.update(tried.activated)
        self.inconclusive += tried.trial.outcome is None and not tried.failure
        if len(self.first_cases) < _RERUNS:
            self.first_cases.append(case)
        if len(self.samples) < BASELINE_TRIALS:
            self.samples.append(Sample(case.duration, case.max_outage, tried.trial))
        # A trigger can come later than foreseen, which may put the plan outside the promise after all.
        if tried.failure and self.space.admits(tried.struck):
            self.found = case, tried
        elif not tried.failure:
            self.search.learn(tried)

    def doubt(self) -> str | None:
        if self.inconclusive:
            return f"{self.inconclusive:,} trial{'s' * (self.inconclusive > 1)} could not be judged"
        return None if self._kinds else "no fault took effect in any trial"

    def unreached(self) -> Unreached:
        arrows = [f"{source}>{target}" for source, target in transitions()]
        drawn = dict.fromkeys(choice.kind for choice in self.space.choices)
        fitting = dict.fromkeys(
            kind for part in self.space.scenario.blueprint.components for kind in part.kinds
        )
        return Unreached(
            [arrow for arrow in arrows if arrow not in self._transitions],
            [kind for kind in drawn if kind not in self._kinds],
            [kind for kind in fitting if kind not in drawn],
        )

    def counterexample(self, folder: Path | None) -> Counterexample | None:
        if self.found is None:
            return None
        case, tried = self.found
        assert tried.failure
        if tried.failure.kind != "availability":
            case = case.changed(duration=tried.ended_ns)
        began = [fault for fault in case.faults if fault.at is None or fault.at < case.duration]
        return reduce(case.changed(faults=tuple(began)), tried.failure, self.space.admits, folder)


def check(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    *,
    runs: int | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    faults: int = 3,
    workers: int | None = None,
    cluster: str | None = None,
    baseline: Path | str | None = None,
    out: Path | str | None = None,
    progress: Progress | None = None,
) -> CheckResult:
    """Try to break each scenario with plans of up to so many `faults`, and shrink the first that does.

    Each scenario gets `runs` trials, and an equal share of `seconds`. Counterexamples are saved in `out`.
    """
    if faults < 1 or (runs is not None and runs < 1):
        raise InputError("a check needs at least one run and one fault")
    pool = choose_workers(workers, cluster)
    spaces = [space_of(scenario) for scenario in load_scenarios(scenarios)]
    saved, checks = Baseline(Path(baseline), by_name=len(spaces) > 1) if baseline else None, []
    for space in spaces:
        scenario, started_s = space.scenario, time.monotonic()
        own_seed = scenario.seed if seed is None else seed
        comparisons = saved.compare(scenario, pool) if saved else []
        hunt = Hunt(space, Search(space, own_seed, faults))
        until_s = float("inf") if seconds is None else time.monotonic() + seconds / len(spaces)
        hunt.run(runs or (DEFAULT_RUNS if seconds is None else None), until_s, pool, progress)
        example = hunt.counterexample(Path(out) if out else None)
        looping = example is not None and "endless loop" in example.failure
        divergence = None if looping else find_divergence(hunt.first_cases, pool)
        broken = bool(example or divergence or any(each.worse for each in comparisons))
        doubt = None if broken else hunt.doubt()
        checks.append(
            ScenarioCheck(
                name=scenario.title,
                passed=not (broken or doubt),
                judged_by=space.judged_by,
                seed=own_seed,
                runs=hunt.runs,
                strategies=dict(Counter(hunt.search.strategies[: hunt.runs])),
                sweep_size=hunt.search.sweep_size,
                inconclusive=hunt.inconclusive,
                doubt=doubt,
                unreached=hunt.unreached(),
                counterexample=example,
                divergence=divergence,
                baseline=comparisons,
                seconds=round(time.monotonic() - started_s, 3),
                samples=hunt.samples,
            )
        )
    return CheckResult(
        seed=checks[0].seed,
        passed=all(each.passed for each in checks),
        runs=sum(each.runs for each in checks),
        counterexample=next((each.counterexample for each in checks if each.counterexample), None),
        scenarios=checks,
    )
