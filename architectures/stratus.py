"""Pair and spare, after the Stratus/32: two self-checking boards in lockstep, on two buses.

Each board is two processors, its halves, which execute the same orders and compare every result over a
private wire. A board whose halves disagree stops driving the buses. Its partner was giving the same replies
all along, so nobody waits. The board then tests itself, and rejoins with copied state if the fault has gone.

It tolerates any fault in one board and any in one bus. It assumes that the workload is deterministic, and
that the two halves of a board do not err alike: the same error in both passes.

It departs from the original in two ways. Lockstep is by numbered request, not by clock cycle. And there is no
comparator that cannot fail: both halves drive the buses, and a reply counts only if both gave it.
"""

import zlib
from functools import partial
from typing import Literal, Self

from pydantic import model_validator

from architectures.mechanisms.replication import KEPT_ORDERS, Copy, Order, Sequencer, State
from fts import (
    CLIENT,
    DIRECT,
    MS,
    Architecture,
    Blueprint,
    Bus,
    HostedWorkload,
    Message,
    Needs,
    Processor,
    Promise,
    Recovery,
    Signal,
    Value,
    handles,
)
from fts.options import PositiveDuration

BOARDS = {"board0": ("cpu0", "cpu1"), "board1": ("cpu2", "cpu3")}
BUSES = ("bus0", "bus1")
CPUS = tuple(half for halves in BOARDS.values() for half in halves)
COPY_ATTEMPTS = 4
"""Two halves that are asked for their state while an order is on its way can give different answers."""


class Result(Message):
    """What one half shows the other."""

    number: int
    reply: Value
    checksum: int


class Output(Message):
    number: int
    reply: Value


class Pattern(Message):
    """For the self-test. The reply is its `Signature`."""

    bits: bytes


class Signature(Message):
    value: int


def common(values: dict[str, Value], halves: tuple[str, str]) -> Value:
    """What both halves of a board say, or None."""
    one, other = values.get(halves[0]), values.get(halves[1])
    return one if one == other else None


class Half(Copy):
    """It is `off` the buses, `ready` with good state and waiting for its mate, or `on` and in lockstep."""

    def __init__(self, stratus: "Stratus", workload: HostedWorkload) -> None:
        super().__init__(workload, CPUS, BUSES, has_state=self.incarnation == 1)
        self.stratus = stratus
        self.board = next(board for board, halves in BOARDS.items() if self.name in halves)
        self.partner = next(halves for halves in BOARDS.values() if self.name not in halves)
        self.mate = next(half for half in BOARDS[self.board] if half != self.name)
        self.recovery = Recovery(self)
        self.mode: Literal["off", "ready", "on"] = "on"
        self.passed = True
        """Its last self-test."""
        self.mine: dict[int, tuple[Result, int]] = {}
        """Results that the mate has yet to confirm, each with its time."""
        self.mates: dict[int, Result] = {}
        self.partner_agrees: Signal[State] = Signal()
        self.gap_after: int | None = None

    def on_start(self) -> None:
        self.every(self.stratus.timeout // 2, self.watch)
        if not self.has_state:
            self.drop_out("a half has restarted")

    # Lockstep

    def on_executed(self, number: int, reply: Value, checksum: int) -> None:
        if self.mode != "off":
            result = Result(number, reply, checksum)
            self.mine[number] = result, self.now()
            self.mine.pop(number - KEPT_ORDERS, None)
            self.send(self.mate, result, DIRECT)
            self.compare(number)

    @handles(Result)
    def take_result(self, sender: str, result: Result) -> None:
        if self.mode != "off":
            self.mates[result.number] = result
            self.mates.pop(result.number - KEPT_ORDERS, None)
            self.compare(result.number)

    def compare(self, number: int) -> None:
        if number not in self.mine or number not in self.mates:
            return
        result, _ = self.mine[number]
        if result != self.mates.pop(number):
            self.drop_out("its halves disagree")
            return
        if self.mode == "ready":
            self.mode = "on"
            self.record("rejoined", f"{self.board} is in lockstep from request {number}")
        # A mate that took its state later never shows the results before that.
        self.mine = {later: entry for later, entry in self.mine.items() if later > number}
        self.drive(Output(number, result.reply))

    def on_repeated(self, order: Order, reply: Value) -> None:
        if order.resent and self.mode != "off":
            self.drive(Output(order.number, reply))

    def drive(self, output: Output) -> None:
        for bus in BUSES:
            self.send(CLIENT, output, bus)

    async def watch(self) -> None:
        overdue_ns = self.now() - self.stratus.timeout
        if self.mode == "on" and any(at_ns < overdue_ns for _, at_ns in self.mine.values()):
            self.drop_out(f"{self.mate} is out of step")
        stalled = self.gap_after == self.applied
        self.gap_after = self.applied if next(reversed(self.orders), 0) > self.applied else None
        if stalled and self.mode != "off":  # both buses lost an order, which the partner may have answered
            state = await self.partners_state()
            if state and state.applied > self.applied:
                self.adopt(state)

    # Leaving and rejoining

    def drop_out(self, symptom: str) -> None:
        self.mode, self.mine, self.mates = "off", {}, {}
        self.spawn(self.get_back(symptom))

    async def get_back(self, symptom: str) -> None:
        """A board that stays out goes on testing itself, and says no more until it can rejoin."""
        while not (await self.recover(symptom) and self.passed):
            symptom = "it passes its self-test again"
            while not (await self.self_test() and await self.good_state()):
                await self.sleep(self.stratus.timeout)
        self.mode = "ready"

    async def recover(self, symptom: str) -> bool:
        return await self.recovery.begin(
            self.board,
            symptom,
            check="software",
            diagnose=self.self_test,
            reconfigure=self.stay_out,
            rollback=self.copy_state,
        )

    async def self_test(self) -> bool:
        """Both halves must find the signature of a fresh pattern, and in time."""
        await self.sleep(self.stratus.self_test)
        pattern = Pattern(self.random.randbytes(8))
        theirs = await self.request(self.mate, pattern, self.stratus.timeout, via=DIRECT)
        self.passed = theirs == self.sign(self.name, pattern) == Signature(zlib.crc32(pattern.bits))
        return self.passed

    @handles(Pattern)
    def sign(self, sender: str, pattern: Pattern) -> Signature:
        return Signature(self.compute(zlib.crc32, pattern.bits))

    async def stay_out(self) -> bool:
        """That is a recovery only if the partner can go on alone."""
        return await self.partners_state() is not None

    async def copy_state(self) -> bool:
        state = await self.good_state()
        return state is not None and self.adopt(state)

    async def good_state(self) -> State | None:
        """The partner's. Failing that its own, if the halves only fell out of step and now agree."""
        if state := await self.partners_state():
            return state
        own = self.state()
        return own if own == self.offers.get(self.mate) else None

    async def partners_state(self) -> State | None:
        for _ in range(COPY_ATTEMPTS):
            if self.partner_agrees.fired:
                self.partner_agrees = Signal()
            self.ask_for_state()
            if state := await self.wait(self.partner_agrees, self.stratus.timeout // 2):
                return state
        return None

    def on_offer(self) -> None:
        if state := common(self.offers, self.partner):
            self.partner_agrees.fire(state)


class BusInterface(Sequencer):
    """Takes the first reply that both halves of a board give, and reports a silent board or bus once."""

    def __init__(self, stratus: "Stratus") -> None:
        super().__init__(dict.fromkeys(BUSES, CPUS), stratus.timeout)
        self.recovery = Recovery(self)
        self.heard = dict.fromkeys((*CPUS, *BUSES), 0)
        """The last order that each has answered, or carried an answer to."""
        self.silent: set[str] = set()
        self.due = 0

    def on_start(self) -> None:
        self.every(self.timeout_ns, self.watch)

    @handles(Output)
    def take_output(self, sender: str, output: Output) -> None:
        if output.number <= self.numbered:
            self.heard[sender] = max(self.heard[sender], output.number)
            self.heard[self.via] = max(self.heard[self.via], output.number)
            self.hear(sender, output.number, output.reply)

    def decide(self, replies: dict[str, Value]) -> Value:
        agreed = (common(replies, halves) for halves in BOARDS.values())
        return next((reply for reply in agreed if reply is not None), None)

    def watch(self) -> None:
        reached = {board: min(self.heard[half] for half in halves) for board, halves in BOARDS.items()}
        answered = max(reached.values())
        for name, number in (reached | {bus: self.heard[bus] for bus in BUSES}).items():
            if number > self.due:
                self.silent.discard(name)
            elif number < self.due and name not in self.silent:
                self.silent.add(name)
                self.recovery.begin(name, "it is silent, and its twin is not", mask=lambda: True)
        self.due = answered


class Stratus(Architecture):
    """Two self-checking boards in lockstep on two buses: pair and spare."""

    timeout: PositiveDuration = 100 * MS
    """How long a half waits for its mate's result, and a client before it resends."""
    self_test: PositiveDuration = 20 * MS
    """How long a board's self-test takes."""

    @model_validator(mode="after")
    def _check_timeout(self) -> Self:
        if self.timeout < MS:
            raise ValueError(
                "a timeout under 1 ms leaves no time to copy state over a bus; write 1 ms or more"
            )
        return self

    def half(self, workload: HostedWorkload) -> Half:
        return Half(self, workload)

    def stub(self) -> BusInterface:
        return BusInterface(self)

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        parts = [
            *(
                Processor(name, partial(self.half, workload), group=board)
                for board, halves in BOARDS.items()
                for name in halves
            ),
            *(Bus(name, attached=CPUS) for name in BUSES),
        ]
        detector_ns = round(3 * self.timeout + 2 * self.self_test + 2 * workload.interval_ns)
        return Blueprint(
            parts,
            self.stub,
            promise=Promise(
                "Any fault in one processor or bus, and in another once the first has passed or is repaired.",
                {part.name: part.kinds for part in parts},
                recovery_ns=4 * detector_ns,
            ),
            ideal=Needs.all(Needs(1, *(Needs.all(*halves) for halves in BOARDS.values())), Needs(1, *BUSES)),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=self.timeout,
        )
