"""A campaign: many short runs, each with a fault drawn from the hazards."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing, nullcontext
from hashlib import blake2b
from pathlib import Path
from typing import Any

import msgspec

from fts.architecture import Promise
from fts.errors import InputError
from fts.pools.workers import Progress, Workers, choose_workers, spread
from fts.results import Estimate, Result
from fts.scenario.expectations import OUTCOMES, Expectation, evaluate
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.studies.campaign.plan import Stratum, TrialPlan
from fts.studies.campaign.store import CampaignStore, Goal
from fts.studies.campaign.strata import Percentiles, StratumTally, availability, coverage, percentiles
from fts.trial.ages import Ages
from fts.trial.diagnosis import Diagnosis, DiagnosisTally
from fts.trial.engine import trial_length_ns
from fts.trial.trial import Trial

BASELINE_TRIALS = 100
_KEPT_ERRORS = 5
_DEFAULT_RUNS, _MOST_RUNS, _FIRST_LOOK = 1_000, 100_000, 100


class Breakdown(msgspec.Struct, kw_only=True):
    """The trials of one component and kind of fault, or of one kind on all components."""

    component: str
    kind: str
    label: str
    promised: bool | None = None
    """Whether the architecture promises to survive all of these faults. None if it promises nothing."""
    rate_per_hour: float
    runs: int
    outcomes: dict[str, int]
    latent: int
    coverage: Estimate | None
    availability: Estimate | None
    detection_ns: Percentiles | None
    recovery_ns: Percentiles | None


class CampaignResult(Result, kw_only=True, tag="campaign"):
    scenario: dict[str, Any]
    runs: int
    target_width: float | None = None
    """Of the interval of coverage, if the campaign was to stop at one."""
    faults_per_trial: int
    duration_ns: int
    """Of a trial, from its first fault."""
    ages: Ages | None = None
    """None in a result from before ages were drawn, whose faults all came just after power-up."""
    outcomes: dict[str, int]
    """Plain counts of trials, which unlike the estimates are not weighted by rate."""
    latent: int
    errors: int
    """Trials that could not be judged. They are in no outcome, and count as not covered."""
    first_errors: list[Trial]
    coverage: Estimate | None
    """None if no fault was activated."""
    availability: Estimate | None
    """Given a trial's fault, over a trial's length. It is not long-run availability."""
    detection_ns: Percentiles | None
    recovery_ns: Percentiles | None
    strata: list[Breakdown]
    kinds: list[Breakdown]
    transitions: dict[str, int]
    diagnosis: Diagnosis | None = None
    """True against diagnosed causes, for a system that names them."""
    expectations: list[Expectation] = []
    digest: str
    first_trials: list[Trial]
    """They let this result serve as a baseline for `fts check`."""

    @property
    def passed(self) -> bool:
        return all(expectation.met for expectation in self.expectations)


def _breakdown(
    component: str,
    kind: str,
    label: str,
    strata: Sequence[tuple[Stratum, StratumTally]],
    promise: Promise | None,
) -> Breakdown:
    tallies = [tally for _, tally in strata]
    faults = [(stratum.hazard, name) for stratum, _ in strata for name in stratum.targets]
    return Breakdown(
        component=component,
        kind=kind,
        label=label,
        promised=all(promise.admits(*each) for each in faults) if promise else None,
        rate_per_hour=sum(tally.rate for tally in tallies),
        runs=sum(tally.runs for tally in tallies),
        outcomes={name: sum(tally.outcomes[name] for tally in tallies) for name in OUTCOMES},
        latent=sum(tally.runs - tally.activated for tally in tallies),
        coverage=coverage(tallies),
        availability=availability(tallies),
        detection_ns=percentiles([(tally, tally.detection_ns) for tally in tallies]),
        recovery_ns=percentiles([(tally, tally.recovery_ns) for tally in tallies]),
    )


class CampaignTally:
    """Takes trials in order, in constant memory."""

    def __init__(self, plan: TrialPlan) -> None:
        self.plan = plan
        self.runs = 0
        self._ages = plan.activity.ages
        self.strata = [StratumTally(stratum.rate) for stratum in plan.strata]
        self._transitions: Counter[str] = Counter()
        self._diagnoses = DiagnosisTally(plan.scenario.blueprint)
        self._errors: list[Trial] = []
        self._first: list[Trial] = []
        self._wrong = 0
        self._hash = blake2b(digest_size=8)

    def add(self, trial: Trial) -> None:
        self.runs += 1
        self.strata[trial.stratum].add(trial)
        self._transitions.update(trial.transitions)
        if trial.outcome:
            self._diagnoses.add(trial.cases)
        self._wrong += trial.wrong
        if trial.untried and not self._ages.untried:
            self._ages = msgspec.structs.replace(self._ages, untried=trial.untried)
        self._hash.update(f"{trial.index}:{trial.digest};".encode())
        if len(self._first) < BASELINE_TRIALS:
            self._first.append(trial)
        if trial.error and len(self._errors) < _KEPT_ERRORS:
            self._errors.append(trial)

    def _at_any_age(self, share: Estimate | None) -> Estimate | None:
        return Estimate(share.value, 0.0, 1.0, share.samples) if share and self._ages.untried else share

    def result(self, target_width: float | None = None) -> CampaignResult:
        scenario, pairs = self.plan.scenario, list(zip(self.plan.strata, self.strata, strict=True))
        promise = scenario.blueprint.promise
        whole = _breakdown("*", "*", "*", pairs, promise)
        result = CampaignResult(
            seed=self.plan.seed,
            scenario=scenario.to_data(),
            runs=whole.runs,
            target_width=target_width,
            faults_per_trial=self.plan.faults_per_trial,
            duration_ns=trial_length_ns(scenario, self.plan.activity),
            ages=self._ages,
            outcomes=whole.outcomes,
            latent=whole.latent,
            errors=sum(tally.errors for tally in self.strata),
            first_errors=self._errors,
            coverage=self._at_any_age(whole.coverage),
            availability=self._at_any_age(whole.availability),
            detection_ns=whole.detection_ns,
            recovery_ns=whole.recovery_ns,
            strata=[
                _breakdown("+".join(s.targets), s.hazard.kind, s.hazard.label, [(s, t)], promise)
                for s, t in pairs
            ],
            kinds=[
                _breakdown("*", kind, kind, [pair for pair in pairs if pair[0].hazard.kind == kind], promise)
                for kind in dict.fromkeys(stratum.hazard.kind for stratum in self.plan.strata)
            ],
            transitions=dict(sorted(self._transitions.items())),
            diagnosis=self._diagnoses.result(estimates=True) if scenario.blueprint.causes else None,
            digest=self._hash.hexdigest(),
            first_trials=self._first,
        )
        # Other conditions describe the scripted run, which a campaign does not make.
        measured: dict[str, float] = {
            "wrong": self._wrong,
            "coverage": whole.coverage.value if whole.coverage else 0,
        }
        if whole.availability:
            measured["availability"] = whole.availability.value
        result.expectations = evaluate(scenario.expect, measured)
        return result


def _recall(store: CampaignStore, tally: CampaignTally, workers: Workers) -> None:
    """Count the saved trials. Some run again: no file tells whether the code behind them has changed."""
    witnesses: dict[tuple[int, str | None], Trial] = {}
    for trial in store.earlier_trials():
        tally.add(trial)
        if not trial.error:  # its text names files, which may have moved
            witnesses.setdefault((trial.stratum, trial.outcome), trial)
    indices = [trial.index for trial in witnesses.values()]
    for saved, again in zip(witnesses.values(), spread(tally.plan.run, indices, workers), strict=True):
        if saved != again:
            raise store.refusal(f"trial {saved.index} now runs differently, so the code has changed")


def _reached(goal: Goal, tally: CampaignTally) -> bool:
    """The width is looked at after 100, 110, ... 990, 1000, 1100 trials, wherever a campaign was resumed."""
    done = tally.runs
    if done >= goal.runs:
        return True
    if goal.width is None or done < _FIRST_LOOK or done % 10 ** (len(str(done)) - 2):
        return False
    estimate = coverage(tally.strata)
    return estimate is not None and estimate.high - estimate.low <= goal.width


def campaign(
    scenario: ScenarioSource,
    *,
    runs: int | None = None,
    width: float | None = None,
    seed: int | None = None,
    faults: int = 1,
    workers: int | None = None,
    cluster: str | None = None,
    out: Path | str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> CampaignResult:
    """Measure coverage over `runs` trials with so many `faults` each, by default 1,000 on all cores.

    With `width`, it stops once the interval of coverage is no wider, and `runs` is a limit, by default
    100,000. Trials are saved in `out` as they come. What is there already can be gone on with (`resume`),
    by default to the goal that it had, or be replaced (`force`).
    """
    if (runs is not None and runs < 1) or faults < 1:
        raise InputError("a campaign needs at least one run, and one fault in each")
    if width is not None and not 0 < width < 1:
        raise InputError(f"--width is a share between 0 and 1, such as 0.01 for one point, not {width:g}")
    if resume and force:
        raise InputError("give --resume or --force, not both")
    if (resume or force) and not out:
        raise InputError(f"--{'resume' if resume else 'force'} needs the campaign's folder: give --out DIR")
    loaded, pool = load_scenario(scenario), choose_workers(workers, cluster)
    plan = TrialPlan(loaded, loaded.seed if seed is None else seed, faults)
    goal = Goal(runs or (_MOST_RUNS if width else _DEFAULT_RUNS), width)
    with CampaignStore(Path(out), plan, resume=resume, force=force) if out else nullcontext() as store:
        tally = CampaignTally(plan)
        if store:
            goal = store.goal = goal if runs or width else store.goal or goal
            _recall(store, tally, pool)
            if tally.runs > goal.runs:
                raise store.refusal(f"it already has {tally.runs:,} trials, more than --runs {goal.runs}")
        with closing(spread(plan.run, range(tally.runs, goal.runs), pool)) as trials:
            while not _reached(goal, tally):
                trial = next(trials)
                if store:
                    store.add(trial)
                tally.add(trial)
                if progress:
                    progress(tally.runs, goal.runs)
        result = tally.result(goal.width)
        if store:
            store.finish(result)
    return result
