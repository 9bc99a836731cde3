"""How every scheme declares its programs, their tolerances and its acceptance test."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import Annotated, Any, NamedTuple

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    field_validator,
    model_serializer,
    model_validator,
)

from architectures.software import sine
from architectures.software.workload import SINE, SMOOTHED_SINE, Function
from fts import Value
from fts.machine import load_function
from fts.options import Spec

MOST_PROGRAMS = 120


def _known(name: str, shipped: dict[str, Any]) -> str:
    if ":" in name:
        load_function(name, 1)
    elif name not in shipped:
        raise ValueError(f"unknown function '{name}'; write module:function, or one of {', '.join(shipped)}")
    return name


class Program(Spec):
    """A name alone is short for `{function: name}`."""

    function: str
    """A shipped algorithm for the sine, or `module:function`."""
    tolerance: float | None = Field(None, ge=0)
    """How far from the truth its correct results may be. By default, the architecture's `tolerance`."""

    @model_validator(mode="before")
    @classmethod
    def _read_a_name(cls, data: object) -> object:
        return {"function": data} if isinstance(data, str) else data

    @field_validator("function")
    @classmethod
    def _check_function(cls, function: str) -> str:
        return _known(function, sine.PROGRAMS)

    @model_serializer
    def _spell(self) -> str | dict[str, str | float]:
        return self.function if self.tolerance is None else dict(self)

    @property
    def shipped(self) -> bool:
        return self.function in sine.PROGRAMS


def shipped_programs(count: int) -> tuple[Program, ...]:
    """The precise algorithms in turn."""
    return tuple(Program(function=name) for name in islice(cycle(sine.PRECISE), count))


def _count_or_list(value: object) -> object:
    if isinstance(value, list | tuple) and 1 <= len(value) <= MOST_PROGRAMS:
        return value
    if type(value) is int and 1 <= value <= MOST_PROGRAMS:
        return shipped_programs(value)
    raise ValueError(f"write a number from 1 to {MOST_PROGRAMS}, or a list such as [series, module:function]")


Programs = Annotated[tuple[Program, ...], BeforeValidator(_count_or_list, int | list[Program | str])]
AcceptanceTest = Annotated[str, AfterValidator(partial(_known, shipped=sine.TESTS))]


class Runnable(NamedTuple):
    function: Callable[..., Value]
    tolerance: float


def version_of(program: Program, workload: Function, max_lines: int) -> Callable[..., Value]:
    """The program as a version of the workload's function."""
    if not program.shipped:
        require_reference(program, workload)
        return load_function(program.function, max_lines, workload.parameters)
    _require_sine(f"'{program.function}' computes", "versions: [module:function, ...]", workload)
    algorithm = sine.PROGRAMS[program.function]
    return partial(sine.smooth, algorithm) if workload.function == SMOOTHED_SINE else algorithm


def acceptance_test(name: str, workload: Function, max_lines: int) -> Callable[..., object]:
    """`test(tolerance, x, result)`. With state, the variables from before and after the version follow."""
    if name not in sine.TESTS:
        states = ("before", "after") if workload.first_state else ()
        own = load_function(name, max_lines, ("x", "result", *states))
        return lambda tolerance, *arguments: own(*arguments)
    _require_sine(f"the acceptance test '{name}' checks", "accept: module:function", workload)
    test = sine.TESTS[name]
    if workload.function == SINE:
        return lambda tolerance, x, y: test(x, y, tolerance)
    return lambda tolerance, x, y, before, after: all(
        test(x, 2 * level - before["level"], tolerance) for level in (y, after["level"])
    )


def require_reference(program: Program, workload: Function) -> None:
    """To judge a user's function as a sine, unasked, would give a plausible wrong verdict."""
    if "function" not in workload.model_fields_set:
        raise ValueError(
            f"say what '{program.function}' should compute; write workload: {{function: module:function}}"
        )


def _require_sine(subject: str, remedy: str, workload: Function) -> None:
    if workload.function not in (SINE, SMOOTHED_SINE):
        raise ValueError(f"{subject} {SINE}, not {workload.function}; write {remedy}")
