"""After SIFT: ordinary processors on shared buses, with all fault tolerance in software.

Periodic tasks run in frames, each on three or five processors, and every processor votes on their outputs.
What only one processor knows (its inputs, its error report) is agreed on by oral messages. The global
executive, itself a voted task, condemns a unit that two processors accuse, and all switch schedule.
Clocks are kept together by interactive convergence.

It tolerates any fault in one processor of four or more, or in one bus, and another after each
reconfiguration. After crashes it serves on down to two processors, by comparison.
It assumes that the workload is deterministic, and that a bus does not forge a checksum.
Unlike the original, it asks again over other buses for a lost message, and takes repaired units back.
"""

from functools import partial

from architectures.sift.evidence import BUS_PROBATION_FRAMES
from architectures.sift.options import JITTER_NS, LATENCY_NS, Options
from architectures.sift.processor import LocalExecutive
from architectures.sift.terminal import Terminal
from fts import Blueprint, Bus, HostedWorkload, Needs, Processor, Promise
from fts.workloads import ControlLoop, Workload


class Sift(Options):
    """Tasks voted in software, with Byzantine agreement and synchronised clocks."""

    def default_workload(self) -> Workload:
        return ControlLoop(deadline=(self.traitors + 4) * self.frame)

    def processor(self, workload: HostedWorkload) -> LocalExecutive:
        return LocalExecutive(self, workload)

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        processors = [
            Processor(name, partial(self.processor, workload), drift=self._drift_of(index), switch_votes=2)
            for index, name in enumerate(self.cpus)
        ]
        buses = [
            Bus(name, latency_ns=LATENCY_NS, jitter_ns=JITTER_NS, attached=self.cpus)
            for name in self.bus_names
        ]
        # The slowest: a processor's return, or a bus's probation, with the executive's rounds on top.
        detector_frames = max(BUS_PROBATION_FRAMES, self.strikes * self.buses // 2) + 2 * self.traitors + 5
        return Blueprint(
            [*processors, *buses],
            partial(Terminal, self),
            promise=self._promise(processors, buses),
            ideal=Needs.all(Needs(2, *self.cpus), Needs(1, *self.bus_names)),
            slowest_detector_ns=detector_frames * self.frame,
            shortest_timeout_ns=self.frame // 2,
        )

    def _drift_of(self, index: int) -> float:
        return self.drift * (2 * index / (self.processors - 1) - 1)

    def _promise(self, processors: list[Processor], buses: list[Bus]) -> Promise:
        survives = {part.name: part.kinds for part in (*processors, *(buses if self.buses > 1 else ()))}
        what = "one processor or bus" if self.buses > 1 else "one processor"
        in_turn = max(1, min(self.processors - 3, self.buses - 1 or self.processors))
        if self.processors == 3:
            survives |= {cpu.name: tuple(k for k in cpu.kinds if k != "byzantine") for cpu in processors}
            summary = f"Any fault in {what}, but for lies: three processors cannot agree despite one."
        else:
            summary = f"Any fault in {what}, and another after each reconfiguration, up to {in_turn} in all."
        return Promise(
            summary, survives, in_turn=in_turn, readmits=False, recovery_ns=20 * self.strikes * self.frame
        )
