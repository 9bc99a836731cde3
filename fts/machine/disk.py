"""A disk: blocks that outlive a crash, served one command at a time, with a reservation for fencing."""

from collections.abc import Awaitable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from random import Random

from faultinject.faults import Kind
from faultinject.units import MS, SECOND
from fts.machine.component import STOPPING, Component
from fts.machine.damage import damage
from fts.machine.message import Message, pack, unpack
from fts.machine.node import Node, handles
from fts.machine.storage import Chain as Chain
from fts.machine.storage import Chained as Chained
from fts.machine.storage import StorageDevice
from fts.machine.storage import Survey as Survey
from fts.machine.storage import Surveyed as Surveyed
from fts.machine.world import World

_RESERVATION = -1  # its place on the medium


class Read(Message):
    block: int


class Data(Message):
    data: bytes
    """As long as what was written. A block that was never written reads as a whole block of zeros."""


class Unreadable(Message):
    block: int


class Write(Message):
    block: int
    data: bytes
    key: int = 0
    """A write with a lower key than the reservation's is refused, with the `Reservation`."""
    order: int = 0
    """A write that a later one to its block has overtaken, by key and order, is not carried out."""


class Written(Message):
    serial: int


class Reserve(Message):
    """Take the reservation, unless its key has grown past `replaces`. The reply is the `Reservation`."""

    key: int
    replaces: int
    note: bytes


class Inquire(Message):
    """Ask for the `Reservation`."""


class Reservation(Message):
    key: int = 0
    note: bytes = b""
    serial: int = 0
    """Changes when the disk is replaced."""


@dataclass(frozen=True)
class Disk(Component):
    _: KW_ONLY
    type: str = "disk"
    kinds: tuple[Kind, ...] = (
        *STOPPING,
        "bad_sector",
        "flip",
        "torn_write",
        "lost_write",
        "misdirected_write",
    )
    blocks: int = 2**20
    block_size: int = 4096
    reserved: int = 0
    """Further blocks past the last, for a controller's own records. Only bad writes can harm them."""
    latency_ns: int = 2 * MS
    bytes_per_second: float = 200e6
    contents: Mapping[int, bytes] = field(default_factory=dict)
    """What the first disk holds at the start. A replacement is blank."""

    def device(self, world: World) -> "DiskDevice":
        return DiskDevice(self, world)


class DiskDevice(StorageDevice):
    def __init__(self, disk: Disk, world: World) -> None:
        super().__init__(disk.name, world, lambda: _Drive(self), disk.blocks)
        self.spec = disk
        self._medium = world.medium(disk.name)
        if _RESERVATION not in self._medium:
            self._medium.update({**disk.contents, _RESERVATION: pack(Reservation())})
        self.reservation: Reservation = unpack(self._medium[_RESERVATION])

    def used(self) -> Collection[int]:
        return [block for block in self._medium if 0 <= block < self.size]

    def renew(self, serial: int) -> None:
        self._medium.clear()
        self.reserve(Reservation(serial=serial))

    def reserve(self, reservation: Reservation) -> None:
        self.reservation = reservation
        self._medium[_RESERVATION] = pack(reservation)

    def _stored(self, block: int) -> bytes:
        return self._medium.get(block) or bytes(self.spec.block_size)

    def read(self, block: int) -> bytes | None:
        data = self._stored(block)
        for strike in self.damaged.get(block, ()):
            self.world.activated(strike.id)
            if strike.fault.kind == "bad_sector":
                return None
            data = damage(data, Random(strike.seed + 1), strike.fault.bits)
        return data

    def survey(self, span: range) -> tuple[int, ...]:
        damaged = [block for block in self.damaged if block in span]
        for block in damaged:
            self.read(block)
        return tuple(sorted({*damaged, *(block for block in self._medium if block in span)} - {_RESERVATION}))

    def write(self, block: int, data: bytes) -> None:
        for strike in self.struck_by("lost_write", "torn_write", "misdirected_write")[:1]:
            self.world.activated(strike.id)
            self.spend(strike)
            if strike.fault.kind == "lost_write":
                return
            if strike.fault.kind == "torn_write":
                cut = strike.random.randrange(1, max(2, len(data)))
                data = data[:cut] + self._stored(block)[cut : len(data)]
            else:
                first, count = (0, self.size) if block < self.size else (self.size, self.spec.reserved)
                block = first + (block - first + strike.random.choice((-1, 1))) % count
        self._medium[block] = data
        self.overwritten(block)


class _Drive(Node):
    def __init__(self, disk: DiskDevice) -> None:
        self._disk = disk
        self._busy_until_ns = 0
        self._newest: dict[int, tuple[int, int]] = {}

    @handles(Read, Write, Reserve, Inquire, Survey)
    async def serve(self, sender: str, command: Message) -> Message:
        await self._take_turn(self._bytes_moved(sender, command))
        return self._carry_out(command)

    @handles(Chain)
    async def serve_chain(self, sender: str, chain: Chain) -> Chained:
        await self._take_turn(sum(self._bytes_moved(sender, command) for command in chain.commands))
        return Chained(self._disk.reservation.serial, tuple(map(self._carry_out, chain.commands)))

    def _take_turn(self, size: int) -> Awaitable[None]:
        spec, now_ns = self._disk.spec, self.now()
        service_ns = spec.latency_ns + round(size * SECOND / spec.bytes_per_second)
        self._busy_until_ns = max(self._busy_until_ns, now_ns) + service_ns
        return self.sleep(self._busy_until_ns - now_ns)

    def _bytes_moved(self, sender: str, command: Message) -> int:
        block_size = self._disk.spec.block_size
        if not isinstance(command, Write):
            return block_size if isinstance(command, Read) else 0
        if len(command.data) > block_size:
            raise ValueError(f"{sender} wrote {len(command.data)} bytes to a block of {block_size}")
        return len(command.data)

    def _carry_out(self, command: Message) -> Message:
        disk = self._disk
        match command:
            case Read(block) | Write(block) if not 0 <= block < disk.size + disk.spec.reserved:
                return Unreadable(block)
            case Read(block):
                data = disk.read(block)
                return Unreadable(block) if data is None else Data(data)
            case Write(block, data, key, order) if key >= disk.reservation.key:
                if (rank := (key, order)) >= self._newest.get(block, rank):
                    self._newest[block] = rank
                    disk.write(block, data)
                return Written(disk.reservation.serial)
            case Survey(start, stop):
                return Surveyed(disk.survey(range(start, stop)))
            case Reserve(key, replaces, note) if disk.reservation.key <= replaces:
                disk.reserve(Reservation(key, note, disk.reservation.serial))
        return disk.reservation
