"""The systems of a comparison: on equal terms, at each point of a sweep, and each with its baseline."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

from faultinject.faults import matching
from faultinject.units import format_duration
from fts.errors import InputError
from fts.scenario.loading import load_scenario
from fts.scenario.scenario import Scenario
from fts.workloads.hosted import HostedWorkload
from fts.workloads.workload import Workload

_BASELINE = "simplex"


def on_equal_terms(scenarios: Sequence[Scenario], notes: list[str]) -> list[Scenario]:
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
        adopts = same_work(each.workload, each.architecture.default_workload()) and isinstance(
            workload, each.architecture.hosts
        )
        try:
            aligned.append(
                each.changed(**common, faults=(), expect={}, workload=workload if adopts else each.workload)
            )
        except ValueError:  # it cannot run that workload after all
            aligned.append(each.changed(**common, faults=(), expect={}))
    return aligned


def same_work(one: Workload, other: Workload) -> bool:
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


def with_baselines(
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


def uniquely_named(scenarios: Sequence[Scenario]) -> list[Scenario]:
    seen: Counter[str] = Counter()
    named = []
    for each in scenarios:
        seen[each.title] += 1
        named.append(
            each.changed(name=f"{each.title} ({seen[each.title]})") if seen[each.title] > 1 else each
        )
    return named
