"""The recovery block, after Randell: ensure the acceptance test by the primary, else by each alternate.

The caller saves its variables, and a version changes them. If the test rejects the outcome, or the version
raises or overruns, the caller restores them and tries the next. When none is left it restores them once more
and refuses. It tolerates any faults that leave one good version, as far as the test is right.
Unlike the original, each version has a processor of its own, to which the variables travel and back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from pydantic import field_validator

from architectures.software.programs import (
    AcceptanceTest,
    Program,
    Programs,
    acceptance_test,
    shipped_programs,
)
from architectures.software.results import usable
from architectures.software.scheme import ALL_VERSIONS, Caller, Evaluate, Result, Scheme, passes
from architectures.software.workload import SMOOTHED_SINE, Answer, Evidence, Function, NoAnswer
from fts import SECOND, Blueprint, Recovery, Value
from fts.machine import unseal


@dataclass
class Entry:
    """One passage through the block."""

    x: float
    checkpoint: bytes | None
    results: list[Result] = field(default_factory=list)
    verdicts: list[bool | None] = field(default_factory=list)

    @property
    def accepted(self) -> bool:
        return bool(self.verdicts[-1])

    @property
    def values(self) -> tuple[Value, ...]:
        return tuple(usable(result.value) for result in self.results)


class Block(Caller):
    def __init__(self, block: "RecoveryBlock", workload: Function, tolerances: Sequence[float]) -> None:
        super().__init__(block, workload)
        self.tolerances = tolerances
        self.test = acceptance_test(block.accept, workload, block.max_lines)
        self.state = workload.first_state
        self.lanes = 1 if self.state else self.lanes * len(tolerances)

    async def answer(self, x: float) -> Answer | NoAnswer:
        entry = Entry(x, self.state)
        await self.try_next(entry)
        await self.recover(entry)
        states = tuple(result.state for result in entry.results)
        evidence = Evidence(entry.values, tuple(entry.verdicts), entry.checkpoint, states)
        if entry.accepted:
            self.credit(ALL_VERSIONS)
            return Answer(entry.values[-1], evidence)
        self.restore(entry)
        reason = "no version passes the acceptance test"
        if self.suspect(ALL_VERSIONS):
            self.announce(f"no answer at x = {x:.6g}: {reason}")
        return NoAnswer(reason, evidence=evidence)

    async def recover(self, entry: Entry) -> None:
        """Fall back until a version passes or none is left: in an episode, from the first news onward."""
        while not entry.accepted and (left := len(self.tolerances) - len(entry.results)):
            failed = entry.results[-1]
            if suspect := self.news_about(len(entry.results) - 1, failed):
                symptom = failed.failure or "the acceptance test rejected its result"
                await Recovery(self, rollbacks=left).begin(
                    suspect, symptom, check="software", rollback=partial(self.fall_back, entry)
                )
            else:
                await self.fall_back(entry)

    async def fall_back(self, entry: Entry) -> bool:
        self.restore(entry)
        await self.try_next(entry)
        return entry.accepted

    def restore(self, entry: Entry) -> None:
        self.state = entry.checkpoint

    async def try_next(self, entry: Entry) -> None:
        index, before = len(entry.results), self.state
        result = await self.ask(index, Evaluate(entry.x, before))
        self.state = result.state or before
        entry.results.append(result)
        entry.verdicts.append(self.verdict(index, entry.x, usable(result.value), before))
        if entry.accepted:
            self.credit(f"cpu{index}", f"v{index}")

    def verdict(self, index: int, x: float, value: Value, before: bytes | None) -> bool | None:
        """None if there is nothing to test."""
        states = [unseal(state) for state in (before, self.state) if state]
        if value is None or None in states:
            return None
        return passes(self.test, self.tolerances[index], x, value, *states)


class RecoveryBlock(Scheme):
    """Versions tried in turn from saved state, until one passes an acceptance test."""

    in_sequence = True

    versions: Programs = shipped_programs(3)
    """How many of the shipped algorithms, or a list of programs: the primary, then the alternates."""
    accept: AcceptanceTest = "circle"
    """The acceptance test: `circle`, the weak `range`, or `module:function`."""

    @field_validator("versions")
    @classmethod
    def _check_count(cls, versions: Sequence[Program]) -> Sequence[Program]:
        if len(versions) < 2:
            raise ValueError("a recovery block needs an alternate; write two versions or more")
        return versions

    def default_workload(self) -> Function:
        """Slow enough that a request which waits out every time-out holds up no other."""
        longest_ns = (len(self.versions) + 1) * self.timeout
        stateful = {"function": SMOOTHED_SINE} if all(version.shipped for version in self.versions) else {}
        tolerance = 3 * max(map(self.tolerance_of, self.versions))
        pace = {"rate": f"{SECOND / longest_ns:.3g}/s", "deadline": 2 * longest_ns}
        return self.function_workload(tolerance, **pace, **stateful)

    def caller(self, workload: Function, tolerances: Sequence[float]) -> Block:
        return Block(self, workload, tolerances)

    def blueprint(self, workload: Function) -> Blueprint:
        programs = self.runnables(self.versions, workload)
        acceptance_test(self.accept, workload, self.max_lines)  # refuses one that does not fit
        return self.assemble(
            programs,
            partial(self.caller, workload, [program.tolerance for program in programs]),
            workload,
            needed=1,
            promise="Any faults that leave one good version, as far as the acceptance test is right.",
        )
