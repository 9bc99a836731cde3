"""Shrinking: from a plan that fails to the plainest one that still fails in the same way."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from faultinject.faults import KINDS_BY_PARAMETER, Fault


class Case(NamedTuple):
    faults: tuple[Fault, ...]
    duration_ns: int


def _rounder(time_ns: int) -> Iterator[int]:
    """Times with fewer significant digits, the roundest first."""
    digits = len(str(time_ns))
    for kept in range(1, min(5, len(str(time_ns).rstrip("0")))):
        step = 10 ** (digits - kept)
        yield time_ns // step * step
        yield time_ns // step * step + step


def _smaller(time_ns: int) -> Iterator[int]:
    """Round times of about a tenth and a half."""
    for smaller in (time_ns // 10, time_ns // 2):
        if smaller >= 10**6:
            yield next(_rounder(smaller), smaller)


def _with(fault: Fault, **changes: object) -> Iterator[Fault]:
    """The changed fault, if it is still a valid one. None removes a key."""
    keys = {name: getattr(fault, name) for name in fault.model_fields_set} | changes
    try:
        yield Fault.model_validate({name: value for name, value in keys.items() if value is not None})
    except ValueError:
        return


def _plainer(fault: Fault) -> Iterator[Fault]:
    yield from _with(fault, every=None, lasts=None) if fault.every else ()
    for key in ("every", "lasts", "repair", "wait", *KINDS_BY_PARAMETER):
        if key in fault.model_fields_set and getattr(fault, key) is not None:
            yield from _with(fault, **{key: None})
    for target in fault.target if len(fault.target) > 1 else ():
        yield from _with(fault, target=target)
    if fault.when and fault.when.nth > 1:
        for nth in dict.fromkeys((1, fault.when.nth // 2)):
            yield from _with(fault, when=fault.when.model_copy(update={"nth": nth}))


def _retimed(fault: Fault, other_times: Callable[[int], Iterator[int]]) -> Iterator[Fault]:
    for key in ("at", "lasts", "every", "repair", "delay"):
        if key in fault.model_fields_set and (time_ns := getattr(fault, key)):
            for other_ns in other_times(time_ns):
                yield from _with(fault, **{key: other_ns})


def _each_fault(case: Case, vary: Callable[[Fault], Iterator[Fault]]) -> Iterator[Case]:
    for index, fault in enumerate(case.faults):
        for varied in vary(fault):
            yield Case((*case.faults[:index], varied, *case.faults[index + 1 :]), case.duration_ns)


def _fewer(case: Case) -> Iterator[Case]:
    for index, fault in enumerate(case.faults):
        others = case.faults[:index] + case.faults[index + 1 :]
        if not any(fault.id and other.after == fault.id for other in others):
            yield Case(others, case.duration_ns)


def _shorter(case: Case) -> Iterator[Case]:
    last_ns = max((fault.at or 0 for fault in case.faults), default=0)
    ends = [last_ns + tail_ns for tail_ns in _smaller(case.duration_ns - last_ns)]
    for end_ns in [*ends, *_rounder(case.duration_ns)]:
        yield Case(case.faults, end_ns)


def shrink(case: Case, fails: Callable[[Case], bool], *, attempts: int = 200, shorten: bool = True) -> Case:
    """Greedy: fewer faults, a shorter run, plainer faults, then smaller and rounder times."""
    passes: list[Callable[[Case], Iterator[Case]]] = [
        _fewer,
        _shorter if shorten else lambda _: iter(()),
        lambda case: _each_fault(case, _plainer),
        lambda case: _each_fault(case, lambda fault: _retimed(fault, _smaller)),
        lambda case: _each_fault(case, lambda fault: _retimed(fault, _rounder)),
    ]
    tried = {case}

    def improved(candidates: Iterator[Case]) -> Case | None:
        for candidate in candidates:
            in_time = all((fault.at or 0) < candidate.duration_ns for fault in candidate.faults)
            if in_time and candidate not in tried and len(tried) <= attempts:
                tried.add(candidate)
                if fails(candidate):
                    return candidate
        return None

    before = None
    while case != before:
        before = case
        for candidates in passes:
            while better := improved(candidates(case)):
                case = better
    return case
