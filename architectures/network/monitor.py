"""The monitor: it reads the reports, names causes, and tells everybody which routers to avoid."""

from collections import defaultdict
from functools import partial

from architectures.network.evidence import PROBATION, Dossier, Observation
from architectures.network.flows import Flows
from architectures.network.messages import Report, View
from architectures.network.options import Options
from fts import CLIENT, Node, Recovery, handles

HOLD, LONGEST_HOLD = 5, 320
"""Calm periods before an overloaded router gets its flows back."""

_GRAVITY = {None: 0, "overloaded": 1, "slow": 2, "dropping": 3, "misrouting": 3, "dead": 4}


class Monitor(Node):
    def __init__(self, options: Options, workload: Flows) -> None:
        self.options, self.graph, self.flows = options, options.graph, workload.flows
        self.recovery = Recovery(self)
        self.view = View()
        self.reports: defaultdict[int, dict[str, Report]] = defaultdict(dict)
        self.dossiers = {name: Dossier(options) for name in self.graph.site_of}
        self.holds: dict[str, int] = {}
        self.released: dict[str, int] = {}

    def on_start(self) -> None:
        self.await_reports()

    def await_reports(self) -> None:
        """Those on one period have all come by the end of the next."""
        now_ns, period_ns = self.now(), self.options.period
        current = now_ns // period_ns
        self.after((current + 1) * period_ns - now_ns, partial(self.review, current - 1))

    @handles(Report)
    def file(self, sender: str, report: Report) -> View | None:
        """A view that was lost is sent again. A monitor that has restarted learns the last one here."""
        self.reports[report.period][sender] = report
        if report.view.issued_ns > self.view.issued_ns:
            self.view = report.view
        return self.view if report.view.issued_ns < self.view.issued_ns else None

    def review(self, period: int) -> None:
        self.await_reports()
        reports = self.reports[period]
        for past in [each for each in self.reports if each <= period]:
            del self.reports[past]
        avoid, symptoms = dict(self.view.avoid), {}
        for name, dossier in self.dossiers.items() if reports else ():
            dossier.add(Observation.of(name, self.graph.ports[name], reports))
            finding = dossier.finding()
            if finding and _GRAVITY[finding[0]] > _GRAVITY[avoid.get(name)]:
                avoid[name], symptoms[name] = finding
                self.name_cause(name, avoid[name])
                self.hold_down(name, period)
            elif name in avoid and self.cleared(name, avoid[name]):
                self.record("readmitted", f"{name} is no longer {avoid.pop(name)}")
                self.released[name] = period
        if avoid != dict(self.view.avoid):
            self.publish(View(self.now(), tuple(sorted(avoid.items()))))
        for name, symptom in symptoms.items():
            self.recovery.begin(name, symptom, reconfigure=partial(self.reroute, name))

    def hold_down(self, name: str, period: int) -> None:
        """If it is the flows that overload a router, it relapses when they return: wait longer each time."""
        hold = self.holds.get(name, HOLD)
        relapsed = name in self.released and period - self.released[name] <= 2 * HOLD
        self.holds[name] = min(2 * hold, LONGEST_HOLD) if relapsed else HOLD

    def cleared(self, name: str, cause: str) -> bool:
        dossier = self.dossiers[name]
        if cause == "overloaded":
            return dossier.clean > 0 and dossier.calm >= self.holds.get(name, HOLD)
        return dossier.clean >= PROBATION

    def publish(self, view: View) -> None:
        self.view = view
        self.broadcast((*self.dossiers, CLIENT), view)

    def reroute(self, name: str) -> bool:
        """The new view has gone out. It has worked if every flow has a way that meets no faulty router."""
        faulty = {each for each, cause in self.view.avoid if cause != "overloaded"}
        serving = self.graph.serving(self.graph.site_of[name], self.view)
        if serving not in faulty and serving != name:
            self.record("takeover", f"{serving} serves in place of {name}")
        return not self.graph.severed(self.flows, faulty)
