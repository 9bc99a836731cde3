"""`kind: markov`: a chain written out by hand, or by `fts lifetime`."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from faultinject.spec import Names, PlacedError, PositiveDuration, Probability, Rate, Spec, suggest
from faultinject.units import HOUR
from fts.reliability.analysis import AnalysisResult, Model
from fts.reliability.markov.chain import MarkovChain, Mask
from fts.reliability.markov.figures import solve_chain
from fts.reliability.markov.sojourn import Vector
from fts.reliability.montecarlo import Sampling, simulate_chain
from fts.reliability.remarks import idle_keys, never_entered

Branches = Annotated[
    dict[str, Probability],
    BeforeValidator(
        lambda value: {value: 1.0} if isinstance(value, str | int | float) else value,
        str | dict[str, Probability],
    ),
    PlainSerializer(lambda shares: next(iter(shares)) if len(shares) == 1 else shares),
]
"""A state, or the probability of each of several."""


def check_states(names: Iterable[str], known: Iterable[str], key: str) -> None:
    states = dict.fromkeys(known)
    for name in names:
        if name not in states:
            raise PlacedError(f"no transition leads to or from '{name}'; {suggest(name, states)}", key)


def check_sum(shares: Iterable[float], *place: str | int) -> None:
    if not math.isclose(total := math.fsum(shares), 1):
        raise PlacedError(f"these probabilities sum to {total:.12g}; they must sum to 1", *place)


class Transition(Spec):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    rate: Rate | None = None
    mean: PositiveDuration | None = None
    """In place of `rate`: the mean time until it happens."""
    probability: Probability = 1.0
    """The share of those events that take this branch, such as a coverage."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rate is None) == (self.mean is None):
            raise PlacedError("a transition takes 'rate' or 'mean', and only one of them")
        if self.source == self.target:
            raise PlacedError(f"a transition from '{self.source}' to itself does nothing; leave it out", "to")
        return self

    @property
    def per_hour(self) -> float:
        return self.probability * (HOUR / self.mean if self.mean else self.rate or 0.0)


class ChainModel(Model):
    """A file that describes a Markov chain."""

    METHODS = ("exact", "monte-carlo")

    sampling: Sampling = Sampling()

    def _solve(
        self, chain: MarkovChain, down: Mask, capacity: Vector | None = None, planned: Mask | None = None
    ) -> AnalysisResult:
        if self.method == "monte-carlo":
            return simulate_chain(chain, down, self.hours, self.sampling, self.seed)
        return solve_chain(chain, down, self.hours, capacity=capacity, planned=planned)


class MarkovModel(ChainModel):
    kind: Literal["markov"] = "markov"
    initial: Branches
    down: Names
    """The states that count as failed."""
    planned: tuple[str, ...] = ()
    """States of planned maintenance. They are no failure, and count only against technical use."""
    capacity: dict[str, Annotated[float, Field(ge=0)]] = {}
    """What a state delivers. Unless listed, it is 1 when up, and 0 when down or planned."""
    states: tuple[str, ...] = ()
    """If given, the only names allowed. A state listed here needs no transition."""
    transitions: tuple[Transition, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = dict.fromkeys(self.states)
        for at, transition in enumerate(self.transitions):
            for key, name in (("from", transition.source), ("to", transition.target)):
                if self.states and name not in known:
                    problem = f"'{name}' is not among the states; {suggest(name, known)}"
                    raise PlacedError(problem, "transitions", at, key)
                known[name] = None
        for key in ("initial", "down", "planned", "capacity"):
            check_states(getattr(self, key), known, key)
        check_sum(self.initial.values(), "initial")
        if both := sorted(set(self.down) & set(self.planned)):
            raise PlacedError(f"'{both[0]}' is also down; keep it in one list", "planned")
        if self.planned and self.maintenance:
            raise PlacedError("give planned stops as states or as 'maintenance', not both", "planned")
        return self

    def solve(self) -> AnalysisResult:
        chain = self.chain()
        down, planned = chain.mask(self.down), chain.mask(self.planned)
        capacity = np.where(down | planned, 0.0, 1.0)
        capacity[[chain.index[state] for state in self.capacity]] = list(self.capacity.values())
        result = self._solve(
            chain, down, capacity if self.capacity else None, planned if self.planned else None
        )
        if self.method != "exact":
            result.notes += idle_keys(self, "only the exact method uses it", "planned", "capacity")
        result.notes += never_entered("states", chain.unreachable)
        return result

    def chain(self) -> MarkovChain:
        transitions = ((each.source, each.target, each.per_hour) for each in self.transitions)
        return MarkovChain.from_transitions(transitions, self.initial, self.states)
