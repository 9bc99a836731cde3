"""Which plan to try next. Three strategies take turns:

- the sweep puts each single fault at each step of a fault-free run, the parts that take the step first;
- aiming repeats an earlier trial, with one more fault inside its recovery or just after it. It favours
  trials in which a node crashed at a step that it marks, as what that leaves half done may show only later;
- the swarm draws each plan from a random subset of the kinds, so that no common kind hides a rare one.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

from faultinject.faults import Step, Trigger
from faultinject.streams import derive_seed, stream
from fts.scenario.scenario import Scenario
from fts.studies.check.attempt import Attempt
from fts.studies.check.space import Choice, Space, Struck
from fts.studies.check.tracing import protocol_steps

_DRAWS = 30
_KEPT_PARENTS = 500
_LARGEST_SWEEP = 200_000


class Plan(NamedTuple):
    struck: Sequence[Struck]
    seed: int


class Search:
    def __init__(self, space: Space, seed: int, most_faults: int) -> None:
        self.strategies: list[str] = []
        """Which one made each plan."""
        self._space = space
        self._most_faults = most_faults
        self._seed = seed
        self._random = stream(seed, "check")
        self._blueprint = space.scenario.blueprint
        self._steps = protocol_steps(space.scenario, seed)
        self.sweep_size = len(self._steps) * len(space.choices)
        self._sweep = self._sweep_plans()
        self._turns = cycle(("sweep", "aimed", "random", "aimed", "sweep"))
        self._parents: list[Attempt] = []
        self._novel: dict[object, Attempt] = {}
        self._cut_short: list[Attempt] = []

    def next_case(self) -> Scenario:
        plan = self.next_plan()
        faults = tuple(fault for fault, _ in plan.struck)
        setting = self._space.setting(plan.struck)
        return self._space.scenario.changed(faults=faults, skips=(), seed=plan.seed, **setting)

    def next_plan(self) -> Plan:
        turn = next(self._turns)
        plan = self._aim() if turn == "aimed" else None
        if plan is None and turn != "random":
            turn, plan = "sweep", next(self._sweep, None)
        if plan is None:
            turn, plan = "random", self._swarm()
        self.strategies.append(turn)
        return plan

    def learn(self, attempt: Attempt) -> None:
        if attempt.activated and len(attempt.struck) < self._most_faults:
            self._parents = [*self._parents[-_KEPT_PARENTS:], attempt]
            sorts = tuple((self._group(f.target), f.kind, f.where) for f, _ in attempt.struck)
            self._novel.setdefault((sorts, *attempt.trial.transitions), attempt)
            last = attempt.struck[-1].fault
            if last.kind == "crash" and last.when and last.when.event and last.when.node in last.target:
                self._cut_short.append(attempt)

    def _group(self, targets: Sequence[str]) -> str:
        return self._blueprint.by_name[targets[0]].group

    def _choose(self, choices: Sequence[Choice]) -> Choice:
        return self._random.choices(choices, [choice.weight for choice in choices])[0]

    def _new_seed(self) -> int:
        return derive_seed(self._seed, "case", len(self.strategies)) % 10**6

    def _sweep_order(self) -> list[tuple[Step, Choice]]:
        """Pairs that are alike take turns with the others, the more slowly the less they promise."""
        steps = list(self._steps)
        steps = self._random.sample(steps, min(len(steps), _LARGEST_SWEEP // len(self._space.choices) + 1))
        pairs = [(step, choice) for step in steps for choice in self._space.choices]
        self._random.shuffle(pairs)
        alike: Counter[object] = Counter()

        def turn(pair: tuple[Step, Choice]) -> int:
            step, choice = pair
            role = (step.node in choice.targets, step.to in choice.targets)
            alike[key := (step.name, self._group(choice.targets), choice.kind, role)] += 1
            return alike[key] * (1 if choice.kind in ("crash", "hang") else 2) * (1 if any(role) else 2)

        return sorted(pairs, key=turn)

    def _sweep_plans(self) -> Iterator[Plan]:
        for step, choice in self._sweep_order():
            times_ns = self._steps[step]
            index = self._random.choice(range(len(times_ns))[len(times_ns) // 4 :][:8])
            subject = {"event": step.name} if step.to is None else {"message": step.name, "to": step.to}
            trigger = Trigger.model_validate({**subject, "from": step.node, "nth": index + 1})
            yield Plan(
                [Struck(self._space.fault(choice, trigger, self._random), times_ns[index])], self._seed
            )

    def _extend(
        self, plan: Sequence[Struck], choices: Sequence[Choice], moments_ns: Sequence[int]
    ) -> Struck | None:
        """One more fault that the space admits: just after one of the moments, or in the calm after all."""
        random, timeout_ns = self._random, self._blueprint.shortest_timeout_ns
        partners = [
            c for c in choices if plan and self._group(c.targets) == self._group(plan[-1].fault.target)
        ]
        for _ in range(_DRAWS):
            choice = self._choose(partners if partners and random.random() < 0.6 else choices)
            if not plan:
                at_ns = random.randint(
                    0, min(self._blueprint.slowest_detector_ns, self._space.scenario.duration)
                )
            elif random.random() < 0.5:
                at_ns = random.choice(moments_ns) + round(timeout_ns * math.exp(random.uniform(-7, 1)))
            else:
                at_ns = self._space.calm_ns(plan, random)
            struck = Struck(self._space.fault(choice, at_ns, random), at_ns)
            if self._space.admits([*plan, struck]):
                return struck
        return None

    def _aim(self) -> Plan | None:
        if not self._parents:
            return None
        pools = [pool for pool in (self._parents, list(self._novel.values()), self._cut_short) if pool]
        parent = self._random.choice(pool := self._random.choice(pools))
        choices = self._space.choices
        if pool is self._cut_short:
            choices = [each for each in choices if each.targets != parent.struck[-1].fault.target] or choices
        extra = self._extend(parent.struck, choices, parent.moments_ns)
        return Plan([*parent.struck, extra], parent.trial.seed) if extra else None

    def _swarm(self) -> Plan:
        random, choices = self._random, self._space.choices
        kinds = list(dict.fromkeys(choice.kind for choice in choices))
        subset = random.sample(kinds, random.randint(1, len(kinds)))
        plan: list[Struck] = []
        for _ in range(random.randint(min(2, self._most_faults), self._most_faults)):
            onsets_ns = [at_ns for _, at_ns in plan]
            if struck := self._extend(
                plan, [choice for choice in choices if choice.kind in subset], onsets_ns
            ):
                plan.append(struck)
        return Plan(plan, self._new_seed())
