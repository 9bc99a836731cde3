"""Flows: packets that enter the network at one router and must leave it, unchanged, at another."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from fts import Value, numbered
from fts.workloads import Call, Random, Reference, Workload

PAYLOAD_BYTES = 8


class Flows(Workload):
    """Packets between pairs of routers."""

    flows: tuple[tuple[str, str], ...] = Field(min_length=1, max_length=1000)
    """Each flow's first and last router. They take turns, and each is a unit of service."""

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        for first, last in self.flows:
            if first == last:
                raise ValueError(f"a flow from {first} to itself crosses no link; write two routers")
        return self

    @property
    def units(self) -> tuple[str, ...]:
        return numbered("flow", len(self.flows))

    @property
    def ends(self) -> dict[str, tuple[str, str]]:
        return dict(zip(self.units, self.flows, strict=True))

    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        return f"flow{index % len(self.flows)}", random.randbytes(PAYLOAD_BYTES)

    def reference(self) -> Reference:
        return Delivery(self)


class Delivery(Reference):
    """A reply is the router at which a packet came out, and what it then carried."""

    def __init__(self, workload: Flows) -> None:
        self._ends = workload.ends

    def answered(self, call: Call) -> None:
        due = self._ends[call.request.unit][1], call.request.operation
        call.right = call.reply == due
        if not call.right:
            call.complaint = f"{call.reply!r} came out, and not {due!r}"

    def audit(self) -> Sequence[tuple[str, Value]]:
        return [(unit, b"audit") for unit in self._ends]
