"""Reading start-up and cycles off recordings.

Steps that requests bring about at random would pass for rare cycles. A step therefore counts only where
all recordings, which have different seeds, agree on it. A timer is the system's own doing, and always counts.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

from faultinject.units import format_duration
from fts.trial.cycles import EXACT, Cycle, cycle_of, like_chance, longest_gap, rough_scale
from fts.trial.recording import Recording, describe_timer, timers_pending

ROUNDS = 4
"""A recording has shown a cycle when it is so many periods long."""
_ALIKE = 1.5
_SURE_ROUNDS = 16
_COMMON = 8
"""Requests. Steps that come more often than that have the requests' own rhythm."""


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
            computed_after_all = delay_ns and everywhere.count(delay_ns) == 1 and len(set(everywhere)) > 1
            if computed_after_all:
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
