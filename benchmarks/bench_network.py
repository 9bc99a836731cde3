"""The cost of a packet hop among 200 routers, over its cost among 20."""

from collections.abc import Iterator
from functools import partial

import fts
from benchmarks.measure import Row, best_seconds

NETWORK = {"kind": "network", "topology": "grid", "capacity": "5000/s"}  # so that no router is overloaded
MODEL_SECONDS = 3
PACKETS_A_SECOND = 5  # for each router


def grid(routers: int) -> fts.Scenario:
    """Each router sends a flow half way through the grid. One in the middle dies, so all routes change."""
    flows = [[f"router{at}", f"router{(at + routers // 2) % routers}"] for at in range(routers)]
    victim = f"router{routers // 2}"
    return fts.load_scenario(
        {
            "architecture": {**NETWORK, "routers": routers, "spares": [victim]},
            "workload": {"flows": flows, "rate": f"{PACKETS_A_SECOND * routers}/s"},
            "duration": f"{MODEL_SECONDS} s",
            "faults": [{"at": "1 s", "target": victim, "kind": "crash"}],
        }
    )


def afresh(routers: int) -> fts.typing.RunResult:
    """With a new scenario, so that building the topology and its routes counts too."""
    return fts.run(grid(routers))


def rows() -> Iterator[Row]:
    sizes = (20, 200)
    seconds = best_seconds(*(partial(afresh, routers) for routers in sizes), rounds=3)
    results = [afresh(routers) for routers in sizes]
    assert all(result.diagnosis and result.diagnosis.right == 1 for result in results)
    hops = [result.measurements["hops"].count * result.measurements["hops"].mean for result in results]
    # Longer paths spread a packet's fixed cost over more hops. The second row is free of that.
    for what, counts in (("packet hop", hops), ("message", [result.messages for result in results])):
        small, large = (1e6 * cost / count for cost, count in zip(seconds, counts, strict=True))
        detail = f"{large:.1f} µs against {small:.1f} µs, all of the run's CPU time included"
        yield Row(f"Network, cost of a {what} with 200 routers over 20", large / small, detail, at_most=2)
