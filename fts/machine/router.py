"""A router: a processor that sends everything through one queue of limited length, at a limited rate.

Its faults lie in the forwarding hardware, past anything that its node can count. A flood is no damage at
all, only other people's packets in the same queue.
"""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from faultinject.faults import Kind
from faultinject.injector import Strike
from faultinject.units import MS
from fts.machine.component import STOPPING
from fts.machine.message import DIRECT, Message, Packet
from fts.machine.processor import Processor, ProcessorDevice
from fts.machine.world import World


class Traffic(Message):
    """What crosses a router's ports. Only this is dropped or misrouted, and a flood is made of it."""

    queued_ns: int
    """When it joined the queue of the router that sent it."""


@dataclass(frozen=True)
class Router(Processor):
    _: KW_ONLY
    ports: tuple[str, ...]
    """Whatever is at the other end of each link."""
    type: str = "router"
    kinds: tuple[Kind, ...] = (*STOPPING, "drop", "misroute", "flood")
    service_ns: int = 2 * MS
    """The time to send one message."""
    queue: int = 16
    """How many messages it holds. One more is lost."""

    def device(self, world: World) -> "RouterDevice":
        return RouterDevice(self, world)


class RouterDevice(ProcessorDevice):
    def __init__(self, router: Router, world: World) -> None:
        super().__init__(router, world)
        self._ports, self._service_ns = router.ports, router.service_ns
        self._longest_wait_ns = (router.queue - 1) * router.service_ns
        self._drained_ns = 0
        """When the last message now in the queue will have left."""

    def stop(self) -> None:
        super().stop()
        self._drained_ns = 0

    def afflict(self, strike: Strike) -> None:
        super().afflict(strike)
        if strike.fault.kind == "flood":
            self._flood((strike, self.world.now()))

    def slowness_ns(self) -> int:
        """A slow router takes its inputs in on time. They wait on their way through."""
        return 0

    def send(self, packet: Packet) -> None:
        if self._plain:
            self._enqueue(packet)
        else:
            super().send(packet)

    def _transmit(self, packet: Packet) -> None:
        sender, to, via, message, ticket = packet
        for strike in self.struck_by("drop", "misroute") if isinstance(message, Traffic) else ():
            wrong_ports = [port for port in self._ports if port != to]
            if strike.hits(self.world.mission_now()):
                self.world.activated(strike.id)
                if strike.fault.kind == "drop" or not wrong_ports:
                    return
                to = strike.random.choice(wrong_ports)
        if not self._enqueue((sender, to, via, message, ticket), super().slowness_ns()):
            for strike in self.struck_by("flood"):
                self.world.activated(strike.id)

    def _enqueue(self, packet: Packet, extra_ns: int = 0) -> bool:
        now_ns = self.world.now()
        wait_ns = max(0, self._drained_ns - now_ns)
        if wait_ns > self._longest_wait_ns:
            return False
        self._drained_ns = now_ns + wait_ns + self._service_ns
        departure = self.node, partial(self.world.transmit, packet)
        self.world.call_later(wait_ns + self._service_ns + extra_ns, self._perform, departure)
        return True

    def _flood(self, arrival: tuple[Strike, int]) -> None:
        """Poisson arrivals, each timed from when the last was due, so that a late timer loses none."""
        strike, due_ns = arrival
        if strike not in self.strikes:
            return
        now_ns = self.world.now()
        if self.node and not self._frozen and strike.hits(self.world.mission_now()):
            self._enqueue((self.name, strike.random.choice(self._ports), DIRECT, Traffic(now_ns), 0))
        due_ns += round(strike.random.expovariate(strike.fault.load / self._service_ns))
        self.world.call_later(max(0, due_ns - now_ns), self._flood, (strike, due_ns))
