"""A disk: blocks that outlive a crash, served one command at a time, with a reservation for fencing."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from random import Random

from faultinject.faults import Kind
from faultinject.units import MS, SECOND
from fts.machine.component import STOPPING, Component
from fts.machine.damage import damage
from fts.machine.message import Message, pack, unpack
from fts.machine.node import Node, handles
from fts.machine.storage import StorageDevice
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
        return [block for block in self._medium if block != _RESERVATION]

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
                block = (block + strike.random.choice((-1, 1))) % self.size
        self._medium[block] = data
        self.overwritten(block)


class _Drive(Node):
    def __init__(self, disk: DiskDevice) -> None:
        self._disk = disk
        self._busy_until_ns = 0
        self._newest: dict[int, tuple[int, int]] = {}

    async def _take_turn(self, size: int) -> None:
        spec, now_ns = self._disk.spec, self.now()
        service_ns = spec.latency_ns + round(size * SECOND / spec.bytes_per_second)
        self._busy_until_ns = max(self._busy_until_ns, now_ns) + service_ns
        await self.sleep(self._busy_until_ns - now_ns)

    @handles(Read)
    async def read(self, sender: str, command: Read) -> Data | Unreadable:
        await self._take_turn(self._disk.spec.block_size)
        data = self._disk.read(command.block) if 0 <= command.block < self._disk.size else None
        return Unreadable(command.block) if data is None else Data(data)

    @handles(Write)
    async def write(self, sender: str, command: Write) -> Written | Reservation | Unreadable:
        disk = self._disk
        if len(command.data) > disk.spec.block_size:
            raise ValueError(f"{sender} wrote {len(command.data)} bytes to a block of {disk.spec.block_size}")
        await self._take_turn(len(command.data))
        if not 0 <= command.block < disk.size:
            return Unreadable(command.block)
        if command.key < disk.reservation.key:
            return disk.reservation
        if (rank := (command.key, command.order)) >= self._newest.get(command.block, rank):
            self._newest[command.block] = rank
            disk.write(command.block, command.data)
        return Written(disk.reservation.serial)

    @handles(Reserve, Inquire)
    async def reserve(self, sender: str, command: Reserve | Inquire) -> Reservation:
        await self._take_turn(0)
        held = self._disk.reservation
        if isinstance(command, Reserve) and held.key <= command.replaces:
            self._disk.reserve(Reservation(command.key, command.note, held.serial))
        return self._disk.reservation
