"""A Tandem processor: its part in the membership protocol, and the servers that it hosts."""

from architectures.mechanisms.alternates import Alternates
from architectures.tandem.membership import Membership
from architectures.tandem.options import BUSES, Options
from architectures.tandem.pair import Acknowledged, Checkpoint, FullState, Server
from architectures.tandem.view import View
from fts import HostedWorkload, Reply, Request, handles


class TandemProcessor(Membership):
    server_class = Server

    def __init__(self, options: Options, first_view: View, workload: HostedWorkload) -> None:
        super().__init__(options, first_view)
        buses = Alternates(BUSES, self.recovery)
        self.servers = {
            unit: self.server_class(self, options, workload, unit, self.volume, buses, self.recovery)
            for unit in workload.units
        }

    def install(self, view: View) -> None:
        super().install(view)
        for pair in view.pairs:
            self.servers[pair.unit].install(view, pair)

    @handles(Request)
    async def serve(self, sender: str, request: Request) -> Reply | None:
        server = self.servers[request.unit]
        return await server.submit(request) if server.pair.primary == self.name else None

    @handles(FullState)
    def take_full_state(self, sender: str, state: FullState) -> Acknowledged | None:
        self.learn(state.view)
        return self.servers[state.unit].take_full_state(state)

    @handles(Checkpoint)
    def take_checkpoint(self, sender: str, checkpoint: Checkpoint) -> Acknowledged | None:
        return self.servers[checkpoint.unit].take_checkpoint(checkpoint)
