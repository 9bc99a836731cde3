"""The transitions of the learnt chain, and the trial that shows where one leads.

A trial brings the system into a state by steps that are known to lead there, takes one more step,
and reports the state that it settles in.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import Literal, NamedTuple

from fts.studies.lifetime.life import ROUTINE_CYCLE, Failure, Life
from fts.studies.lifetime.state import Condition, State, Study

Action = Literal["fault", "repair", "wait"]
_RETELLINGS = 3


class Move(NamedTuple):
    action: Action
    condition: Condition | None = None
    """Of the component that is struck or repaired. None for a wait, or for a common cause."""
    hazard: int = 0


class Step(NamedTuple):
    source: State
    move: Move
    turn: int
    """The members of a group take turns."""
    seed: int
    dwell_ns: int = 0
    """How far into the state's background work the step may come."""
    window_ns: int = 0
    """If not zero, a second fault follows within this time."""


class History(NamedTuple):
    seed: int
    steps: tuple[Step, ...] = ()


class Outcome(NamedTuple):
    state: State
    failure: str | None


class Observation(NamedTuple):
    history: History
    outcome: Outcome
    failure: Failure | None
    gaps_ns: float
    window_ns: int
    waited_ns: int
    level: float
    changes_by_itself: bool
    most_faults_survived: int


def _second_fault(life: Life, random: Random) -> None:
    study, conditions = life.study, life.conditions()
    rates = [
        (study.hazards[at].constant_rate or 0) * max(study.exposure(conditions[name], at) for name in targets)
        for at, targets in study.risks
    ]
    if any(rates) and not life.down:
        life.strike(*random.choices(study.risks, rates)[0])


def _take(life: Life, step: Step) -> bool:
    """False if the state changed by itself before the step was due."""
    move, random = step.move, life.reseed(step.seed)
    if move.action == "wait":
        life.pass_time()
        return True
    if life.pass_time(
        life.now() + round(random.random() * (step.dwell_ns or ROUTINE_CYCLE * life.routine_ns)) + 1
    ):
        return False
    members = [(name,) for name, condition in life.conditions().items() if condition == move.condition]
    choices: list[tuple[str, ...]] = [*members] or [
        targets for at, targets in life.study.risks if at == move.hazard
    ]
    targets = choices[step.turn % len(choices)]
    if move.action == "fault":
        life.strike(move.hazard, targets)
    else:
        life.repair(*targets)
    if step.window_ns:
        second_ns = life.now() + random.randrange(step.window_ns) + 1
        life.settle(second_ns)
        _second_fault(life, random)
    life.settle()
    return True


def _retrace(study: Study, history: History) -> Life | None:
    """All but the last step. None if they did not lead where they were meant to."""
    life = Life(study, history.seed)
    for step, following in pairwise(history.steps):
        if not (_take(life, step) and life.state() == following.source):
            return None
    return life


def _retellings(history: History) -> Iterator[History]:
    """The same steps with other members and instants, so that trials are independent; at worst, the same."""
    *way_in, last = history.steps
    random = Random(last.seed + 1)
    for _ in range(_RETELLINGS):
        steps = (step._replace(turn=random.getrandbits(16), seed=random.getrandbits(40)) for step in way_in)
        yield History(random.getrandbits(40), (*steps, last))
    yield history


def observe(study: Study, known: History) -> Observation | None:
    """None if the trial is void: the state was not reached, or passed before the last step was due."""
    for history in _retellings(known):
        if life := _retrace(study, history):
            break
    else:
        return None
    failures, gaps_ns, started_ns = len(life.failures), life.books.gaps_ns, life.books.since_ns
    if not _take(life, history.steps[-1]):
        return None
    failure = life.failures[failures] if len(life.failures) > failures else None
    return Observation(
        history,
        Outcome(life.state(), failure.outcome if failure else None),
        failure,
        life.books.gaps_ns - gaps_ns,
        life.window_ns,
        (life.books.since_ns if life.books.since_ns > started_ns else life.now()) - started_ns,
        life.books.level,
        life.changes_by_itself(),
        life.most_faults_survived,
    )


@dataclass(eq=False)
class Transition:
    source: State
    move: Move
    rate: float
    """Per hour. A wait has none: its time is measured."""
    members: int = 1
    first: "Transition | None" = None
    """For a second fault in mid-recovery: the transition that the system is recovering from."""
    started: int = 0
    counts: Counter[Outcome] = field(default_factory=Counter)
    gaps_ns: list[float] = field(default_factory=list)
    waits_ns: list[int] = field(default_factory=list)
    window_ns: int = 0
    """The longest recovery seen."""
    failures: dict[Outcome, Failure] = field(default_factory=dict)
    _turns: list[int] = field(default_factory=list)

    @property
    def trials(self) -> int:
        return self.counts.total()

    @property
    def failed(self) -> int:
        return sum(count for outcome, count in self.counts.items() if outcome.failure)

    def next_turn(self, random: Random) -> int:
        """Each member once before any twice, in random order, so that part of a round is a fair sample."""
        self.started += 1
        self._turns = self._turns or random.sample(range(self.members), self.members)
        return self._turns.pop()

    def add(self, seen: Observation) -> None:
        self.counts[seen.outcome] += 1
        self.gaps_ns.append(seen.gaps_ns)
        self.waits_ns.append(seen.waited_ns)
        self.window_ns = max(self.window_ns, seen.window_ns)
        if seen.failure:
            self.failures.setdefault(seen.outcome, seen.failure)

    def describe(self, study: Study) -> str:
        action, condition, hazard = self.move
        part = "all its targets"
        if condition:
            part = "spare " * (condition.power == "standby") + study.families[condition.family].name
        what = {"fault": f"{study.hazards[hazard].label} on {part}", "repair": f"repair of {part}"}
        second = ", then another fault in mid-recovery" if self.first else ""
        return f"{what.get(action, 'background work')}{second}, in state: {study.describe(self.source)}"


def transitions_from(study: Study, state: State, changes_by_itself: bool) -> list[Transition]:
    found = [Transition(state, Move("wait"), 0.0)] if changes_by_itself else []
    for condition, count in state.parts:
        if (
            condition.repair
            and not condition.repair[1]
            and (law := study.hazards[condition.repair[0]].repair)
        ):
            found.append(
                Transition(state, Move("repair", condition), count * (law.constant_rate or 0), count)
            )
        for at in () if state.down else study.families[condition.family].hazards:
            hazard = study.hazards[at]
            rate = count * (hazard.constant_rate or 0) * study.exposure(condition, at)
            if rate and not hazard.together:
                found.append(Transition(state, Move("fault", condition, at), rate, count))
    for at, hazard in () if state.down else enumerate(study.hazards):
        threatened = [each for each, _ in state.parts if at in study.families[each.family].hazards]
        if hazard.together and (
            rate := (hazard.constant_rate or 0) * max(study.exposure(c, at) for c in threatened)
        ):
            found.append(Transition(state, Move("fault", None, at), rate))
    return found
