"""Which router is linked to which, and the best ways through.

A site is a router's place in the topology, and goes by its name. A spare shares its router's site and links.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from math import isqrt
from typing import Literal

from architectures.network.messages import View
from fts import CLIENT, Needs

Shape = Literal["ring", "grid", "chordal"]
Link = tuple[str, str]

_TOLLS = {"overloaded": 10**3, "slow": 10**6, "dropping": 10**9, "misrouting": 10**9, "dead": 10**12}
"""In hops. No router is ruled out: where there is no other way, a poor one is better than none."""
_MOST_STEPS, _MOST_PATHS = 5_000, 200


def generate(shape: Shape, names: Sequence[str]) -> list[Link]:
    count, width = len(names), isqrt(len(names) - 1) + 1
    if shape == "grid":
        pairs = [(at, at + 1) for at in range(count) if (at + 1) % width]
        pairs += [(at, at + width) for at in range(count)]
    else:
        strides = (1,) if shape == "ring" else (1, width)
        pairs = [(at, (at + stride) % count) for stride in strides for at in range(count)]
    return [(names[one], names[other]) for one, other in pairs if one != other < count]


class Topology:
    def __init__(self, sites: Sequence[str], links: Iterable[Link], spared: Collection[str]) -> None:
        self.adjacent: dict[str, dict[str, None]] = {site: {} for site in sites}
        for one, other in links:
            self.adjacent[one][other] = self.adjacent[other][one] = None
        self.members = {
            site: (site, site.replace("router", "spare")) if site in spared else (site,) for site in sites
        }
        self.site_of = {name: site for site, names in self.members.items() for name in names}
        self.ports = {
            name: (*(each for near in self.adjacent[site] for each in self.members[near]), CLIENT)
            for name, site in self.site_of.items()
        }
        """Each router's neighbours, the last of which is the hosts."""
        # Every router would come to the same table from the same view, so those of one process share it.
        self.next_hops = lru_cache(maxsize=4096)(self._next_hops)

    def serving(self, site: str, view: View) -> str:
        """The router, or its spare if that is in better health."""
        causes = dict(view.avoid)
        return min(self.members[site], key=lambda name: _TOLLS.get(causes.get(name, ""), 0))

    def _next_hops(self, last: str, avoid: tuple[tuple[str, str], ...]) -> Mapping[str, str]:
        """For each site, the neighbour on the cheapest way to `last`: Dijkstra's search, from the end."""
        tolls = {name: _TOLLS[cause] for name, cause in avoid}
        hops: dict[str, str] = {}
        frontier = [(0, last, "")]
        while frontier:
            cost, site, hop = heappop(frontier)
            if site not in hops:
                hops[site] = hop
                toll, name = min((tolls.get(name, 0), name) for name in self.members[site])
                for near in self.adjacent[site]:
                    heappush(frontier, (cost + toll + 1, near, name))
        return hops

    def severed(self, flows: Iterable[Link], without: Collection[str] = ()) -> list[Link]:
        """The flows that have no way through once these routers are gone."""
        standing = {site for site, names in self.members.items() if any(n not in without for n in names)}
        island: dict[str, str] = {}
        for start in self.members:
            unseen = [start]
            while unseen:
                if (site := unseen.pop()) in standing and site not in island:
                    island[site] = start
                    unseen += self.adjacent[site]
        return [(first, last) for first, last in flows if island.get(first, 0) != island.get(last, 1)]

    def groups(self, flows: Iterable[Link]) -> dict[str, str]:
        """For each site, the first that could stand in for it: it has the same links, and ends no flow."""
        ends = {site for flow in flows for site in flow}
        firsts: dict[object, str] = {}
        return {
            site: site
            if site in ends
            else firsts.setdefault((frozenset(near), len(self.members[site])), site)
            for site, near in self.adjacent.items()
        }

    def ideal(self, flows: Iterable[Link]) -> Needs | None:
        """Each flow needs one whole path. None if the paths are too many to list."""
        needs, steps, paths = [], 0, 0
        for first, last in dict.fromkeys((min(flow), max(flow)) for flow in flows):
            ways = []
            for path in self._walks(first, last):
                steps += 1
                if path[-1] == last:
                    paths += 1
                    ways.append(Needs.all(*(Needs(1, *self.members[site]) for site in path)))
                if steps > _MOST_STEPS or paths > _MOST_PATHS:
                    return None
            needs.append(Needs(1, *ways))
        return Needs.all(*needs)

    def _walks(self, first: str, last: str) -> Iterator[tuple[str, ...]]:
        """Those that have no short cut, from `first` as far as `last` or a dead end."""
        unfinished: list[tuple[str, ...]] = [(first,)]
        while unfinished:
            yield (path := unfinished.pop())
            if path[-1] != last:
                behind = set(path[:-1])
                onward = [near for near in self.adjacent[path[-1]] if near not in behind]
                unfinished += [(*path, near) for near in onward if behind.isdisjoint(self.adjacent[near])]
