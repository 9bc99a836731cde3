"""The one transition table that every architecture recovers by. The diagrams are drawn from it."""

from typing import Literal, NamedTuple, get_args

Rung = Literal["mask", "retry", "rollback", "restart", "reconfigure"]
Check = Literal["hardware", "software"]
End = Literal["recovered", "failed"]
State = Literal[Check, Rung, "diagnose", End]

RUNGS: tuple[Rung, ...] = get_args(Rung)


class Row(NamedTuple):
    worked: State
    did_not: State
    absent: State | None
    """Where to go if the architecture has no such action. None: end as the last action did."""
    repeats: bool = False
    """Whether the action is tried again, up to its limit, before `did_not`."""


ENTRY: dict[Check, State] = {"hardware": "mask", "software": "diagnose"}

# fmt: off
TABLE: dict[State, Row] = {
    #                  worked       did not        absent
    "mask":        Row("recovered", "retry",       "retry"),
    "retry":       Row("recovered", "reconfigure", "reconfigure", repeats=True),
    "diagnose":    Row("rollback",  "reconfigure", "rollback"),  # worked: the part passed its test
    "reconfigure": Row("rollback",  "failed",      "rollback"),
    "rollback":    Row("recovered", "restart",     "restart",     repeats=True),
    "restart":     Row("recovered", "failed",      None),
}
# fmt: on


def transitions() -> list[tuple[State, State]]:
    """Every arrow of the table, for an architecture that has every action."""
    arrows: list[tuple[State, State]] = list(ENTRY.items())
    for state, row in TABLE.items():
        arrows += [(state, row.worked), (state, row.did_not), *[(state, state)] * row.repeats]
    return arrows


def arrow_taken(step: str, following: str) -> tuple[State, State]:
    """The arrow by which an episode left `step`, if `following` is the next action that it had."""
    arrows = [arrow for arrow in transitions() if arrow[0] == step]
    for arrow in arrows:
        if arrow[1] == following:
            return arrow
    for arrow in arrows:
        state: State | None = arrow[1]
        while state is not None and state in TABLE and state != following:
            state = TABLE[state].absent
        worked = arrow[0] in TABLE and arrow[1] == TABLE[arrow[0]].worked
        if state == following or (state is None and worked == (following == "recovered")):
            return arrow
    raise ValueError(f"the table has no way from {step} to {following}")


def mermaid() -> str:
    lines = [f"{check}_check --> {state}" for check, state in ENTRY.items()]
    for state, row in TABLE.items():
        lines += [f"{state} --> {row.worked}: ok", f"{state} --> {row.did_not}: not ok"]
        lines += [f"{state} --> {state}: again"] * row.repeats
    return "stateDiagram-v2\n" + "".join(f"    {line}\n" for line in lines)
