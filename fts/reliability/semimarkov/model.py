"""`kind: semi-markov`, written state by state, and `kind: program`, built from a program's module graph."""

import math
from collections import defaultdict
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from faultinject.laws import Law, RepairLaw
from faultinject.spec import Names, PlacedError, PositiveDuration, PositiveRate, Probability, Spec, suggest
from fts.reliability.analysis import AnalysisResult, Approximation, Model
from fts.reliability.markov.model import Branches, check_states, check_sum
from fts.reliability.remarks import idle_keys, never_entered, no_effect
from fts.reliability.semimarkov.passage import Exit
from fts.reliability.semimarkov.process import SemiMarkovProcess


def _solve(process: SemiMarkovProcess, down: tuple[str, ...], hours: float | None) -> AnalysisResult:
    result = process.solve(down, hours)
    if hours and isinstance(result.mttf_hours, float) and result.mttf_hours:
        lost = Law(rate=1 / result.mttf_hours).failure_probability(hours)
        result.approximations += [
            Approximation("reliability", "exp(−t/MTTF)", math.exp(-hours / result.mttf_hours)),
            Approximation("unreliability", "1 − exp(−t/MTTF)", lost),
        ]
    return result


class TimedTransition(Law):
    source: str = Field(alias="from")
    targets: Branches = Field(alias="to")

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        check_sum(self.targets.values(), "to")
        return self


class SemiMarkovModel(Model):
    kind: Literal["semi-markov"] = "semi-markov"
    initial: Branches
    down: Names
    transitions: tuple[TimedTransition, ...]
    """Those from one state race each other."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = [name for each in self.transitions for name in (each.source, *each.targets)]
        check_states(self.initial, known, "initial")
        check_states(self.down, known, "down")
        check_sum(self.initial.values(), "initial")
        timers = set()
        for at, each in enumerate(self.transitions):
            if each.is_fixed and (each.source, each.mean) in timers:
                problem = f"two fixed times from '{each.source}' tie; write one, with probabilities in 'to'"
                raise PlacedError(problem, "transitions", at)
            if each.is_fixed:
                timers.add((each.source, each.mean))
        return self

    def process(self) -> SemiMarkovProcess:
        exits = defaultdict(list)
        for each in self.transitions:
            law = Law(**{key: getattr(each, key) for key in Law.model_fields})
            exits[each.source].append(Exit(law, each.targets))
        return SemiMarkovProcess(exits, self.initial)

    def solve(self) -> AnalysisResult:
        result = _solve(process := self.process(), self.down, self.hours)
        result.notes += never_entered("states", process.mean_chain().unreachable)
        timers = sorted(
            (each.mean, at, each.source) for at, each in enumerate(self.transitions) if each.is_fixed
        )
        first = {source: at for _, at, source in reversed(timers)}
        for _, at, source in timers:
            if at != first[source]:
                reason = f"a shorter fixed time from '{source}' always comes first"
                result.notes.append(no_effect(f"transitions.{at}", reason))
        return result


class Module(Spec):
    statements: int = Field(ge=1)
    executed: float = Field(gt=0)
    """Statements executed in one call: the mean of an exponential law."""
    next: Branches
    error_probability: Probability | None = None
    """For each statement executed, in place of what `errors` gives."""
    recovery: RepairLaw | None = None
    """In place of the program's."""


class Errors(Spec):
    """In a module of N statements, each one run errs with probability scale (density N + 1) / (N + 1)."""

    scale: Probability
    density: Probability = 0.001
    """Faults for each statement written."""


class ProgramModel(Model):
    """An error interrupts a module, and recovery enters it anew. To outlast `allowed` is a failure."""

    kind: Literal["program"] = "program"
    speed: PositiveRate
    """Statements executed in unit time."""
    errors: Errors | None = None
    recovery: RepairLaw
    allowed: PositiveDuration
    modules: Annotated[dict[str, Module], Field(min_length=1)]
    """The program starts in the first."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, module in self.modules.items():
            check_sum(module.next.values(), "modules", name, "next")
            for other in module.next:
                if other not in self.modules:
                    problem = f"there is no module '{other}'; {suggest(other, self.modules)}"
                    raise PlacedError(problem, "modules", name, "next")
            if module.error_probability is None and not self.errors:
                raise PlacedError("give it an 'error_probability', or the program 'errors'", "modules", name)
        return self

    def _error_probability(self, module: Module) -> float:
        if module.error_probability is not None or not self.errors:
            return module.error_probability or 0.0
        return self.errors.scale * (self.errors.density * module.statements + 1) / (module.statements + 1)

    def process(self) -> SemiMarkovProcess:
        exits, too_late = {}, Exit(Law(law="fixed", mean=self.allowed), {"failed": 1.0})
        for name, module in self.modules.items():
            running, recovering = f"running {name}", f"recovering {name}"
            onward = {f"running {other}": share for other, share in module.next.items()}
            exits[running] = [
                Exit(Law(rate=self.speed / module.executed), onward),
                Exit(Law(rate=self.speed * self._error_probability(module)), {recovering: 1.0}),
            ]
            # Recovery comes first, so it wins a tie: to take just the allowed time is not to outlast it.
            exits[recovering] = [Exit(module.recovery or self.recovery, {running: 1.0}), too_late]
        return SemiMarkovProcess(exits, {next(iter(exits)): 1.0})

    def solve(self) -> AnalysisResult:
        result = _solve(process := self.process(), ("failed",), self.hours)
        unreachable = set(process.mean_chain().unreachable)
        result.notes += never_entered("modules", (n for n in self.modules if f"running {n}" in unreachable))
        if all(module.error_probability is not None for module in self.modules.values()):
            result.notes += idle_keys(self, "every module has its own 'error_probability'", "errors")
        if all(module.recovery for module in self.modules.values()):
            result.notes += idle_keys(self, "every module has its own", "recovery")
        return result
