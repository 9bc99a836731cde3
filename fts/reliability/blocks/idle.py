"""The keys of a block diagram that have no effect on it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fts.reliability.blocks.assembly import Assembly
from fts.reliability.remarks import idle_keys, no_effect
from fts.reliability.structure import Gate, names, walk
from fts.reliability.system import System

if TYPE_CHECKING:
    from fts.reliability.blocks.model import Blocks


def idle_in(model: "Blocks", assembly: Assembly, system: System) -> Iterator[str]:
    yield from _of_components(model, assembly, system)
    if not any(part.life for part in system.parts):
        yield from idle_keys(model, "every part has a fixed probability, and none a law", "time")
    if not system.repairable:
        yield from idle_keys(model, "no part has a 'repair'", "crews", "repair_policy", "idle_when_down")
    elif not system.queues:
        yield from idle_keys(model, "no repair ever waits for a crew", "crews", "repair_policy")
    if system.repairable and model.idle_when_down and _is_down_only_with_all(system):
        yield no_effect("idle_when_down", "no part is left working when the system is down")
    if model.method != "exact":
        yield from idle_keys(model, "only the exact method lists cuts and paths", "list_sets")
        if not model.details:
            yield from idle_keys(model, "Monte Carlo builds no decision diagram", "node_limit")
    elif model.details is False:
        yield from idle_keys(model, "'details' is false", "list_sets")


def _is_down_only_with_all(system: System) -> bool:
    is_parallel = all(node.need == 1 for node in walk(system.structure) if isinstance(node, Gate))
    return is_parallel and not any(group.switch_failure for group in system.standbys)


def _of_components(model: "Blocks", assembly: Assembly, system: System) -> Iterator[str]:
    may_wait = {
        name
        for group in system.standbys
        for at, unit in enumerate(group.units)
        if at >= group.need or len(names(unit)) > 1  # the rest of a unit waits while one part is out
        for name in names(unit)
    }
    struck = {name for shock in system.shocks for name in shock.parts}
    for name, component in model.components.items():
        if not (parts := assembly.copies[name]):
            continue
        if may_wait.isdisjoint(parts):
            for key in sorted({"dormancy", "dormant_rate"} & component.model_fields_set):
                yield no_effect(f"components.{name}.{key}", "the part is no spare in any 'standby'")
        if component.repair and component.rate == 0 and struck.isdisjoint(parts):
            yield no_effect(f"components.{name}.repair", "the part never fails")
