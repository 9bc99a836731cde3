"""The routers, and the hosts at the network's edge. Both count what crosses their links, and report it."""

from collections import Counter, defaultdict
from functools import partial
from itertools import chain, cycle, repeat

from architectures.network.flows import Flows
from architectures.network.messages import MONITOR, Count, Hello, Packet, Report, View
from architectures.network.options import Options
from fts import CLIENT, DIRECT, Node, Request, Signal, Stub, Value, handles
from fts.machine import Traffic

_BACKOFF = (1, 1, 1, 1, 2, 4, 8)
"""In time-outs. Hosts that kept sending at full pace would turn an outage into an overload."""


class Meter(Node):
    """Both ends of a link book a packet to the period in which it was queued, so none is ever in between."""

    def __init__(self, options: Options) -> None:
        self.options, self.graph, self.period_ns = options, options.graph, options.period
        self.view = View()
        self.sent: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.received: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.strays: Counter[str] = Counter()
        self.delays_ns: dict[str, int] = {}

    def on_start(self) -> None:
        self.resume()

    def resume(self) -> None:
        """What it counted before, and in the period now begun, is no evidence against anybody."""
        self.await_end(self.now() // self.period_ns, whole=False)

    def await_end(self, period: int, whole: bool = True) -> None:
        """Half a period after its end, even a full queue has let all of its packets out."""
        due_ns = (period + 1) * self.period_ns + self.period_ns // 2
        self.after(due_ns - self.now(), partial(self.close, period, due_ns, whole))

    def close(self, period: int, due_ns: int, whole: bool) -> None:
        sent, received = self.sent[period], self.received[period]
        held_up = self.now() - due_ns > self.period_ns // 2
        if whole and not held_up:
            arrived = {
                name: Count(received[name], self.strays[name], self.delays_ns.get(name))
                for name in (*self.delays_ns, *received)
            }
            self.send(MONITOR, Report(period, dict(sent), arrived, self.view))
        self.strays, self.delays_ns = Counter(), {}
        for counters in (self.sent, self.received):
            for past in [each for each in counters if each <= period]:
                del counters[past]
        if held_up:
            self.resume()
        else:
            self.await_end(period + 1)

    @handles(View)
    def adopt(self, sender: str, view: View) -> None:
        if view.issued_ns > self.view.issued_ns:
            self.view = view

    @handles(Traffic, Hello, Packet)
    def meter(self, sender: str, traffic: Traffic) -> None:
        self.delays_ns[sender] = max(self.delays_ns.get(sender, 0), self.now() - traffic.queued_ns)
        if not isinstance(traffic, Hello):
            return
        if traffic.to != self.name:
            self.strays[sender] += 1
            return
        self.received[traffic.queued_ns // self.period_ns][sender] += 1
        if isinstance(traffic, Packet):
            self.take(sender, traffic)

    def take(self, sender: str, packet: Packet) -> None:
        raise NotImplementedError

    def put(self, hello: Hello) -> None:
        self.sent[hello.queued_ns // self.period_ns][hello.to] += 1
        self.send(hello.to, hello, DIRECT)


class Forwarder(Meter):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.site = self.graph.site_of[self.name]
        self.ports = self.graph.ports[self.name]
        self.probed = cycle(self.ports)

    def on_start(self) -> None:
        super().on_start()
        self.after(self.random.randrange(self.period_ns), self.greet)

    def greet(self) -> None:
        """One that is held to be faulty gets no flows, and sends probes so that it can prove itself."""
        self.after(self.period_ns, self.greet)
        if dict(self.view.avoid).get(self.name) in (None, "overloaded"):
            for name in self.ports:
                self.put(Hello(self.now(), name))
        else:
            probes = self.options.probes
            for index in range(probes):
                self.after(index * self.period_ns // probes, self.probe)

    def probe(self) -> None:
        self.put(Hello(self.now(), next(self.probed)))

    def take(self, sender: str, packet: Packet) -> None:
        """Routers whose views differ can pass a packet round in a circle, but not for ever."""
        if packet.hops < self.options.routers:
            to = self.next_hop(packet.last)
            self.put(Packet(self.now(), to, packet.number, packet.last, packet.hops + 1, packet.data))

    def next_hop(self, last: str) -> str:
        return CLIENT if last == self.site else self.graph.next_hops(last, self.view.avoid)[self.site]


class Hosts(Meter, Stub):
    """Both ends of every flow. They choose between a router and its spare, and know no route beyond."""

    lanes = 64

    def __init__(self, options: Options, workload: Flows) -> None:
        super().__init__(options)
        self.ends = workload.ends
        self.under_way: dict[int, Signal[Value]] = {}

    async def serve(self, request: Request) -> Value:
        first, last = self.ends[request.unit]
        arrival = self.under_way[request.id] = Signal()
        waits = chain(_BACKOFF, repeat(_BACKOFF[-1]))
        while not arrival.fired:
            to = self.graph.serving(first, self.view)
            self.put(Packet(self.now(), to, request.id, last, 0, request.operation))
            await self.wait(arrival, next(waits) * self.options.timeout)
        return arrival.value

    def take(self, sender: str, packet: Packet) -> None:
        if arrival := self.under_way.pop(packet.number, None):
            self.measure("hops", packet.hops)
            arrival.fire((self.graph.site_of[sender], packet.data))
