"""Systems side by side: the same work, the same mission, and the same random numbers."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from pathlib import Path

from faultinject.units import HOUR
from fts.pools.workers import Progress
from fts.scenario.loading import ScenarioSource, load_scenarios
from fts.scenario.scenario import Scenario
from fts.studies.campaign.campaign import CampaignResult, campaign
from fts.studies.compare.line_up import on_equal_terms, same_work, uniquely_named, with_baselines
from fts.studies.compare.ranking import OpenPair, open_pairs, proven_pairs, ranked
from fts.studies.compare.result import Compared, ComparisonResult
from fts.studies.lifetime.lifetime import cumulative_hazard, lifetime
from fts.studies.lifetime.result import LifetimeResult, Method, OpenEstimate
from fts.studies.saving import claims_out, save_result
from fts.trial.run import simulate

DEFAULT_RUNS = 200
BUDGET = 4_000
"""Further trials for the pairs that are not proven, if no number of runs is asked for."""
_SPARE = 1.2
"""The trials that would settle a pair are only estimated, and a second attempt would cost them again."""
_WITHIN_REACH = 2
"""In budgets. The estimate errs high, since it allows for a repair after each fault."""


def _row(scenario: Scenario, trials: CampaignResult, life: LifetimeResult) -> Compared:
    healthy = simulate(scenario, (), life.seed or 0)
    return Compared(
        name=scenario.title,
        architecture=scenario.kind,
        workload=scenario.workload_kind,
        coverage=trials.coverage,
        coverage_by_kind={row.kind: row.coverage for row in trials.kinds},
        recovery_ns=trials.recovery_ns,
        unreliability=life.unreliability,
        availability=life.availability,
        mttf_hours=life.mttf_hours,
        parts=len(scenario.blueprint.hardware),
        parts_by_type=dict(Counter(part.type for part in scenario.blueprint.hardware)),
        messages_per_request=healthy.messages / max(1, healthy.requests.issued + healthy.audit.issued),
        latency_ns=healthy.mean_latency_ns,
        campaign=trials,
        lifetime=life,
    )


def _set_against(row: Compared, simplex: Compared, alike: bool) -> None:
    mine, theirs = row.unreliability, simplex.unreliability
    if row is not simplex:
        row.gain = OpenEstimate(
            theirs.value / mine.value if mine.value else None,
            theirs.low / mine.high if mine.high else 0.0,
            theirs.high / mine.low if mine.low else None,
            mine.samples,
        )
    if alike:
        row.message_overhead = row.messages_per_request / simplex.messages_per_request
        row.latency_overhead = (
            row.latency_ns / simplex.latency_ns if row.latency_ns and simplex.latency_ns else None
        )


def _comparable(systems: Sequence[Scenario]) -> list[Scenario]:
    """The largest set with one workload, or the first such. None if the missions differ."""
    if len({each.mission_ns for each in systems}) > 1:
        return []
    return max(
        ([other for other in systems if same_work(each.workload, other.workload)] for each in systems),
        key=len,
    )


def _settle_pairs(
    systems: Sequence[Scenario],
    lifetimes: dict[str, LifetimeResult],
    budget: int,
    measure: Callable[[Scenario, int], LifetimeResult],
) -> list[OpenPair]:
    """Measure anew with more trials, the cheapest open pair first. Gives the pairs that stay open."""
    by_name = {each.title: each for each in systems}
    faults = {name: cumulative_hazard(each, each.mission_ns / HOUR) for name, each in by_name.items()}
    while True:
        pairs = open_pairs(lifetimes, ranked({name: lifetimes[name] for name in by_name}), faults)
        plans = []
        for pair in pairs:
            if 0 < (needed := sum(pair.trials.values())) <= _WITHIN_REACH * budget:
                plan = {name: int(runs * min(_SPARE, budget / needed)) for name, runs in pair.trials.items()}
                plans += [plan] * all(runs > _SPARE * lifetimes[name].runs for name, runs in plan.items())
        if not plans:
            return pairs
        for name, runs in min(plans, key=lambda plan: sum(plan.values())).items():
            lifetimes[name] = measure(by_name[name], runs)
            budget -= runs


@claims_out
def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    *,
    sweep: Mapping[str, Sequence[object]] | None = None,
    method: Method | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: Path | str | None = None,
    progress: Progress | None = None,
) -> ComparisonResult:
    """A lifetime of `runs` trials and a campaign of half as many for each scenario.

    With no `runs` there are 200, and up to 4,000 more go to neighbours in the ranking that are not proven.
    `sweep` maps dotted keys to the values that each scenario is tried with. Simplex is added as the baseline
    where it is missing and can do the same work.
    """
    notes: list[str] = []
    systems, baselines = with_baselines(on_equal_terms(load_scenarios(scenarios), notes), sweep or {}, notes)
    systems, seed = uniquely_named(systems), systems[0].seed if seed is None else seed
    first_runs = DEFAULT_RUNS if runs is None else runs
    trials, started = max(1, first_runs // 2), 0

    def progress_of(count: int) -> Progress | None:
        nonlocal started
        before, started = started, started + count
        planned = max(started, len(systems) * (first_runs + trials))
        return progress and (lambda done, _: progress(before + done, planned))

    def measure(each: Scenario, count: int) -> LifetimeResult:
        return lifetime(
            each,
            method=method,
            runs=count,
            seed=seed,
            workers=workers,
            cluster=cluster,
            progress=progress_of(count),
        )

    lifetimes = {each.title: measure(each, first_runs) for each in systems}
    campaigns = [
        campaign(each, runs=trials, seed=seed, workers=workers, cluster=cluster, progress=progress_of(trials))
        for each in systems
    ]
    comparable = _comparable(systems)
    unproven = _settle_pairs(comparable, lifetimes, BUDGET if runs is None else 0, measure)
    ranking = ranked({each.title: lifetimes[each.title] for each in comparable})
    rows = [
        _row(each, covered, lifetimes[each.title]) for each, covered in zip(systems, campaigns, strict=True)
    ]
    for at, baseline in baselines.items():
        _set_against(rows[at], rows[baseline], same_work(systems[at].workload, systems[baseline].workload))
    result = ComparisonResult(
        seed=seed,
        mission_hours=rows[0].lifetime.mission_hours,
        systems=rows,
        ranking=ranking,
        proven=proven_pairs(lifetimes, ranking),
        unproven=unproven,
        indistinguishable=[
            (a.name, b.name)
            for a, b in combinations(rows, 2)
            if a.unreliability.low <= b.unreliability.high and b.unreliability.low <= a.unreliability.high
        ],
        different_work=[
            (a.title, b.title) for a, b in combinations(systems, 2) if not same_work(a.workload, b.workload)
        ],
        notes=notes,
    )
    if out:
        save_result(Path(out), result)
    return result
