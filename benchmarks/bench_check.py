"""Trials until each planted bug is found, beside plain uniform injection within the same promise."""

from collections.abc import Iterator
from statistics import geometric_mean

import fts
from benchmarks.measure import Row
from fts.studies.check.check import Hunt
from fts.studies.check.search import Plan, Search
from fts.studies.check.space import Struck, space_of
from tests.planted import planted_bugs

GIVE_UP = 300


class Uniform(Search):
    """One to three faults, each of any promised kind on any component at any time."""

    def next_plan(self) -> Plan:
        random, space = self._random, self._space
        self.strategies.append("uniform")
        span_ns = 3 * self._blueprint.promise.recovery_ns
        while True:
            times_ns = sorted(random.randrange(span_ns) for _ in range(random.randint(1, 3)))
            plan = [Struck(space.fault(random.choice(space.choices), at, random), at) for at in times_ns]
            if space.admits(plan):
                return Plan(plan, self._new_seed())


def trials_needed(scenario: fts.Scenario, search: type[Search]) -> int:
    space = space_of(scenario)
    hunt = Hunt(space, search(space, 0, 3))
    hunt.run(GIVE_UP, float("inf"), None, None)
    return hunt.runs


def rows() -> Iterator[Row]:
    gains = []
    for name, source in planted_bugs().items():
        scenario = fts.load_scenario(source)
        ours, uniform = (trials_needed(scenario, search) for search in (Search, Uniform))
        gains.append(uniform / ours)
        yield Row(f"trials for {name}"[:62], ours, f"uniform: {uniform}{' or more' * (uniform == GIVE_UP)}")
    yield Row(
        "trials, uniform over check, geometric mean", geometric_mean(gains), f"{len(gains)} bugs, seed 0"
    )
