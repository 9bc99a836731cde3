"""The switch polls the servers, and finds another for any disk that has none.

No request passes through it, and all that it knows it learns from the next poll. So its failure matters only
while a server needs replacing.
"""

from functools import partial

from architectures.cluster.messages import Claim, Poll, Status, Take
from architectures.cluster.options import Options
from architectures.mechanisms.spares import SparePool
from fts import Node, Recovery, handles

MISSED_POLLS = 2
"""So many raise a suspicion, and one more confirms it."""
WAKING_POLLS = 6
"""What a spare gets to answer in, beyond its time to boot."""


class Switch(Node):
    def __init__(self, options: Options) -> None:
        self.options = options
        self.recovery = Recovery(self, retries=1)
        self.pool = SparePool(self, options.cpus, options.active, options.timeout)
        self.round = 0
        self.alive: dict[str, Status] = {}
        self.last_owner = dict(options.founders)
        self.ordered: dict[str, int] = {}
        """The round in which each last took a disk. Its answer to that round's poll may be the older news."""
        self.stranded = False
        """It has said that no processor is left."""

    def on_start(self) -> None:
        self.every(self.options.heartbeat, self.poll)

    # Watching

    def poll(self) -> None:
        for name, status in list(self.alive.items()):
            if self.round - status.round >= MISSED_POLLS:
                del self.alive[name]
                if not status.claims:
                    self.recovery.begin(name, "the spare is silent", mask=lambda: True)
        owners = self.owners()
        self.last_owner.update({disk: name for disk, (name, _) in owners.items()})
        if self.round >= MISSED_POLLS and not self.recovery.under_way():
            self.review()
        self.round += 1
        self.broadcast(self.pool.powered(), Poll(self.round, tuple(claim for _, claim in owners.values())))

    @handles(Status)
    def take_status(self, sender: str, status: Status) -> None:
        """A server too slow to answer within the round is no better than a silent one."""
        if status.round == self.round != self.ordered.get(sender) and self.power_of(sender) == "on":
            self.alive[sender], self.stranded = status, False

    def owners(self) -> dict[str, tuple[str, Claim]]:
        claims = [(name, claim) for name, status in self.alive.items() for claim in status.claims]
        return {claim.disk: (name, claim) for name, claim in sorted(claims, key=lambda each: each[1].key)}

    def orphans(self) -> list[str]:
        owners = self.owners()
        return [disk for disk in self.options.disks if disk not in owners]

    def load_of(self, name: str) -> int:
        return len(self.alive[name].claims)

    def review(self) -> None:
        if orphans := self.orphans():
            if not self.stranded:
                self.replace(self.last_owner[orphans[0]])
            return
        busiest, idlest = max(self.alive, key=self.load_of), min(self.alive, key=self.load_of)
        if self.load_of(busiest) > 1 + (0 if self.pool.next_spare() else self.load_of(idlest)):
            self.relieve(busiest)
        elif self.load_of(idlest) == 0 and self.options.standby != "hot":
            del self.alive[idlest]
            self.switch(idlest, "standby")

    # Moving disks

    def replace(self, name: str) -> None:
        """It stays powered: the disk fences it off, and if it ever answers again it is a spare."""
        moves: dict[str, str] = {}
        self.recovery.begin(
            name,
            "it does not answer for its disk",
            retry=self.poll_again,
            reconfigure=lambda: self.move(self.orphans(), moves),
            rollback=partial(self.await_service, moves),
        )

    def relieve(self, name: str) -> None:
        """Spread the load again, now that there is a processor to take some."""
        claims = self.alive[name].claims
        if all(claim.phase == "serving" and self.last_owner[claim.disk] == name for claim in claims):
            moves: dict[str, str] = {}
            self.recovery.begin(
                name,
                "it carries more than its share",
                reconfigure=partial(self.move, [claims[-1].disk], moves),
                rollback=partial(self.await_service, moves),
            )

    async def poll_again(self) -> bool:
        await self.sleep(self.options.heartbeat)
        return not self.orphans()

    async def move(self, disks: list[str], moves: dict[str, str]) -> bool:
        for disk in disks:
            while disk not in moves:
                if (name := await self.successor()) is None:
                    self.stranded = True
                    return False
                if status := await self.request(
                    name, Take(self.round, disk), self.options.timeout, attempts=2
                ):
                    self.alive[name], moves[disk] = Status(self.round, status.claims), name
                    self.ordered[name] = self.round
                else:
                    self.alive.pop(name, None)
        return True

    async def successor(self) -> str | None:
        """A powered spare, or else one that wakes, or else the server with the least to do."""
        while all(status.claims for status in self.alive.values()) and (spare := self.pool.next_spare()):
            self.switch(spare, "on")
            heartbeat_ns = self.options.heartbeat
            attempts = self.options.boot_ns // heartbeat_ns + WAKING_POLLS
            if await self.request(spare, Poll(self.round), heartbeat_ns, attempts=attempts):
                return spare
        return min((cpu for cpu in self.options.cpus if cpu in self.alive), key=self.load_of, default=None)

    async def await_service(self, moves: dict[str, str]) -> bool:
        """Each successor rolls back to a checkpoint, unless it is hot, and replays the journal."""
        for disk, name in moves.items():
            while (phase := self.phase_of(name, disk)) == "loading":
                await self.sleep(self.options.heartbeat // 4)
            if phase != "serving":
                return False
        return True

    def phase_of(self, name: str, disk: str) -> str | None:
        claims = self.alive[name].claims if name in self.alive else ()
        return next((claim.phase for claim in claims if claim.disk == disk), None)
