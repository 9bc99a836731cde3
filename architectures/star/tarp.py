"""The test-and-repair processors. Each watches a run on its own and votes; all act on what two have found.

A TARP keeps nothing that a spare would need: it falls in with the newest run that it hears of.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from architectures.mechanisms.spares import SparePool
from architectures.mechanisms.voting import majority
from architectures.star.code import Word, encode
from architectures.star.evidence import SILENCE, Blame, Transcript, locate
from architectures.star.options import StarOptions
from architectures.star.signals import (
    BUSES,
    NO_RUN,
    QUORUM,
    TO_MEMORY,
    Alarm,
    Answer,
    Command,
    Input,
    Resume,
    Run,
    Status,
    StatusWanted,
    Vote,
)
from architectures.star.units import Wired
from fts import DIRECT, Recovery, Signal, handles

NOBODY = Blame("", "")
UNLOCATED = Blame("the machine", "the TARPs found no culprit")
"""Also the vote of a TARP that has not heard enough to judge."""


@dataclass
class Watch:
    run: Run
    began_ns: int
    heard_ns: int
    transcript: Transcript = field(default_factory=Transcript)
    listening: bool = True
    statuses: dict[str, Status | None] = field(default_factory=dict)
    all_reported: Signal[None] = field(default_factory=Signal)
    finding: Blame | None = None
    votes: dict[str, Word] = field(default_factory=dict)
    verdict: str | None = None
    """The suspect that the majority names; empty for a clean run."""


class Tarp(Wired):
    def __init__(self, star: StarOptions) -> None:
        super().__init__(star)
        # A replacement follows on a rollback for the same unit, while that episode is still open.
        self.rollbacks, self.replacements = Recovery(self), Recovery(self)
        self.pools = [SparePool(self, p.units, p.powered, 4 * star.timeout) for p in star.pools.values()]
        self.pool_of = {
            name: pool for pool, p in zip(self.pools, star.pools.values(), strict=True) for name in p.units
        }
        suspects = (NOBODY.suspect, UNLOCATED.suspect, *BUSES, *star.units, *self.pool_of)
        self.findings = {suspect: encode(index) for index, suspect in enumerate(suspects)}
        self.suspects = {word: suspect for suspect, word in self.findings.items()}
        self.watch = Watch(NO_RUN, 0, 0, listening=False, finding=NOBODY)
        self.watches: dict[Run, Watch] = {}
        """The runs on which votes are still taken."""
        self.orders: dict[str, Run] = {}
        self.blamed: Counter[str] = Counter()
        """Since the last clean run."""
        self.cured: Signal[bool] = Signal()
        self.halted = False
        self.dissents: Counter[str] = Counter()
        self.grace_until_ns: dict[str, int] = {}

    # Watching

    def follow(self, run: Run) -> Watch | None:
        """The watch on this run, unless a newer one has begun."""
        if run > self.watch.run:
            self.vote(self.watch, UNLOCATED)
            self.watch = self.watches[run] = Watch(run, self.now(), self.now())
            self.after(self.star.timeout, partial(self.check_for_silence, self.watch))
        return self.watch if run == self.watch.run else None

    @handles(Input)
    def take_input(self, sender: str, given: Input) -> None:
        self.follow((given.number, 0))
        if self.watch.run[0] == given.number and self.watch.run not in self.watches:
            # The run is long over, and the client still waits.
            self.order_resume(self.watch)

    @handles(Command, Answer)
    def overhear(self, sender: str, message: Command | Answer) -> None:
        watch = self.watch if message.run == self.watch.run else self.follow(message.run)
        if watch is None or not watch.listening:
            return
        watch.heard_ns = self.now()
        if isinstance(message, Command):
            sign = watch.transcript.add_command(message, self.via)
        else:
            sign = watch.transcript.add_answer(sender, message, self.via)
        if sign:
            self.suspect_error(watch, sign)
        elif watch.transcript.complete():
            self.vote(watch, NOBODY)

    @handles(Alarm)
    def take_alarm(self, sender: str, alarm: Alarm) -> None:
        if watch := self.follow(alarm.run):
            self.suspect_error(watch, Blame(alarm.bus, f"{sender} rejected a word"))

    def check_for_silence(self, watch: Watch) -> None:
        if not watch.listening:
            return
        if (left_ns := watch.heard_ns + self.star.timeout - self.now()) > 0:
            self.after(left_ns, partial(self.check_for_silence, watch))
        elif watch.verdict is None:
            self.suspect_error(watch, Blame(TO_MEMORY, SILENCE))
        else:
            self.vote(watch, UNLOCATED)

    def suspect_error(self, watch: Watch, sign: Blame) -> None:
        if watch.listening:
            watch.listening = False
            self.spawn(self.investigate(watch, sign))

    async def investigate(self, watch: Watch, sign: Blame) -> None:
        units = [name for kind in self.star.units if kind != "tarp" for name in self.powered(kind)]
        watch.statuses, run_ns = dict.fromkeys(units), self.now() - watch.began_ns
        self.broadcast(units, StatusWanted(watch.run), DIRECT)
        await self.wait(watch.all_reported, self.star.timeout)
        self.vote(watch, locate(sign, watch.statuses, run_ns, self.star.timeout))

    @handles(Status)
    def take_status(self, sender: str, status: Status) -> None:
        if status.run == self.watch.run:
            self.watch.statuses[sender] = status
            if all(self.watch.statuses.values()):
                self.watch.all_reported.fire()

    # Voting

    def vote(self, watch: Watch, finding: Blame) -> None:
        if watch.finding is None:
            watch.finding, watch.listening = finding, False
            vote = Vote(watch.run, self.compute(self.findings.__getitem__, finding.suspect))
            self.broadcast((*self.powered("tarp"), *self.powered("iop")), vote, DIRECT)
            # A peer may need one time-out for the bus, and another for the status lines.
            self.after(3 * self.star.timeout, partial(self.close, watch))

    @handles(Vote)
    def take_vote(self, sender: str, vote: Vote) -> None:
        if watch := self.watches.get(vote.run) or self.follow(vote.run):
            watch.votes[sender] = vote.finding
            if watch.verdict is None:
                if (agreed := majority(watch.votes.values(), QUORUM)) in self.suspects:
                    self.decide(watch, self.suspects[agreed])
                elif len(watch.votes) == 3:
                    self.decide(watch, UNLOCATED.suspect)

    def close(self, watch: Watch) -> None:
        del self.watches[watch.run]
        if watch.verdict is not None:
            self.judge_peers(watch)
        elif len(watch.votes) >= QUORUM:
            self.decide(watch, UNLOCATED.suspect)
        elif watch is self.watch:
            self.halt("fewer than two TARPs are voting")

    def decide(self, watch: Watch, suspect: str) -> None:
        watch.verdict = suspect
        for pool in self.pools:
            pool.top_up()
        if not suspect:
            self.blamed.clear()
            self.cured.fire(True)
            self.cured, self.halted = Signal(), False
        elif watch is self.watch:
            self.blame(watch, suspect)

    # Repairing the machine

    def blame(self, watch: Watch, suspect: str) -> None:
        self.blamed[suspect] += 1
        own, roll_back = watch.finding, partial(self.roll_back, watch)
        symptom = own.symptom if own and own.suspect == suspect else "the other TARPs blame it"
        if self.blamed[suspect] > 1 and self.can_spare(suspect) and not self.replacements.under_way(suspect):
            del self.blamed[suspect]
            replace = partial(self.replace, suspect)
            self.replacements.begin(suspect, f"{symptom}, again", reconfigure=replace, rollback=roll_back)
        elif self.halted or self.blamed.total() > self.star.rollbacks:
            self.halt(f"{suspect} keeps failing, and there is no spare for it")
        elif self.rollbacks.under_way(suspect):
            self.spawn(roll_back())
        else:
            self.rollbacks.begin(suspect, symptom, rollback=roll_back)

    def can_spare(self, suspect: str) -> bool:
        """The last unit of a pool keeps its power, in case its fault passes. A memory's twin need not."""
        pool = self.pool_of.get(suspect)
        return pool is not None and (pool.next_spare() is not None or pool.powered() != [suspect])

    async def replace(self, unit: str) -> bool:
        pool = self.pool_of[unit]
        if pool.next_spare():
            return await pool.replace(unit)
        self.switch(unit, "retired")
        return True

    async def roll_back(self, watch: Watch) -> bool:
        """It has worked once the program has run to its end, whatever else that takes."""
        cured = self.cured
        await self.sleep(self.star.timeout)  # for a transient to pass, or a spare to come up
        if watch is self.watch:
            self.order_resume(watch)
        return bool(await cured)

    def order_resume(self, watch: Watch) -> None:
        number, rollbacks = watch.run
        run = max([(number, rollbacks + 1), *self.orders.values()])
        self.broadcast((*self.powered("tarp"), *self.powered("irp")), Resume(run), DIRECT)

    @handles(Resume)
    def take_order(self, sender: str, order: Resume) -> None:
        self.orders[sender] = order.run
        if list(self.orders.values()).count(order.run) >= QUORUM:
            self.follow(order.run)

    def halt(self, problem: str) -> None:
        """From now on the program is tried once for each call of the client, without another word."""
        if not self.halted:
            self.halted = True
            self.announce(problem)
        self.cured.fire(False)
        self.cured = Signal()

    # Repairing the TARPs

    def judge_peers(self, watch: Watch) -> None:
        if not watch.verdict and watch.finding and watch.finding.suspect in BUSES:
            self.rollbacks.begin(*watch.finding, mask=lambda: True)
        powered = self.powered("tarp")
        for name in self.star.units["tarp"]:
            if name not in powered:
                self.dissents.pop(name, None)
                self.grace_until_ns[name] = self.now() + self.star.timeout
            elif name != self.name and watch.began_ns >= self.grace_until_ns.get(name, 0):
                if symptom := self.dissent_of(name, watch):
                    self.outvote(name, symptom)
                else:
                    self.dissents.pop(name, None)

    def dissent_of(self, name: str, watch: Watch) -> str | None:
        if name not in watch.votes:
            return "it did not vote"
        found = self.suspects.get(watch.votes[name])
        # On a noisy bus, good TARPs hear different things.
        excused = found is not None and {found, watch.verdict} & {*BUSES, UNLOCATED.suspect}
        return None if found == watch.verdict or excused else "it was outvoted"

    def outvote(self, name: str, symptom: str) -> None:
        """With no spare, a dissenter stays in and is outvoted."""
        self.dissents[name] += 1
        self.grace_until_ns[name] = self.now()
        pool = self.pool_of[name]
        if self.dissents[name] == 1:
            self.rollbacks.begin(name, symptom, mask=lambda: True)
        elif spare := pool.next_spare():
            self.grace_until_ns[spare] = self.now() + 2 * self.star.timeout
            self.replacements.begin(name, f"{symptom}, again", reconfigure=partial(pool.replace, name))
