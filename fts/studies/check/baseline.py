"""Has anything got worse since a saved result? Its trials run again, with the same faults and seeds."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from statistics import fmean

import msgspec

from faultinject.faults import Fault
from faultinject.units import parse_duration
from fts.errors import InputError
from fts.files.text import read_text
from fts.pools.workers import Workers, spread
from fts.results import FORMAT
from fts.scenario.expectations import FAILURES
from fts.scenario.scenario import Scenario
from fts.studies.campaign.campaign import CampaignResult
from fts.studies.campaign.store import saved_trials
from fts.studies.saving import RESULT_FILE, TRIALS_FILE
from fts.trial.survey import survey
from fts.trial.trial import Age, Trial, run_trial

SIGNIFICANCE = 0.01
MOST_TRIALS = 2_000
_RESAMPLES = 20_000


class Sample(msgspec.Struct):
    """A trial, with what else it takes to run it again."""

    duration_ns: int
    max_outage_ns: int
    trial: Trial


class Comparison(msgspec.Struct):
    metric: str
    baseline: float
    now: float
    trials: int
    p_value: float
    """The chance of so much worsening if nothing had changed but luck."""
    worse: bool


class _SavedScenario(msgspec.Struct):
    name: str
    samples: list[Sample]


class _SavedCheck(msgspec.Struct, tag_field="command", tag="check"):
    format: int
    scenarios: list[_SavedScenario]


def _covered(trial: Trial) -> float:
    return float(trial.outcome is not None and trial.outcome not in FAILURES)


def _recovery_s(trial: Trial) -> float | None:
    return (trial.recovery_ns or 0) / 1e9 if _covered(trial) else None


# What each metric reads from a trial, whether more is better, and the least relative change that matters.
_METRICS: dict[str, tuple[Callable[[Trial], float | None], bool, float]] = {
    "coverage": (_covered, True, 0.0),
    "availability": (lambda trial: trial.availability, True, 0.001),
    "recovery_s": (_recovery_s, False, 0.05),
}


def _chance_of(losses: Sequence[float]) -> float:
    """A paired permutation test: the share of sign patterns that give at least this total loss."""
    import numpy as np

    changed = np.array([loss for loss in losses if loss])
    signs = np.random.default_rng(0).integers(0, 2, (_RESAMPLES, len(changed)), dtype=np.int8) * 2 - 1
    return float((1 + np.sum(signs @ changed >= changed.sum() * (1 - 1e-9))) / (1 + _RESAMPLES))


def compare_trials(before: Sequence[Trial], after: Sequence[Trial]) -> list[Comparison]:
    # Chosen by both sides alike, or a fault that used to stay latent could do any harm unseen.
    both = [pair for pair in zip(before, after, strict=True) if any(t.activated or t.error for t in pair)]
    comparisons = []
    for metric, (read, more_is_better, margin) in _METRICS.items():
        readings = [(read(old), read(new)) for old, new in both]
        if pairs := [(old, new) for old, new in readings if old is not None and new is not None]:
            losses = [old - new if more_is_better else new - old for old, new in pairs]
            baseline, now, chance = fmean(p[0] for p in pairs), fmean(p[1] for p in pairs), _chance_of(losses)
            worse = chance < SIGNIFICANCE and fmean(losses) > margin * baseline
            comparisons.append(Comparison(metric, baseline, now, len(pairs), chance, worse))
    return comparisons


class Baseline:
    """The JSON of `fts check`, or a campaign that was saved with `--out`."""

    def __init__(self, path: Path, *, by_name: bool) -> None:
        """Unless it is `by_name`, the baseline of one scenario serves for a scenario of any name."""
        self._by_name = by_name
        self._path = path = path / RESULT_FILE if path.is_dir() else path
        try:
            saved = msgspec.json.decode(read_text(path), type=_SavedCheck | CampaignResult)
        except msgspec.DecodeError as error:
            raise InputError(
                f"{path}: this is not the JSON of `fts check` or `fts campaign`: {error}"
            ) from None
        if saved.format > FORMAT:
            raise InputError(f"{path}: a later fts wrote this, in format {saved.format}; upgrade fts")
        self._scenarios = saved.scenarios if isinstance(saved, _SavedCheck) else [self._of_campaign(saved)]

    def _of_campaign(self, saved: CampaignResult) -> _SavedScenario:
        given = saved.scenario.get("max_outage")
        max_outage_ns = parse_duration(given) if given else Scenario.model_fields["max_outage"].default
        if self._path.name == RESULT_FILE and (self._path.parent / TRIALS_FILE).exists():
            trials = list(islice(saved_trials(self._path.parent), MOST_TRIALS))
        else:
            trials = saved.first_trials
        name = saved.scenario.get("name") or saved.scenario["architecture"]["kind"]
        return _SavedScenario(name, [Sample(saved.duration_ns, max_outage_ns, trial) for trial in trials])

    def _samples(self, scenario: Scenario) -> list[Sample]:
        for each in self._scenarios:
            if each.name == scenario.title or (len(self._scenarios) == 1 and not self._by_name):
                return each.samples
        raise InputError(f"{self._path}: it has no scenario named '{scenario.title}'")

    def compare(self, scenario: Scenario, workers: Workers) -> list[Comparison]:
        samples = self._samples(scenario)
        try:
            cases = [
                scenario.changed(
                    faults=tuple(map(Fault.model_validate, sample.trial.faults)),
                    seed=sample.trial.seed,
                    duration=sample.duration_ns,
                    max_outage=sample.max_outage_ns,
                )
                for sample in samples
            ]
        except ValueError:
            raise InputError(
                f"{self._path}: its faults do not fit {scenario.title}; save a new baseline"
            ) from None
        trials = [sample.trial for sample in samples]
        activity = survey(scenario) if any(trial.age is not None for trial in trials) else None
        jobs = [
            (case, Age(activity, trial.age or 0.0) if activity else None)
            for case, trial in zip(cases, trials, strict=True)
        ]
        return compare_trials(trials, list(spread(_run_again, jobs, workers)))


def _run_again(job: tuple[Scenario, Age | None]) -> Trial:
    case, age = job
    return run_trial(case, case.faults, case.seed, age)[0]
