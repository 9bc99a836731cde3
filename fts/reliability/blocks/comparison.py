"""What a system's redundancy buys, and the short cut that textbooks take for its availability."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fts.reliability.analysis import AnalysisResult, Approximation, value_of
from fts.reliability.blocks import lifetimes
from fts.reliability.blocks.splitting import ties
from fts.reliability.cutsets import Family
from fts.reliability.logic import SMALL_NODES, solved
from fts.reliability.rhythm import fixed_cycle
from fts.reliability.structure import Gate, dual, fold, walk
from fts.reliability.system import Part, System


def add_gains(result: AnalysisResult, bare: Sequence[Part], hours: float | None) -> None:
    """`bare` are the parts in series that would do the work with no redundancy."""
    laws = Counter(part.life for part in bare if part.life)

    def hazard(times: lifetimes.Vector) -> lifetimes.Vector:
        return sum((n * lifetimes.cumulative_hazard(law, times) for law, n in laws.items()), 0 * times)

    if unreliability := value_of(result.unreliability):
        with np.errstate(divide="ignore"):
            at_start = np.log1p([-part.dead_on_arrival for part in bare]).sum()
        failed = abs(math.expm1(at_start - hazard(np.array([hours or 0.0]))[0]))
        result.indicators.unreliability_gain = failed / unreliability
    shortest = min((law.mean_hours for law in laws), default=math.inf)
    if (mttf := value_of(result.mttf_hours)) and shortest < math.inf:
        result.indicators.mttf_gain = mttf / lifetimes.mean_life(lambda at: np.exp(-hazard(at)), shortest)


def thinning(result: AnalysisResult, parts: Sequence[Part]) -> float | None:
    total, mttf = sum(1 / part.life.mean_hours for part in parts if part.life), value_of(result.mttf_hours)
    return 1 / (mttf * total) if mttf and total else None


def tolerance(system: System, node_limit: int) -> int | None:
    """Where a switch can fail, the structure alone does not tell."""
    if any(group.switch_failure for group in system.standbys):
        return None
    with solved(dual(system.structure), node_limit) as logic:
        if logic.size > SMALL_NODES:
            return None
        smallest = Family(logic, cuts=True).smallest()
    return int(smallest) - 1 if smallest < math.inf else None


def quick_unavailability(system: System) -> list[Approximation]:
    """A part is down for λ/μ of the time, and shares in series add up. Parts must be independent."""
    gates = [node for node in walk(system.structure) if isinstance(node, Gate)]
    is_tree = max(Counter(each for gate in gates for each in gate.inputs).values(), default=1) == 1
    shares = {p.name: p.repair.mean_hours / p.life.mean_hours for p in system.parts if p.life and p.repair}
    in_step = sum(bool(fixed_cycle(part)) for part in system.parts) > 1
    if ties(system) or in_step or not is_tree or len(shares) < len(system.parts):
        return []

    def block(gate: Gate, inputs: list[float]) -> float:
        if not all(each < 1 for each in inputs):
            return math.inf
        if gate.need == len(inputs):
            return sum(inputs)
        failed = np.ones(1)
        for share in inputs:
            failed = np.convolve(failed, [1 - share, share])
        return float(failed[len(inputs) - gate.need + 1 :].sum())

    down, method = fold(system.structure, shares.__getitem__, block), "series-parallel short cut"
    if not down < 1:
        return []
    return [Approximation("availability", method, 1 - down), Approximation("unavailability", method, down)]
