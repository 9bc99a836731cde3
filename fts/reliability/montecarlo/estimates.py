"""The figures of `fts analyze`, sampled: plainly where that will do, and with forcing where it will not."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fts.errors import RunError
from fts.reliability.analysis import AnalysisResult
from fts.reliability.montecarlo import settling
from fts.reliability.montecarlo.layout import LEVELS, MAX_PARTS, lay_out, lay_out_chain
from fts.reliability.montecarlo.sampling import (
    FAILURE,
    LIFETIME,
    Draw,
    Question,
    Sampling,
    Tally,
    Vector,
    sample,
    shortfall_note,
)
from fts.reliability.system import System
from fts.results import complement

if TYPE_CHECKING:
    from fts.reliability.markov.chain import MarkovChain

Sampler = Callable[[Question, bool, Generator], Draw]
"""From a question, and whether to force failures."""

_DEFAULT = Sampling()


@dataclass
class _Study:
    sampler: Sampler
    sampling: Sampling
    seed: int

    def __post_init__(self) -> None:
        self.result = AnalysisResult(method="Monte Carlo", seed=self.seed, size={"samples": 0, "events": 0})

    def _draw(self, question: Question, forced: bool, *, pilot: bool = False) -> Draw:
        return self.sampler(question, forced, np.random.default_rng([self.seed, question.measure, pilot]))

    def _affordable(self, question: Question) -> bool:
        """Whether plain sampling will get there, going by a pilot whose samples are not used again."""
        pilot, events = Tally(), self.sampling.max_events // 100
        pilot.add(*self._draw(question, False, pilot=True)(20_000, events, 0.0))
        return pilot.support >= 20 and pilot.events / pilot.support * self._needed <= 50 * events

    @property
    def _needed(self) -> float:
        return (2 / self.sampling.relative_error) ** 2

    def _run(self, figure: str, question: Question, forced: bool) -> Tally:
        binary = question.measure == FAILURE and not forced
        tally = sample(self._draw(question, forced), self.sampling, binary=binary)
        if forced and not tally.estimate():
            return self._run(figure, question, False)  # which gives a bound at least
        if forced:
            self.result.method = "Monte Carlo with forcing and failure biasing"
        self.result.size["samples"] += tally.samples
        self.result.size["events"] += tally.events
        self.result.notes += shortfall_note(figure, tally, self.sampling)
        return tally

    def _probability(self, figure: str, question: Question) -> Tally:
        rare = self.sampling.rare
        return self._run(figure, question, not self._affordable(question) if rare is None else rare)

    def mission(self, hours: float) -> None:
        if found := self._probability("unreliability", Question(FAILURE, 0.0, float(hours))).estimate(1):
            self.result.unreliability, self.result.reliability = found, complement(found)

    def lifetime(self) -> None:
        if self._affordable(question := Question(LIFETIME, 0.0, math.inf)):
            self.result.mttf_hours = self._run("MTTF", question, False).estimate()
        else:
            self.result.notes.append(
                "No MTTF is given: the system outlives sampling.max_events, or never fails."
            )

    def long_run(self, window: Question) -> None:
        if found := self._probability("unavailability", window).estimate(1):
            self.result.unavailability, self.result.availability = found, complement(found)
            self.result.notes.append(f"The long run is taken to be {_span(window)}.")

    def short_run(self, window: Question, reason: str) -> None:
        """What can be seen of a system that does not settle is told, but is no figure of the result."""
        note = f"No long-run availability is given, as sampling.max_events cannot settle it: {reason}."
        brief = self.sampling.model_copy(update={"max_events": self.sampling.max_events // 10})
        aside = _Study(self.sampler, brief, self.seed)
        if found := aside._probability("unavailability", window).estimate(1):
            note += f" Early on, {_span(window)}, its unavailability is {found.low:.3g} to {found.high:.3g}."
        self.result.notes.append(note)

    def finish(self) -> AnalysisResult:
        if not (self.result.unreliability or self.result.mttf_hours or self.result.unavailability):
            raise RunError(f"Monte Carlo found no figure. {' '.join(self.result.notes)}")
        return self.result


def _span(window: Question) -> str:
    return f"from {window.start:.4g} h to {window.end:.4g} h"


def _floor(guess: float) -> float:
    """A path scores at most about its weight, so one far below the answer is seldom worth following."""
    return max(0.01 * guess, 1e-100)


def _seed(random: Generator) -> int:
    return int(random.integers(2**32))


def system_sampler(system: System) -> Sampler:
    from fts.reliability.montecarlo.kernels import forced_missions, plain_missions

    layout = lay_out(system)

    def sampler(question: Question, forced: bool, random: Generator) -> Draw:
        traffic = np.zeros((MAX_PARTS + 2, 2))

        def draw(count: int, events: int, guess: float) -> tuple[Vector, int]:
            if forced:
                return forced_missions(layout, question, count, events, _floor(guess), traffic, _seed(random))
            return plain_missions(layout, question, count, events, _seed(random))

        return draw

    return sampler


def chain_sampler(chain: "MarkovChain", down: NDArray[np.bool_]) -> Sampler:
    from fts.reliability.montecarlo.kernels import chain_missions

    def sampler(question: Question, forced: bool, random: Generator) -> Draw:
        layout, traffic = lay_out_chain(chain.rates, down, question.end), np.zeros((LEVELS + 1, 2))
        possible = chain.initial > 0
        chances = (chain.initial + possible / possible.sum()) / 2 if forced else chain.initial

        def draw(count: int, events: int, guess: float) -> tuple[Vector, int]:
            starts = random.choice(len(chain), count, p=chances)
            weights, deepest = chain.initial[starts] / chances[starts], LEVELS * forced
            return chain_missions(
                layout, question, starts, weights, deepest, events, _floor(guess), traffic, _seed(random)
            )

        return draw

    return sampler


def simulate(
    system: System, hours: float | None, sampling: Sampling = _DEFAULT, seed: int = 0
) -> AnalysisResult:
    """Unreliability within `hours`, MTTF, and availability if all that can fail is repaired."""
    study = _Study(system_sampler(system), sampling, seed)
    if hours is not None:
        study.mission(hours)
    study.lifetime()
    if system.repairable and (lost := system.lost_for_good()):
        study.result.notes.append(f"No long-run availability is given, as '{lost[0]}' is never repaired.")
    elif system.repairable and (guess := settling.first_guess(system)):
        window = settling.settled_window(system, sampling.max_events, np.random.default_rng(seed))
        if isinstance(window, settling.Unsettled):
            study.short_run(settling.window(guess), window.reason)
        else:
            study.long_run(window)
    return study.finish()


def simulate_chain(
    chain: "MarkovChain",
    down: NDArray[np.bool_],
    hours: float | None,
    sampling: Sampling = _DEFAULT,
    seed: int = 0,
) -> AnalysisResult:
    from fts.reliability.markov.figures import is_repairable

    study = _Study(chain_sampler(chain, down), sampling, seed)
    if hours is not None:
        study.mission(hours)
    if chain.surely_reaches(down):
        study.lifetime()
    else:
        study.result.notes.append("The system may never fail, so it has no finite MTTF.")
    if is_repairable(chain, down):
        if (memory := chain.settling_hours()) < math.inf:
            study.long_run(settling.window(memory))
        else:
            study.result.notes.append("No long-run availability is given: the chain can end in several ways.")
    return study.finish()
