"""The working units. Each checks the words that it is given, and keeps what it last drove for the TARPs."""

from operator import xor
from typing import ClassVar

from architectures.star.code import DEAD, MODULUS, Word, add, encode, multiply, valid, value_of
from architectures.star.instructions import Op, decode
from architectures.star.options import StarOptions
from architectures.star.program import CELLS, OUTPUT_PORTS, ROLLBACK_POINT, ROM, STEP_PORT
from architectures.star.signals import (
    CLEAN,
    FROM_MEMORY,
    NO_RUN,
    QUORUM,
    TEST_PATTERN,
    TO_MEMORY,
    Alarm,
    Answer,
    Attention,
    Command,
    Input,
    InputWanted,
    Output,
    Resume,
    Run,
    Status,
    StatusWanted,
    Vote,
)
from fts import CLIENT, DIRECT, Node, handles

Words = tuple[Word, ...]


class Wired(Node):
    def __init__(self, star: StarOptions) -> None:
        self.star = star

    def powered(self, kind: str) -> tuple[str, ...]:
        return tuple([name for name in self.star.units[kind] if self.power_of(name) == "on"])


class Unit(Wired):
    def __init__(self, star: StarOptions) -> None:
        super().__init__(star)
        self.run = NO_RUN
        self.cycle: int | None = None
        self.latch: Words = ()
        self.started_ns = self.active_ns = self.now()
        self.tarps: tuple[str, ...] = ()

    def join(self, run: Run) -> None:
        self.run, self.cycle, self.latch = run, None, ()
        self.tarps = self.powered("tarp")

    def drive(self, message: Command | Answer, to: tuple[str, ...], bus: str) -> None:
        self.cycle, self.latch, self.active_ns = message.cycle, message.words, self.now()
        self.broadcast(to + self.tarps, message, bus)

    def alarm(self, bus: str) -> None:
        self.broadcast(self.tarps, Alarm(self.run, bus), DIRECT)

    def through_hardware(self, words: Words) -> Words:
        return self.compute(tuple, words)

    def self_test(self) -> Word:
        return self.compute(encode, TEST_PATTERN)

    @handles(StatusWanted)
    def report(self, sender: str, wanted: StatusWanted) -> Status:
        cycle, latch = (self.cycle, self.latch) if wanted.run == self.run else (None, ())
        idle_ns, up_ns = self.now() - self.active_ns, self.now() - self.started_ns
        return Status(wanted.run, cycle, latch, idle_ns, up_ns, self.self_test())


class Servant(Unit):
    """A unit that answers the control unit's commands."""

    bus: ClassVar[str] = TO_MEMORY

    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        """None for a command that it cannot carry out."""
        raise NotImplementedError

    @handles(Command)
    def obey(self, sender: str, command: Command) -> None:
        if command.run > self.run:
            self.join(command.run)
        elif command.run < self.run or command.cycle <= (self.cycle or 0):
            return  # a late or repeated store would undo a newer one
        decoded, operands = decode(command.words[0]), command.words[1:]
        words = self.execute(*decoded, operands) if decoded and all(map(valid, operands)) else None
        if words is None:
            self.alarm(self.via)
        else:
            self.drive(Answer(self.run, command.cycle, words), (sender,), self.bus)


class Arithmetic(Servant):
    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        if op not in (Op.ADD, Op.MUL) or len(operands) != 2:
            return None
        return (self.compute(add if op is Op.ADD else multiply, operands[0], operands[1]),)


class Logic(Servant):
    """It drops the checks and codes its result afresh, wrong or right. Only its twin can show it up."""

    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        if op is not Op.XOR or len(operands) != 2:
            return None
        return (encode(self.compute(xor, value_of(operands[0]), value_of(operands[1]))),)

    def self_test(self) -> Word:
        return encode(self.compute(xor, MODULUS, MODULUS ^ TEST_PATTERN))


class ReadOnlyMemory(Servant):
    bus = FROM_MEMORY

    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        return self.through_hardware((ROM[address],)) if op is Op.FETCH and address < len(ROM) else None


def _read(cells: bytearray, address: int) -> Word:
    return bytes(cells[4 * address : 4 * address + 4])


class ReadWriteMemory(Servant):
    """It stores words with their checks. One that comes up empty holds nothing that passes for a word."""

    bus = FROM_MEMORY

    def __init__(self, star: StarOptions) -> None:
        super().__init__(star)
        loaded = self.incarnation == 1 and self.name in star.units["rwm"][:2]
        self.cells = self.allocate((encode(0) if loaded else DEAD) * CELLS)

    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        if address >= CELLS or op not in ((Op.STORE,) if operands else (Op.LOAD, Op.SCAN)):
            return None
        if op is Op.STORE:
            self.cells[4 * address : 4 * address + 4] = operands[0]
        word = self.compute(_read, self.cells, address)
        return () if op is Op.SCAN and not valid(word) else (word,)


class InputOutput(Servant):
    """It holds a run's results back until two TARPs have found the run clean."""

    def __init__(self, star: StarOptions) -> None:
        super().__init__(star)
        self.input = Input(0, 0)
        self.results: dict[int, Word] = {}
        self.approvals: set[str] = set()

    def on_start(self) -> None:
        self.send(CLIENT, InputWanted(), DIRECT)

    def join(self, run: Run) -> None:
        super().join(run)
        self.results, self.approvals = {}, set()

    @handles(Input)
    def take_input(self, sender: str, given: Input) -> None:
        if given.number > self.input.number:
            self.input, self.active_ns = given, self.now()
            self.broadcast(self.powered("irp"), Attention((given.number, 0)), DIRECT)

    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        if op is Op.OUT and operands:
            (self.results[address],) = words = self.through_hardware(operands)
            return words
        if op not in (Op.BANK, Op.IN) or self.input.number != self.run[0]:
            return None
        return (self.compute(encode, self.input.number % 2 if address == STEP_PORT else self.input.sample),)

    @handles(Vote)
    def take_vote(self, sender: str, vote: Vote) -> None:
        if vote.run == self.run and vote.finding == CLEAN:
            self.approvals.add(sender)
            if len(self.approvals) == QUORUM:
                self.release()

    def release(self) -> None:
        words = tuple(self.results.get(port, DEAD) for port in OUTPUT_PORTS)
        self.send(CLIENT, Output(self.run[0], words), DIRECT)


class Interrupts(Servant):
    """It starts a run, for a new input or on the order of two TARPs, by putting its address on the bus."""

    def __init__(self, star: StarOptions) -> None:
        super().__init__(star)
        self.orders: dict[str, Run] = {}

    @handles(Attention)
    def attend(self, sender: str, attention: Attention) -> None:
        self.interrupt(attention.run)

    @handles(Resume)
    def take_order(self, sender: str, order: Resume) -> None:
        self.orders[sender] = order.run
        if list(self.orders.values()).count(order.run) >= QUORUM:
            self.interrupt(order.run)

    def interrupt(self, run: Run) -> None:
        if run > self.run:
            self.join(run)
            vector = self.compute(encode, ROLLBACK_POINT)
            self.drive(Answer(run, 0, (vector,)), self.powered("cop"), self.bus)

    def execute(self, op: Op, address: int, operands: Words) -> Words | None:
        return () if op is Op.DONE else None
