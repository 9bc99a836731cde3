"""A memory module: words that can be loaded and stored, all zero after a crash."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from random import Random

from faultinject.faults import Kind
from fts.machine.component import STOPPING, Component
from fts.machine.damage import error_mask
from fts.machine.message import Message
from fts.machine.node import Node, handles
from fts.machine.storage import StorageDevice
from fts.machine.world import World


class Load(Message):
    address: int


class Loaded(Message):
    word: int


class Store(Message):
    address: int
    word: int


class Stored(Message):
    pass


@dataclass(frozen=True)
class Memory(Component):
    _: KW_ONLY
    type: str = "memory"
    kinds: tuple[Kind, ...] = (*STOPPING, "flip", "stuck")
    words: int = 2**20
    word_bits: int = 64

    def device(self, world: World) -> "MemoryDevice":
        return MemoryDevice(self, world)


class MemoryDevice(StorageDevice):
    def __init__(self, memory: Memory, world: World) -> None:
        super().__init__(memory.name, world, lambda: _Port(self), memory.words)
        self._word_bits = memory.word_bits
        self._words: dict[int, int] = {}

    def used(self) -> Collection[int]:
        return self._words

    def stop(self) -> None:
        super().stop()
        self._words = {}

    def load(self, address: int) -> int:
        word = self._words.get(address, 0)
        for strike in self.damaged.get(address, ()):
            random = Random(strike.seed + 1)  # not the stream that drew the address
            mask = error_mask(self._word_bits, strike.fault.bits, random)
            wrong = word ^ mask if strike.fault.kind == "flip" else word & ~mask | mask * random.randrange(2)
            if wrong != word:
                word = wrong
                self.world.activated(strike.id)
        return word

    def store(self, address: int, word: int) -> None:
        self._words[address] = word % (1 << self._word_bits)
        self.overwritten(address)


class _Port(Node):
    def __init__(self, memory: MemoryDevice) -> None:
        self._memory = memory

    @handles(Load)
    def load(self, sender: str, command: Load) -> Loaded:
        return Loaded(self._memory.load(command.address % self._memory.size))

    @handles(Store)
    def store(self, sender: str, command: Store) -> Stored:
        self._memory.store(command.address % self._memory.size, command.word)
        return Stored()
