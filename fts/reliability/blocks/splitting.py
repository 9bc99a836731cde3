"""Cutting a system into pieces that fail independently, so that a Boolean structure can join them.

Spares, shared loads, common causes and crews tie parts together. A piece is a single part, or the smallest
block that holds such a tie whole.
"""

from collections import defaultdict
from dataclasses import replace

from faultinject.laws import Law
from fts.reliability.structure import Gate, Structure, all_of, fold, names, walk
from fts.reliability.system import Part, Standby, System

Split = tuple[Structure, dict[str, System]]
"""A structure over the names of pieces, and the pieces."""


def _parts_of(group: Standby) -> list[str]:
    return names(all_of(group.units))


def ties(system: System) -> list[frozenset[str]]:
    found = [frozenset(_parts_of(group)) for group in system.standbys]
    found += [frozenset(each.parts) for each in system.loads]
    found += [frozenset(each.parts) for each in system.shocks]
    if system.queues:
        found.append(frozenset(part.name for part in system.parts if part.repair))
    if system.idle_when_down and system.repairable:
        found.append(frozenset(part.name for part in system.parts))
    return found


def _subsystems(system: System, structures: list[Structure]) -> list[System]:
    """No tie may lead out of any of them."""
    home = {name: at for at, structure in enumerate(structures) for name in names(structure)}
    parts: dict[int | None, list[Part]] = defaultdict(list)
    for part in system.parts:
        parts[home.get(part.name)].append(part)
    standbys = [(home.get(_parts_of(group)[0]), group) for group in system.standbys]
    return [
        replace(
            system,
            parts=tuple(parts[at]),
            structure=structure,
            standbys=tuple(group for where, group in standbys if where == at),
            loads=tuple(each for each in system.loads if home.get(each.parts[0]) == at),
            shocks=tuple(each for each in system.shocks if home.get(each.parts[0]) == at),
        )
        for at, structure in enumerate(structures)
    ]


def _in_series(structure: Structure) -> list[Structure]:
    found: dict[Structure, None] = {}
    seen, stack = set(), [structure]
    while stack:
        if isinstance(node := stack.pop(), str) or node.need < len(node.inputs):
            found[node] = None
        elif node not in seen:
            seen.add(node)
            stack += reversed(node.inputs)
    return list(found)


def stages(system: System) -> list[System]:
    """The independent systems that stand in series at the top."""
    blocks = _in_series(system.structure)
    leader = {part.name: part.name for part in system.parts}

    def find(name: str) -> str:
        while leader[name] != name:
            leader[name] = leader[leader[name]]
            name = leader[name]
        return name

    for together in [*map(names, blocks), *map(sorted, ties(system))]:
        for name in together:
            leader[find(name)] = find(together[0])
    groups: dict[str, list[Structure]] = defaultdict(list)
    for block in blocks:
        if inside := names(block):
            groups[find(inside[0])].append(block)
    return _subsystems(system, [all_of(group) if group[1:] else group[0] for group in groups.values()])


def _closed_block(structure: Structure, tie: frozenset[str], others: list[frozenset[str]]) -> Structure:
    """The smallest block around a tie that nothing else reaches into."""
    users: dict[Structure, set[Structure]] = defaultdict(set)
    for node in walk(structure):
        for each in node.inputs if isinstance(node, Gate) else ():
            users[each].add(node)
    above, stack = set(), list[Structure]([min(tie)])
    while stack:
        if (node := stack.pop()) not in above:
            above.add(node)
            stack += users[node]
    for block in (node for node in walk(structure) if node in above):
        inside = set(walk(block))
        whole = tie <= inside and all(other <= inside or other.isdisjoint(inside) for other in others)
        if whole and all(users[node] <= inside for node in inside - {block}):
            return block
    return structure


def _label(structure: Structure) -> str:
    if isinstance(structure, str):
        return structure
    parts = names(structure)
    return f"({', '.join(parts if len(parts) <= 3 else [parts[0], '...', parts[-1]])})"


def _split_stage(stage: System) -> Split:
    tied = ties(stage)
    closed = {_closed_block(stage.structure, tie, tied) for tie in tied}
    labels: dict[str, Structure] = {}

    def piece(block: Structure) -> str:
        labels[_label(block)] = block
        return _label(block)

    def gate(block: Gate, inputs: list[Structure]) -> Structure:
        return piece(block) if block in closed else Gate(block.need, tuple(inputs))

    structure = fold(stage.structure, piece, gate)
    used = names(structure)
    return structure, dict(zip(used, _subsystems(stage, [labels[name] for name in used]), strict=True))


def _joined(splits: list[Split]) -> Split:
    pieces = {name: piece for _, inside in splits for name, piece in inside.items()}
    return all_of(structure for structure, _ in splits), pieces


def by_state(system: System) -> Split:
    """For whether the system is up at an instant."""
    return _joined([_split_stage(stage) for stage in stages(system)])


def by_first_failure(system: System) -> Split:
    """For whether it has been up all along. Where repair can save a stage, the stage must stay whole."""
    fatal = set(_in_series(system.structure))
    parts = tuple(replace(part, repair=None) if part.name in fatal else part for part in system.parts)
    splits: list[Split] = []
    for stage in stages(_with_shocks_as_parts(replace(system, parts=parts, idle_when_down=False))):
        label = _label(stage.structure)
        splits.append((label, {label: stage}) if stage.repairable else _split_stage(stage))
    return _joined(splits)


def _with_shocks_as_parts(system: System) -> System:
    """Where nothing else ties or repairs them, a common cause is one more part in series with each victim."""
    bound = set().union(*ties(replace(system, shocks=())), (p.name for p in system.parts if p.repair))
    kept, causes = [], []
    suffers: dict[str, list[str]] = defaultdict(list)
    for number, shock in enumerate(system.shocks, start=1):
        if not bound.isdisjoint(shock.parts):
            kept.append(shock)
            continue
        causes.append(Part(f"common cause #{number}", Law(rate=shock.rate)))
        for name in shock.parts:
            suffers[name].append(causes[-1].name)
    if not causes:
        return system
    rebuilt: dict[Structure, Structure] = {}
    for node in walk(system.structure):
        if isinstance(node, str):
            rebuilt[node] = all_of([node, *suffers[node]]) if node in suffers else node
        else:
            inputs = tuple(rebuilt[each] for each in node.inputs)
            rebuilt[node] = node if inputs == node.inputs else Gate(node.need, inputs)
    return replace(
        system, parts=(*system.parts, *causes), structure=rebuilt[system.structure], shocks=tuple(kept)
    )
