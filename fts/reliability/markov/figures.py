"""The figures of `fts analyze`, from a chain and the states in which the system is down."""

import math

import numpy as np

from fts.reliability.analysis import AnalysisResult, Curve, curve_hours
from fts.reliability.indicators import for_good_notes
from fts.reliability.markov.chain import MarkovChain, Mask
from fts.reliability.markov.sojourn import Vector
from fts.reliability.remarks import no_effect

_MOST_CURVE_STATES = 1024
"""Beyond this, forty more times would cost more than the figures themselves."""


def is_repairable(chain: MarkovChain, down: Mask) -> bool:
    return bool(np.asarray(chain.rates @ (~down).astype(float))[down & chain.reachable].any())


def _share(probabilities: Vector, states: Mask) -> Vector:
    return np.minimum(probabilities @ states, 1.0)


def solve_chain(
    chain: MarkovChain,
    down: Mask,
    hours: float | None,
    *,
    capacity: Vector | None = None,
    planned: Mask | None = None,
) -> AnalysisResult:
    """`capacity` is weighted in the long run if the system is repaired, and else at `hours`."""
    result = AnalysisResult(method="Markov chain")
    result.size = {"states": int(chain.reachable.sum()), "transitions": chain.rates[chain.reachable].nnz}
    indicators, stopped, repairable = result.indicators, chain.stopped_at(down), is_repairable(chain, down)
    failing = np.asarray(chain.rates @ down.astype(float)) * ~down
    if math.isfinite(mttf := chain.mean_time_to(down)):
        result.mttf_hours = mttf
    else:
        result.notes.append("The system may never fail, so it has no finite MTTF.")
    typical = None
    if hours is not None:
        times = curve_hours(hours) if len(chain) <= _MOST_CURVE_STATES else [hours]
        first_failure = stopped.distribution(times)
        course = chain.distribution(times) if chain.rates[down].nnz else first_failure
        typical, unreliability = course[-1], _share(first_failure, down)
        result.reliability = float(_share(first_failure[-1], ~down))
        result.unreliability = float(unreliability[-1])
        indicators.density_per_hour = float(first_failure[-1] @ failing)
        if repairable:
            indicators.point_availability = float(_share(typical, ~down))
            indicators.point_unavailability = float(_share(typical, down))
        if len(times) > 1:
            unavailability = _share(course, down).tolist() if repairable else None
            result.curve = Curve(times, unreliability.tolist(), unavailability)
        if isinstance(chain.states[0], str):
            result.states = dict(zip(map(str, chain.states), typical.tolist(), strict=True))
    if repairable:
        typical = chain.steady_state()
        result.availability = float(_share(typical, ~down))
        result.unavailability = float(_share(typical, down))
        stays_up, stays_down = chain.never_leaving(~down), chain.never_leaving(down)
        flow = float(typical @ failing)
        indicators.set_flow(flow, float(typical @ (~down & ~stays_up)), float(typical @ (down & ~stays_down)))
        result.notes += for_good_notes(float(typical @ stays_up), float(typical @ stays_down), flow)
        if hours is not None:
            survivors = MarkovChain(stopped.rates, typical).distribution(hours)
            indicators.operational_availability = float(_share(survivors, ~down))
    if capacity is not None and typical is not None:
        indicators.effective_capacity = float(typical @ capacity)
    elif capacity is not None:
        result.notes.append(no_effect("capacity", "without repair it is taken at 'time', which is not given"))
    if planned is not None and (repairable or not (down & chain.reachable).any()):
        indicators.technical_use = float(_share(chain.steady_state(), ~down & ~planned))
    elif planned is not None:
        result.notes.append(
            "Technical use is a long-run figure, so a system that is never repaired has none."
        )
        if hours is not None:
            in_use = float(_share(chain.occupancy(hours), ~down & ~planned))
            result.notes[-1] += f" It is neither down nor in a planned stop for {in_use:.6g} of the mission."
    return result
