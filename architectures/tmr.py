"""Triple modular redundancy, with spares.

Replicas apply requests in the order in which the client stub numbers them, and a voter passes on what a
majority says. A dissenter is outvoted and told to fetch fresh state, which it takes only from a majority of
its peers, so that no voter can spoil it. One that keeps dissenting is retired if a spare stands by.

It tolerates any fault in a minority of the replicas. One voter and its bus are single points of failure;
three voters on three buses, with the stub taking their majority, leave none.
It assumes that the workload is deterministic, and that faulty replicas do not err alike.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

from pydantic import Field, model_validator

from architectures.mechanisms.replication import Copy, Order, Sequencer
from architectures.mechanisms.spares import SparePool
from architectures.mechanisms.voting import majority
from fts import (
    CLIENT,
    MS,
    Architecture,
    Blueprint,
    Bus,
    HostedWorkload,
    Message,
    Needs,
    Node,
    Processor,
    Promise,
    Recovery,
    Request,
    Signal,
    Value,
    handles,
    numbered,
)
from fts.options import PositiveDuration
from fts.workloads import SavedReplies, same

FORGIVEN_AFTER = 20
"""Votes in a row that clear a replica's record."""


class Ballot(Message):
    number: int
    reply: Value
    checksum: int | None
    """Of the replica's state, so that a flipped bit shows before it is used. None on a repeated ballot."""


class Voted(Message):
    number: int
    reply: Value


class Refresh(Message):
    pass


class Replica(Copy):
    def __init__(self, tmr: "Tmr", workload: HostedWorkload) -> None:
        founder = self.incarnation == 1 and self.name in tmr.cpus[: tmr.replicas]
        super().__init__(workload, tmr.cpus, [bus for _, bus in tmr.channels], has_state=founder)
        self.tmr = tmr

    def on_start(self) -> None:
        if not self.has_state:
            self.ask_for_state()
            # Once more, in case the first answers lacked an order that was sent just before it came up.
            self.after(self.tmr.timeout // 2, self.ask_for_state)

    def on_executed(self, number: int, reply: Value, checksum: int) -> None:
        self.cast(Ballot(number, reply, checksum))

    def on_repeated(self, order: Order, reply: Value) -> None:
        self.send(self.tmr.voter_on(self.via), Ballot(order.number, reply, None), self.via)

    def cast(self, ballot: Ballot) -> None:
        for voter, bus in self.tmr.channels:
            self.send(voter, ballot, bus)

    @handles(Refresh)
    def refresh(self, sender: str, message: Refresh) -> None:
        self.ask_for_state()

    def on_offer(self) -> None:
        agreed = majority(self.offers.values(), self.tmr.quorum)
        # Offers that a bus has held up can be older than any order that it has kept.
        if agreed and all(number in self.orders for number in range(self.applied, agreed.applied, -1)):
            self.adopt(agreed)


@dataclass
class Poll:
    opened_ns: int
    request: Request | None = None
    ballots: dict[str, Ballot] = field(default_factory=dict)
    reply: Value = None


@dataclass
class Record:
    """What a voter holds against one replica."""

    strikes: int = 0
    agreements: int = 0
    grace_until_ns: int = 0


class Voter(Node):
    def __init__(self, tmr: "Tmr", workload: HostedWorkload, bus: str) -> None:
        self.tmr, self.tolerance, self.bus = tmr, workload.tolerance, bus
        self.recovery = Recovery(self)
        self.pool = SparePool(self, tmr.cpus, tmr.replicas, 4 * tmr.timeout)
        self.polls: dict[int, Poll] = {}
        self.decided = SavedReplies()
        self.records = {name: Record() for name in self.pool.powered()}
        self.next_majority: Signal[bool] = Signal()
        self.deadlocked = False

    def poll(self, number: int) -> Poll:
        if number not in self.polls:
            self.polls[number] = Poll(self.now())
            self.after(self.tmr.timeout, partial(self.close, number))
        return self.polls[number]

    @handles(Order)
    def expect(self, sender: str, order: Order) -> None:
        if not self.decided.seen(order.request):
            self.poll(order.number).request = order.request
            self.count(order.number)
        elif (reply := self.decided.get(order.request)) is not None:
            self.pass_on(order.number, reply)

    @handles(Ballot)
    def take_ballot(self, sender: str, ballot: Ballot) -> None:
        ballots = self.poll(ballot.number).ballots
        if sender not in ballots or ballot.checksum is not None:
            ballots[sender] = ballot
            self.count(ballot.number)

    def count(self, number: int) -> None:
        poll = self.polls[number]
        if poll.request and poll.reply is None and len(poll.ballots) >= self.tmr.quorum:
            poll.reply = majority([b.reply for b in poll.ballots.values()], self.tmr.quorum, self.tolerance)
            if poll.reply is not None:
                if not self.decided.seen(poll.request):
                    self.decided.save(poll.request, poll.reply)
                self.pass_on(number, poll.reply)
                self.deadlocked = False
                self.next_majority.fire(True)

    def pass_on(self, number: int, reply: Value) -> None:
        self.send(CLIENT, Voted(number, self.compute(lambda: reply)), self.bus)

    def close(self, number: int) -> None:
        poll = self.polls.pop(number)
        if poll.reply is not None:
            self.judge_replicas(poll)
        elif poll.request and not self.decided.seen(poll.request) and not self.deadlocked:
            self.deadlocked, self.next_majority = True, Signal()
            self.recovery.begin("the replicas", "no majority", retry=self.await_majority)

    async def await_majority(self) -> bool:
        """The stub resends, so the vote is taken again."""
        return bool(await self.wait(self.next_majority, 2 * self.tmr.timeout))

    def judge_replicas(self, poll: Poll) -> None:
        checksums = [ballot.checksum for ballot in poll.ballots.values() if ballot.checksum is not None]
        checksum = majority(checksums, self.tmr.quorum)
        powered = self.pool.powered()
        for name in self.records.keys() - powered:
            del self.records[name]
        for name in powered:
            if name not in self.records:  # newly powered, and still fetching state
                self.records[name] = Record(grace_until_ns=self.now() + self.tmr.timeout)
            record, ballot = self.records[name], poll.ballots.get(name)
            if ballot is None:
                self.dissent(name, record, poll, "it did not vote")
            elif not same(ballot.reply, poll.reply, self.tolerance):
                self.dissent(name, record, poll, "it was outvoted")
            elif None not in (checksum, ballot.checksum) and ballot.checksum != checksum:
                self.dissent(name, record, poll, "its state differs")
            else:
                record.agreements += 1
                if record.agreements >= FORGIVEN_AFTER:
                    record.strikes = 0
        if len(powered) < self.tmr.replicas and not self.recovery.under_way():
            self.pool.top_up()

    def dissent(self, name: str, record: Record, poll: Poll, symptom: str) -> None:
        if poll.opened_ns < record.grace_until_ns or self.recovery.under_way(name):
            return
        record.strikes, record.agreements = record.strikes + 1, 0
        record.grace_until_ns = self.now() + self.tmr.timeout
        if record.strikes == 1:
            self.recovery.begin(name, symptom, mask=partial(self.refresh, name))
        elif record.strikes == self.tmr.strikes and (spare := self.pool.next_spare()):
            self.recovery.begin(
                name,
                "it keeps dissenting",
                check="software",
                diagnose=lambda: False,  # fresh state did not cure it
                reconfigure=partial(self.pool.replace, name),
                rollback=partial(self.await_agreement, spare),
            )
        else:
            self.refresh(name)
            if record.strikes > self.tmr.strikes and self.pool.next_spare():
                self.switch(name, "retired")

    def refresh(self, name: str) -> bool:
        self.send(name, Refresh(), self.bus)
        return True

    async def await_agreement(self, spare: str) -> bool:
        """The spare loads the majority's state as it starts. It is in once it has voted with them."""
        while (record := self.records.get(spare, Record())).agreements == 0:
            if record.strikes >= self.tmr.strikes - 1 or self.power_of(spare) != "on" or self.deadlocked:
                return False
            await self.sleep(self.tmr.timeout // 4)
        return True


class VotingStub(Sequencer):
    """Takes the majority of the voters."""

    def __init__(self, tmr: "Tmr", workload: HostedWorkload) -> None:
        super().__init__({bus: (voter, *tmr.cpus) for voter, bus in tmr.channels}, tmr.timeout)
        self.quorum, self.tolerance = tmr.voters // 2 + 1, workload.tolerance

    @handles(Voted)
    def take_vote(self, sender: str, voted: Voted) -> None:
        self.hear(sender, voted.number, voted.reply)

    def decide(self, replies: dict[str, Value]) -> Value:
        return majority(replies.values(), self.quorum, self.tolerance)


class Tmr(Architecture):
    """Replicas behind a majority voter, with unpowered spares."""

    replicas: int = Field(3, ge=3, le=15)
    """How many processors vote. An odd number."""
    spares: int = Field(0, ge=0, le=16)
    """Unpowered processors that replace a replica which keeps dissenting."""
    voters: int = Field(1, ge=1, le=7)
    """Each has a bus of its own. An odd number."""
    timeout: PositiveDuration = 100 * MS
    """How long a voter waits for ballots, and a client before it resends."""
    strikes: int = Field(3, ge=2)
    """Dissents, with fresh state after each, before a replica is retired."""
    dormancy: float = Field(0.1, ge=0, le=1)
    """A spare's failure rate over a powered processor's."""

    @model_validator(mode="after")
    def _check_majorities(self) -> Self:
        for name, count in (("replicas", self.replicas), ("voters", self.voters)):
            if count % 2 == 0:
                raise ValueError(f"{count} {name} can tie; write {name}: {count + 1}")
        return self

    @cached_property
    def cpus(self) -> tuple[str, ...]:
        return numbered("cpu", self.replicas + self.spares)

    @cached_property
    def channels(self) -> tuple[tuple[str, str], ...]:
        """Each voter with its bus."""
        return tuple(zip(numbered("voter", self.voters), numbered("bus", self.voters), strict=True))

    @cached_property
    def quorum(self) -> int:
        return self.replicas // 2 + 1

    @staticmethod
    def voter_on(bus: str) -> str:
        return bus.replace("bus", "voter")

    def replica(self, workload: HostedWorkload) -> Replica:
        return Replica(self, workload)

    def voter(self, workload: HostedWorkload, bus: str) -> Voter:
        return Voter(self, workload, bus)

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        voter_quorum = self.voters // 2 + 1
        processors = [
            Processor(
                name,
                partial(self.replica, workload),
                power="on" if index < self.replicas else "standby",
                dormancy=self.dormancy,
                switch_votes=voter_quorum,
            )
            for index, name in enumerate(self.cpus)
        ]
        voters = [Processor(v, partial(self.voter, workload, bus), type="voter") for v, bus in self.channels]
        buses = [Bus(bus, attached=self.cpus) for _, bus in self.channels]
        covered = [*processors, *voters, *buses] if self.voters > 1 else processors
        detector_ns = round(2 * self.timeout + 2 * workload.interval_ns)
        return Blueprint(
            [*processors, *voters, *buses],
            partial(VotingStub, self, workload),
            promise=Promise(
                f"Any fault in one {'replica, voter or bus' if self.voters > 1 else 'replica'}, "
                "and in another once the first is repaired.",
                {part.name: part.kinds for part in covered},
                recovery_ns=(self.strikes + 6) * detector_ns,
            ),
            ideal=Needs.all(
                Needs(self.quorum, *self.cpus),
                Needs(voter_quorum, *(Needs.all(*channel) for channel in self.channels)),
            ),
            slowest_detector_ns=self.strikes * detector_ns,
            shortest_timeout_ns=self.timeout,
        )
