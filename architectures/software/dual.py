"""Dual programming, plain and modified: two versions, and a rule for when they disagree.

In the plain scheme an acceptance test chooses. It tolerates any fault in one version or its processor, as far
as the test is right. Two versions that err alike are never tested.

The modified scheme pairs an exact program with a simple rough one, and trusts the rough one. It tolerates any
fault in the exact program, at the price of a rough answer, and it fails as often as the rough one errs.
"""

from collections.abc import Sequence
from functools import partial

from pydantic import field_validator

from architectures.software.programs import (
    AcceptanceTest,
    Program,
    Programs,
    acceptance_test,
    shipped_programs,
)
from architectures.software.scheme import Adjudicator, Scheme, passes
from architectures.software.voters import Decision, choose_by_test, choose_exact_or_rough
from architectures.software.workload import Evidence, Function
from fts import Blueprint, Value


def _two(versions: Sequence[Program]) -> Sequence[Program]:
    if len(versions) != 2:
        raise ValueError("this scheme compares two versions; for more, write kind: nversion")
    return versions


class Tester(Adjudicator):
    dissent = "it disagreed, and the acceptance test chose the other"

    def __init__(self, dual: "Dual", workload: Function, tolerances: Sequence[float]) -> None:
        super().__init__(dual, workload, tolerances)
        self.test = acceptance_test(dual.accept, workload, dual.max_lines)
        self.verdicts: dict[Value, bool] = {}

    def decide(self, x: float, values: Sequence[Value]) -> Decision:
        self.verdicts = {}
        return choose_by_test(values[0], values[1], partial(self.accepts, x), sum(self.tolerances) / 2)

    def accepts(self, x: float, value: Value) -> bool:
        self.verdicts[value] = passes(self.test, max(self.tolerances), x, value)
        return self.verdicts[value]

    def evidence(self, values: Sequence[Value]) -> Evidence:
        return Evidence(tuple(values), tuple(map(self.verdicts.get, values)))


class Dual(Scheme):
    """Two programs for one function; when they disagree, an acceptance test chooses."""

    versions: Programs = shipped_programs(2)
    """Two programs. The first is preferred."""
    accept: AcceptanceTest = "circle"
    """The acceptance test: `circle`, the weak `range`, or `module:function`."""

    _check_count = field_validator("versions")(_two)

    def default_workload(self) -> Function:
        return self.function_workload(3 * max(map(self.tolerance_of, self.versions)))

    def caller(self, workload: Function, tolerances: Sequence[float]) -> Tester:
        return Tester(self, workload, tolerances)

    def blueprint(self, workload: Function) -> Blueprint:
        programs = self.runnables(self.versions, workload)
        blueprint = self.assemble(
            programs,
            partial(self.caller, workload, [program.tolerance for program in programs]),
            workload,
            needed=1,
            promise="Any fault in one version or its processor, as far as the acceptance test is right.",
        )
        acceptance_test(self.accept, workload, self.max_lines)  # refuses one that does not fit
        return blueprint


class Comparator(Adjudicator):
    dissent = "it is too far from the rough result"

    def decide(self, x: float, values: Sequence[Value]) -> Decision:
        return choose_exact_or_rough(values[0], values[1], *self.tolerances)


class ModifiedDual(Scheme):
    """An exact program, checked by a simple rough one that stands in when they differ."""

    versions: Programs = (
        Program(function="series", tolerance=0.01),
        Program(function="parabola", tolerance=0.1),
    )
    """The exact program and the rough one. Their tolerances are the errors d1 and d2."""

    _check_count = field_validator("versions")(_two)

    def default_workload(self) -> Function:
        """A wrong exact result passes up to d1 + d2 from a rough one that is itself off by d2."""
        exact, rough = map(self.tolerance_of, self.versions)
        return self.function_workload(exact + 2 * rough)

    def caller(self, workload: Function, tolerances: Sequence[float]) -> Comparator:
        return Comparator(self, workload, tolerances)

    def blueprint(self, workload: Function) -> Blueprint:
        exact, rough = programs = self.runnables(self.versions, workload)
        if exact.tolerance > rough.tolerance:
            raise ValueError("the first version is the exact one, so give it the smaller tolerance")
        return self.assemble(
            programs,
            partial(self.caller, workload, [exact.tolerance, rough.tolerance]),
            workload,
            needed=1,
            trusted=1,
            promise="Any fault in the exact program or its processor; or the rough one's processor stops.",
        )
