"""One processor on one bus, with no redundancy: the baseline.

It tolerates lost, late and repeated messages, because requests are resent and duplicates suppressed.
Its state is only in memory: after a crash it says that the data is lost, and serves no more.
"""

from fts import (
    MS,
    Architecture,
    Blueprint,
    Bus,
    HostedWorkload,
    Needs,
    Node,
    Processor,
    Promise,
    Refusal,
    Reply,
    Request,
    Service,
    Stub,
    handles,
)
from fts.options import PositiveDuration


class Server(Node):
    def __init__(self, workload: HostedWorkload) -> None:
        self.service = Service(self, workload)

    @handles(Request)
    def serve(self, sender: str, request: Request) -> Reply | Refusal | None:
        if self.incarnation > 1:
            return Refusal(f"{self.name} restarted without its state", data_lost=True)
        reply = self.service.execute_once(request)
        return None if reply is None else Reply(reply)


class Simplex(Architecture):
    """One processor on one bus, with no redundancy: the baseline."""

    timeout: PositiveDuration = 100 * MS
    """How long a client waits before it resends."""

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        return Blueprint(
            [Processor("cpu0", lambda: Server(workload)), Bus("bus0")],
            lambda: Stub("cpu0", timeout_ns=self.timeout),
            promise=Promise(
                "No part may fail, but messages may be late or repeated.",
                {"bus0": ("slow", "delay", "duplicate")},
                recovery_ns=20 * self.timeout,
            ),
            ideal=Needs.all("cpu0", "bus0"),
            slowest_detector_ns=3 * self.timeout,
            shortest_timeout_ns=self.timeout,
        )
