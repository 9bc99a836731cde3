"""The file of a block diagram, and the engines that it is handed to."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from faultinject.spec import PlacedError
from fts.reliability.analysis import AnalysisResult
from fts.reliability.blocks import comparison
from fts.reliability.blocks.assembly import Assembly
from fts.reliability.blocks.exact import solve_exactly
from fts.reliability.blocks.idle import idle_in
from fts.reliability.blocks.schema import CommonCause, Component, WholeBlock
from fts.reliability.logic import LogicModel
from fts.reliability.montecarlo import Sampling, simulate
from fts.reliability.system import Policy, System


class Blocks(LogicModel):
    METHODS = ("exact", "monte-carlo")

    components: Annotated[dict[str, Component], Field(min_length=1)]
    """In order of priority for repair."""
    structure: WholeBlock
    common_causes: tuple[CommonCause, ...] = ()
    crews: Annotated[int, Field(ge=1)] | None = None
    """How many repairs can go on at once. By default, any number."""
    repair_policy: Policy = "priority"
    idle_when_down: bool = False
    """Nothing ages or fails while the system is down."""
    sampling: Sampling = Sampling()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.components:
            if "#" in name or name.startswith("("):
                problem = "'#' and a leading '(' mark copies and groups in results; choose another name"
                raise PlacedError(problem, "components", name)
        return self

    def system(self, assembly: Assembly) -> System:
        parts, shocks = assembly.with_common_causes(self.common_causes)
        return System(
            parts,
            assembly.whole.structure,
            tuple(assembly.standbys),
            tuple(assembly.loads),
            shocks,
            self.crews,
            self.repair_policy,
            self.idle_when_down,
        )

    def solve(self) -> AnalysisResult:
        assembly = Assembly(self.components, self.structure)
        system, timed = self.system(assembly), any(part.life for part in assembly.parts.values())
        if timed and not self.hours and not system.repairable and not all(p.life for p in system.parts):
            raise PlacedError("'time' is missing: parts with a law need the mission's length, such as 1000 h")
        if self.method == "monte-carlo":
            result = simulate(system, self.hours if timed else self.hours or 1.0, self.sampling, self.seed)
        else:
            result = solve_exactly(system, self)
        result.size = {"parts": len(system.parts), **result.size}
        result.notes += [*dict.fromkeys(assembly.notes), *idle_in(self, assembly, system)]
        self._compare(result, assembly, system)
        return result

    def _compare(self, result: AnalysisResult, assembly: Assembly, system: System) -> None:
        bare = [assembly.parts[name] for name in dict.fromkeys(assembly.whole.bare)]
        if self.method == "exact":  # from estimates, these would be figures with no interval
            if len(bare) < len(assembly.parts):
                comparison.add_gains(result, bare, self.hours)
            result.indicators.thinning = comparison.thinning(result, list(assembly.parts.values()))
        if self.details or (self.details is None and self.method == "exact"):
            result.indicators.d_tolerance = comparison.tolerance(system, self.node_limit)
        if result.unavailability is not None:
            result.approximations += comparison.quick_unavailability(system)
            if lost := system.lost_for_good():
                result.notes.append(f"'{lost[0]}' is never repaired, so in the long run it counts as failed.")
