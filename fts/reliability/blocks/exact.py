"""The exact figures of a system: its pieces are solved one by one, and a decision diagram joins them."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from faultinject.spec import PlacedError
from fts.reliability import rhythm
from fts.reliability.analysis import AnalysisResult, Curve, Importance, curve_hours
from fts.reliability.blocks import lifetimes, pieces, splitting
from fts.reliability.blocks.clockwork import Clockwork
from fts.reliability.blocks.lifetimes import Vector
from fts.reliability.blocks.pieces import NoExactMethodError, Piece
from fts.reliability.cutsets import add_sets, wants_details
from fts.reliability.indicators import for_good_notes
from fts.reliability.logic import Chances, Logic, LogicModel, solved
from fts.reliability.remarks import listed
from fts.reliability.structure import dual
from fts.reliability.system import System

Pieces = Mapping[str, Piece]

_MANY_CYCLES = 10


def _joined(logic: Logic, courses: Mapping[str, Chances]) -> Chances:
    """At the last time alone, if some piece has no more."""
    width = min((course.shape[1] for course in courses.values()), default=1)
    return logic.chances({name: course[:, -width:] for name, course in courses.items()})


def _weighted(importance: list[Importance], rate_of: Callable[[str], float]) -> float:
    """The system fails when a piece fails while it is critical, and Birnbaum's measure is that chance."""
    return math.fsum(row.birnbaum * rate_of(row.name) for row in importance)


def _own_cycle(piece: System) -> tuple[int, int] | None:
    return rhythm.fixed_cycle(piece.parts[0]) if len(piece.parts) == 1 else None


def _for_good(logic: Logic, found: Pieces) -> tuple[float, float]:
    """It stays up if it works with every piece down that can be, and stays down in the opposite case."""
    stays = {name: each.for_good for name, each in found.items()}
    cases = {name: np.array([[up, 1 - down], [1 - up, down]], float) for name, (up, down) in stays.items()}
    chances = logic.chances(cases)
    return float(chances[0, 0]), float(chances[1, 1])


def _rest(whole: float, part: float) -> float | None:
    """None if the difference has too few digits left."""
    return whole - part if whole - part > 1e-9 * whole else None


class _Solver:
    def __init__(self, system: System, model: LogicModel) -> None:
        self.system, self.model, self.hours = system, model, model.hours
        self.result = AnalysisResult(method="")
        self.solved: dict[System, Piece] = {}
        self.timed = any(part.life for part in system.parts)
        self.all_repaired = system.repairable and all(part.repair for part in system.parts if part.life)

    def piece(self, system: System) -> Piece:
        if system not in self.solved:
            self.solved[system] = pieces.solve_piece(system, self.hours)
        return self.solved[system]

    @contextmanager
    def view(self, split: splitting.Split) -> Iterator[tuple[Logic, Pieces]]:
        structure, systems = split
        found = {name: self.piece(system) for name, system in systems.items()}
        with solved(dual(structure), self.model.node_limit) as logic:
            self.result.size["nodes"] = max(logic.size, self.result.size.get("nodes", 0))
            yield logic, found

    def details(
        self, logic: Logic, chances: Mapping[str, Chances], of: str, *, shown: bool
    ) -> list[Importance]:
        if not wants_details(self.model, logic, self.result):
            return []
        importance = logic.importance(chances)
        if shown and len(chances) > 1:
            self.result.importance, self.result.details_of = importance, of
            add_sets(self.result, logic, chances, self.model.list_sets, of)
        return importance

    def add_reliability(self) -> None:
        result = self.result
        with self.view(splitting.by_first_failure(self.system)) as (logic, found):
            if self.hours or not self.timed:
                works, fails = _joined(logic, {name: each.lasted for name, each in found.items()}).tolist()
                result.reliability, result.unreliability = works[-1], fails[-1]
                at_end = {name: each.lasted[:, -1:] for name, each in found.items()}
                importance = self.details(logic, at_end, "unreliability", shown=not self.all_repaired)
                if self.hours and self.timed and importance:
                    result.indicators.density_per_hour = _weighted(importance, lambda n: found[n].density)
                if self.hours and self.timed and len(fails) > 1:
                    result.curve = Curve(curve_hours(self.hours), fails)
            if all(part.life for part in self.system.parts):
                result.mttf_hours = self.mean_life(logic, found)
            elif self.timed:
                result.notes.append("There is no MTTF, because some parts have a probability and no law.")

    def mean_life(self, logic: Logic, found: Pieces) -> float | None:
        in_the_end = {name: np.array([[e.immortal], [not e.immortal]], float) for name, e in found.items()}
        if logic.chances(in_the_end)[0, 0]:
            self.result.notes.append("The system may never fail, so it has no finite MTTF.")
            return None
        if len(found) == 1 and (own := next(iter(found.values())).mttf):
            return own
        survivals = {name: each.survival for name, each in found.items() if each.survival}
        if len(survivals) < len(found):
            if (mttf := pieces.mean_life(self.system)) is None:
                self.result.notes.append("The MTTF needs too large a chain; use --method monte-carlo.")
            return mttf

        def survival(hours: Vector) -> Vector:
            return np.asarray(logic.chances({name: each(hours) for name, each in survivals.items()})[0])

        means = [each.mttf for each in found.values() if each.mttf]
        means = means or [part.life.mean_hours for part in self.system.parts if part.life]
        return lifetimes.mean_life(survival, min(means))

    def add_long_run(self, logic: Logic, found: Pieces) -> None:
        result, limits = self.result, {name: each.limit for name, each in found.items()}
        result.availability, result.unavailability = up, down = logic.chances(limits)[:, 0].tolist()
        (stays_up, stays_down), flow = _for_good(logic, found), None
        if importance := self.details(logic, limits, "unavailability", shown=self.all_repaired):
            flow = _weighted(importance, lambda name: found[name].flow)
            result.indicators.set_flow(flow, _rest(up, stays_up), _rest(down, stays_down))
        result.notes += for_good_notes(stays_up, stays_down, flow)

    def add_long_run_in_step(
        self, logic: Logic, found: Pieces, cycles: Mapping[str, tuple[int, int]]
    ) -> None:
        result, clockwork = self.result, Clockwork(logic, found, cycles)
        result.availability, result.unavailability = up, down = clockwork.limit()[:, 0].tolist()
        result.notes.append(
            f"{listed(cycles)} have fixed lives and repairs and start together, so they never drift apart. "
            "The availability holds for that start only, and has no importance or cuts."
        )
        # Whether a part that may be missing from the start ends all failures depends on the others' beats.
        is_doubtful = any(0 < each.for_good[1] < 1 for each in found.values())
        if not is_doubtful and (flow := clockwork.flow()) is not None:
            result.indicators.set_flow(flow, up, down)

    def add_availability(self, split: splitting.Split) -> None:
        result, indicators = self.result, self.result.indicators
        with self.view(split) as (logic, found):
            cycles = {name: cycle for name, each in split[1].items() if (cycle := _own_cycle(each))}
            if len(cycles) > 1:
                self.add_long_run_in_step(logic, found, cycles)
            else:
                self.add_long_run(logic, found)
            points = {name: each.point for name, each in found.items() if each.point is not None}
            if self.hours and len(points) == len(found):
                up, down = _joined(logic, points).tolist()
                indicators.point_availability, indicators.point_unavailability = up[-1], down[-1]
                if result.curve and len(down) > 1:
                    result.curve = Curve(result.curve.hours, result.curve.unreliability, down)
        longest = max(filter(math.isfinite, map(rhythm.cycle_hours, self.system.parts)), default=0.0)
        if (drift := rhythm.drift_hours(self.system.parts)) > _MANY_CYCLES * longest:
            result.notes.append(
                f"Parts with nearly fixed lives start in step, and take some {drift:.2g} h to drift apart. "
                "Until then, availability can be far from the long run's."
            )
        if self.hours and self.all_repaired and result.reliability is not None:
            with suppress(NoExactMethodError):
                shares = [self.piece(stage).operational for stage in splitting.stages(self.system)]
                if None not in shares:
                    indicators.operational_availability = math.prod(share or 0.0 for share in shares)

    def solve(self) -> AnalysisResult:
        split = splitting.by_state(self.system) if self.system.repairable else None
        if split and len(split[1]) == 1:
            with suppress(NoExactMethodError):
                if whole := self.piece(next(iter(split[1].values()))).alone:
                    return whole
        obstacles = {}
        try:
            self.add_reliability()
        except NoExactMethodError as error:
            obstacles["Reliability and MTTF have"] = error
        try:
            if split:
                self.add_availability(split)
        except NoExactMethodError as error:
            obstacles["Availability has"] = error
        for figures, reason in obstacles.items():
            if len(obstacles) == 1 + bool(split):
                raise PlacedError(f"this model has no exact solution: {reason}; use --method monte-carlo")
            self.result.notes.append(f"{figures} no exact solution: {reason}. Use --method monte-carlo.")
        return self.described()

    def described(self) -> AnalysisResult:
        result, used = self.result, self.solved.values()
        result.method = " and ".join(["decision diagram", *sorted({e.method for e in used if e.method})])
        if states := max((each.states for each in used), default=0):
            result.size["states"] = states
        result.notes = list(dict.fromkeys(result.notes))
        return result


def solve_exactly(system: System, model: LogicModel) -> AnalysisResult:
    if not system.queues:
        system = replace(system, crews=None)
    return _Solver(system, model).solve()
