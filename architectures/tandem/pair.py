"""One process pair: the primary's loop, the backup's copy, and the requester that talks to them."""

from itertools import chain

from architectures.mechanisms.alternates import Alternates
from architectures.tandem.options import BUSES, Options
from architectures.tandem.view import Pair, View
from architectures.tandem.volume import Volume, block_of
from fts import HostedWorkload, Message, Node, Recovery, Reply, Request, Service, Signal, Stub, Value
from fts.machine import Task


class Checkpoint(Message):
    """What the primary has executed, and is about to write and to answer. A request's id is its sync ID."""

    unit: str
    key: int
    serial: int
    executed: tuple[tuple[Request, Value], ...]


class FullState(Message):
    unit: str
    view: View
    snapshot: bytes


class Acknowledged(Message):
    pass


class Server:
    """This processor's share in one unit of service: primary, backup or neither, as the view says."""

    def __init__(
        self,
        node: Node,
        options: Options,
        workload: HostedWorkload,
        unit: str,
        volume: Volume,
        buses: Alternates,
        recovery: Recovery,
    ) -> None:
        self.node, self.options, self.unit = node, options, unit
        self.volume, self.buses, self.recovery = volume, buses, recovery
        self.service = Service(node, workload, [unit])
        self.current_in: int | None = 0 if node.incarnation == 1 else None
        """The key of the view in which this copy had every acknowledged update."""
        self.serial = 0
        self.pair = Pair(unit, "", None)
        self.key = 0
        self.waiting: dict[int, tuple[Request, Signal[Reply | None]]] = {}
        self.work: Signal[None] = Signal()
        self.loop: Task[None] | None = None

    def install(self, view: View, pair: Pair) -> None:
        before, self.pair, self.key = self.pair, pair, view.key
        if self.loop:
            self.loop.cancel()
        if view.key == 0 and self.node.name not in (pair.primary, pair.backup):
            self.current_in = None
        if pair.primary == self.node.name:
            self.loop = self.node.spawn(self.act_as_primary(view, before.primary))
        else:
            self.waiting.clear()

    # As primary

    def submit(self, request: Request) -> Signal[Reply | None]:
        self.work.fire()
        return self.waiting.setdefault(request.id, (request, Signal()))[1]

    async def act_as_primary(self, view: View, predecessor: str) -> None:
        intact = self.current_in == view.parent
        if not (intact and (predecessor == self.node.name or view.key == 0)):
            await self.take_over(view, predecessor, intact)
        self.current_in, self.serial = view.key, 0
        if view.key:
            # A new backup gets full state, and the write that may have been left unfinished is redone.
            await self.tell_backup(FullState(self.unit, view, self.service.snapshot()))
            await self.write(view)
        while True:
            if not self.waiting:
                self.work = Signal()
                await self.work
            batch = [request for request, _ in self.waiting.values()]
            await self.commit(view, batch)
            self.answer(batch)

    async def take_over(self, view: View, predecessor: str, intact: bool) -> None:
        loaded: list[bytes] = []

        async def load() -> bool:
            loaded.append(await self.volume.read(block_of(view, self.unit), view) or b"")
            return bool(loaded[0])

        symptom = f"its primary, {predecessor}, is gone" if predecessor else "it has no primary"
        if self.recovery.under_way(self.unit):
            await self.recovery.begin(self.unit, symptom)
        await self.recovery.begin(self.unit, symptom, rollback=lambda: intact, restart=load)
        while not (intact or (loaded and self.service.restore(loaded.pop()))):
            await self.node.sleep(self.options.heartbeat)
            await load()
        self.node.record("takeover", f"{self.node.name} is now the primary of {self.unit}")

    async def commit(self, view: View, batch: list[Request]) -> None:
        """Reads too go to the disks: only a write shows that this primary has not been deposed."""
        executed = tuple((r, self.service.execute(r)) for r in batch if not self.service.replies.seen(r))
        if executed:
            self.serial += 1
            await self.tell_backup(Checkpoint(self.unit, view.key, self.serial, executed))
            await self.write(view)

    def answer(self, batch: list[Request]) -> None:
        for request in batch:
            reply = self.service.replies.get(request)
            self.waiting.pop(request.id)[1].fire(None if reply is None else Reply(reply))

    async def write(self, view: View) -> None:
        await self.volume.write(block_of(view, self.unit), self.service.snapshot())

    async def tell_backup(self, message: Message) -> None:
        """Until it answers, or a new view names another."""
        if backup := self.pair.backup:
            first, routes = self.buses.preferred, ((backup, bus) for bus in self.buses.in_turn())
            if response := await self.node.exchange(message, routes, self.options.timeout):
                self.buses.answered_by(response.via, first)

    # As backup

    def take_full_state(self, state: FullState) -> Acknowledged | None:
        if state.view.key != self.key or self.pair.backup != self.node.name:
            return None
        if self.current_in != state.view.key and self.service.restore(state.snapshot):
            self.current_in, self.serial = state.view.key, 0
        return Acknowledged() if self.current_in == state.view.key else None

    def take_checkpoint(self, checkpoint: Checkpoint) -> Acknowledged | None:
        if not checkpoint.key == self.key == self.current_in or checkpoint.serial > self.serial + 1:
            return None
        if checkpoint.serial > self.serial:
            self.serial = checkpoint.serial
            for request, reply in checkpoint.executed:
                self.service.follow(request, reply)
        return Acknowledged()


class Requester(Stub):
    """Resends with the same sync ID, on the other bus, to wherever the backup may be."""

    def __init__(self, options: Options, first_view: View) -> None:
        self.lanes = options.sync_depth
        self.timeout_ns = options.timeout
        self.cpus = tuple(first_view.names)
        self.primaries = {pair.unit: pair.primary for pair in first_view.pairs}
        self.buses = Alternates(BUSES, Recovery(self))

    async def serve(self, request: Request) -> Value:
        primary, buses, first = self.primaries[request.unit], self.buses.in_turn(), self.buses.preferred
        routes = chain([(primary, next(buses))], ((self.cpus, bus) for bus in buses))
        sent_ns = self.now()
        response = await self.exchange(request, routes, self.timeout_ns)
        assert response, "the routes never run out"
        self.primaries[request.unit] = response.sender
        if self.now() - sent_ns < 2 * self.timeout_ns and response.sender == primary:
            self.buses.answered_by(response.via, first)
        return response.message.value
