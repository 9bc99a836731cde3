"""N-version programming, after Avižienis and Chen.

Versions of one function run side by side, and the caller takes the middle value once a majority agrees within
the tolerance. It tolerates any fault in a minority of the versions and their processors. It assumes that
versions fail independently: on inputs where they share a bug, they outvote the right one.
"""

from collections.abc import Sequence
from functools import partial

from pydantic import field_validator

from architectures.software.programs import Program, Programs, shipped_programs
from architectures.software.scheme import Adjudicator, Scheme
from architectures.software.voters import Decision, vote
from architectures.software.workload import Evidence, Function
from fts import Blueprint, Value


class Voter(Adjudicator):
    dissent = "it was outvoted"

    def decide(self, x: float, values: Sequence[Value]) -> Decision:
        return vote(values, max(self.tolerances))

    def evidence(self, values: Sequence[Value]) -> Evidence:
        return Evidence(tuple(values), quorum=len(values) // 2 + 1)


class NVersion(Scheme):
    """Different programs for one function, behind a majority vote within a tolerance."""

    symmetric = True

    versions: Programs = shipped_programs(3)
    """How many of the shipped algorithms, or a list of programs. At least three."""

    @field_validator("versions")
    @classmethod
    def _check_count(cls, versions: Sequence[Program]) -> Sequence[Program]:
        if len(versions) < 3:
            raise ValueError("a vote needs three versions or more; for two, write kind: dual")
        return versions

    def default_workload(self) -> Function:
        """A wrong result can be two tolerances from a correct one and still agree with it."""
        return self.function_workload(3 * max(map(self.tolerance_of, self.versions)))

    def caller(self, workload: Function, tolerances: Sequence[float]) -> Voter:
        return Voter(self, workload, tolerances)

    def blueprint(self, workload: Function) -> Blueprint:
        programs, quorum = self.runnables(self.versions, workload), len(self.versions) // 2 + 1
        return self.assemble(
            programs,
            partial(self.caller, workload, [program.tolerance for program in programs]),
            workload,
            needed=quorum,
            promise=f"Any faults in {len(programs) - quorum} of the versions or their processors.",
        )
