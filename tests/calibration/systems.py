"""Tiny architectures with one weakness each, whose size is known by construction.

Their service has no state, so any server that is willing can answer, and a trial takes a millisecond.
"""

from functools import partial

import fts
from fts import MS

ASK_NS = 10 * MS


class Pongs(fts.workloads.Reference):
    def answered(self, call):
        call.right = call.reply == "pong"

    def audit(self):
        return [("service", "ping")]


class Pings(fts.workloads.Workload):
    def draw(self, index, random):
        return "service", "ping"

    def reference(self):
        return Pongs()


class Signal(fts.Message):
    on: bool = True


class InTurn(fts.Stub):
    """Asks each server once."""

    def __init__(self, *servers):
        self.servers = servers

    async def serve(self, request):
        for server in self.servers:
            if reply := await self.request(server, request, 2 * ASK_NS):
                return reply.value if isinstance(reply, fts.Reply) else reply
        return None


class Server(fts.Node):
    """If it is not ready when it first has to serve, it never does."""

    def __init__(self, options):
        self.options = options
        self.ready, self.serving, self.broken = True, False, False

    def take_over(self):
        self.broken |= not self.ready

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        if not self.serving:
            self.serving = True
            self.take_over()
        return fts.Refusal("broken") if self.broken else fts.Reply("pong")

    @fts.handles(Signal)
    def hear(self, sender, signal):
        self.ready = signal.on


class Tiny(fts.Architecture):
    hosts = Pings

    def default_workload(self):
        return Pings(rate="2.5/s", deadline="100 ms")

    def blueprint(self, workload):
        return fts.Blueprint(self.parts(), self.stub, slowest_detector_ns=100 * MS)

    def parts(self):
        return [self.part(name, node) for name, node in self.nodes().items()]

    def part(self, name, node, **keys):
        return fts.Processor(name, partial(node, self), **keys)

    def nodes(self):
        return {"cpu0": Server, "cpu1": Server}

    def stub(self):
        return InTurn(*(name for name in self.nodes() if name.startswith("cpu")))


class Refresher(Server):
    async def on_start(self):
        await self.refresh()

    async def refresh(self):
        period, start, width = (each * MS for each in self.options.window_ms)
        await self.sleep(start)
        while True:
            self.send(self.options.stale, Signal(False))
            await self.sleep(width)
            self.send(self.options.stale, Signal(True))
            await self.sleep(period - width)


class Window(Tiny):
    """The backup is of no use for a part of each period."""

    window_ms: tuple[int, int, int]
    """Period, start and width."""
    stale: str = "cpu1"

    def nodes(self):
        return {"cpu0": Refresher, "cpu1": Server}


class LateRefresher(Refresher):
    def on_start(self):
        pass

    def take_over(self):
        self.spawn(self.refresh())


class WindowAfterTakeover(Window):
    """The cycle begins when the second server takes over, and it is the third that it spoils."""

    stale: str = "cpu2"

    def nodes(self):
        return {"cpu0": Server, "cpu1": LateRefresher, "cpu2": Server}


class Counter(Server):
    served = 0

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        self.served += 1
        if self.served % 5 in (0, 3):
            self.send("cpu1", Signal(self.served % 5 == 0))
        return super().serve(sender, request)


class ByCount(Tiny):
    """The backup is of no use for 2 requests in every 5. No timer tells of it."""

    def nodes(self):
        return {"cpu0": Counter, "cpu1": Server}


class BornBad(Server):
    def on_start(self):
        self.ready = self.random.random() >= self.options.share


class DefectAtBoot(Tiny):
    share: float

    def nodes(self):
        return {"cpu0": Server, "cpu1": BornBad}


class Fumbler(Server):
    def take_over(self):
        self.broken = self.random.random() < self.options.share


class DefectAtTakeover(DefectAtBoot):
    def nodes(self):
        return {"cpu0": Server, "cpu1": Fumbler}


class Peer(Server):
    def on_start(self):
        if self.incarnation > 1:
            self.send("cpu0", Signal())


class Herder(Server):
    @fts.handles(Signal)
    def hear(self, sender, signal):
        self.broken |= self.random.random() < self.options.share


class Herd(DefectAtBoot):
    """When one of its ten peers comes back, the server now and then goes down."""

    one_group: bool

    def nodes(self):
        names = [f"peer{n}" if self.one_group else f"peer_{letter}" for n, letter in enumerate("abcdefghij")]
        return {"cpu0": Herder} | dict.fromkeys(names, Peer)


class Member(Server):
    async def on_start(self):
        for other in ("member0", "member1", "member2") if self.incarnation > 1 else ():
            if not await self.request(other, Signal(), ASK_NS):
                self.send("cpu0", Signal(False))

    @fts.handles(Signal)
    def hear(self, sender, signal):
        return Signal()


class Front(Server):
    @fts.handles(Signal)
    def hear(self, sender, signal):
        self.broken = True


class Trio(Tiny):
    """A member that comes back needs both of the others."""

    def nodes(self):
        return {"cpu0": Front} | dict.fromkeys(fts.numbered("member", 3), Member)


class Waker(InTurn):
    async def serve(self, request):
        if (reply := await super().serve(request)) is None:
            self.switch("cpu1", "on")
            return await super().serve(request)
        return reply


class WarmSpare(Tiny):
    """Nobody looks at the spare until it is needed."""

    def parts(self):
        spare = self.part("cpu1", Server, power="standby", dormancy=0.5)
        return [self.part("cpu0", Server), spare]

    def stub(self):
        return Waker("cpu0", "cpu1")


class DiskOwner(Server):
    @fts.handles(fts.Request)
    async def serve(self, sender, request):
        if await self.request(self.name.replace("cpu", "disk"), Signal(), ASK_NS):
            return super().serve(sender, request)
        return None


class Store(Member):
    def on_start(self):
        pass


class OwnDisks(Tiny):
    """Each server needs its own disk, and cannot use the other's."""

    def nodes(self):
        return {"cpu0": DiskOwner, "cpu1": DiskOwner, "disk0": Store, "disk1": Store}
