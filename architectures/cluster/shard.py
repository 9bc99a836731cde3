"""A shard is one disk with its units of service. A server serves it, or follows it as a hot spare.

Every request, even one that only reads, is in the journal before it is answered. So a server that has been
replaced can answer nothing new: the disk refuses its entry.
"""

from collections.abc import Sequence
from itertools import islice

from architectures.cluster.database import Database, self_test
from architectures.cluster.host import Host
from architectures.cluster.messages import Answer, Claim, Journalled, Phase
from architectures.cluster.volume import GENERATIONS, NONE, DataLostError, Entry, Volume
from fts import CLIENT, Recovery, Refusal, Request, Signal, Value
from fts.machine import Task

BATCH = 32
"""Requests that may share one entry of the journal."""
REPLAY_ATTEMPTS = 3


class Shard:
    def __init__(self, server: Host, disk: str) -> None:
        options, workload = server.options, server.workload
        self.server, self.options, self.disk = server, options, disk
        self.database = Database(server, workload, options.units_on(disk, workload))
        hot_spare = options.standby == "hot" and server.name in options.cpus[options.active :]
        if server.incarnation == 1 and (hot_spare or options.founders[disk] == server.name):
            self.database.position = 0
        room = options.entries_per_checkpoint(workload)
        self.volume = Volume(server, disk, room, options.timeout)
        self.recovery = Recovery(server)
        """Its own, or its remedies would be dropped while another shard has an episode open."""
        self.phase: Phase | None = None
        """None while the disk is another's."""
        self.waiting: dict[int, Request] = {}
        self.checkpoint_due = False
        self.roused: Signal[None] = Signal()
        self.following: Task[bool] | None = None
        self.last_replayed: Entry | None = None
        self.loss: Refusal | None = None

    @property
    def claim(self) -> Claim | None:
        return Claim(self.disk, self.volume.held.key, self.phase) if self.phase else None

    # Taking the disk, and losing it

    def found(self) -> None:
        self.phase = "serving"
        self.server.spawn(self.serve())

    async def take(self, replaces: int | None = None) -> bool:
        """Fence off the last owner, and only then read what it has left."""
        self.phase, self.loss = "loading", None
        if self.following:
            self.following.cancel()
        if replaces is None:
            replaces = (await self.volume.inquire()).key
        if await self.volume.reserve(replaces) and await self.load():
            if self.last_replayed and self.last_replayed.position == self.database.position:
                await self.volume.append(self.last_replayed)  # its author may have written only one copy
            self.found()
            return True
        if self.loss:
            self.phase = "lost"
            self.server.announce(self.loss.reason)
        else:
            self.release()
        return False

    def supersede(self) -> None:
        self.volume.fenced = True
        self.roused.fire()

    def release(self) -> None:
        self.phase, self.waiting, self.database.position = None, {}, None
        self.server.record("released", f"{self.server.name} no longer serves {self.disk}")

    # Serving

    def admit(self, request: Request) -> None:
        self.waiting[request.id] = request
        self.roused.fire()

    def order_checkpoint(self) -> None:
        self.checkpoint_due = self.phase is not None
        self.roused.fire()

    async def serve(self) -> None:
        sound = True
        while sound and not self.volume.fenced and (position := self.database.position) is not None:
            if self.checkpoint_due or self.volume.nearly_full(position):
                sound = await self.checkpoint(position)
            elif self.waiting:
                sound = await self.commit(position + 1, list(islice(self.waiting.values(), BATCH)))
            else:
                self.roused = Signal()
                await self.roused
        self.release()

    async def commit(self, position: int, batch: Sequence[Request]) -> bool:
        service = self.database.service
        if fresh := tuple(request for request in batch if not service.replies.seen(request)):
            await self.server.work(len(fresh) * self.options.service_time)
            while not self.database.apply(fresh):
                if not await self.mend(fresh):
                    return False
            self.database.position = position
            if not await self.journal(Entry(position, fresh)):
                return False
        for request in batch:
            del self.waiting[request.id]
            self.answer(request, service.replies.get(request))
        return True

    async def journal(self, entry: Entry) -> bool:
        await self.volume.append(entry)
        while self.volume.blank and not self.volume.fenced:
            if not await self.recovery.begin(self.disk, "it is blank", reconfigure=self.refill):
                return False
        if not self.volume.fenced:
            self.server.broadcast(self.server.followers, Journalled(self.disk, entry))
        return not self.volume.fenced

    def answer(self, request: Request, value: Value) -> None:
        if value is not None:
            self.server.send(CLIENT, Answer(request.id, value))

    async def checkpoint(self, position: int) -> bool:
        self.checkpoint_due = False
        while not self.database.intact():
            if not await self.mend(()):
                return False
        if position > max(self.volume.generations):
            snapshot = self.database.service.snapshot()
            await self.server.work(self.options.checkpoint_cost)
            self.server.mark("checkpoint")
            await self.volume.write_checkpoint(position, snapshot)
        return True

    async def refill(self) -> bool:
        """A new disk gets every generation from memory, which is now the only copy."""
        position, snapshot = self.database.position, self.database.service.snapshot()
        if position is None or not self.database.intact():
            return False
        if await self.volume.reserve(self.volume.held.key):
            self.volume.generations = [NONE] * GENERATIONS
            await self.server.work(self.options.checkpoint_cost)
            for _ in range(GENERATIONS):
                await self.volume.write_checkpoint(position, snapshot)
        return not self.volume.fenced

    # Recovering

    async def mend(self, requests: Sequence[Request]) -> bool:
        """A server that cannot mend itself restarts. Replacing it is then up to the switch."""
        server, intact = self.server, self.database.intact()

        async def roll_back() -> bool:
            self.database.position = None
            return await self.load() and self.database.apply(requests)

        return await self.recovery.begin(
            server.name,
            "a result failed its check" if intact else "its state has a wrong checksum",
            check="hardware" if intact else "software",
            retry=lambda: self.database.apply(requests),
            diagnose=lambda: self_test(server),
            rollback=roll_back,
            restart=server.restart,
        )

    async def load(self) -> bool:
        """Bring the database to the end of the journal, from a checkpoint unless it is past them all."""
        try:
            await self.volume.survey()
            position, newest = self.database.position, max(self.volume.generations)
            if position is None or position < newest or newest == NONE or not self.database.intact():
                position = await self.load_checkpoint()
            return await self.replay(position)
        except DataLostError as error:
            self.database.position, self.loss = None, Refusal(str(error), data_lost=True)
            return False

    async def load_checkpoint(self) -> int:
        generations = self.volume.generations
        while (position := max(generations)) != NONE:
            generation = generations.index(position)
            snapshot = await self.volume.read_checkpoint(generation)
            if snapshot and self.database.restore(position, snapshot):
                await self.server.work(self.options.checkpoint_cost)
                if self.phase:
                    damaged = f", with {generations.count(NONE)} damaged" if NONE in generations else ""
                    self.server.record("loaded", f"checkpoint {generation} of {self.disk}{damaged}")
                return position
            generations[generation] = NONE
        raise DataLostError(f"no checkpoint on {self.disk} can be read")

    async def replay(self, position: int) -> bool:
        while entry := await self.volume.read_entry(position + 1):
            await self.server.work(len(entry.requests) * self.options.service_time)
            if not any(self.database.apply(entry.requests) for _ in range(REPLAY_ATTEMPTS)):
                self.database.position = None
                return False
            self.database.position = position = entry.position
            self.last_replayed = entry
        return True

    # Following

    def follow(self, entry: Entry) -> None:
        """Entries that it has missed, it reads from the disk."""
        position = self.database.position
        if self.following and not self.following.fired:
            return
        if position is None or entry.position > position + 1:
            self.following = self.server.spawn(self.load())
        elif entry.position == position + 1:
            self.database.position = entry.position if self.database.apply(entry.requests) else None
            if self.database.position is None:
                self.recovery.begin(self.server.name, "its copy failed a check", mask=lambda: True)
