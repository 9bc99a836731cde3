"""Control functions: k different functions of one input, guarded by a few more and not by copies of each.

The r check functions are programs of their own, which get the input and nothing else. With the others they
satisfy H·f = 0, so the residuals locate and correct any one wrong or missing result, a check's included.
Two wrong results are announced, unless their residuals happen to be those of one.
A plain relation, such as sin² + cos² = 1, can stand in place of the checks. It only detects.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Self

from pydantic import Field, field_validator, model_validator

from architectures.software import sine
from architectures.software.checksums import Matrix, correct, hamming_matrix, pattern, worst_error
from architectures.software.programs import Program, Programs, Runnable, require_reference, shipped_programs
from architectures.software.scheme import Adjudicator, Scheme, passes
from architectures.software.voters import Decision, Undecided
from architectures.software.workload import Evidence, Function
from fts import Blueprint, Value, numbered
from fts.machine import load_function

PYTHAGORAS = "pythagoras"


class Corrector(Adjudicator):
    dissent = "the residuals point to it"

    def __init__(self, scheme: "ControlFunctions", workload: Function, tolerances: Sequence[float]) -> None:
        super().__init__(scheme, workload, tolerances)
        self.matrix, self.outputs = scheme.matrix, len(scheme.functions)

    def decide(self, x: float, values: Sequence[Value]) -> Decision:
        corrected, wrong = correct(values, self.matrix, self.tolerances)
        return Decision(corrected[: self.outputs], wrong)

    def evidence(self, values: Sequence[Value]) -> Evidence:
        """None: the judge has no reference for a check function."""
        return Evidence()


class Detector(Corrector):
    def __init__(self, scheme: "ControlFunctions", workload: Function, tolerances: Sequence[float]) -> None:
        super().__init__(scheme, workload, tolerances)
        self.residual, self.margin = scheme.residual(), scheme.margin

    def decide(self, x: float, values: Sequence[Value]) -> Decision:
        if None in values:
            raise Undecided("a result is missing")
        if not passes(lambda: abs(self.residual(*values)) <= self.margin):
            raise Undecided("the relation does not hold")
        return Decision(tuple(values))


class ControlFunctions(Scheme):
    """Several functions, with checksum functions that locate and correct any wrong one."""

    symmetric = True

    functions: Programs = shipped_programs(4)
    """How many of sin(x), sin(2x) and so on, or a list of programs."""
    checks: Programs | None = None
    """With functions of your own: a program for each row of the matrix."""
    coefficients: tuple[tuple[float, ...], ...] | None = None
    """The rows of H, for the functions and then the checks. By default, each check is a plain sum."""
    relation: str | None = None
    """In place of checks: `pythagoras`, or a `module:function` of the results that should give zero."""
    margin: float = Field(1e-8, ge=0)
    """How far from zero the relation may be."""

    @field_validator("relation")
    @classmethod
    def _check_relation(cls, relation: str | None) -> str | None:
        if relation and ":" in relation:
            load_function(relation, 1)
        elif relation not in (None, PYTHAGORAS):
            raise ValueError(f"unknown relation '{relation}'; write {PYTHAGORAS} or module:function")
        return relation

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if len({program.shipped for program in (*self.functions, *(self.checks or ()))}) > 1 or (
            self.checks and self.shipped
        ):
            raise ValueError("shipped functions bring their own checks; write all of both as module:function")
        if self.relation and (self.checks or self.coefficients):
            raise ValueError("a relation stands in place of 'checks' and 'coefficients'; leave them out")
        if self.relation == PYTHAGORAS and len(self.functions) != 2:
            raise ValueError(f"{PYTHAGORAS} relates a sine and a cosine; write functions: 2")
        if self.relation:
            self.residual()  # refuses one that does not fit
        else:
            self._check_matrix()
        return self

    def _check_matrix(self) -> None:
        count, rows = len(self.functions), len(self.matrix)
        if any(len(row) != count + rows for row in self.matrix):
            raise ValueError(
                f"with {count} functions and {rows} rows, a row needs {count + rows} coefficients"
            )
        patterns = [pattern(self.matrix, column) for column in range(count + rows)]
        if len(set(patterns)) < len(patterns) or not all(map(any, patterns)):
            raise ValueError("to locate an error, each column of coefficients needs its own non-zero pattern")
        if any(
            bool(row[count + check]) != (j == check)
            for j, row in enumerate(self.matrix)
            for check in range(rows)
        ):
            raise ValueError(
                f"each row has one check: the last {rows} columns of coefficients form a diagonal"
            )
        if not self.shipped and len(self.checks or ()) != rows:
            sums = "; ".join(" + ".join(f"f{i}" for i in range(count) if row[i]) for row in self.matrix)
            raise ValueError(f"these functions need {rows} programs under 'checks', for {sums}")

    @property
    def shipped(self) -> bool:
        return self.functions[0].shipped

    @cached_property
    def matrix(self) -> Matrix:
        return self.coefficients or hamming_matrix(len(self.functions))

    @cached_property
    def waves(self) -> tuple[str, ...]:
        """What the shipped functions compute."""
        if self.relation == PYTHAGORAS:
            return "sin(x)", "cos(x)"
        return ("sin(x)", *(f"sin({n}x)" for n in range(2, len(self.functions) + 1)))

    def residual(self) -> Callable[..., Value]:
        if self.relation == PYTHAGORAS:
            return lambda sine, cosine: sine * sine + cosine * cosine - 1
        return load_function(self.relation or "", self.max_lines, numbered("f", len(self.functions)))

    def default_workload(self) -> Function:
        tolerance = max(self.tolerance, *map(self.tolerance_of, (*self.functions, *(self.checks or ()))))
        worst = 3 * tolerance + self.margin if self.relation else worst_error(self.matrix, tolerance)
        return self.function_workload(worst, **({"function": self.waves} if self.shipped else {}))

    def _wave(self, index: int, program: Program) -> Runnable:
        algorithm, tolerance = sine.PROGRAMS[program.function], self.tolerance_of(program)
        if self.waves[index] == "cos(x)":
            return Runnable(lambda x: algorithm(x + math.pi / 2), tolerance)
        return Runnable(lambda x: algorithm((index + 1) * x), tolerance)

    def _check(self, index: int, row: Sequence[float]) -> Runnable:
        count = len(self.functions)
        weights = [-coefficient / row[count + index] for coefficient in row[:count]]
        return Runnable(partial(sine.harmonic_sum, weights), self.tolerance)

    def programs(self, workload: Function) -> list[Runnable]:
        if self.shipped:
            if workload.function != self.waves:
                raise ValueError(
                    f"the shipped functions are {', '.join(self.waves)}; leave out workload.function"
                )
            checks = [] if self.relation else [self._check(*each) for each in enumerate(self.matrix)]
            return [*(self._wave(*each) for each in enumerate(self.functions)), *checks]
        require_reference(self.functions[0], workload)
        if isinstance(workload.function, str) or len(workload.function) != len(self.functions):
            raise ValueError(
                f"workload.function must list {len(self.functions)} references, one for each function"
            )
        return self.runnables((*self.functions, *(self.checks or ())), workload)

    def caller(self, workload: Function, tolerances: Sequence[float]) -> Corrector:
        return (Detector if self.relation else Corrector)(self, workload, tolerances)

    def blueprint(self, workload: Function) -> Blueprint:
        programs = self.programs(workload)
        return self.assemble(
            programs,
            partial(self.caller, workload, [program.tolerance for program in programs]),
            workload,
            needed=len(programs) if self.relation else len(programs) - 1,
            promise=None
            if self.relation
            else "Any fault in one function, one check, or the processor of either.",
        )
