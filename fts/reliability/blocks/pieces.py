"""One independent piece of a system, solved by the cheapest exact means: formula, chain or convolution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fts.errors import InputError
from fts.reliability.analysis import AnalysisResult, Curve, curve_hours
from fts.reliability.blocks import lifetimes
from fts.reliability.blocks.lifetimes import Vector
from fts.reliability.logic import Chances
from fts.reliability.structure import Gate, names, walk
from fts.reliability.system import Part, System

_QUICK_STATES = 200
"""Up to here, a chain can be solved at the hundreds of times that an integral needs."""


class NoExactMethodError(Exception):
    """Its text is the reason."""


@dataclass
class Piece:
    """Chances are of working and of failed. Over time they have a column for each time of the curve, or
    for the last alone."""

    method: str
    lasted: Chances
    """Until the first failure."""
    density: float
    point: Chances | None
    limit: Chances
    flow: float = 0.0
    for_good: tuple[float, float] = (0.0, 0.0)
    """The chances that it ends up staying up, and staying down."""
    operational: float | None = None
    mttf: float | None = None
    immortal: bool = False
    """It may never fail."""
    survival: Callable[[Vector], Chances] | None = None
    """`lasted` at any times."""
    states: int = 0
    alone: AnalysisResult | None = None
    """The figures if this piece is the whole system."""


def _pair(working: float, failed: float) -> Chances:
    return np.array([[working], [failed]], float)


def _times(hours: float | None) -> Vector:
    return np.array(curve_hours(hours) if hours else [0.0])


def _of_part(part: Part, hours: float | None) -> Piece:
    life, times = part.life, _times(hours)
    if life is None or life.constant_rate == 0:
        fixed = _pair(1 - part.dead_on_arrival, part.dead_on_arrival)
        course = fixed.repeat(len(times), axis=1)
        piece = Piece("", course, 0.0, course, fixed, operational=float(fixed[0, 0]), immortal=True)
        piece.for_good = 1 - part.dead_on_arrival, part.dead_on_arrival
        piece.survival = lambda at: fixed.repeat(len(at), axis=1)
        return piece
    lasted, density = lifetimes.chances(life, times), lifetimes.density(life, hours) if hours else 0.0
    piece = Piece("", lasted, density, lasted, _pair(0, 1), for_good=(0, 1), mttf=(up := life.mean_hours))
    piece.survival = lambda at: lifetimes.chances(life, at)
    if part.repair:
        down = part.repair.mean_hours
        if math.isinf(down):
            return piece
        piece.limit, piece.flow, piece.point = _pair(up, down) / (up + down), 1 / (up + down), None
        piece.for_good = 0, 0
        if life.constant_rate:
            piece.operational = float(piece.limit[0, 0] * lasted[0, -1])
        if life.constant_rate and part.repair.constant_rate:
            exponent = -(1 / up + 1 / down) * times
            piece.point = np.array([up + down * np.exp(exponent), -down * np.expm1(exponent)]) / (up + down)
    return piece


def _course(curve: list[float] | None, working: float, failed: float) -> Chances:
    earlier = np.array(curve or [0.0])[:-1]
    return np.hstack([[1 - earlier, earlier], _pair(working, failed)])


def _of_chain(system: System, hours: float | None) -> Piece:
    from fts.reliability.markov.figures import solve_chain
    from fts.reliability.markov.generate import generate

    try:
        generated = generate(system)
    except InputError as error:
        raise NoExactMethodError(str(error).partition(";")[0]) from None
    chain, down = generated.chain, generated.down
    result, stopped = solve_chain(chain, down, hours), chain.stopped_at(down)
    found, curve = result.indicators, result.curve or Curve([], [])
    sides = np.array([~down, down], float)

    def number(figure: object) -> float:
        return figure if isinstance(figure, float) else 0.0

    lasted = _course(curve.unreliability, number(result.reliability), number(result.unreliability))
    piece = Piece("Markov chain", lasted, number(found.density_per_hour), lasted, _pair(0, 1), alone=result)
    piece.states, piece.immortal = result.size["states"], result.mttf_hours is None
    piece.mttf, piece.operational = number(result.mttf_hours), found.operational_availability
    if piece.states <= _QUICK_STATES:
        piece.survival = lambda at: sides @ stopped.distribution(at).T
    stays_up, stays_down = chain.never_leaving(~down), chain.never_leaving(down)
    if (stays_up | stays_down).any():
        in_the_end = chain.steady_state()
        piece.for_good = float(in_the_end @ stays_up), float(in_the_end @ stays_down)
    if result.availability is None:
        piece.limit = _pair(*piece.for_good)
    else:
        piece.limit = _pair(number(result.availability), number(result.unavailability))
        piece.flow = number(found.failure_flow_per_hour)
        at_end = number(found.point_availability), number(found.point_unavailability)
        piece.point = _course(curve.unavailability, *at_end)
    return piece


def _is_lone_standby(system: System) -> bool:
    """One active unit and its spares, each a part or parts in series that age alike."""
    if system.repairable or system.loads or system.shocks or len(system.standbys) != 1:
        return False
    group, top = system.standbys[0], system.structure
    if not (isinstance(top, Gate) and top.inputs == group.units and top.need == group.need == 1):
        return False
    paces = {part.name: part.dormancy for part in system.parts}
    gates = [node for unit in group.units for node in walk(unit) if isinstance(node, Gate)]
    alike = all(len({paces[name] for name in names(unit)}) == 1 for unit in group.units[1:])
    return alike and all(gate.need == len(gate.inputs) for gate in gates)


def _of_standby(system: System, hours: float | None) -> Piece:
    from fts.reliability.blocks.standby import NotConvergedError, StandbyLife, Unit

    group, parts = system.standbys[0], {part.name: part for part in system.parts}
    members = [[parts[name] for name in names(unit)] for unit in group.units]
    units = [Unit(tuple(part.life for part in unit if part.life), unit[0].dormancy) for unit in members]
    try:
        life = StandbyLife(units, group.switch_failure)
    except NotConvergedError:
        raise NoExactMethodError(
            f"the standby with '{members[0][0].name}' has a law too sharp, or too long, for convolution"
        ) from None
    lasted, density = life.chances(_times(hours)), life.density(hours) if hours else 0.0
    return Piece("convolution", lasted, density, lasted, _pair(0, 1), for_good=(0, 1), survival=life.chances)


def solve_piece(system: System, hours: float | None) -> Piece:
    if isinstance(system.structure, str) and not system.shocks and not system.loads:
        return _of_part(system.parts[0], hours)
    try:
        return _of_chain(system, hours)
    except NoExactMethodError:
        if not _is_lone_standby(system):
            raise
    return _of_standby(system, hours)


def mean_life(system: System) -> float | None:
    """By the chain of the whole system, if it has one."""
    from fts.reliability.markov.generate import generate

    try:
        generated = generate(system)
    except InputError:
        return None
    return generated.chain.mean_time_to(generated.down)
