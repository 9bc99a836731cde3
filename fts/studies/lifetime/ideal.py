"""The textbook model of a scenario: its architecture's structure, with its own hazards as the parts' laws."""

from collections import defaultdict

from faultinject.laws import Law
from faultinject.units import HOUR
from fts.architecture import Needs
from fts.errors import InputError, RunError
from fts.reliability.analysis import Curve
from fts.reliability.blocks.exact import solve_exactly
from fts.reliability.logic import LogicModel
from fts.reliability.structure import Structure, all_of, at_least
from fts.reliability.system import Part, Shock, Standby, System
from fts.studies.lifetime.result import Ideal
from fts.studies.lifetime.study import Study, disables

_MOST_TIED_PARTS = 12


def survives(needs: Needs, failed: frozenset[str]) -> bool:
    working = sum(
        part not in failed if isinstance(part, str) else survives(part, failed) for part in needs.parts
    )
    return working >= needs.count


def _ways_to_fail(study: Study, name: str) -> list[Part]:
    """One part for each, in series. Constant rates with the same repair add up to one, and come first."""
    dormancy, lives = study.scenario.blueprint.by_name[name].dormancy, []
    rates: dict[Law | None, float] = defaultdict(float)
    for at, targets in study.risks:
        if disables(hazard := study.hazards[at]) and name in targets:
            if hazard.constant_rate is None:
                lives.append((hazard, hazard.repair))
            else:
                rates[hazard.repair] += hazard.constant_rate * (len(targets) == 1)
    laws = [*((Law(rate=rate) if rate else None, repair) for repair, rate in rates.items()), *lives]
    return [
        Part(f"{name}/{n}", life, repair, dormancy) for n, (life, repair) in enumerate(laws or [(None, None)])
    ]


def _system(study: Study, needs: Needs) -> System:
    components = study.scenario.blueprint.by_name
    parts = {name: _ways_to_fail(study, name) for name in needs.names()}
    units: dict[str, Structure] = {
        name: all_of(way.name for way in ways) if len(ways) > 1 else ways[0].name
        for name, ways in parts.items()
    }

    def structure(of: Needs | str) -> Structure:
        return units[of] if isinstance(of, str) else at_least(of.count, map(structure, of.parts))

    standbys = []
    for group in dict.fromkeys(components[name].group for name in parts if components[name].power != "on"):
        members = sorted(
            (n for n in parts if components[n].group == group), key=lambda n: components[n].power != "on"
        )
        powered = sum(components[name].power == "on" for name in members)
        standbys.append(Standby(tuple(units[name] for name in members), max(1, powered)))

    def repaired_alike(name: str, repair: Law | None) -> str:
        return next(way.name for way in parts[name] if way.repair == repair)

    shocks = [
        Shock(
            tuple(repaired_alike(name, hazard.repair) for name in targets if name in parts),
            hazard.constant_rate or 0,
        )
        for at, targets in study.risks
        if disables(hazard := study.hazards[at]) and len(targets) > 1
    ]
    return System(
        tuple(way for ways in parts.values() for way in ways),
        structure(needs),
        tuple(standbys),
        shocks=tuple(shocks),
        crews=study.scenario.crews,
        policy="shared",
        # As in the measured system. It ties all parts together, so a large model goes without.
        idle_when_down=study.repairable and len(parts) <= _MOST_TIED_PARTS,
    )


def ideal_of(study: Study) -> Ideal | str:
    """The ideal figures, or why there are none."""
    needs = study.scenario.blueprint.ideal
    if needs is None:
        return "the architecture declares none"
    if any(each.escalate or (each.together and each.constant_rate is None) for each in study.hazards):
        return "no textbook model holds these hazards"
    try:
        solved = solve_exactly(
            _system(study, needs), LogicModel(kind="ideal", time=study.scenario.mission_ns, details=False)
        )
    except (InputError, RunError) as error:
        return str(error)
    unreliability, mttf_hours, availability = (
        figure if isinstance(figure, float) else None
        for figure in (solved.unreliability, solved.mttf_hours, solved.availability)
    )
    if unreliability is None:
        return "no exact method solves it"
    curve = solved.curve or Curve([study.scenario.mission_ns / HOUR], [unreliability])
    return Ideal(unreliability, mttf_hours, availability, curve.hours, curve.unreliability)
