"""What a running system is seen to do: its timers, its steps, and the state that it resets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Sized

from faultinject.faults import Step
from faultinject.units import format_duration
from fts.machine.tasks import Timer
from fts.runtime.virtual import VirtualTestbed

LATE_REQUESTS = Step("the service", "late requests")
_FIXED_DELAYS = 8
"""A site with more delays than this computes them."""
_CLIENTS = "Clients."


def timers_pending(testbed: VirtualTestbed, longer_than_ns: float = 0) -> list[tuple[str, Timer]]:
    """But for the clients' own, which bring requests and wait for replies."""
    return [
        (node, timer)
        for node, timer in testbed.pending_timers()
        if timer.delay_ns > longer_than_ns and not timer.site.startswith(_CLIENTS)
    ]


def describe_timer(node: str, timer: Timer) -> str:
    return f"{node} has a timer of {format_duration(timer.delay_ns)}"


class Recording:
    """Its times are on the mission clock, from its own start."""

    def __init__(self, testbed: VirtualTestbed) -> None:
        self.testbed = testbed
        self.steps: dict[Step, list[int]] = {}
        self.rings: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        """For each node and site: when a timer rang, and its delay."""
        self.time_outs: dict[str, list[int]] = defaultdict(list)
        """The sites whose timers were seen to be cancelled, with their delays."""
        self._start_ns = testbed.mission_now()
        self._pending: list[tuple[str, Timer]] = []
        self._sizes: dict[tuple[str, str], float] = {}
        self._trouble_ns = testbed.clients.tally.last_trouble_ns
        testbed.listen(self)

    def now(self) -> int:
        return self.testbed.mission_now() - self._start_ns

    def took_step(self, step: Step) -> None:
        self.steps.setdefault(step, []).append(self.now())

    def timer_rang(self, node: str, timer: Timer) -> None:
        if not (site := timer.site).startswith(_CLIENTS):
            self.rings[node, site].append((self.now(), int(timer.delay_ns)))

    def look_at_timers(self) -> None:
        for site, timer in self._pending:
            if timer.action is None:
                self.time_outs[site].append(timer.delay_ns)
        self._pending = [(timer.site, timer) for _, timer in timers_pending(self.testbed)]

    def look_at_state(self) -> None:
        """A cycle by count may send nothing, but it resets a counter, empties a list or drops a flag."""
        for name, device in self.testbed.devices.items():
            for attribute, value in vars(device.node).items() if device.node else ():
                if isinstance(value, int | list | dict | set | bytes | bytearray):
                    size = len(value) if isinstance(value, Sized) else value
                    if size < self._sizes.get((name, attribute), size):
                        self.took_step(Step(name, f"resetting of {attribute}"))
                    self._sizes[name, attribute] = size
        if self._trouble_ns != (trouble_ns := self.testbed.clients.tally.last_trouble_ns):
            self._trouble_ns = trouble_ns
            self.took_step(LATE_REQUESTS)

    def delays(self) -> dict[str, list[int]]:
        found = defaultdict(list, {site: list(delays) for site, delays in self.time_outs.items()})
        for (_, site), rings in self.rings.items():
            found[site] += [delay_ns for _, delay_ns in rings]
        return found

    def series_of_timers(self) -> Iterator[tuple[str, str, int | None, list[int]]]:
        """Node, site, delay and times. Timers with computed delays make one series, with no delay."""
        for (node, site), rings in self.rings.items():
            delays = sorted({delay_ns for _, delay_ns in rings})
            if len(delays) > _FIXED_DELAYS:
                yield node, site, None, [time_ns for time_ns, _ in rings]
            else:
                for each in delays:
                    yield node, site, each, [time_ns for time_ns, delay_ns in rings if delay_ns == each]


def delays_seen(recordings: Sequence[Recording]) -> dict[str, tuple[float, float]]:
    """For each site, the delays that its timers can be expected to have."""
    seen: dict[str, list[int]] = defaultdict(list)
    for recording in recordings:
        for site, delays in recording.delays().items():
            seen[site] += delays
    return {
        site: (0, 2 * max(delays)) if len(set(delays)) > _FIXED_DELAYS else (min(delays), max(delays))
        for site, delays in seen.items()
    }
