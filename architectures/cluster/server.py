"""A server or a spare, with the shards that it holds or follows. And the clients' way to find it."""

from architectures.cluster.database import self_test
from architectures.cluster.host import Host
from architectures.cluster.messages import Answer, Journalled, Poll, Status, Take
from architectures.cluster.options import Options
from architectures.cluster.shard import Shard
from fts import Disk, HostedWorkload, Recovery, Refusal, Request, Signal, Stub, Value, handles


class Server(Host):
    def __init__(self, options: Options, workload: HostedWorkload) -> None:
        super().__init__(options, workload)
        self.disk_of, self.backlog = options.disk_of(workload), options.backlog(workload)
        self.recovery = Recovery(self)
        self.shards: dict[str, Shard] = {}
        self.up = False

    def new_shard(self, disk: str) -> Shard:
        return Shard(self, disk)

    def shard(self, disk: str) -> Shard:
        if disk not in self.shards:
            self.shards[disk] = self.new_shard(disk)
        return self.shards[disk]

    def held(self) -> list[Shard]:
        return [shard for shard in self.shards.values() if shard.phase]

    # Starting

    async def on_start(self) -> None:
        options = self.options
        founded = [disk for disk, cpu in options.founders.items() if cpu == self.name]
        if founded and self.incarnation == 1:
            self.shard(founded[0]).found()
        else:
            await self.sleep(options.boot_ns)
            while not self_test(self):
                await self.sleep(options.heartbeat)
            for disk in options.disks if self.incarnation > 1 else ():
                self.spawn(self.reclaim(disk))
        self.up = True
        self.every(options.checkpoint_interval, self.order_checkpoints)

    async def reclaim(self, disk: str) -> None:
        """A disk that nobody has taken meanwhile is still its own. That needs no switch."""
        shard = self.shard(disk)
        held = await shard.volume.inquire()
        owner = held.note.decode(errors="replace") if held.key or held.serial else self.options.founders[disk]
        if owner == self.name and not shard.phase:
            shard.phase = "loading"
            shard.recovery.begin(
                self.name, f"it has restarted with {disk}", rollback=lambda: shard.take(held.key)
            )

    def order_checkpoints(self) -> None:
        for shard in self.held():
            shard.order_checkpoint()

    # For the switch

    def status(self, poll_round: int) -> Status:
        return Status(poll_round, tuple(claim for shard in self.shards.values() if (claim := shard.claim)))

    @handles(Poll)
    def answer_poll(self, sender: str, poll: Poll) -> Status | None:
        if not self.up:
            return None
        if not self_test(self):
            self.recovery.begin(
                self.name, "its self-test failed", retry=lambda: self_test(self), restart=self.restart
            )
        for claim in poll.claims:
            shard = self.shards.get(claim.disk)
            if shard and shard.phase == "serving" and shard.volume.held.key < claim.key:
                shard.supersede()
        return self.status(poll.round)

    @handles(Take)
    def take(self, sender: str, order: Take) -> Status | None:
        if not self.up:
            return None
        if not (shard := self.shard(order.disk)).phase:
            shard.phase = "loading"
            self.spawn(shard.take())
        return self.status(order.round)

    # For clients and other servers

    @handles(Request)
    def admit(self, sender: str, request: Request) -> None:
        shard = self.shards.get(self.disk_of[request.unit])
        if shard is None or not shard.phase or request.id in shard.waiting:
            return
        if shard.phase == "lost":
            shard.answer(request, shard.loss)
        elif shard.phase == "serving" and self.must_shed(shard, request):
            shard.answer(request, Refusal(f"{self.name} is overloaded"))
        else:
            shard.admit(request)

    def must_shed(self, shard: Shard, request: Request) -> bool:
        """Some answers in time are worth more than all of them late. No unit is shut out altogether."""
        return (
            sum(len(each.waiting) for each in self.shards.values()) > self.backlog
            and any(other.unit == request.unit for other in shard.waiting.values())
            and not shard.database.service.replies.seen(request)
        )

    @handles(Journalled)
    def follow(self, sender: str, news: Journalled) -> None:
        if self.up and not self.held():
            self.shard(news.disk).follow(news.entry)


class Locator(Stub):
    """Sends to the server that last answered for the unit's disk, and after a time-out to all."""

    def __init__(self, options: Options, workload: HostedWorkload) -> None:
        self.options, self.disk_of = options, options.disk_of(workload)
        round_ns = self.lanes * options.service_time + 2 * Disk.latency_ns
        if 2 * round_ns > self.lanes * workload.interval_ns:  # it may overload: queue where it is shed
            self.lanes = max(self.lanes, options.backlog(workload) + 2)
        self.servers = dict(options.founders)
        self.open: dict[int, Signal[tuple[str, Value]]] = {}

    async def serve(self, request: Request) -> Value:
        disk = self.disk_of[request.unit]
        answered = self.open[request.id] = Signal()
        self.send(self.servers[disk], request)
        while not (answer := await self.wait(answered, self.options.timeout)):
            self.broadcast(self.options.cpus, request)
        del self.open[request.id]
        self.servers[disk], value = answer
        return value

    @handles(Answer)
    def take_answer(self, sender: str, answer: Answer) -> None:
        if answered := self.open.get(answer.request_id):
            answered.fire((sender, answer.value))
