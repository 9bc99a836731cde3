"""From blocks as written to a system of single parts. Copies are named `disk#1`, `disk#2` and so on."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from faultinject.laws import Law
from faultinject.spec import Place, PlacedError, suggest
from faultinject.words import recognise
from fts.reliability.blocks import schema
from fts.reliability.blocks.network import Arc, connection, hops
from fts.reliability.blocks.schema import MAX_PARTS, Block, CommonCause, Component
from fts.reliability.remarks import no_effect
from fts.reliability.structure import TRUE, Structure, all_of, at_least, names
from fts.reliability.system import Part, SharedLoad, Shock, Standby


@dataclass(frozen=True)
class Built:
    structure: Structure
    bare: tuple[str, ...]
    """The parts that would be left without any redundancy."""


_Copy = tuple[Place, int]
"""The block that makes a copy, and which of its copies this is. A component's `count` has no place."""


@dataclass(frozen=True)
class _Scope:
    place: Place
    copy: tuple[_Copy, ...] = ()
    """What tells this copy's parts from the others', from the outside in."""
    each_part: tuple[tuple[schema.Redundant, Place], ...] = ()

    def at(self, *keys: str | int) -> Self:
        return replace(self, place=(*self.place, *keys))

    def copies(self, count: int, maker: Place) -> list[Self]:
        return [replace(self, copy=(*self.copy, (maker, number))) for number in range(count)]

    def key(self, name: str) -> str:
        return ".".join(map(str, (*self.place, name)))

    def error(self, problem: str, *keys: str | int) -> PlacedError:
        return PlacedError(problem, *self.place, *keys)


def _vote(need: int, members: Sequence[Built]) -> Built:
    bare = tuple(name for member in members[:need] for name in member.bare)
    return Built(at_least(need, (member.structure for member in members)), bare)


class Assembly:
    def __init__(self, components: Mapping[str, Component], structure: Block) -> None:
        self._templates = {name: component.part(name) for name, component in components.items()}
        self._components = components
        self._uses = 0
        self._numbers: dict[tuple[str, int], dict[_Copy, int]] = defaultdict(dict)
        self._makers: dict[str, set[tuple[Place, ...]]] = defaultdict(set)
        self._groups: dict[str, tuple[list[set[str]], int, float]] = {}
        """The outermost standby that each part is in."""
        self.copies: dict[str, dict[str, Part]] = {name: {} for name in components}
        """Each component's parts."""
        self.standbys: list[Standby] = []
        self.loads: list[SharedLoad] = []
        self.notes: list[str] = []
        self.whole = self._one(structure, _Scope(("structure",)))
        self.parts = {name: part for copies in self.copies.values() for name, part in copies.items()}
        if unused := [name for name, copies in self.copies.items() if not copies]:
            self.notes.append(f"Not in the structure, and so left out: {', '.join(unused)}.")
        for name, makers in self._makers.items():
            if len(makers) > 1:
                self.notes.append(
                    f"Each 'copies' or 'redundant' makes parts of its own, so '{name}' is "
                    f"{len(self.copies[name]):,} independent parts in all."
                )

    def _one(self, block: Block, scope: _Scope) -> Built:
        built = self._expand(block, scope)
        if len(built) > 1:
            raise scope.error(f"this stands for {len(built)} blocks; put it under 'series' or 'parallel'")
        return built[0]

    def _members(self, blocks: Sequence[Block], scope: _Scope) -> list[Built]:
        return [each for at, block in enumerate(blocks) for each in self._expand(block, scope.at(at))]

    def _expand(self, block: Block, scope: _Scope) -> list[Built]:
        if block.component is not None:
            return self._component(block.component, scope)
        (key,) = block.keys
        scope = scope.at(key)
        match getattr(block, key):
            case schema.Redundant(per="part") as rule:
                rules = (*scope.each_part, (rule, scope.place))
                return self._expand(rule.of, replace(scope.at("of"), each_part=rules))
            case schema.Redundant() as rule:
                copies = [self._one(rule.of, copy) for copy in scope.at("of").copies(rule.count, scope.place)]
                return [self._spared(rule, copies, scope)]
            case schema.Copies(count=count, of=inner):
                scopes = scope.at("of").copies(count, scope.place)
                return [each for copy in scopes for each in self._expand(inner, copy)]
            case schema.KOfN(k=need, of=blocks):
                return [_vote(need, self._enough(blocks, scope, k=need))]
            case schema.Majority() as majority:
                return [self._majority(majority, scope)]
            case schema.StandbyBlock(active=active, k=need) as group:
                if need and need > active:
                    raise scope.error(f"'k' is more than the {active} active; raise 'active'", "k")
                units = self._enough(group.of, scope, active=active)
                if len(units) == active and "switch" in group.model_fields_set:
                    self.notes.append(no_effect(scope.key("switch"), "the group has no spare to bring in"))
                return [self._standby(units, active, need or active, 1 - group.switch, scope)]
            case schema.LoadSharing() as sharing:
                return [self._load_sharing(sharing, scope)]
            case schema.Network() as network:
                return [self._network(network, scope)]
            case blocks:
                members = self._members(blocks, scope)
                listed = Counter(each.structure for each in members if isinstance(each.structure, str))
                for name in (name for name, count in listed.items() if count > 1):
                    self.notes.append(
                        f"'{name}' is listed twice in one '{key}', but is one and the same part; "
                        "for several like parts, give the component a 'count'."
                    )
                return [_vote(len(members) if key == "series" else 1, members)]

    def _enough(self, blocks: Sequence[Block], scope: _Scope, **counts: int) -> list[Built]:
        """The members of a block that counts them. One part twice is then a slip, and would count twice."""
        members = self._members(blocks, scope.at("of"))
        for key, count in counts.items():
            if count > len(members):
                raise scope.error(f"'{key}' is {count}, but there are only {len(members)} blocks", key)
        self._refuse_twins(members, scope)
        return members

    def _refuse_twins(self, members: Sequence[Built], scope: _Scope) -> None:
        seen: set[Structure] = set()
        for member in members:
            if member.structure in seen:
                problem = f"'{member.structure}' is listed twice, but a name is one and the same part"
                raise scope.error(f"{problem}; for several like parts, give the component a 'count'")
            seen.add(member.structure)

    def _component(self, name: str, scope: _Scope) -> list[Built]:
        name = name if name in self._components else recognise(name, self._components)
        if name not in self._components:
            raise scope.error(f"undefined component '{name}'; {suggest(name, self._components)}")
        count = self._components[name].count
        return [self._part(name, each) for each in (scope.copies(count, ()) if count > 1 else [scope])]

    def _part(self, component: str, scope: _Scope) -> Built:
        if scope.each_part:
            (rule, maker), inner = scope.each_part[-1], replace(scope, each_part=scope.each_part[:-1])
            copies = [self._part(component, copy) for copy in inner.copies(rule.count, maker)]
            return self._spared(rule, copies, scope)
        self._uses += 1
        if self._uses > MAX_PARTS:
            raise scope.error(f"the structure passes the limit of {MAX_PARTS:,} parts")
        name = self._name(component, scope.copy)
        self._makers[component].add(tuple(maker for maker, _ in scope.copy))
        self.copies[component][name] = replace(self._templates[component], name=name)
        return Built(name, (name,))

    def _name(self, name: str, copy: tuple[_Copy, ...]) -> str:
        """A second block that copies the same component numbers on from the first."""
        for step in copy:
            numbers = self._numbers[name, len(copy)]
            name += f"#{numbers.setdefault(step, len(numbers) + 1)}"
        return name

    def _spared(self, rule: schema.Redundant, copies: list[Built], scope: _Scope) -> Built:
        return self._standby(copies, 1, 1, 0.0, scope) if rule.spares == "standby" else _vote(1, copies)

    def _majority(self, majority: schema.Majority, scope: _Scope) -> Built:
        members = self._enough(majority.of, scope)
        voters = [self._one(majority.voter, scope.at("voter")).structure] if majority.voter else []
        return Built(all_of([_vote(len(members) // 2 + 1, members).structure, *voters]), members[0].bare)

    def _require_laws(self, parts: Sequence[str], scope: _Scope) -> None:
        for name in parts:
            if not self._templates[name.partition("#")[0]].life:
                raise scope.error(f"'{name}' needs a failure law here; give it a 'rate', or add 'at'")

    def _standby(self, units: list[Built], active: int, need: int, risk: float, scope: _Scope) -> Built:
        parts = [name for unit in units for name in names(unit.structure)]
        self._require_laws(parts, scope)
        if len(set(parts)) < len(parts):
            shared = next(name for at, name in enumerate(parts) if name in parts[:at])
            raise scope.error(f"'{shared}' is in two units of this standby; put it in series with the group")
        members = [set(names(unit.structure)) for unit in units]
        if parts and self._groups.get(parts[0]) == (members, active, risk):
            return _vote(need, units)  # the same group, named again
        for unit in members:
            for name in sorted(unit & self._groups.keys()):
                if not all(inner <= unit for inner in self._groups[name][0]):
                    hint = "to share spares, write one group with several 'active'"
                    raise scope.error(f"'{name}' is in two standby groups; {hint}")
        self._groups |= dict.fromkeys(parts, (members, active, risk))
        self.standbys.append(Standby(tuple(unit.structure for unit in units), active, risk))
        return _vote(need, units)

    def _load_sharing(self, sharing: schema.LoadSharing, scope: _Scope) -> Built:
        members = self._enough(sharing.of, scope, k=sharing.k)
        parts = [member.structure for member in members if isinstance(member.structure, str)]
        if len(parts) < len(members):
            raise scope.error("only single components can share a load", "of")
        self._require_laws(parts, scope)
        count, power = len(parts), 1 if sharing.exponent is None else sharing.exponent
        paces = sharing.factors or tuple((count / (count - failed)) ** power for failed in range(count))
        if sharing.factors and sharing.exponent is not None:
            raise scope.error("give 'factors' or 'exponent', not both", "exponent")
        if not (needed := count - sharing.k + 1) <= len(paces) <= count:
            raise scope.error(f"give {needed} factors: with no part failed, with one, and so on", "factors")
        if not any(self._components[name.partition("#")[0]].repair for name in parts):
            if needed == 1 and sharing.exponent is not None:
                self.notes.append(no_effect(scope.key("exponent"), "the group fails with its first part"))
            if sharing.factors and len(paces) > needed:
                reason = f"the group has failed by the time that {needed} of its parts have"
                self.notes.append(no_effect(scope.key(f"factors.{needed}"), reason))
        load = SharedLoad(tuple(parts), paces + paces[-1:] * (count - len(paces)))
        if load not in self.loads:
            self.loads.append(load)
        return _vote(sharing.k, members)

    def _network(self, network: schema.Network, scope: _Scope) -> Built:
        links = [
            self._one(link.via, scope.at("links", at, "via")) if link.via else Built(TRUE, ())
            for at, link in enumerate(network.links)
        ]
        nodes = {name: self._one(block, scope.at("nodes", name)) for name, block in network.nodes.items()}
        arcs: list[Arc] = []
        for link, built in zip(network.links, links, strict=True):
            arcs.append((link.source, link.target, built.structure))
            arcs += [] if link.one_way else [(link.target, link.source, built.structure)]
        source, target, known = network.source, network.target, sorted({e for arc in arcs for e in arc[:2]})
        for name, *keys in [(source, "from"), (target, "to"), *((name, "nodes", name) for name in nodes)]:
            if name not in known:
                raise scope.error(f"no link touches the node '{name}'; {suggest(name, known)}", *keys)
        if source == target:
            raise scope.error("'from' and 'to' must be different nodes", "to")
        if target not in (reached := hops(arcs, source)):
            raise scope.error(f"'{target}' is unreachable: no route leads there from '{source}'", "to")
        works = connection(arcs, {name: built.structure for name, built in nodes.items()}, source, target)
        routed, blocks = set(names(works)), {each.structure: each for each in [*links, *nodes.values()]}
        if idle := [each for each in blocks if not routed.issuperset(names(each))]:
            works = all_of([works, at_least(0, idle)])  # they still call on crews and spares
            listed = ", ".join(name for each in idle for name in names(each))
            self.notes.append(f"On no route from {source} to {target}: {listed}.")
        bare, node = list(nodes[source].bare if source in nodes else ()), target
        while arc := reached[node]:
            bare += blocks[arc[2]].bare + (nodes[node].bare if node in nodes else ())
            node = arc[0]
        return Built(works, tuple(bare))

    def with_common_causes(self, causes: Sequence[CommonCause]) -> tuple[tuple[Part, ...], tuple[Shock, ...]]:
        """The parts with what remains of their own rates, and the shocks."""
        own_share, shocks = dict.fromkeys(self.parts, 1.0), []
        for at, cause in enumerate(causes):
            scope = _Scope(("common_causes", at))
            struck = list(dict.fromkeys(part for name in cause.of for part in self._named(name, scope)))
            self._require_laws(struck, scope)
            rate = cause.rate
            if cause.beta is not None:
                rates = {life.constant_rate for name in struck if (life := self.parts[name].life)}
                if len(rates) > 1 or (rate := rates.pop()) is None:
                    raise scope.error("'beta' needs parts of one and the same rate; give a 'rate'", "beta")
                rate *= cause.beta
                own_share |= {name: own_share[name] - cause.beta for name in struck}
                if min(own_share.values()) < -1e-12:
                    raise scope.error("the betas of one part add up to more than 1", "beta")
            shocks.append(Shock(tuple(struck), rate or 0.0))
        parts = (_thinned(part, max(0.0, own_share[name])) for name, part in self.parts.items())
        return tuple(parts), tuple(shocks)

    def _named(self, name: str, scope: _Scope) -> list[str]:
        name = recognise(name, {**self.parts, **self.copies})
        if name not in self.parts and not self.copies.get(name):
            raise scope.error(f"'{name}' is not in the structure; {suggest(name, self.parts)}", "of")
        return list(self.copies.get(name) or [name])


def _thinned(part: Part, share: float) -> Part:
    if share == 1 or not (part.life and part.life.constant_rate):
        return part
    return replace(part, life=Law(rate=part.life.constant_rate * share))
