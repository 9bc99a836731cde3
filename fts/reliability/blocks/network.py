"""Two-terminal networks as Boolean structures, without listing their routes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from fts.reliability.structure import Structure, all_of, any_of

Arc = tuple[str, str, Structure]
"""From, to, and what must work for it to be used."""


def hops(arcs: Sequence[Arc], source: str) -> dict[str, Arc | None]:
    """The nodes that can be reached, nearest first, each with the last arc of a shortest route."""
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc[0]].append(arc)
    reached: dict[str, Arc | None] = {source: None}
    for node in (queue := [source]):
        for arc in leaving[node]:
            if arc[1] not in reached:
                reached[arc[1]] = arc
                queue.append(arc[1])
    return reached


def connection(arcs: Sequence[Arc], nodes: Mapping[str, Structure], source: str, target: str) -> Structure:
    """True while some route works. There must be a route.

    Each inner node in turn gives way to arcs between its neighbours, as in Gaussian elimination. Taking them
    from the source outward keeps near links near each other in the diagram's order.
    """
    reached = hops(arcs, source)
    leaving: dict[str, dict[str, Structure]] = defaultdict(dict)

    def join(start: str, end: str, way: Structure) -> None:
        if start not in (end, target) and end != source:
            leaving[start][end] = any_of([leaving[start][end], way]) if end in leaving[start] else way

    for arc in arcs:
        if arc[0] in reached:
            join(*arc)
    for node in reached:
        if node not in (source, target):
            onward, itself = leaving.pop(node, {}), [nodes[node]] if node in nodes else []
            for start in [each for each, ends in leaving.items() if node in ends]:
                inward = leaving[start].pop(node)
                for end, outward in onward.items():
                    join(start, end, all_of([inward, *itself, outward]))
    return all_of([leaving[source][target], *(nodes[end] for end in (source, target) if end in nodes)])
