"""A packet network that locates its own faults, by traffic evidence alone.

Routers forward flows hop by hop, and greet their neighbours so that idle links are measured too. Each period,
each reports what it queued for every neighbour, what came from every neighbour, and how late. A monitor sets
packets in against packets out along each segment. It names a router dead, dropping, misrouting, slow or only
overloaded, and the flows move to its hot spare or go round it. A report waits in the same queue as any
packet, so an overloaded router is as silent as a dead one: it is the neighbours that tell them apart.

It tolerates any fault in a router that the flows can do without, or in the monitor or its bus.
It assumes that links do not fail, that clocks agree, and that no router lies in its reports.
"""

from functools import partial
from typing import Any

from architectures.network.evidence import PERIODS, PROBATION
from architectures.network.flows import Flows
from architectures.network.forwarding import Forwarder, Hosts
from architectures.network.messages import MONITOR
from architectures.network.monitor import Monitor
from architectures.network.options import Options
from fts import Architecture, Blueprint, Bus, Hazard, Processor, Promise
from fts.machine import STOPPING, Router

CAUSES: dict[Any, str] = {
    "crash": "dead",
    "hang": "dead",
    "drop": "dropping",
    "misroute": "misrouting",
    "slow": "slow",
    "flood": "overloaded",
}
"""The right diagnosis of each kind of fault. It is for the testbed, which marks the monitor's work."""
_MOST_DEFAULT_FLOWS = 8


class Network(Options, Architecture):
    """Routers with hot spares, under a monitor that tells faults from overload."""

    hosts = Flows

    def default_workload(self) -> Flows:
        """From each router that has a spare to the next; with fewer than two, from end to end and back."""
        ends = list(dict.fromkeys(self.spared))[:_MOST_DEFAULT_FLOWS]
        if len(ends) < 2:
            ends = [self.sites[0], self.sites[self.routers // 2]]
        return Flows(flows=tuple(zip(ends, [*ends[1:], ends[0]], strict=True)))

    def default_hazards(self, blueprint: Blueprint) -> list[Hazard]:
        """Each cause that the monitor must tell apart, and the loss of the monitor."""
        routers = ["router*", *["spare*"] * bool(self.spared)]
        hazards = [{"target": routers, "kind": kind, "rate": 1e-4} for kind in ("crash", "drop", "misroute")]
        hazards += [
            {"target": routers, "kind": "flood", "for": "1 s", "rate": 1e-4},
            {"target": MONITOR, "kind": "crash", "rate": 1e-4},
            {"target": "bus0", "kind": "crash", "rate": 1e-6},
        ]
        return [Hazard.model_validate(hazard) for hazard in hazards]

    def forwarder(self) -> Forwarder:
        return Forwarder(self)

    def monitor(self, workload: Flows) -> Monitor:
        return Monitor(self, workload)

    def blueprint(self, workload: Flows) -> Blueprint:
        graph, flows = self.graph, workload.flows
        self.check_known("a flow", *(name for flow in flows for name in flow))
        if severed := graph.severed(flows):
            first, last = severed[0]
            raise ValueError(f"no links lead from {first} to {last}; add some, or leave out that flow")
        groups = graph.groups(flows)
        routers = [
            Router(
                name,
                self.forwarder,
                ports=graph.ports[name],
                group=groups[site],
                service_ns=self.service_ns,
                queue=self.queue,
            )
            for name, site in graph.site_of.items()
        ]
        management = [
            Processor(MONITOR, partial(self.monitor, workload), type="monitor", kinds=STOPPING),
            Bus("bus0", attached=tuple(graph.site_of)),
        ]
        covered = [*(each for each in routers if not graph.severed(flows, [each.name])), *management]
        detector_ns = (PERIODS + 4 - (-PROBATION // self.probes)) * self.period
        return Blueprint(
            [*routers, *management],
            partial(Hosts, self, workload),
            promise=Promise(
                "Any fault in one router that has a spare or a way round, or in the monitor or its bus; "
                "and another once the first is repaired.",
                {part.name: part.kinds for part in covered},
                recovery_ns=2 * detector_ns + 2 * self.timeout + round(workload.interval_ns),
            ),
            ideal=graph.ideal(flows),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=min(self.timeout, self.full_queue_ns),
            causes=dict.fromkeys(graph.site_of, CAUSES),
            harmless=("overloaded",),
        )
