"""`fts lifetime`: either method's findings, set beside the ideal model and explained."""

import math
import shlex
from collections.abc import Callable, Iterable
from hashlib import blake2b
from pathlib import Path

import msgspec

from faultinject.units import HOUR, YEAR
from fts.errors import InputError
from fts.experiment.expectations import FAILURES, NO_FAILURE, evaluate
from fts.experiment.lifetimes import derived, direct
from fts.experiment.lifetimes.ideal import ideal_of, survives
from fts.experiment.lifetimes.life import Failure
from fts.experiment.lifetimes.result import Cause, Curve, Findings, LifetimeResult, Method, Proof, curve_hours
from fts.experiment.lifetimes.state import Study
from fts.experiment.run import simulate
from fts.experiment.scenario import Scenario, ScenarioSource, load_scenario
from fts.experiment.store import refuse_to_overwrite, save_result
from fts.experiment.trials import strata_of
from fts.experiment.workers import Progress, choose_workers
from fts.files.document import dump_yaml
from fts.reliability.indicators import availability_class
from fts.results import CONFIDENCE, Estimate

DEFAULT_RUNS = 500
CAUSES = 6
CHAIN_FILE = "chain.yaml"
_UNSEEN_FAILURES = -math.log((1 - CONFIDENCE) / 2)
"""How many failures may be expected in trials that show none."""


def _study(scenario: Scenario, seed: int) -> Study:
    strata_of(scenario)  # refuses hazards that cannot strike
    healthy = simulate(scenario, (), seed)
    if healthy.outcome in FAILURES:
        problem = f"it fails with no fault at all ({healthy.reason}), so no time is quiet; use fts run"
        raise scenario.error(("architecture",), problem)
    return Study(scenario, healthy.availability)


def _causes(study: Study, failures: Iterable[tuple[Failure, float]]) -> list[Cause]:
    needs, causes = study.scenario.blueprint.ideal, dict[tuple[object, ...], Cause]()
    for failure, probability in failures:
        in_ideal = None if needs is None else not survives(needs, failure.disabled)
        cause = Cause(
            fault=failure.fault,
            state=failure.state,
            outcome=failure.outcome,
            reason=failure.reason,
            probability=0.0,
            in_ideal=in_ideal,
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


def _proof(found: Findings, target: float | None) -> Proof | None:
    """Each transition needs enough trials that it alone could not use up the margin to the target."""
    estimate = found.curve[-1]
    if target is None:
        target = max(1e-9, 10 ** math.ceil(math.log10(estimate.value * 1.01))) if estimate.value else 1e-9
    if not (found.unfailed and estimate.value < target < estimate.high):
        return None
    margin = target - estimate.value
    more = sum(
        max(0, math.ceil(_UNSEEN_FAILURES * flow / margin) - trials) for flow, trials in found.unfailed
    )
    return Proof(target, more, math.ceil(_UNSEEN_FAILURES / target)) if more else None


def _notes(study: Study, found: Findings) -> Iterable[str]:
    estimate = found.curve[-1]
    if found.chain and estimate.high > 2 * estimate.value:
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


def _complement(estimate: Estimate) -> Estimate:
    return Estimate(1 - estimate.value, 1 - estimate.high, 1 - estimate.low, estimate.samples)


def _mapped(estimate: Estimate, rising: Callable[[float], float]) -> Estimate:
    return Estimate(rising(estimate.value), rising(estimate.low), rising(estimate.high), estimate.samples)


def _result(study: Study, found: Findings, seed: int, target: float | None) -> LifetimeResult:
    scenario, unreliability, ideal = study.scenario, found.curve[-1], ideal_of(study)
    hours, unavailability = (
        scenario.mission_ns / HOUR,
        found.long_run_unavailability or found.mission_unavailability,
    )
    expected_faults = hours * sum(stratum.rate for stratum in strata_of(scenario))
    fatal = found.fewest_fatal_faults
    result = LifetimeResult(
        seed=seed,
        scenario=scenario.to_data(),
        method="derived" if found.chain else "direct",
        mission_hours=hours,
        runs=found.runs,
        failures=found.failed_runs,
        errors=found.errors,
        unreliability=unreliability,
        reliability=_complement(unreliability),
        outage=found.outage,
        corruption=found.corruption,
        availability=_complement(unavailability),
        availability_basis="long run" if found.long_run_unavailability else "mission",
        unavailability=unavailability,
        mission_availability=_complement(found.mission_unavailability),
        downtime_hours_per_year=_mapped(unavailability, lambda share: share * YEAR / HOUR),
        availability_class=availability_class(unavailability.value),
        proven_availability_class=availability_class(unavailability.high),
        mttf_hours=found.mttf_hours,
        thinning=_mapped(unreliability, lambda q: -math.log1p(-q) / expected_faults if q < 1 else math.inf),
        d_tolerance=found.most_faults_survived if fatal is None else max(0, fatal - 1),
        curve=Curve(
            curve_hours(hours),
            *([getattr(p, side) for p in found.curve] for side in ("value", "low", "high")),
        ),
        ideal=None if isinstance(ideal, str) else ideal,
        causes=_causes(study, found.weighted_failures),
        proof=_proof(found, target),
        chain=found.chain,
        notes=[*_notes(study, found), *[f"There is no ideal model: {ideal}."] * isinstance(ideal, str)],
        digest="",
    )
    # From counts and histories, since the last digits of a solver differ between machines.
    evidence = (
        found.runs,
        found.failed_runs,
        f"{unreliability.value:.6g}",
        [c.script for c in result.causes],
    )
    result.digest = blake2b(msgspec.json.encode(evidence), digest_size=8).hexdigest()
    measured = {"unreliability": unreliability.value, "availability": result.availability.value}
    result.expectations = evaluate(scenario.expect, measured)
    return result


def _save(result: LifetimeResult, scenario: Scenario, folder: Path) -> None:
    files = {CHAIN_FILE: dump_yaml(result.chain.model)} if result.chain else {}
    for number, cause in enumerate(result.causes, start=1):
        case = load_scenario(scenario, {"expect": dict(NO_FAILURE), **cause.script})
        files[f"cause{number}.yaml"] = case.to_yaml(folder)
        cause.replay = shlex.join(["fts", "replay", str(folder / f"cause{number}.yaml")])
    save_result(folder, result, files)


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
    if out:
        refuse_to_overwrite(Path(out))
    seed = loaded.seed if seed is None else seed
    study, pool = _study(loaded, seed), choose_workers(workers, cluster)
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
