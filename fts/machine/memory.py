"""A memory module: words that can be loaded and stored, all zero after a crash."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from random import Random

from faultinject.faults import Kind
from fts.machine.component import STOPPING, Component
from fts.machine.damage import error_mask
from fts.machine.message import Message
from fts.machine.node import Node, handles
from fts.machine.storage import Chain as Chain
from fts.machine.storage import Chained as Chained
from fts.machine.storage import StorageDevice
from fts.machine.storage import Survey as Survey
from fts.machine.storage import Surveyed as Surveyed
from fts.machine.world import World


class Load(Message):
    address: int


class Loaded(Message):
    word: int


class Store(Message):
    address: int
    word: int
    order: int = 0
    """A store that one of a higher order to its address has overtaken is not carried out."""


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

    def survey(self, span: range) -> tuple[int, ...]:
        upset = [address for address in self.damaged if address in span and self.load(address)]
        return tuple(sorted({*upset, *(address for address in self._words if address in span)}))

    def store(self, address: int, word: int) -> None:
        self._words[address] = word % (1 << self._word_bits)
        self.overwritten(address)


class _Port(Node):
    def __init__(self, memory: MemoryDevice) -> None:
        self._memory = memory
        self._newest: dict[int, int] = {}

    @handles(Load, Store, Survey)
    def serve(self, sender: str, command: Message) -> Message:
        memory = self._memory
        match command:
            case Load(address):
                return Loaded(memory.load(address % memory.size))
            case Store(address, word, order):
                if order >= self._newest.get(address, order):
                    self._newest[address] = order
                    memory.store(address % memory.size, word)
                return Stored()
            case Survey(start, stop):
                return Surveyed(memory.survey(range(start, stop)))
        raise TypeError(f"{sender} sent a memory a {type(command).__name__}")

    @handles(Chain)
    def serve_chain(self, sender: str, chain: Chain) -> Chained:
        return Chained(self.incarnation, tuple(self.serve(sender, command) for command in chain.commands))
