"""The long run of parts with fixed lives and repairs, which never drift apart and so are not independent.

Take the period that is the least common multiple of what any two cycles have in common. Given the time within
that period, the parts are independent again, by the Chinese remainder theorem. So the long run is a mean over
the stretches of that period, and cycles with little in common cost little.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from faultinject.units import HOUR
from fts.reliability.blocks.lifetimes import Vector
from fts.reliability.blocks.pieces import NoExactMethodError, Piece
from fts.reliability.logic import Chances, Logic

_MOST_CELLS = 2_000_000
"""Stretches times pieces."""
_MOST_CELLS_FOR_FLOW = 20_000_000


@dataclass(frozen=True)
class _Beat:
    """For each stretch, the chance that a part is down in it, and that it fails or returns at its start."""

    down: Vector
    fails: Vector
    returns: Vector


def _beat(up: int, cycle: int, shared: int, starts: list[int]) -> _Beat:
    phases, turns = [start % shared for start in starts], cycle // shared
    down = [(turns - up // shared - (phase < up % shared)) / turns for phase in phases]
    fails, returns = ([(phase == at) / turns for phase in phases] for at in (up % shared, 0))
    return _Beat(np.array(down), np.array(fails), np.array(returns))


class Clockwork:
    def __init__(
        self, logic: Logic, pieces: Mapping[str, Piece], cycles: Mapping[str, tuple[int, int]]
    ) -> None:
        self._logic, self._pieces, self._cycles = logic, pieces, cycles
        lengths = [sum(cycle) for cycle in cycles.values()]
        distinct = set(lengths)
        repeated = (length for length in distinct if lengths.count(length) > 1)
        self._period = period = math.lcm(*repeated, *(math.gcd(*two) for two in combinations(distinct, 2)))
        shared = {cycle: math.gcd(sum(cycle), period) for cycle in set(cycles.values())}
        if sum(2 * period // each for each in shared.values()) * len(pieces) > _MOST_CELLS:
            raise NoExactMethodError("parts with fixed lives and repairs repeat their pattern too seldom")
        offsets = {(at, step) for (up, _), step in shared.items() for at in (0, up % step)}
        starts = sorted({start for at, step in offsets for start in range(at, period, step)})
        ends = [*starts[1:], period]
        self._weights = np.array([(end - start) / period for start, end in zip(starts, ends, strict=True)])
        self._beats = {cycle: _beat(cycle[0], sum(cycle), step, starts) for cycle, step in shared.items()}

    def _chances(
        self, *, fails: int = 0, returns: int = 0, held: Mapping[str, float] | None = None
    ) -> Chances:
        """In each stretch. With -1, the failures or the returns at its start are yet to come."""
        events = {
            name: piece.limit.repeat(len(self._weights), axis=1) for name, piece in self._pieces.items()
        }
        downs = {name: np.full(len(self._weights), down) for name, down in (held or {}).items()}
        for name, cycle in self._cycles.items():
            beat = self._beats[cycle]
            downs[name] = np.clip(beat.down + fails * beat.fails - returns * beat.returns, 0, 1)
        return self._logic.chances(
            events | {name: np.array([1 - down, down]) for name, down in downs.items()}
        )

    def limit(self) -> Chances:
        return np.asarray(self._chances() @ self._weights)[:, None]

    def flow(self) -> float | None:
        """None where it depends on the order of a failure and a repair that fall on the same instant."""
        failures_first = self._chances(returns=-1)[1] - self._chances(fails=-1, returns=-1)[1]
        repairs_first = self._chances()[1] - self._chances(fails=-1)[1]
        others = {name: each.flow for name, each in self._pieces.items() if name not in self._cycles}
        too_long = len(others) * len(self._pieces) * len(self._weights) > _MOST_CELLS_FOR_FLOW
        if too_long or not np.allclose(failures_first, repairs_first, rtol=1e-9, atol=0):
            return None
        flow = float(failures_first.sum()) * (HOUR / self._period)
        for name, own in others.items():
            critical = self._chances(held={name: 1.0})[1] - self._chances(held={name: 0.0})[1]
            flow += own * float(critical @ self._weights)
        return flow
