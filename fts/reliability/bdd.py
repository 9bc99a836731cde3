"""Binary decision diagrams. This is the only module that knows relibmss.

One operation of relibmss can make as many nodes as the product of its operands' sizes, and nothing can
interrupt it. So only diagrams too small to do harm are built in this process. Larger ones are built by a
child that runs this file under a memory limit, which is why the file imports nothing of fts.
"""

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

Program = tuple[int, Sequence[tuple[int, Sequence[int]]]]
"""A count of events, and gates as (need, inputs), numbered on from the events. `~n` negates an input."""

_HARMLESS_NODES = 2_000
_BASE_BYTES = 300_000_000
_BYTES_PER_NODE = 150
_STACK_BYTES = 100_000_000  # relibmss recurses once for each event


class TooLargeError(Exception):
    """The diagrams passed the limit of nodes, or the memory that goes with it."""


class Nodes(NamedTuple):
    """A diagram. 0 and 1 are false and true; `rows` holds node 2 and up, each after its children."""

    root: int
    rows: list[tuple[int, int, int]]
    """The event, and the child if it is false and if it is true."""


class _Builder:
    def __init__(self, programs: Sequence[Program], node_limit: int) -> None:
        import relibmss  # some platforms lack it

        self._bdd, self.node_limit = relibmss.BDD(), node_limit
        self._labels: list[list[str]] = []
        self._roots = [self._build(*program) for program in programs]

    def _within_limit(self, diagram: Any, to_come: int = 0) -> Any:
        if self._bdd.info()["nodes"] + to_come > self.node_limit:
            raise TooLargeError
        return diagram

    def _build(self, events: int, gates: Sequence[tuple[int, Sequence[int]]]) -> Any:
        labels = [f"{len(self._labels)}:{event}" for event in range(events)]
        self._labels.append(labels)
        # relibmss puts the variable declared last at the root.
        made = [self._bdd.defvar(label) for label in reversed(labels)][::-1]
        for need, inputs in gates:
            operands = [made[each] if each >= 0 else self._bdd.Not(made[~each]) for each in inputs]
            made.append(self._at_least(need, sorted(operands, key=lambda each: each.get_level() or 0)))
        return made[-1]

    def _at_least(self, need: int, operands: list[Any]) -> Any:
        """`reached[k]` says that k of the operands so far are true, for each k that can still matter."""
        self._within_limit(None, to_come=need * (len(operands) - need))
        reached = {0: self._bdd.const(1)}
        for done, operand in enumerate(operands, start=1):
            before, reached = reached, {}
            for count in range(max(0, need - len(operands) + done), min(need, done) + 1):
                if count == 0:
                    reached[0] = before[0]
                    continue
                diagram = operand if count == 1 else self._within_limit(operand & before[count - 1])
                reached[count] = self._within_limit(diagram | before[count]) if count < done else diagram
        return reached.get(need, self._bdd.const(0))

    def sizes(self) -> list[int]:
        return [root.size()[0] for root in self._roots]

    def probability(self, index: int, chances: list[float], outcome: bool) -> float:
        return float(self._roots[index].prob(dict(zip(self._labels[index], chances, strict=True)), [outcome]))

    def nodes(self, index: int, family: str | None) -> Nodes:
        root = self._roots[index]
        if family:
            root = self._within_limit(root.minpath() if family == "true" else root.mincut())
        events = {label: event for event, label in enumerate(self._labels[index])}
        rows: list[tuple[int, int, int]] = []
        numbers, stack = {0: 0, 1: 1}, [root]
        while stack:
            if (identity := (node := stack[-1]).get_id()) in numbers:
                stack.pop()
                continue
            low, high = children = node.get_children()
            if (low_id := low.get_id()) in numbers and (high_id := high.get_id()) in numbers:
                numbers[identity] = len(numbers)
                rows.append((events[node.get_label()], numbers[low_id], numbers[high_id]))
            else:
                stack += children
        return Nodes(numbers[root.get_id()], rows)


class Diagrams:
    """One diagram for each program. Close it when done."""

    def __init__(self, programs: Sequence[Program], node_limit: int) -> None:
        import subprocess  # here, so that the child starts without it

        self._child: subprocess.Popen[str] | None = None
        try:
            self._builder = _Builder(programs, min(node_limit, _HARMLESS_NODES))
            self._builder.node_limit = node_limit
        except TooLargeError:
            pipe = subprocess.PIPE
            command = [sys.executable, "-P", __file__]
            self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True)
            self._ask("build", programs, node_limit)
        self.sizes: list[int] = self._ask("sizes")

    def probability(self, index: int, chances: list[float], outcome: bool) -> float:
        """Quick on a large diagram, but an event's complement is taken as 1 - its chance."""
        return float(self._ask("probability", index, chances, outcome))

    def nodes(self, index: int) -> Nodes:
        return Nodes(*self._ask("nodes", index, None))

    def minimal_sets(self, index: int, outcome: bool) -> Nodes:
        """The least sets of events that force `outcome` on a monotone function by having it themselves.

        The diagram is zero-suppressed: each path to 1 is the set of the events on its true branches.
        """
        return Nodes(*self._ask("nodes", index, "true" if outcome else "false"))

    def close(self) -> None:
        if self._child and self._child.returncode is None:
            self._child.kill()
            self._child.communicate()

    def _ask(self, question: str, *arguments: object) -> Any:
        if not (child := self._child):
            return getattr(self._builder, question)(*arguments)
        assert child.stdin
        assert child.stdout
        try:
            with suppress(BrokenPipeError):
                print(json.dumps([question, arguments]), file=child.stdin, flush=True)
            if answer := child.stdout.readline():
                return json.loads(answer)
            complaint = child.communicate()[1]
        except BaseException:
            self.close()
            raise
        if child.returncode <= 0 or "memory allocation" in complaint:
            raise TooLargeError
        raise ChildProcessError(complaint.strip().rpartition("\n")[2])


def _limit_memory(node_limit: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    limits = {
        resource.RLIMIT_AS: _BASE_BYTES + _BYTES_PER_NODE * node_limit,
        resource.RLIMIT_STACK: _STACK_BYTES,
        resource.RLIMIT_CORE: 0,
    }
    for kind, limit in limits.items():
        with suppress(ValueError, OSError):  # a stricter limit holds already
            resource.setrlimit(kind, (limit, resource.getrlimit(kind)[1]))


def _serve() -> None:
    """A line of JSON answers each line. To end without an answer says that the limit was passed."""
    _, (programs, node_limit) = json.loads(sys.stdin.readline())
    _limit_memory(node_limit)
    with suppress(TooLargeError, MemoryError):
        builder = _Builder(programs, node_limit)
        print("null", flush=True)
        for line in sys.stdin:
            question, arguments = json.loads(line)
            print(json.dumps(getattr(builder, question)(*arguments)), flush=True)


if __name__ == "__main__":
    _serve()
