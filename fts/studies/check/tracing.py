"""Runs that are watched step by step: to learn a protocol's steps, and to find where two runs part."""

from collections.abc import Sequence
from itertools import zip_longest

import msgspec

from faultinject.faults import Step
from faultinject.units import spell_duration
from fts.errors import NodeError
from fts.machine.events import Event
from fts.machine.message import Packet
from fts.pools.workers import Workers, spread
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.scenario import Scenario
from fts.trial.engine import Engine
from fts.trial.recording import Recording

_TRACED = 50_000


def protocol_steps(scenario: Scenario, seed: int) -> dict[Step, list[int]]:
    """Each kind of step in a short run without faults, and the times at which it is taken."""
    wanted_ns = max(scenario.blueprint.slowest_detector_ns, round(12 * scenario.workload.interval_ns))
    short = scenario.changed(duration=min(wanted_ns, scenario.duration))
    testbed = VirtualTestbed(short, seed)
    recording = Recording(testbed)
    try:
        Engine(short, testbed).follow_script(())
        testbed.advance(short.duration - 1)
    except NodeError:
        return {}  # the first trial will meet it again, and report it
    return recording.steps


class _Tracer(VirtualTestbed):
    def __init__(self, scenario: Scenario) -> None:
        self.lines: list[str] = []
        super().__init__(scenario, scenario.seed)

    def _add(self, line: str) -> None:
        if len(self.lines) < _TRACED:
            self.lines.append(f"{spell_duration(self.now())}: {line}")

    def transmit(self, packet: Packet) -> None:
        self._add(f"{packet[0]} sends {packet[3]!r} to {packet[1]}")
        super().transmit(packet)

    def record(self, event: Event) -> None:
        self._add(f"{event.component} {event.kind} {event.name} {event.detail}".rstrip())
        super().record(event)


def _trace(scenario: Scenario) -> list[str]:
    testbed = _Tracer(scenario)
    try:
        Engine(scenario, testbed).follow_script(scenario.faults, until_settled=True)
        testbed.run()
    except NodeError as error:
        testbed.lines.append(str(error))
    return testbed.lines


class Divergence(msgspec.Struct):
    """The first event that differs between two runs with one seed."""

    seed: int
    event: int
    first: str
    second: str


def find_divergence(cases: Sequence[Scenario], workers: Workers) -> Divergence | None:
    """The second runs are in the workers, whose hash seeds differ: that also exposes the order of a set."""
    for case, again in zip(cases, spread(_trace, cases, workers), strict=True):
        for index, (first, second) in enumerate(zip_longest(_trace(case), again, fillvalue="nothing more")):
            if first != second:
                return Divergence(case.seed, index, first, second)
    return None
