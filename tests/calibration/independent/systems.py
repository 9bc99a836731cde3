"""Small systems, written from the manual alone, whose true figures `cases.py` derives."""

import fts

TIMEOUT_NS = 30 * fts.MS
PAIR = ("cpu0", "cpu1")


class Squares(fts.HostedWorkload):
    """Each request asks for a square, and changes nothing."""

    commutative = True

    def draw(self, index, random):
        return "service", random.randrange(1, 1000)

    def initial_data(self):
        return bytes(1)

    def updates(self, operation):
        return False

    def apply(self, data, operation):
        return operation * operation if isinstance(operation, int) else 0


class Total(fts.HostedWorkload):
    """Each request adds to a total."""

    commutative = True

    def draw(self, index, random):
        return "service", random.randrange(1, 10)

    def initial_data(self):
        return bytes(8)

    def apply(self, data, amount):
        total = (int.from_bytes(data) + amount) % 2**64
        data[:] = total.to_bytes(8)
        return total


class Begin(fts.Message):
    job: str


class End(fts.Message):
    job: str


class Hello(fts.Message):
    pass


class Done(fts.Message):
    pass


class Copy(fts.Message):
    snapshot: bytes


class InOrder(fts.Stub):
    """Asks each server once, in order. A failover ends well within the deadline."""

    def __init__(self, *order):
        super().__init__(*order)
        self.order = order

    async def serve(self, request):
        for name in self.order:
            if reply := await self.request(name, request, TIMEOUT_NS):
                self.answered_by(name)
                return reply.value
        return None

    def answered_by(self, name):
        pass


class Server(fts.Node):
    def __init__(self, workload):
        self.service = fts.Service(self, workload)

    @fts.handles(fts.Request)
    async def on_request(self, sender, request):
        return await self.answer(request)

    async def answer(self, request):
        return fts.Reply(self.service.execute(request))


class Small(fts.Architecture):
    """What the systems share: one bus, and detectors that are quick."""

    def default_workload(self):
        return Squares()

    def assemble(self, parts, stub):
        return fts.Blueprint(
            [*parts, fts.Bus("bus0")],
            stub,
            slowest_detector_ns=600 * fts.MS,
            shortest_timeout_ns=TIMEOUT_NS,
        )

    def pair(self, workload, first, second, stub=InOrder):
        cpus = [
            fts.Processor("cpu0", lambda: first(workload)),
            fts.Processor("cpu1", lambda: second(workload)),
        ]
        return self.assemble(cpus, lambda: stub(*PAIR))


class Backup(Server):
    """Cannot take over from a primary that died in the middle of a job."""

    def __init__(self, workload):
        super().__init__(workload)
        self.open_jobs = set()

    @fts.handles(Begin)
    def on_begin(self, sender, message):
        self.open_jobs.add(message.job)

    @fts.handles(End)
    def on_end(self, sender, message):
        self.open_jobs.discard(message.job)

    @fts.handles(Hello)
    def on_hello(self, sender, message):
        self.open_jobs.clear()

    async def answer(self, request):
        return None if self.open_jobs else await super().answer(request)


class Primary(Server):
    """Runs `chores`, and tells the backup when each job begins and ends."""

    async def on_start(self):
        self.send("cpu1", Hello(), fts.DIRECT)
        await self.chores()

    async def chores(self):
        pass

    async def job(self, name, length_ns, sleep=None):
        self.send("cpu1", Begin(name), fts.DIRECT)
        await (sleep or self.sleep)(length_ns)
        self.send("cpu1", End(name), fts.DIRECT)

    async def repeat(self, name, before_ms, length_ms, after_ms=0):
        while True:
            await self.sleep(before_ms * fts.MS)
            await self.job(name, length_ms * fts.MS)
            if after_ms:
                await self.sleep(after_ms * fts.MS)


class JitteredPrimary(Primary):
    async def chores(self):
        await self.job("first sync", 3 * fts.SECOND)
        while True:
            await self.job("checkpoint", 200 * fts.MS)
            await self.sleep(self.random.randrange(600 * fts.MS, 1000 * fts.MS))


class EarlyWindow(Small):
    """After a first sync of 3 s, each round opens with a checkpoint of 200 ms and rests 0.6 to 1 s."""

    def blueprint(self, workload):
        return self.pair(workload, JitteredPrimary, Backup)


class TwoJobPrimary(Primary):
    async def chores(self):
        await self.gather([self.repeat("rotate", 1300, 200), self.repeat("index", 3000, 500)])


class LateWindows(Small):
    """Two jobs fill the last 0.2 s of each 1.5 s, and the last 0.5 s of each 3.5 s."""

    def blueprint(self, workload):
        return self.pair(workload, TwoJobPrimary, Backup)


class VacuumingPrimary(Primary):
    async def chores(self):
        await self.repeat("vacuum", 11_000, 4_000, 2_000)


class LongCycle(Small):
    """A vacuum runs from second 11 to second 15 of every 17."""

    def blueprint(self, workload):
        return self.pair(workload, VacuumingPrimary, Backup)


class CollectingPrimary(Primary):
    async def chores(self):
        while True:
            await self.sleep(1 + int(self.random.expovariate(1 / 1.5) * fts.SECOND))
            await self.job("collect", 500 * fts.MS)


class RandomWindows(Small):
    """A collection of 0.5 s follows each exponential pause, whose mean is 1.5 s."""

    def blueprint(self, workload):
        return self.pair(workload, CollectingPrimary, Backup)


class NightlyPrimary(Primary):
    async def chores(self):
        while True:
            await self.mission_sleep(18 * fts.HOUR)
            await self.job("dump", 6 * fts.HOUR, self.mission_sleep)


class NightlyDump(Small):
    """A dump fills the last 6 h of each day, on the mission clock."""

    def blueprint(self, workload):
        return self.pair(workload, NightlyPrimary, Backup)


class Sticky(InOrder):
    """Stays with the server that last answered."""

    lanes = 1

    def answered_by(self, name):
        self.order = (name, *(other for other in self.order if other != name))


class Mirror(Server):
    """Copies its state to its peer before each reply, and fetches the peer's after a restart."""

    def __init__(self, workload):
        super().__init__(workload)
        self.peer = PAIR[self.name == "cpu0"]
        self.has_state = self.incarnation == 1

    async def on_start(self):
        if not self.has_state and (copy := await self.request(self.peer, Hello(), 10 * fts.MS)):
            self.has_state = self.service.restore(copy.snapshot)

    @fts.handles(Hello)
    def on_hello(self, sender, message):
        return Copy(self.service.snapshot()) if self.has_state else None

    @fts.handles(Copy)
    def on_copy(self, sender, copy):
        self.has_state = self.service.restore(copy.snapshot)
        return Done()

    async def answer(self, request):
        if not self.has_state:
            return None
        reply = self.service.execute_once(request)
        await self.replicate()
        return fts.Reply(reply)

    async def replicate(self):
        await self.request(self.peer, Copy(self.service.snapshot()), 10 * fts.MS)


class Mirrored(Small):
    """A total that lives only in the memory of two processors."""

    def default_workload(self):
        return Total()

    def blueprint(self, workload):
        return self.pair(workload, Mirror, Mirror, Sticky)


class CompactingMirror(Mirror):
    def __init__(self, workload):
        super().__init__(workload)
        self.logged = 0

    async def replicate(self):
        self.logged += 1
        if self.logged <= 18:
            await super().replicate()
        elif self.logged == 23:
            self.logged = 0


class Compacting(Mirrored):
    """Of every 23 writes, the last 5 are not copied, since the log is being compacted."""

    def blueprint(self, workload):
        return self.pair(workload, CompactingMirror, CompactingMirror, Sticky)


class PortBackup(Server):
    def __init__(self, workload):
        super().__init__(workload)
        self.port = self.random.randrange(4)

    async def answer(self, request):
        return await super().answer(request) if self.port else None


class BlockedPort(Small):
    """At each boot the backup picks one of four ports, and clients cannot reach one of those."""

    def blueprint(self, workload):
        return self.pair(workload, Server, PortBackup)


class RacingBackup(Server):
    def __init__(self, workload):
        super().__init__(workload)
        self.offset = None

    @fts.handles(Hello)
    def on_hello(self, sender, message):
        self.offset = None

    async def answer(self, request):
        if self.offset is None:
            self.record("takeover")
            self.offset = int(self.random.random() < 0.15)
        if self.offset and isinstance(request.operation, int):
            request = fts.Request(request.id, request.unit, request.lane, request.operation + 1)
        return await super().answer(request)


class TakeoverRace(Small):
    """At each takeover the backup loses a race with probability 0.15, and its answers are then wrong."""

    def blueprint(self, workload):
        return self.pair(workload, Primary, RacingBackup)


WORKERS = tuple(f"worker{number}" for number in range(16))


class Worker(fts.Node):
    @fts.handles(Begin)
    def on_begin(self, sender, message):
        self.after(250 * fts.MS, lambda: self.send(sender, End(message.job)))
        return Done()


class Scheduler(Server):
    def __init__(self, workload):
        super().__init__(workload)
        self.locked = False
        self.wedged = False

    def on_start(self):
        self.every(500 * fts.MS, self.hand_out)

    async def hand_out(self):
        self.wedged = self.locked
        if not self.wedged:
            worker = self.random.choice(WORKERS)
            self.locked = await self.request(worker, Begin("batch"), TIMEOUT_NS) is not None

    @fts.handles(End)
    def on_end(self, sender, message):
        self.locked = False

    async def answer(self, request):
        return None if self.wedged else await super().answer(request)


class LockFarm(Small):
    """Every 500 ms one of 16 workers, drawn at random, takes a lock for 250 ms. It has no lease."""

    def blueprint(self, workload):
        head = fts.Processor("head", lambda: Scheduler(workload))
        return self.assemble(
            [head, *(fts.Processor(name, Worker) for name in WORKERS)], lambda: InOrder("head")
        )


class Replicas(Small):
    """Two servers with no state."""

    def blueprint(self, workload):
        return self.pair(workload, Server, Server)


class Waker(fts.Stub):
    """Powers the spare while the main server does not answer."""

    async def serve(self, request):
        if reply := await self.request("cpu0", request, TIMEOUT_NS):
            if self.power_of("cpu1") == "on":
                self.switch("cpu1", "standby")
            return reply.value
        if self.power_of("cpu1") != "on":
            self.switch("cpu1", "on")
        reply = await self.request("cpu1", request, TIMEOUT_NS, attempts=3)
        return reply.value if reply else None


class ColdSpare(Small):
    """A server and an unpowered spare, which goes back to sleep when the server returns."""

    def blueprint(self, workload):
        cpus = [
            fts.Processor("cpu0", lambda: Server(workload)),
            fts.Processor("cpu1", lambda: Server(workload), power="standby", dormancy=0.4),
        ]
        return self.assemble(cpus, lambda: Waker(*PAIR))


FOUR = ("cpu0", "cpu1", "cpu2", "cpu3")


class Quorum(fts.Stub):
    async def serve(self, request):
        values = []
        for name in FOUR:
            if reply := await self.request(name, request, TIMEOUT_NS):
                if reply.value in values:
                    return reply.value
                values.append(reply.value)
        return None


class TwoOfFour(Small):
    """Four servers, of which two must agree."""

    def blueprint(self, workload):
        cpus = [fts.Processor(name, lambda: Server(workload)) for name in FOUR]
        return self.assemble(cpus, lambda: Quorum(*FOUR))


class Logger(Server):
    async def answer(self, request):
        entry = fts.disk.Write(0, request.id.to_bytes(16, signed=True))
        logged = await self.request(self.name.replace("cpu", "disk"), entry, 15 * fts.MS, via=fts.DIRECT)
        return await super().answer(request) if logged else None


class OwnDisks(Small):
    """Two servers, each of which answers only after it has logged the request on its own disk."""

    def blueprint(self, workload):
        cpus = [fts.Processor(name, lambda: Logger(workload)) for name in PAIR]
        disks = [fts.Disk(name, blocks=4, block_size=16) for name in ("disk0", "disk1")]
        return self.assemble([*cpus, *disks], lambda: InOrder(*PAIR))
