"""Systems side by side: the same work, the same mission, and the same random numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from pathlib import Path

import msgspec

from faultinject.faults import matching
from faultinject.units import format_duration
from fts.errors import InputError
from fts.pools.workers import Progress
from fts.results import Estimate, Result
from fts.scenario.loading import ScenarioSource, load_scenario, load_scenarios
from fts.scenario.scenario import Scenario
from fts.studies.campaign.campaign import CampaignResult, campaign
from fts.studies.campaign.strata import Percentiles
from fts.studies.lifetime.lifetime import lifetime
from fts.studies.lifetime.result import LifetimeResult, Method, OpenEstimate
from fts.studies.saving import claims_out, save_result
from fts.trial.run import simulate
from fts.workloads.hosted import HostedWorkload
from fts.workloads.workload import Workload

DEFAULT_RUNS = 200
_BASELINE = "simplex"


class Compared(msgspec.Struct, kw_only=True):
    name: str
    architecture: str
    workload: str
    coverage: Estimate | None
    coverage_by_kind: dict[str, Estimate | None]
    recovery_ns: Percentiles | None
    unreliability: Estimate
    availability: Estimate
    mttf_hours: OpenEstimate
    gain: OpenEstimate | None = None
    """Simplex's unreliability over this system's."""
    parts: int
    parts_by_type: dict[str, int]
    messages_per_request: float
    latency_ns: float | None
    message_overhead: float | None = None
    """Over simplex's, without faults. None where the two do different work."""
    latency_overhead: float | None = None
    campaign: CampaignResult
    lifetime: LifetimeResult


class ComparisonResult(Result, kw_only=True, tag="compare"):
    mission_hours: float
    systems: list[Compared]
    indistinguishable: list[tuple[str, str]]
    """Pairs whose intervals for the unreliability overlap."""
    different_work: list[tuple[str, str]]
    notes: list[str]


def _on_equal_terms(scenarios: Sequence[Scenario], notes: list[str]) -> list[Scenario]:
    """A workload that a scenario chose for itself stays; a default one gives way to the first scenario's."""
    common = {
        "mission": next((each.mission for each in scenarios if each.mission), scenarios[0].mission_ns),
        "max_outage": max(each.max_outage for each in scenarios),
    }
    for key in ("mission", "max_outage"):
        if any(getattr(each, key) not in (None, common[key]) for each in scenarios):
            notes.append(f"The scenarios differ in {key}; all are given {format_duration(common[key])}.")
    workload, aligned = scenarios[0].workload, []
    for each in scenarios:
        adopts = _same(each.workload, each.architecture.default_workload()) and isinstance(
            workload, each.architecture.hosts
        )
        try:
            aligned.append(
                each.changed(**common, faults=(), expect={}, workload=workload if adopts else each.workload)
            )
        except ValueError:  # it cannot run that workload after all
            aligned.append(each.changed(**common, faults=(), expect={}))
    return aligned


def _same(one: Workload, other: Workload) -> bool:
    return type(one) is type(other) and one.model_dump() == other.model_dump()


def _label(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{key.rpartition('.')[2]}={value}" for key, value in settings.items())


def _varied(scenario: Scenario, settings: Mapping[str, object]) -> Scenario:
    name = f"{scenario.title} {_label(settings)}"
    return load_scenario(scenario, settings).changed(name=name) if settings else scenario


def _simplex_for(scenario: Scenario) -> Scenario | None:
    """One of its processors alone, with the same work and that processor's hazards."""
    if not isinstance(scenario.workload, HostedWorkload):
        return None
    keys = {"workload": scenario.workload, "mission": scenario.mission_ns, "max_outage": scenario.max_outage}
    simplex = Scenario.model_validate({"architecture": _BASELINE, "duration": scenario.duration, **keys})
    parts = simplex.blueprint.by_name
    hazards = tuple(
        hazard.model_copy(update={"target": (name,)})
        for hazard in scenario.hazards_in_force
        for name in matching(hazard.target, parts)
        if hazard.kind in parts[name].kinds and not hazard.isolate
    )
    return simplex.changed(hazards=hazards) if any(each.target == ("cpu0",) for each in hazards) else None


def _line_up(
    scenarios: Sequence[Scenario], sweep: Mapping[str, Sequence[object]], notes: list[str]
) -> tuple[list[Scenario], dict[int, int]]:
    """The systems, and for the place of each, that of its baseline: the simplex at its point of the sweep."""
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    systems = [_varied(each, settings) for each in scenarios for settings in points]
    given, baselines = len(systems), dict[int, int]()
    if given < 2:
        raise InputError("give two scenarios or more, or one with --sweep KEY=VALUE,VALUE")
    added: dict[str, int] = {}
    for point, settings in enumerate(points):
        places = range(point, given, len(points))
        baseline = next((at for at in places if systems[at].kind == _BASELINE), None)
        if baseline is None and (simplex := _simplex_for(systems[point])):
            baseline = added.setdefault(repr(simplex.to_data()), len(systems))
            if baseline == len(systems):
                shared = {key: each for key, each in settings.items() if not key.startswith("architecture")}
                systems.append(simplex.changed(name=f"{_BASELINE} {_label(shared)}".rstrip()))
        if baseline is not None:
            baselines |= dict.fromkeys([*places, baseline], baseline)
    if added:
        notes.append(
            f"Simplex was added as the baseline, with the hazards of cpu0 and bus0 in {scenarios[0].title}."
        )
    elif not baselines:
        notes.append(f"No simplex can be made from {scenarios[0].title}; list one to see the gain.")
    return systems, baselines


def _uniquely_named(scenarios: Sequence[Scenario]) -> list[Scenario]:
    seen: Counter[str] = Counter()
    named = []
    for each in scenarios:
        seen[each.title] += 1
        named.append(
            each.changed(name=f"{each.title} ({seen[each.title]})") if seen[each.title] > 1 else each
        )
    return named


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


def _set_against(row: Compared, simplex: Compared, same_work: bool) -> None:
    mine, theirs = row.unreliability, simplex.unreliability
    if row is not simplex:
        row.gain = OpenEstimate(
            theirs.value / mine.value if mine.value else None,
            theirs.low / mine.high if mine.high else 0.0,
            theirs.high / mine.low if mine.low else None,
            mine.samples,
        )
    if same_work:
        row.message_overhead = row.messages_per_request / simplex.messages_per_request
        row.latency_overhead = (
            row.latency_ns / simplex.latency_ns if row.latency_ns and simplex.latency_ns else None
        )


@claims_out
def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    *,
    sweep: Mapping[str, Sequence[object]] | None = None,
    method: Method | None = None,
    runs: int = DEFAULT_RUNS,
    seed: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: Path | str | None = None,
    progress: Progress | None = None,
) -> ComparisonResult:
    """A lifetime of `runs` trials and a campaign of half as many for each scenario.

    `sweep` maps dotted keys to the values that each scenario is tried with. Simplex is added as the baseline
    where it is missing and can do the same work.
    """
    notes: list[str] = []
    systems, baselines = _line_up(_on_equal_terms(load_scenarios(scenarios), notes), sweep or {}, notes)
    systems, seed, trials = (
        _uniquely_named(systems),
        systems[0].seed if seed is None else seed,
        max(1, runs // 2),
    )
    rows = []

    def after(done_before: int) -> Progress | None:
        return progress and (lambda done, _: progress(done_before + done, len(systems) * (runs + trials)))

    for index, each in enumerate(systems):
        start = index * (runs + trials)
        covered = campaign(
            each, runs=trials, seed=seed, workers=workers, cluster=cluster, progress=after(start)
        )
        life = lifetime(
            each,
            method=method,
            runs=runs,
            seed=seed,
            workers=workers,
            cluster=cluster,
            progress=after(start + trials),
        )
        rows.append(_row(each, covered, life))
    for at, baseline in baselines.items():
        _set_against(rows[at], rows[baseline], _same(systems[at].workload, systems[baseline].workload))
    result = ComparisonResult(
        seed=seed,
        mission_hours=rows[0].lifetime.mission_hours,
        systems=rows,
        indistinguishable=[
            (a.name, b.name)
            for a, b in combinations(rows, 2)
            if a.unreliability.low <= b.unreliability.high and b.unreliability.low <= a.unreliability.high
        ],
        different_work=[
            (a.title, b.title) for a, b in combinations(systems, 2) if not _same(a.workload, b.workload)
        ],
        notes=notes,
    )
    if out:
        save_result(Path(out), result)
    return result
