"""The workload of the software schemes: the value of a function at random inputs, and its judge."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import zip_longest
from statistics import NormalDist
from typing import Self

from pydantic import Field, JsonValue, field_validator, model_validator

from architectures.software import sine
from architectures.software.results import distance, plain_sum, usable, within
from fts import Estimate, Message, Refusal, Value
from fts.machine import load_function, seal, unseal
from fts.workloads import Call, Random, Reference, Workload, binomial

SINE, SMOOTHED_SINE = "sin(x)", "smoothed sin(x)"
_WAVE = re.compile(r"(sin|cos)\((\d{0,4})x\)")
_REFERENCE_LINES = 10**7
_AUDIT_TRIES = 8
_FEWEST_FOR_A_MEAN = 30


class Demand(Message):
    x: float
    tries: int = 1
    """How often the caller asks before it takes a refusal."""


class Evidence(Message):
    """What a scheme saw. The judge scores the versions and the test by it, but never the answer."""

    results: tuple[Value, ...] = ()
    """Of the versions that ran, from `v0` on. None where one gave nothing."""
    accepted: tuple[bool | None, ...] = ()
    """What the acceptance test said of each, if it was asked."""
    state: bytes | None = None
    """The state from which the versions started."""
    states: tuple[bytes | None, ...] = ()
    """The state as each left it."""
    quorum: int | None = None
    """How many right results a vote needs."""


class Answer(Message):
    value: Value
    evidence: Evidence


class NoAnswer(Refusal):
    evidence: Evidence = Evidence()


def _reference_function(name: str) -> Callable[..., Value]:
    if name == SMOOTHED_SINE:
        return partial(sine.smooth, math.sin)
    if wave := _WAVE.fullmatch(name):
        shape, harmonic = getattr(math, wave[1]), int(wave[2] or 1)
        return lambda x: shape(harmonic * x)
    if ":" not in name:
        raise ValueError(
            f"unknown function '{name}'; write module:function, or one such as sin(x) or cos(2x)"
        )
    return load_function(name, _REFERENCE_LINES)


class Function(Workload):
    """The value of a function at random inputs, right within a tolerance."""

    function: str | tuple[str, ...] = SINE
    """The reference that says what is right: `module:function`, or a list for several outputs."""
    inputs: tuple[float, float] = (-3.0, 3.0)
    """Inputs are drawn evenly from this range."""
    tolerance: float = Field(0.0, ge=0)
    """An answer further than this from the reference is wrong."""
    state: dict[str, JsonValue] | None = None
    """For a recovery block: variables that each function gets as a second argument, and may change."""

    @field_validator("function")
    @classmethod
    def _check_function(cls, function: str | tuple[str, ...]) -> str | tuple[str, ...]:
        for name in [function] if isinstance(function, str) else function:
            _reference_function(name)
        return function

    @field_validator("inputs")
    @classmethod
    def _check_inputs(cls, inputs: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= inputs[1] - inputs[0] < math.inf:
            raise ValueError("write a finite range, the lower end first, for example [0, 10]")
        return inputs

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if self.state is not None and not (isinstance(self.function, str) and ":" in self.function):
            raise ValueError("'state' is for a function of your own; write function: module:function")
        return self

    @cached_property
    def first_state(self) -> bytes | None:
        state = {"level": 0.0} if self.function == SMOOTHED_SINE else self.state
        return None if state is None else seal(state)

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("x", "state") if self.first_state else ("x",)

    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        return "service", Demand(random.uniform(*self.inputs))

    def reference(self) -> Reference:
        return _Judge(self)


class _Share:
    def __init__(self) -> None:
        self.hits = self.trials = 0

    def add(self, hit: bool) -> None:
        self.hits += hit
        self.trials += 1

    def estimate(self, confidence: float = 0.95) -> Estimate:
        return binomial(self.hits, self.trials, confidence)


class _Mean:
    """By Welford's method. The interval is the normal one."""

    def __init__(self) -> None:
        self.count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self._mean
        self._mean += step / self.count
        self._squares += step * (value - self._mean)

    def estimate(self) -> Estimate:
        half = NormalDist().inv_cdf(0.975) * math.sqrt(self._squares / (self.count - 1) / self.count)
        return Estimate(self._mean, max(0.0, self._mean - half), self._mean + half, self.count)


def _too_few_right(failure_probabilities: Sequence[float], quorum: int) -> float:
    """The binomial formula, for independent versions that need not be equally good."""
    exactly = [1.0]
    for q in failure_probabilities:
        exactly = [
            same * q + fewer * (1 - q) for same, fewer in zip([*exactly, 0], [0, *exactly], strict=True)
        ]
    return plain_sum(exactly[:quorum])


def _prediction(versions: Sequence[_Share], quorum: int) -> Estimate:
    """The formula grows with each version's rate, so their joint (Bonferroni) bounds are bounds on it."""
    rates = [version.estimate(1 - 0.05 / len(versions)) for version in versions]
    value, low, high = (
        _too_few_right([getattr(rate, end) for rate in rates], quorum) for end in ("value", "low", "high")
    )
    return Estimate(value, low, high, versions[0].trials)


class _Judge(Reference):
    """With state, one request is open at a time, and a refused one must have had no effect."""

    def __init__(self, workload: Function) -> None:
        self._workload = workload
        names = workload.function
        self._functions = [
            _reference_function(name) for name in ([names] if isinstance(names, str) else names)
        ]
        self._state = _variables(workload.first_state)
        self._last_served = sum(workload.inputs) / 2
        self._failures, self._false_acceptances, self._false_rejections = _Share(), _Share(), _Share()
        self._versions: defaultdict[int, _Share] = defaultdict(_Share)
        self._error = _Mean()
        self._quorum: int | None = None

    def _truth(self, x: float, state: list[Value]) -> Value:
        name = self._workload.function
        try:
            values = usable([function(x, *state) for function in self._functions])
        except Exception as error:
            raise ValueError(f"the reference {name} fails at x = {x!r}: {error!r}") from None
        if values is None:
            raise ValueError(f"the reference {name} has no finite value at x = {x!r}; narrow workload.inputs")
        return values[0] if isinstance(name, str) else values

    def answered(self, call: Call) -> None:
        x, answer = call.request.operation.x, call.reply
        truth = self._truth(x, self._state)
        call.right = within(answer.value, truth, self._workload.tolerance)
        if call.right:
            self._last_served = x
        else:
            passed = ", and passed the acceptance test" if any(answer.evidence.accepted) else ""
            error = distance(answer.value, truth)
            flaw = f"off by {error:.3g}" if error < math.inf else f"{answer.value!r}, not {truth!r}"
            call.complaint = f"at x = {x:.6g} it is {flaw}{passed}"
        if not call.audit:
            self._failures.add(not call.right)
            self._score(x, answer.evidence, truth)
            if call.right:
                self._error.add(distance(answer.value, truth))

    def abandoned(self, call: Call) -> None:
        if not call.audit:
            self._failures.add(True)
            if isinstance(call.refusal, NoAnswer):
                self._score(call.request.operation.x, call.refusal.evidence)

    def _score(self, x: float, evidence: Evidence, truth: Value = None) -> None:
        """A version is not to blame for a wrong state that it was given."""
        variables, tolerance = _variables(evidence.state), self._workload.tolerance
        if truth is None or variables:
            truth = self._truth(x, variables)
        self._quorum = evidence.quorum
        outcomes = zip_longest(evidence.results, evidence.states, evidence.accepted)
        for index, (result, state, accepted) in enumerate(outcomes):
            right = within(result, truth, tolerance) and within(_variables(state), variables, tolerance)
            self._versions[index].add(not right)
            if accepted is not None:
                (self._false_rejections if right else self._false_acceptances).add(accepted != right)

    def audit(self) -> Sequence[tuple[str, Value]]:
        """Whether it still serves at all. A refusal now and then is a failure on demand, and no outage."""
        return [("service", Demand(self._last_served, _AUDIT_TRIES))]

    def estimates(self) -> dict[str, Estimate]:
        found = {"failure_probability": self._failures.estimate()} if self._failures.trials else {}
        if self._quorum:
            found["binomial_prediction"] = _prediction(list(self._versions.values()), self._quorum)
        if self._error.count >= _FEWEST_FOR_A_MEAN:
            found["mean_error"] = self._error.estimate()
        shares = {
            "false_acceptance": self._false_acceptances,
            "false_rejection": self._false_rejections,
            **{f"v{index}_failure_probability": share for index, share in self._versions.items()},
        }
        return found | {name: share.estimate() for name, share in shares.items() if share.trials}


def _variables(state: bytes | None) -> list[Value]:
    """The arguments that follow the input: a fresh copy of the state, if there is any."""
    return [] if state is None else [unseal(state)]
