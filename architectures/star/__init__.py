"""After JPL's Self-Testing And Repairing computer: one machine made of replaceable units.

The units run a program by passing coded words over two buses. Three test-and-repair processors (TARPs) check
every word, ask the units for their status when something is wrong, and vote. After an error they resume the
program at its rollback point. If they blame the same unit again, they power it off and power a spare.

It tolerates any fault that stops a unit or spoils one bit of a word, for as long as the spares last.
It assumes that power switches, timing and status lines do not fail. The buses have no spares.
Unlike the original, words cross a bus whole, the accumulator is in the control unit, and a unit gives its
status when asked.
"""

from functools import partial
from typing import ClassVar

from architectures.star.code import valid, value_of
from architectures.star.control import Control
from architectures.star.options import StarOptions, type_of
from architectures.star.program import Integrator
from architectures.star.signals import BUSES, QUORUM, Input, InputWanted, Output
from architectures.star.tarp import Tarp
from architectures.star.units import (
    Arithmetic,
    InputOutput,
    Interrupts,
    Logic,
    ReadOnlyMemory,
    ReadWriteMemory,
    Wired,
)
from fts import DIRECT, Blueprint, Bus, Needs, Processor, Promise, Request, Signal, Stub, Value, handles
from fts.workloads import Workload


class Sensor(Stub):
    """Numbers the samples, and holds each on the input lines until its result has come."""

    lanes = 1

    def __init__(self, star: StarOptions) -> None:
        self.star = star
        self.input = Input(0, 0)
        self.result: Signal[Value] = Signal()

    async def serve(self, request: Request) -> Value:
        self.input, self.result = Input(self.input.number + 1, request.operation), Signal()
        while not self.result.fired:
            self.broadcast((*self.star.units["tarp"], *self.star.units["iop"]), self.input, DIRECT)
            await self.wait(self.result, 8 * self.star.timeout)
        return self.result.value

    @handles(InputWanted)
    def repeat_input(self, sender: str, wanted: InputWanted) -> Input | None:
        return None if self.result.fired else self.input

    @handles(Output)
    def take_output(self, sender: str, output: Output) -> None:
        if output.number == self.input.number and all(map(valid, output.words)):
            self.result.fire(tuple(map(value_of, output.words)))


class Star(StarOptions):
    """One self-repairing computer: coded words, three voting monitors, and unpowered spare units."""

    hosts = Integrator
    nodes: ClassVar[dict[str, type[Wired]]] = {
        "cop": Control,
        "lop": Logic,
        "map": Arithmetic,
        "rom": ReadOnlyMemory,
        "rwm": ReadWriteMemory,
        "iop": InputOutput,
        "irp": Interrupts,
        "tarp": Tarp,
    }

    def default_workload(self) -> Workload:
        return Integrator()

    def blueprint(self, workload: Integrator) -> Blueprint:
        units = [
            Processor(
                name,
                partial(self.nodes[type_of(name)], self),
                group=group,
                power="on" if index < pool.powered else "standby",
                dormancy=self.dormancy,
                switch_votes=QUORUM,
            )
            for group, pool in self.pools.items()
            for index, name in enumerate(pool.units)
        ]
        # A bus is one point of failure, and the two are not interchangeable.
        buses = [Bus(name, group=name, checksum=False) for name in BUSES]
        detector_ns = round(2 * workload.interval_ns) + 5 * self.timeout
        return Blueprint(
            [*units, *buses],
            partial(Sensor, self),
            promise=self._promise(units, detector_ns),
            ideal=Needs.all(*(Needs(pool.needed, *pool.units) for pool in self.pools.values()), *BUSES),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=self.timeout,
        )

    def _promise(self, units: list[Processor], detector_ns: int) -> Promise:
        noise = [{"probability": 0.002}]
        if self.spares:
            faults = f"Any one-bit or stopping fault in a unit, in up to {self.spares} of them in turn"
        else:
            faults = "A flipped bit in any unit, any one-bit or stopping fault in one TARP or memory unit"
        survives = {
            unit.name: unit.kinds if self.spares or unit.group in ("tarp", "rwm") else ("flip",)
            for unit in units
        }
        return Promise(
            f"{faults}, and a bus that now and then loses a word or spoils a bit.",
            {**survives, "bus*": ("corrupt", "drop", "duplicate")},
            in_turn=max(1, self.spares),
            readmits=False,
            parameters={"corrupt": noise, "drop": noise, "byzantine": [{}]},
            # A dead spare TARP takes two detections to pass over; a slow unit holds up some 30 bus cycles.
            recovery_ns=max(2 * self.spares * detector_ns, detector_ns + 40 * self.timeout),
        )
