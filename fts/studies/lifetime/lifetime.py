"""`fts lifetime`: either method's findings, set beside the ideal model and explained."""

import math
import shlex
from collections.abc import Callable, Iterable
from hashlib import blake2b
from pathlib import Path

import msgspec

from faultinject.units import HOUR, YEAR
from fts.errors import InputError
from fts.files.document import dump_yaml
from fts.pools.workers import Progress, choose_workers
from fts.reliability.indicators import availability_class
from fts.results import Estimate, complement, proportion
from fts.scenario.expectations import NO_FAILURE, evaluate
from fts.scenario.loading import ScenarioSource, load_scenario
from fts.scenario.scenario import Scenario
from fts.studies.campaign.plan import strata_of
from fts.studies.lifetime import derived, direct
from fts.studies.lifetime.fault_free import study_of
from fts.studies.lifetime.ideal import ideal_of, survives
from fts.studies.lifetime.likelihood import UNSEEN_FAILURES
from fts.studies.lifetime.result import (
    Cause,
    Curve,
    Findings,
    Ideal,
    LifetimeResult,
    Method,
    OpenEstimate,
    Proof,
    curve_hours,
)
from fts.studies.lifetime.sample_path import Failure
from fts.studies.lifetime.study import Study
from fts.studies.saving import claims_out, save_result
from fts.trial.ages import Ages

DEFAULT_RUNS = 500
CAUSES = 6
CHAIN_FILE = "chain.yaml"
_CERTAIN = 1 - 1e-8
"""Of a greater unreliability, what is left to 1 is rounding."""


def _causes(study: Study, failures: Iterable[tuple[Failure, float]]) -> list[Cause]:
    needs, causes = study.scenario.blueprint.ideal, dict[tuple[object, ...], Cause]()
    promise = study.scenario.blueprint.promise
    for failure, probability in failures:
        in_ideal = None if needs is None else not survives(needs, failure.disabled)
        faults = [(study.hazards[at], name) for name, at in failure.involved]
        cause = Cause(
            fault=failure.fault,
            state=failure.state,
            outcome=failure.outcome,
            reason=failure.reason,
            probability=0.0,
            in_ideal=in_ideal,
            promised=all(promise.admits(*each) for each in faults) if promise else None,
            seed=failure.script["seed"],
            script=failure.script,
        )
        causes.setdefault(
            (cause.fault, cause.state, cause.outcome, in_ideal), cause
        ).probability += probability
    ranked = sorted(
        (cause for cause in causes.values() if cause.probability), key=lambda cause: -cause.probability
    )
    beyond = [cause for cause in ranked if not cause.in_ideal][: CAUSES // 2]
    return [cause for rank, cause in enumerate(ranked) if rank < CAUSES - len(beyond) or cause in beyond]


def _missions_to_prove(target: float, unreliability: float) -> int:
    """Whole missions, of which that share would fail."""
    missions = UNSEEN_FAILURES / target
    while proportion(unreliability, missions, 0).high > target:
        missions *= 1.01
    return math.ceil(missions)


def _proof(found: Findings, ideal: Ideal | None, target: float | None) -> Proof | None:
    """Each transition needs enough trials that it alone could not use up the margin to the target.

    The default target is the next power of ten that there is hope of proving.
    """
    estimate = found.curve[-1]
    if target is None:
        likely = max(estimate.value or (ideal.unreliability if ideal else 0.0), 1e-10)
        target = 10 ** math.ceil(math.log10(likely * 1.01))
    if not (found.unfailed and estimate.value < target < estimate.high):
        return None
    margin = target - estimate.value
    more = sum(max(0, math.ceil(UNSEEN_FAILURES * flow / margin) - trials) for flow, trials in found.unfailed)
    return Proof(target, more, _missions_to_prove(target, estimate.value)) if more else None


def _notes(study: Study, found: Findings, ages: Ages) -> Iterable[str]:
    estimate = found.curve[-1]
    if ages.caution:
        yield ages.caution
    elif found.chain and 0 < estimate.value < estimate.high / 2:
        yield (
            "The value holds only if the transitions that never failed in a trial never do. "
            f"The trials prove no more than the upper bound, {estimate.high:.2g}."
        )
    if found.chain and found.chain.unexplored > 0.1 * estimate.value:
        yield "Much of the chain is unexplored, so the value may be low; raise --runs or use --method direct."
    if not found.chain and not found.failed_runs:
        yield "No mission failed, so there is only an upper bound; --method derived reaches rarer failures."
    if not found.chain and any(map(study.unsteady, study.hazards)):
        yield "A fault that comes and goes, or grows, is watched for seconds only; later effects are missed."
    if found.errors:
        yield f"A node's own code failed {found.errors} times. Each counts as an outage."


def _mapped(estimate: Estimate, rising: Callable[[float], float]) -> Estimate:
    return Estimate(rising(estimate.value), rising(estimate.low), rising(estimate.high), estimate.samples)


def _widened(share: Estimate, margin: float) -> Estimate:
    return Estimate(share.value, max(0.0, share.low - margin), min(1.0, share.high + margin), share.samples)


def cumulative_hazard(scenario: Scenario, hours: float) -> float:
    """Of the first fault. It is the number of faults expected, while nearly all parts work."""
    return sum(
        each.rate / each.hazard.mean_rate(scenario.mission_ns) * each.hazard.cumulative_hazard(hours)
        for each in strata_of(scenario)
    )


def _at_any_age(study: Study, found: Findings) -> Findings:
    """At an age that was not tried, any fault may be fatal, and any may be harmless."""

    def opened(estimate: Estimate, hours: float) -> Estimate:
        any_fault = -math.expm1(-cumulative_hazard(study.scenario, hours))
        return Estimate(estimate.value, 0.0, min(1.0, estimate.high + any_fault), estimate.samples)

    hours = study.scenario.mission_ns / HOUR
    curve = list(map(opened, found.curve, curve_hours(hours)))
    return found._replace(
        curve=curve,
        outage=opened(found.outage, hours),
        corruption=opened(found.corruption, hours),
        mission_unavailability=opened(found.mission_unavailability, hours),
        lasting_unavailability=opened(found.lasting_unavailability, math.inf),
        mttf_hours=OpenEstimate(found.mttf_hours.value, hours * (1 - curve[-1].high), None, found.runs),
        unfailed=[],
    )


def _thinning(scenario: Scenario, unreliability: Estimate) -> OpenEstimate:
    """Cumulative hazard over cumulative hazard. That of a system which always failed has no value."""
    faults = cumulative_hazard(scenario, scenario.mission_ns / HOUR)
    value, low, high = (
        -math.log1p(-q) / faults if q < _CERTAIN and faults < math.inf else None
        for q in (unreliability.value, unreliability.low, unreliability.high)
    )
    return OpenEstimate(value, low or 0.0, high, unreliability.samples)


def _check_expectations(result: LifetimeResult, scenario: Scenario) -> None:
    """They are held against the values. A note tells of any that the far end of the interval would miss."""
    unreliability, availability = result.unreliability, result.availability
    values = {"unreliability": unreliability.value, "availability": availability.value}
    bounds = {"unreliability": unreliability.high, "availability": availability.low}
    result.expectations = evaluate(scenario.expect, values)
    result.notes += [
        f"The value meets {met.metric} {met.condition}, but its interval does not: it may be {worst.found}."
        for met, worst in zip(result.expectations, evaluate(scenario.expect, bounds), strict=True)
        if met.met and not worst.met
    ]


def _result(study: Study, found: Findings, seed: int, target: float | None) -> LifetimeResult:
    ages = msgspec.structs.replace(study.activity.ages, untried=study.activity.untried or found.untried)
    found = _at_any_age(study, found) if ages.untried else found
    scenario, unreliability, textbook = study.scenario, found.curve[-1], ideal_of(study)
    ideal, hours = None if isinstance(textbook, str) else textbook, scenario.mission_ns / HOUR
    in_mission = _widened(found.mission_unavailability, study.best_level_margin)
    lasting, long_run = _widened(found.lasting_unavailability, study.best_level_margin), found.has_long_run
    unavailability = lasting if long_run else in_mission
    fatal, survived = found.fewest_fatal_faults, found.most_faults_survived
    result = LifetimeResult(
        seed=seed,
        scenario=scenario.to_data(),
        method="derived" if found.chain else "direct",
        mission_hours=hours,
        runs=found.runs,
        ages=ages,
        failures=found.failed_runs,
        errors=found.errors,
        unreliability=unreliability,
        reliability=complement(unreliability),
        outage=found.outage,
        corruption=found.corruption,
        availability=complement(unavailability),
        availability_basis="long run" if long_run else "mission",
        unavailability=unavailability,
        mission_availability=complement(in_mission),
        downtime_hours_per_year=_mapped(lasting, lambda share: share * YEAR / HOUR),
        availability_class=availability_class(lasting.value),
        proven_availability_class=availability_class(lasting.high),
        mttf_hours=found.mttf_hours,
        thinning=_thinning(scenario, unreliability),
        d_tolerance=survived if fatal is None else max(0, min(survived, fatal - 1)),
        curve=Curve(
            curve_hours(hours),
            *([getattr(p, side) for p in found.curve] for side in ("value", "low", "high")),
        ),
        ideal=ideal,
        causes=_causes(study, found.weighted_failures),
        proof=_proof(found, ideal, target),
        chain=found.chain,
        notes=[*_notes(study, found, ages), *[f"There is no ideal model: {textbook}."] * (ideal is None)],
        digest="",
    )
    # From counts and histories, since the last digits of a solver differ between machines.
    evidence = (
        found.runs,
        found.failed_runs,
        f"{unreliability.value:.6g} {unreliability.high:.4g}",
        [c.script for c in result.causes],
    )
    result.digest = blake2b(msgspec.json.encode(evidence), digest_size=8).hexdigest()
    _check_expectations(result, scenario)
    return result


def _save(result: LifetimeResult, scenario: Scenario, folder: Path) -> None:
    files = {CHAIN_FILE: dump_yaml(result.chain.model)} if result.chain else {}
    for number, cause in enumerate(result.causes, start=1):
        case = load_scenario(scenario, {"expect": dict(NO_FAILURE), **cause.script})
        files[f"cause{number}.yaml"] = case.to_yaml(folder)
        cause.replay = shlex.join(["fts", "replay", str(folder / f"cause{number}.yaml")])
    save_result(folder, result, files)


@claims_out
def lifetime(
    scenario: ScenarioSource,
    *,
    method: Method | None = None,
    runs: int = DEFAULT_RUNS,
    seed: int | None = None,
    target: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: Path | str | None = None,
    progress: Progress | None = None,
) -> LifetimeResult:
    """Reliability and availability over the scenario's mission, from `runs` trials or missions.

    With no `method`, it is `derived`; but `direct` takes over where faults are so many that the chain stays
    largely unexplored. `target` is an unreliability that one would like to prove. `out` gets the result, the
    learnt chain, and a scenario for each main cause of failure.
    """
    if method not in (None, "derived", "direct") or runs < 1:
        raise InputError("the method is 'derived' or 'direct', with at least one run")
    if target is not None and not 0 < target < 1:
        raise InputError(f"the target is a probability of failure, such as 1e-9, not {target}")
    loaded = load_scenario(scenario)
    seed = loaded.seed if seed is None else seed
    study, pool = study_of(loaded, seed), choose_workers(workers, cluster)
    found = (direct if method == "direct" else derived).measure(study, runs, seed, pool, progress)
    if (
        method is None
        and found.chain
        and found.chain.unexplored > max(0.1 * found.curve[-1].value, 10 / runs)
    ):
        found = direct.measure(study, runs, seed, pool, progress)
    result = _result(study, found, seed, target)
    if out:
        _save(result, loaded, Path(out))
    return result
