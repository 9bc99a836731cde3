"""What a running system is seen to do again and again: its timers, its steps, and the state that it resets.

Steps that requests bring about at random would pass for rare cycles. A step therefore counts only where
all recordings, which have different seeds, agree on it. A timer is the system's own doing, and always counts.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence, Sized
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

from faultinject.faults import Step
from faultinject.units import format_duration
from fts.machine.tasks import Timer
from fts.runtime.virtual import VirtualTestbed
from fts.trial.cycles import EXACT, Cycle, cycle_of, like_chance, longest_gap, rough_scale

ROUNDS = 4
"""A recording has shown a cycle when it is so many periods long."""
LATE_REQUESTS = Step("the service", "late requests")
_FIXED_DELAYS = 8
"""A site with more delays than this computes them."""
_ALIKE = 1.5
_SURE_ROUNDS = 16
_COMMON = 8
"""Requests. Steps that come more often than that have the requests' own rhythm."""
_ARRIVALS = "Clients."


def timers_pending(testbed: VirtualTestbed, longer_than_ns: float = 0) -> list[tuple[str, Timer]]:
    """But for the one that brings the next request."""
    return [
        (node, timer)
        for node, timer in testbed.pending_timers()
        if timer.delay_ns > longer_than_ns and not timer.site.startswith(_ARRIVALS)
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
        if not (site := timer.site).startswith(_ARRIVALS):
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


@dataclass
class Recurrence:
    """What recordings of one length show."""

    length_ns: int
    start_up_ns: int = 0
    """By then, whatever happens only at first is over, and whatever recurs has begun."""
    cycles: dict[Hashable, Cycle] = field(default_factory=dict)
    unresolved: list[tuple[int, str]] = field(default_factory=list)
    """What the recordings were too short for, each with its time scale."""
    tentative_ns: int = 0
    """The longest period that has had too few rounds to tell a cycle from chance."""

    def stopped(self, times_ns: Sequence[int]) -> bool:
        return self.length_ns - times_ns[-1] > 1.5 * longest_gap(times_ns, 0)

    def add(self, kind: Hashable, what: str, series: Sequence[Sequence[int]], scale: Cycle | None) -> None:
        """`scale` stands in for a cycle if the times are not regular."""
        early_ns = self.length_ns // ROUNDS
        stopped = all(map(self.stopped, series))
        gaps = [longest_gap(times_ns, early_ns) for times_ns in series]
        reaches = [times_ns[-1] for times_ns in series] if stopped else gaps
        if min(reaches) > early_ns:
            if _alike(reaches):
                self.unresolved.append((max(reaches), what))
        elif stopped:
            self.start_up_ns = max(self.start_up_ns, max(reaches) * _alike(reaches))
        else:
            begun_ns = min(times_ns[0] - gap_ns for times_ns, gap_ns in zip(series, gaps, strict=True))
            if begun_ns > early_ns:
                self.unresolved.append((begun_ns, what))
            else:
                self.start_up_ns = max(self.start_up_ns, begun_ns)
            if cycle := self._cycle_in(series, early_ns) or scale:
                self.cycles[kind] = cycle

    def _cycle_in(self, series: Sequence[Sequence[int]], since_ns: int) -> Cycle | None:
        cycle = _agreed([cycle_of(times_ns, since_ns) for times_ns in series])
        if cycle is None:
            return None
        few_rounds = _SURE_ROUNDS * cycle.period_ns > self.length_ns
        rough = cycle.jitter > EXACT
        chance = (few_rounds or rough) and any(like_chance(each, since_ns) for each in series)
        if few_rounds and (rough or chance):
            self.tentative_ns = max(self.tentative_ns, cycle.period_ns)
        return None if chance else cycle


def _alike(values: Sequence[int]) -> bool:
    return max(values) <= _ALIKE * min(values)


def _agreed(cycles: Sequence[Cycle | None]) -> Cycle | None:
    found = [cycle for cycle in cycles if cycle]
    periods = [cycle.period_ns for cycle in found]
    if len(found) < len(cycles) or not _alike(periods):
        return None
    jitter = max(max(periods) / min(periods) - 1, *(cycle.jitter for cycle in found))
    return Cycle(round(fmean(periods)), jitter)


def recurrence_of_timers(recordings: Sequence[Recording]) -> Recurrence:
    found = Recurrence(recordings[0].now())
    delays = [recording.delays() for recording in recordings]
    for number, recording in enumerate(recordings):
        for node, site, delay_ns, times_ns in recording.series_of_timers():
            kind = number, node, site, delay_ns
            everywhere = [each for by_site in delays for each in by_site.get(site, ())]
            scale_ns = max(1, delay_ns or round(2 * fmean(everywhere)))
            if (
                delay_ns and everywhere.count(delay_ns) == 1 and len(set(everywhere)) > 1
            ):  # computed after all
                times_ns = [time_ns for time_ns, _ in recording.rings[node, site]]
            # Timers that overlap are set by requests, and are not the sleeps of a loop.
            loops = not delay_ns or all(b - a >= 0.99 * delay_ns for a, b in pairwise(times_ns))
            what = f"{node} has a timer of {format_duration(scale_ns)}"
            found.add(kind, what, [times_ns], Cycle(scale_ns, 1.0) if loops else None)
            drawn_at_boot = delay_ns and any(delay_ns not in each.get(site, ()) for each in delays)
            if drawn_at_boot and kind in found.cycles:
                found.cycles[kind] = found.cycles[kind]._replace(jitter=1.0)
        for node, timer in timers_pending(recording.testbed, found.length_ns // ROUNDS):
            if timer.site not in recording.time_outs:
                found.unresolved.append((timer.delay_ns, describe_timer(node, timer)))
    return found


def _rough(series: Sequence[Sequence[int]], found: Recurrence, common_ns: float) -> Cycle | None:
    since_ns = found.length_ns // ROUNDS
    scale = _agreed([rough_scale(times_ns, since_ns) for times_ns in series])
    if scale is None or scale.period_ns <= common_ns or any(like_chance(each, since_ns) for each in series):
        return None
    if _SURE_ROUNDS * scale.period_ns > 2 * found.length_ns:
        found.tentative_ns = max(found.tentative_ns, scale.period_ns)
    return scale


def recurrence(recordings: Sequence[Recording]) -> Recurrence:
    found = recurrence_of_timers(recordings)
    common_ns = _COMMON * recordings[0].testbed.system.workload.interval_ns
    for step in recordings[0].steps:
        if all(step in recording.steps for recording in recordings):
            series = [recording.steps[step] for recording in recordings]
            found.add(
                step, f"{step.node} has a rare step ({step.name})", series, _rough(series, found, common_ns)
            )
    return found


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
