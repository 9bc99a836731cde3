"""The control unit: it fetches each instruction, and has the other units carry it out, a bus cycle at a time.

It keeps nothing from one run to the next, so a spare needs no state. It has no time-outs either: when a
cycle goes wrong it stops where it is, and the TARPs take over.
"""

from architectures.star.code import DEAD, Word, valid, value_of
from architectures.star.instructions import Op, cell, decode, instruction
from architectures.star.options import StarOptions
from architectures.star.program import CELLS
from architectures.star.signals import FROM_MEMORY, TO_MEMORY, Answer, Command
from architectures.star.units import Unit, Words
from fts import Signal, handles
from fts.machine import Task


class Control(Unit):
    def __init__(self, star: StarOptions) -> None:
        super().__init__(star)
        self.task: Task[None] | None = None
        self.servants: dict[str, tuple[str, ...]] = {}
        self.addressed: tuple[str, ...] = ()
        self.answers: dict[str, Words] = {}
        self.answered: Signal[None] = Signal()

    @handles(Answer)
    def hear(self, sender: str, answer: Answer) -> None:
        if answer.cycle == 0 and answer.run > self.run:
            self.start(answer)
        elif answer.run == self.run and answer.cycle == self.cycle:
            if not all(map(valid, answer.words)):
                self.alarm(self.via)
                return
            self.answers[sender] = answer.words
            if len(self.answers) == len(self.addressed):
                self.answered.fire()

    def start(self, interrupt: Answer) -> None:
        if self.task:
            self.task.cancel()
        self.join(interrupt.run)
        self.servants = {kind: self.powered(kind) for kind in ("lop", "map", "rom", "rwm", "iop", "irp")}
        if valid(interrupt.words[0]):
            self.task = self.spawn(self.execute(value_of(interrupt.words[0])))
        else:
            self.alarm(self.via)

    def command(self, kind: str, op: Op, address: int = 0, *operands: Word) -> Signal[None]:
        """One bus cycle. It ends when every powered unit of this type has answered."""
        self.addressed, self.answers, self.answered = self.servants[kind], {}, Signal()
        words = self.through_hardware((instruction(op, address), *operands))
        self.drive(Command(self.run, (self.cycle or 0) + 1, self.addressed, words), self.addressed, TO_MEMORY)
        return self.answered

    async def ask(self, kind: str, op: Op, address: int = 0, *operands: Word) -> Word:
        """Where there are twins, it takes the first one's word. The TARPs compare the two."""
        await self.command(kind, op, address, *operands)
        return next(iter(self.answers[self.addressed[0]]), DEAD)

    async def execute(self, counter: int) -> None:
        if self.run[1]:
            await self.refill()
        accumulator, bank = DEAD, 0
        while decoded := decode(await self.ask("rom", Op.FETCH, counter % (1 << 16))):
            op, address = decoded
            counter += 1
            match op:
                case Op.BANK:
                    bank = value_of(await self.ask("iop", op, address))
                case Op.IN:
                    accumulator = await self.ask("iop", op, address)
                case Op.OUT:
                    await self.ask("iop", op, address, accumulator)
                case Op.MUL:
                    constant = await self.ask("rom", Op.FETCH, address)
                    accumulator = await self.ask("map", op, 0, accumulator, constant)
                case Op.ADD | Op.XOR if cell(address, 1) < CELLS:
                    variable = await self.ask("rwm", Op.LOAD, cell(address, bank + 1))
                    accumulator = await self.ask(
                        "map" if op is Op.ADD else "lop", op, 0, accumulator, variable
                    )
                case Op.STORE if cell(address, 1) < CELLS:
                    await self.ask("rwm", op, cell(address, bank), accumulator)
                case Op.DONE:
                    await self.ask("irp", op)
                    return
                case _:
                    break
        self.alarm(FROM_MEMORY)

    async def refill(self) -> None:
        """Copy each word that only one memory unit has to its twin, which is new or has a flipped bit."""
        for address in range(CELLS):
            await self.command("rwm", Op.SCAN, address)
            copies = [words[0] for words in self.answers.values() if words]
            if 0 < len(copies) < len(self.addressed):
                await self.command("rwm", Op.STORE, address, copies[0])
