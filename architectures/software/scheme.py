"""What the software schemes share: a processor for each version, and a caller that decides between them.

The caller is the clients' stub, on private wires, so the figures are those of the versions and processors.
A design fault cannot be switched off: a version that errs stays in, and is overruled each time.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import ClassVar

from pydantic import Field

from architectures.software.programs import Program, Runnable, version_of
from architectures.software.results import usable
from architectures.software.voters import Decision, Undecided
from architectures.software.workload import Answer, Demand, Evidence, Function, NoAnswer
from fts import (
    MS,
    Architecture,
    Blueprint,
    Hazard,
    Message,
    Needs,
    Node,
    Processor,
    Promise,
    Recovery,
    Request,
    Stub,
    Value,
    handles,
)
from fts.machine import STOPPING, Version, seal, unseal
from fts.options import PositiveDuration
from fts.workloads import Workload

FORGIVEN_AFTER = 50
"""Good results in a row, after which a suspect's next error is news again."""
ALL_VERSIONS = "the versions"
SILENCE = "it did not answer"
_BUGS_TO_CHECK: Sequence[Mapping[str, object]] = [
    {},
    {"effect": "exception"},
    {"effect": "loop"},
    {"probability": 0.3},
]


class Evaluate(Message):
    x: float
    state: bytes | None = None


class Result(Message):
    payload = ("value", "state")

    value: Value
    """None if the version failed."""
    state: bytes | None
    """As the version left it, even if it failed."""
    failure: str
    incarnation: int


class Host(Node):
    """Runs one version, and reports in its place when it raises or overruns."""

    def __init__(self, version: str, function: Callable[..., Value], limit_ns: int) -> None:
        self.version, self.function, self.limit_ns = version, function, limit_ns

    @handles(Evaluate)
    async def evaluate(self, sender: str, order: Evaluate) -> Result:
        running = self.spawn(self.run(order))
        result = await self.wait(running, self.limit_ns)
        running.cancel()
        return result or Result(None, order.state, "it ran out of time", self.incarnation)

    async def run(self, order: Evaluate) -> Result:
        variables = [] if order.state is None else [unseal(order.state)]
        state, value = order.state, None
        try:
            try:
                returned = await self.call(self.version, self.function, order.x, *variables)
            finally:
                state = seal(*variables) if variables else None
            value = usable(returned)
            failure = "" if value is not None else f"it returned {_describe(returned)}"
        except TimeoutError:
            failure = "it was stopped in an endless loop"
        except Exception as error:
            failure = f"it raised {type(error).__name__}"
        return Result(value, state, failure, self.incarnation)


def _describe(returned: object) -> str:
    """Never an object's address, which would differ from run to run."""
    return repr(returned) if isinstance(returned, float | None) else f"an unusable {type(returned).__name__}"


class Caller(Stub):
    """It opens an episode for the first error of a suspect, and deals quietly with those that follow."""

    def __init__(self, scheme: "Scheme", workload: Function) -> None:
        self.timeout_ns = scheme.timeout
        self.lanes = 8 + 2 * math.ceil(scheme.timeout / workload.interval_ns)
        self.suspects: dict[str, int] = {}
        """Each with its good results since it last erred."""
        self.incarnations: defaultdict[int, int] = defaultdict(lambda: 1)

    async def serve(self, request: Request) -> Answer | NoAnswer:
        demand: Demand = request.operation
        for _ in range(demand.tries):
            if isinstance(reply := await self.answer(demand.x), Answer):
                break
        return reply

    async def answer(self, x: float) -> Answer | NoAnswer:
        raise NotImplementedError

    async def ask(self, index: int, order: Evaluate) -> Result:
        asked = self.incarnations[index]
        result: Result | None = await self.request(f"cpu{index}", order, self.timeout_ns)
        if result and result.incarnation > self.incarnations[index]:  # restarted, with a clean record
            self.incarnations[index] = result.incarnation
            for name in (f"cpu{index}", f"v{index}"):
                self.suspects.pop(name, None)
        return result or Result(None, None, SILENCE, asked)

    def news_about(self, index: int, result: Result) -> str | None:
        """Hold a bad result against its version, or silence against its processor. Name it if that is new."""
        suspect = f"cpu{index}" if result.failure == SILENCE else f"v{index}"
        return suspect if result.incarnation == self.incarnations[index] and self.suspect(suspect) else None

    def suspect(self, name: str) -> bool:
        news = name not in self.suspects
        self.suspects[name] = 0
        return news

    def credit(self, *names: str) -> None:
        for name in self.suspects.keys() & names:
            self.suspects[name] += 1
            if self.suspects[name] >= FORGIVEN_AFTER:
                del self.suspects[name]


class Adjudicator(Caller):
    """Runs all versions side by side, and waits for each of them up to the time-out."""

    dissent: ClassVar[str]

    def __init__(self, scheme: "Scheme", workload: Function, tolerances: Sequence[float]) -> None:
        super().__init__(scheme, workload)
        self.tolerances = tolerances
        self.recovery = Recovery(self)

    def decide(self, x: float, values: Sequence[Value]) -> Decision:
        """Raises `Undecided`."""
        raise NotImplementedError

    def evidence(self, values: Sequence[Value]) -> Evidence:
        """Of the decision just taken."""
        return Evidence(tuple(values))

    async def answer(self, x: float) -> Answer | NoAnswer:
        results = await self.gather(self.ask(index, Evaluate(x)) for index in range(len(self.tolerances)))
        values = [usable(result.value) for result in results]
        try:
            decision = self.decide(x, values)
        except Undecided as undecided:
            if self.suspect(ALL_VERSIONS):
                self.recovery.begin(ALL_VERSIONS, str(undecided), mask=lambda: False)
                self.announce(f"no answer at x = {x:.6g}: {undecided}")
            return NoAnswer(str(undecided), evidence=self.evidence(values))
        self.credit(ALL_VERSIONS)
        for index, result in enumerate(results):
            if index not in decision.wrong and not result.failure:
                self.credit(f"cpu{index}", f"v{index}")
            elif suspect := self.news_about(index, result):
                self.recovery.begin(suspect, result.failure or self.dissent, mask=lambda: True)
        return Answer(decision.value, self.evidence(values))


def passes(test: Callable[..., object], *arguments: Value) -> bool:
    """An acceptance test that raises, or never ends, has not accepted."""
    try:
        return bool(test(*arguments))
    except Exception:
        return False


class Scheme(Architecture):
    hosts: ClassVar[type[Workload]] = Function
    symmetric: ClassVar[bool] = False
    """Whether it treats all of its programs alike."""
    in_sequence: ClassVar[bool] = False
    """Whether the versions run one after another, and so can share state."""

    tolerance: float = Field(1e-9, ge=0)
    """How far from the truth a correct result may be, for programs that do not say."""
    timeout: PositiveDuration = 50 * MS
    """How long the caller waits for a processor. A version gets a quarter of it."""
    max_lines: int = Field(100_000, ge=1, le=10**7)
    """A function of yours that runs more lines of Python in one call is in an endless loop."""

    def tolerance_of(self, program: Program) -> float:
        return self.tolerance if program.tolerance is None else program.tolerance

    def runnables(self, versions: Sequence[Program], workload: Function) -> list[Runnable]:
        if workload.first_state is not None and not self.in_sequence:
            raise ValueError("only a recovery-block keeps state; give a workload without any")
        return [Runnable(version_of(v, workload, self.max_lines), self.tolerance_of(v)) for v in versions]

    def function_workload(self, tolerance: float, **keys: object) -> Function:
        return Function.model_validate({"rate": "20/s", "tolerance": float(f"{tolerance:.12g}"), **keys})

    def default_hazards(self, blueprint: Blueprint) -> list[Hazard]:
        bug = Hazard.model_validate({"target": "v*", "kind": "bug", "rate": "1e-4/h"})
        return [*super().default_hazards(blueprint), bug]

    def assemble(
        self,
        programs: Sequence[Runnable],
        caller: Callable[[], Caller],
        workload: Function,
        *,
        needed: int,
        promise: str | None,
        trusted: int | None = None,
    ) -> Blueprint:
        """A system that serves with `needed` good programs. A `trusted` one may stop, but must not err."""
        cpus, versions = [], []
        for index, program in enumerate(programs):
            host = partial(Host, f"v{index}", program.function, self.timeout // 4)
            rank = "" if self.symmetric else str(index)
            cpus.append(Processor(f"cpu{index}", host, group=f"cpu{rank}"))
            versions.append(Version(f"v{index}", on=f"cpu{index}", group=f"v{rank}"))
        parts = [*cpus, *versions]
        detector_ns = round(self.timeout * (len(cpus) if self.in_sequence else 1) + 2 * workload.interval_ns)
        slight_bugs = [
            {"error": times * programs[0].tolerance} for times in (2.5, 7) if programs[0].tolerance
        ]
        survives = {part.name: part.kinds for part in parts}
        if trusted is not None:
            survives |= {f"cpu{trusted}": (*STOPPING, "drift"), f"v{trusted}": ()}
        promised = Promise(
            promise or "",
            survives,
            at_once=len(cpus) - needed,
            in_turn=len(cpus) - needed,
            parameters={"bug": [*_BUGS_TO_CHECK, *slight_bugs]},
            recovery_ns=3 * detector_ns,
        )
        return Blueprint(
            parts,
            caller,
            promise=promised if promise else None,
            ideal=Needs(needed, *(cpu.name for cpu in cpus)),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=self.timeout,
        )
