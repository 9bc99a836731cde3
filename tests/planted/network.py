from architectures.network import Network
from architectures.network.evidence import Dossier
from architectures.network.forwarding import Forwarder
from architectures.network.messages import View


class KeepsItsFirstTable(Forwarder):
    def next_hop(self, last):
        self.view = View(self.view.issued_ns)
        return super().next_hop(last)


class StaleRoutes(Network):
    def forwarder(self):
        return KeepsItsFirstTable(self)


class WaitsForItsReport(Dossier):
    def add(self, seen):
        if seen.reported:
            super().add(seen)


class SilenceExcused(Network):
    def monitor(self, workload):
        monitor = super().monitor(workload)
        monitor.dossiers = {name: WaitsForItsReport(self) for name in monitor.dossiers}
        return monitor


BUGS = {
    f"network: {name}": {"architecture": bug(routers=2, spares=("router0",)), "workload": {"rate": "10/s"}}
    for name, bug in [
        ("routers keep their first table", StaleRoutes),
        ("silence is put down to a lost report", SilenceExcused),
    ]
}
