"""The clients' way into a system. The architecture supplies it, it never fails, and it is not the judge."""

from itertools import cycle

from faultinject.units import MS
from fts.machine.message import Message, Value
from fts.machine.node import Node
from fts.workloads.workload import Request

CLIENT = "client"
"""The name under which the stub sends and receives."""


class Reply(Message):
    value: Value


class Stub(Node):
    """Sends each `Request` to its servers in turn, until one returns a `Reply` or a `Refusal`.

    Override `serve` for anything else.
    """

    lanes = 8
    """How many requests to one unit of service may be open at once. Others wait their turn."""

    def __init__(self, *servers: str, timeout_ns: int = 100 * MS) -> None:
        self._servers = list(servers)
        self._timeout_ns = timeout_ns

    async def serve(self, request: Request) -> Value:
        """The workload's reply, a `Refusal`, or None to give up."""
        routes = cycle([(server, None) for server in self._servers])
        response = await self.exchange(request, routes, self._timeout_ns)
        if response is None:
            return None
        self._servers.sort(key=lambda server: server != response.sender)
        return response.message.value if isinstance(response.message, Reply) else response.message
