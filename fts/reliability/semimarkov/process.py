"""A semi-Markov process and its figures.

Means and long-run shares are those of a Markov chain with the same branching and mean holding times.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from faultinject.laws import Law
from fts.errors import InputError, RunError
from fts.reliability.analysis import AnalysisResult, Curve, curve_hours
from fts.reliability.markov.chain import MarkovChain
from fts.reliability.markov.figures import solve_chain
from fts.reliability.markov.sojourn import Vector
from fts.reliability.semimarkov.passage import WANTED_ERROR, Exit, FirstPassage
from fts.reliability.semimarkov.race import winning_rates

MAX_STATES = 300

_MOST_CURVE_STATES = 40


class SemiMarkovProcess:
    def __init__(self, exits: Mapping[str, Sequence[Exit]], initial: Mapping[str, float]) -> None:
        self.exits = {state: [e for e in its if e.law.constant_rate != 0] for state, its in exits.items()}
        self.initial = initial
        targets = [target for its in exits.values() for each in its for target in each.targets]
        self.states = list(dict.fromkeys([*initial, *exits, *targets]))
        if len(self.states) > MAX_STATES:
            raise InputError(f"a semi-Markov process may have {MAX_STATES} states, not {len(self.states):,}")

    def _laws(self, state: str) -> tuple[Law, ...]:
        return tuple(each.law for each in self.exits.get(state, ()))

    def mean_chain(self) -> MarkovChain:
        """It has this process's mean times and steady state, but not its course in time."""
        transitions = [
            (state, target, rate * share)
            for state, exits in self.exits.items()
            for each, rate in zip(exits, winning_rates(self._laws(state)), strict=True)
            for target, share in each.targets.items()
        ]
        return MarkovChain.from_transitions(transitions, self.initial, self.states)

    def first_passage(self, down: Collection[str], hours: float) -> tuple[Vector, Vector]:
        """Unreliability and reliability, each found as such; and an estimate of the error of each."""
        return FirstPassage(self.exits, self.initial, down, hours).at_the_end()

    def solve(self, down: Collection[str], hours: float | None) -> AnalysisResult:
        chain = self.mean_chain()
        result = solve_chain(chain, chain.mask(down), None)
        result.method = "semi-Markov process"
        if hours is None:
            return result
        passage = FirstPassage(self.exits, self.initial, down, hours)
        values, errors = passage.at_the_end()
        if (errors > 0.01).any():
            raise RunError(
                f"R(t) did not converge at {hours:g} h, close to where it jumps; "
                "choose a time further from the sums of the model's fixed times"
            )
        for name, value, error in zip(("unreliability", "reliability"), values, errors, strict=True):
            if error > 0.1 * value:
                result.notes.append(
                    f"The {name} is too small to resolve: below about {value + 2 * error:.0e}."
                )
                continue
            setattr(result, name, float(value))
            if error > 10 * WANTED_ERROR * value:
                result.notes.append(f"The {name} converged only to within about {2 * error:.0e}.")
        if len(self.states) <= _MOST_CURVE_STATES:
            times, first = curve_hours(hours), sum(self.initial.get(state, 0.0) for state in set(down))
            course = np.clip([first, *map(passage.roughly, times[1:-1]), values[0]], 0, values[0])
            result.curve = Curve(times, np.maximum.accumulate(course).tolist())
        return result
