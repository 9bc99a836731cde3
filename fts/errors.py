"""What can keep fts from giving a result."""

from faultinject.units import spell_duration


class InputError(ValueError):
    """The user's file or arguments are wrong. The message says where, and what to write."""


class RunError(RuntimeError):
    """The run could not be carried out."""


class NodeError(RunError):
    """A node's own code failed. That is a bug in the protocol, never a fault that it tolerated."""

    def __init__(self, node: str, at_ns: int, seed: int, problem: str) -> None:
        super().__init__(node, at_ns, seed, problem)
        self.node = node
        self.at_ns = at_ns
        self.seed = seed
        self.problem = problem

    def __str__(self) -> str:
        when = f"at {spell_duration(self.at_ns)}, seed {self.seed}"
        return f"the code of {self.node} failed {when}: {self.problem}"
