"""The chance that a semi-Markov process has failed by a time, from the Laplace transform of that time.

A Fourier series inverts the transform, at a cost that does not depend on how stiff the process is. But a
series cannot see detail finer than its last term, so on a staircase two tries can agree and both be wrong.

- Paths of fixed times alone are the stairs themselves. They are summed exactly and left out of the series.
- Other paths through fixed or narrow laws may still make ripples. The share of them that is too sharp for the
  series to see is estimated, and counts as error.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from faultinject.laws import Law
from faultinject.units import HOUR
from fts.reliability.markov.sojourn import Vector
from fts.reliability.semimarkov.elimination import Elimination
from fts.reliability.semimarkov.race import Spectrum, TooFineError, first_timer, transforms

WANTED_ERROR = 1e-7

_LEAST_TERMS, _MOST_TERMS = 64, 2**16
_DAMPINGS = (23, 26, 29, 27)
"""It changes from one try to the next, as the terms do, so that both errors show."""
_SHARP = 0.5
"""A law with less deviation than this share of its mean can keep a beat."""
_MOST_STAIRS = 300_000
_MOST_WORK = 2**24
"""Terms times the work of one elimination: some seconds."""
_CELLS = 2**21


@dataclass(frozen=True)
class Exit:
    """A clock that starts on entry to a state. If it runs out first, one of `targets` is next."""

    law: Law
    targets: Mapping[str, float]


_Clock = tuple[str, int]
"""A state, and the number of one of its exits."""
_Orders = NDArray[np.int_]
_Races = Mapping[str, tuple[Spectrum, Spectrum]]
"""For each state, `transforms` of its clocks."""


class FirstPassage:
    def __init__(
        self,
        exits: Mapping[str, Sequence[Exit]],
        initial: Mapping[str, float],
        down: Collection[str],
        hours: float,
    ) -> None:
        self._initial, self._hours = initial, hours
        layers = list(_layers(exits, initial, down))
        self._depth = len(layers)
        # The farthest states are eliminated first, which adds few arcs.
        self._exits = {state: exits.get(state, ()) for layer in reversed(layers) for state in layer}
        self._laws = {state: tuple(each.law for each in its) for state, its in self._exits.items()}
        self._timers = {state: timer for state, laws in self._laws.items() if (timer := first_timer(laws))}
        self._sharp = [
            (state, clock)
            for state, laws in self._laws.items()
            for clock, law in enumerate(laws)
            if law.variation < _SHARP
        ]
        self._index = {node: at for at, node in enumerate([*self._exits, *self._sharp])}
        self._graph = Elimination(len(self._index), (arc[:2] for arc in self._arcs()))
        self._stairs = self._climb_stairs() if self._timers else None

    def at_the_end(self) -> tuple[Vector, Vector]:
        """Unreliability and reliability, each found as such; and an estimate of the error of each."""
        most = min(_MOST_TERMS, max(512, _MOST_WORK // self._graph.work))
        terms, dampings = _LEAST_TERMS, cycle(_DAMPINGS)
        (found, _), error = self._invert(self._hours, next(dampings), terms), np.ones(2)
        while (terms := 2 * terms) <= most:
            try:
                before, (found, ripple) = found, self._invert(self._hours, next(dampings), terms)
            except TooFineError:
                break
            error = np.abs(found - before) + ripple
            # Below 1e-11, rounding is what is left of a reliability. A long row of states keeps a beat too.
            if (error <= WANTED_ERROR * found + [0, 1e-11]).all() and terms >= 8 * self._depth:
                break
        return np.clip(found, 0, 1), error

    def roughly(self, hours: float) -> float:
        """The unreliability at an earlier time, good enough to draw."""
        return float(self._invert(hours, _DAMPINGS[0], _LEAST_TERMS)[0][0])

    def _climb_stairs(self) -> list[tuple[int, float]] | None:
        """The nanosecond and chance of each failure that fixed times alone lead to. None if too many."""
        end, failed = _nanoseconds(self._hours), 0.0
        chances = defaultdict(float, {(0, state): share for state, share in self._initial.items()})
        queue, stairs = sorted(chances), list[tuple[int, float]]()
        for _ in range(_MOST_STAIRS):
            if not queue:
                return stairs
            now, state = visit = heapq.heappop(queue)
            chance = chances.pop(visit)
            if state not in self._exits:
                stairs.append((now, chance))
                failed += chance
            elif (timer := self._timers.get(state)) and now + timer.ns <= end and chance > 1e-20 * failed:
                for target, share in self._exits[state][timer.clock].targets.items():
                    if (visit := (now + timer.ns, target)) not in chances:
                        heapq.heappush(queue, visit)
                    chances[visit] += chance * timer.chance * share
        return None

    def _invert(self, hours: float, damping: float, terms: int) -> tuple[Vector, float]:
        """Both figures, and the most that a ripple too fine for so many terms may add.

        This is Abate and Whitt's series. Its terms fade out as a normal law does, which blurs the time by
        about 6 / terms of itself.
        """
        orders = np.arange(terms + 1)
        points = np.asarray((damping + 2j * math.pi * orders) / (2 * hours), complex)
        weights = ndtr((0.6 - orders / terms) / 0.055) * (-1.0) ** orders * math.exp(damping / 2) / hours
        weights[0] /= 2
        distinct = {laws: transforms(laws, points, 1.5 * hours) for laws in set(self._laws.values())}
        races = {state: distinct[laws] for state, laws in self._laws.items()}
        probes = np.append(0, np.linspace(0.45 * terms, terms, 24).astype(int))
        blur = self._blur(races, probes)
        batches = np.array_split(orders, 1 + terms * len(self._graph.rows) // _CELLS)
        failed, lacking, unseen = np.hstack([self._transforms(races, some, blur) for some in batches])
        found = (np.array([failed, lacking]) / points).real @ weights
        if self._stairs is not None:
            end = _nanoseconds(hours)
            found += math.fsum(chance for at, chance in self._stairs if at <= end) * np.array([1, -1])
        # A staircase strays from its slope by half a step, and no step is longer than all sharp times.
        step = sum(self._laws[state][clock].mean_hours for state, clock in self._sharp)
        return found, abs(float(unseen.real @ weights)) * min(2.5 * hours / terms, step)

    def _transforms(self, races: _Races, some: _Orders, blur: Vector) -> Spectrum:
        """Of the time to failure, of its complement, and of its sharp paths; all without the stairs."""
        graph, legs = self._graph, self._legs(races, some)
        if not self._sharp:
            return np.array([*legs[-2:], np.zeros(len(some))])
        fixed = self._legs(races, some, timers_only=True)
        blurred = blur[:, None] * (legs - fixed)
        sharp = legs - blurred
        sharp[graph.slots[:, -1]] += np.add.reduceat(blurred, np.append(0, graph.slots[:-1, -1] + 1))
        clocks = slice(len(self._exits), None)
        (failed, lacking), (unseen, _) = (graph.run(each, clocks)[-2:] for each in (legs, sharp))
        stairs = 0 if self._stairs is None else graph.run(fixed, clocks)[-2]
        return np.array([failed - stairs, lacking + stairs, unseen - stairs])

    def _blur(self, races: _Races, probes: _Orders) -> Vector:
        """For each leg, the share of its random paths that has faded at the highest frequencies tried."""
        sizes = abs(self._legs(races, probes) - self._legs(races, probes, timers_only=True))
        left = np.minimum(sizes[:, 1:].max(axis=1) / np.maximum(sizes[:, 0], 1e-300), 1)
        columns = self._graph.columns
        return np.where((len(self._exits) <= columns) & (columns <= len(self._index)), 1 - left, 0.0)

    def _legs(self, races: _Races, some: _Orders, *, timers_only: bool = False) -> Spectrum:
        """Transforms of the time from the start or a sharp clock's end, to the next such end or failure."""
        slots = self._graph.slots
        weights = np.zeros((len(self._graph.rows), len(some)), complex)
        weights[slots[: len(self._exits), -1]] = [races[state][1][some] for state in self._exits] or 0
        for row, column, share, clock in self._arcs():
            if clock is None:
                weights[slots[row, column]] += share
                continue
            state, number = clock
            is_left_out = timers_only and not self._laws[state][number].is_fixed
            weights[slots[row, -1 if is_left_out else column]] += share * races[state][0][some, number]
        return self._graph.run(weights, slice(len(self._exits)))

    def _arcs(self) -> Iterator[tuple[int, int, float, _Clock | None]]:
        """Row, column, share and the clock that it waits for. A sharp clock's end is a node of its own."""
        index, size = self._index, len(self._index)
        for state, share in self._initial.items():
            yield size, index.get(state, size), share, None
        for state, exits in self._exits.items():
            for number, each in enumerate(exits):
                if is_sharp := (clock := (state, number)) in index:
                    yield index[state], index[clock], 1.0, clock
                for target, share in each.targets.items():
                    row = index[clock if is_sharp else state]
                    yield row, index.get(target, size), share, None if is_sharp else clock


def _layers(
    exits: Mapping[str, Sequence[Exit]], initial: Collection[str], down: Collection[str]
) -> Iterator[list[str]]:
    """The states that come before failure, by the fewest steps from the start."""
    seen, reached = set(down), list(initial)
    while layer := [state for state in dict.fromkeys(reached) if state not in seen]:
        yield layer
        seen.update(layer)
        reached = [target for state in layer for each in exits.get(state, ()) for target in each.targets]


def _nanoseconds(hours: float) -> int:
    """Rounded up by what a float may have lost, for a failure at the very end counts."""
    return round(hours * HOUR * (1 + 1e-15))
