"""What disks and memory share: a full-sized address space, stored sparsely, with damaged places in it."""

from collections.abc import Callable, Collection

from faultinject.injector import Strike
from fts.machine.device import Device
from fts.machine.message import Message
from fts.machine.node import Node
from fts.machine.world import World


class Survey(Message):
    """Read a whole range in one step. It takes no longer than any command: the sender sets the pace."""

    start: int
    stop: int


class Surveyed(Message):
    addresses: tuple[int, ...]
    """Those that were ever written or do not read as blank. All the others hold zeros."""


class Chain(Message):
    """Several commands, carried out in order as one."""

    commands: tuple[Message, ...]


class Chained(Message):
    serial: int
    """Changes whenever the contents are lost: when a disk is replaced, or a memory restarts."""
    replies: tuple[Message, ...]


class StorageDevice(Device):
    """Damage lies over the stored data and shows when it is read, so that each fault can be healed."""

    def __init__(self, name: str, world: World, make_node: Callable[[], Node], size: int) -> None:
        super().__init__(name, world, make_node)
        self.size = size
        self.damaged: dict[int, list[Strike]] = {}

    def used(self) -> Collection[int]:
        """The addresses that have been written."""
        return ()

    def afflict(self, strike: Strike) -> None:
        super().afflict(strike)
        if strike.fault.kind in ("flip", "stuck", "bad_sector"):
            address = strike.fault.address
            if address == "used" and (used := sorted(self.used())):
                address = strike.random.choice(used)
            elif isinstance(address, str):
                address = strike.random.randrange(self.size)
            self.damaged.setdefault(address, []).append(strike)

    def relieve(self, strike_id: int) -> None:
        super().relieve(strike_id)
        self.damaged = {
            address: left
            for address, strikes in self.damaged.items()
            if (left := [strike for strike in strikes if strike.id != strike_id])
        }

    def overwritten(self, address: int) -> None:
        """A write cures rot, and remaps a bad sector. A stuck bit stays."""
        for strike in self.damaged.get(address, ()):
            if strike.fault.kind != "stuck":
                self.spend(strike)
