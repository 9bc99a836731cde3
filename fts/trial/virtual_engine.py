"""What the engine can do in virtual time only: skip quiet time, and notice cycles that begin in a trial."""

import math
from dataclasses import replace
from random import Random

from fts.machine.tasks import Timer
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.limits import MAX_CYCLE_EVENTS
from fts.scenario.scenario import Scenario, Skip
from fts.trial.ages import Activity, draw_over
from fts.trial.cycles import spans_for
from fts.trial.engine import Engine, Procedure, T
from fts.trial.recording import Recording, delays_seen, describe_timer, timers_pending
from fts.trial.recurrence import ROUNDS, recurrence_of_timers

_SHORT_TIMERS = 20
"""A timer of which so many fit the longest span cannot leave it very uneven. If it also rings well within the
time that a system must be quiet, it need not be waited for."""


class VirtualEngine(Engine):
    testbed: VirtualTestbed

    def __init__(self, scenario: Scenario, seed: int, activity: Activity | None = None) -> None:
        super().__init__(scenario, VirtualTestbed(scenario, seed), activity)
        self.testbed.routine_sites = self.activity.slow_sites
        self.skips: list[Skip] = []
        self._lead_ns = 0
        """How long before the next event periodic work is taken up again, after it was skipped over."""
        self._recording: Recording | None = None
        self._next_reading_ns = 0

    def play(self, procedure: Procedure[T]) -> T:
        """Conduct it, and run the testbed until it is through."""
        outcome: list[T] = []

        def finish(value: T) -> None:
            outcome.append(value)
            self.testbed.halt()

        self.conduct(procedure, finish)
        self.testbed.run()
        return outcome[0]

    def longest_playable_ns(self) -> int:
        """The longest cycle that trials can afford to run through, at the pace so far."""
        pace = self.testbed.events_scheduled() / max(1, self.testbed.now())
        return max(self.scenario.duration, round(MAX_CYCLE_EVENTS / pace))

    # Ageing

    def start_up(self) -> Procedure[None]:
        yield from super().start_up()
        while self._has_new_activity():
            yield self.testbed.quiet_ns

    def age(self, share: float, random: Random) -> Procedure[None]:
        """Background work on the mission clock comes last, so that a fault can meet it in mid-step."""
        yield from super().age(share, random)
        yield from self._skip_through(draw_over(self.activity.slow_spans_ns, random.random(), random))

    def watch_slow_work(self) -> Procedure[None]:
        return self._skip_through(self.activity.slow_watch_ns)

    def _skip_through(self, time_ns: int) -> Procedure[None]:
        """So much quiet time, in which periodic work is done when it is due. It ends early at a failure."""
        until_ns = self.now() + time_ns
        on_time_until_ns = until_ns if self.activity.slow_sites else 0
        while self.now() < until_ns and not self.failure():
            if (yield from self.skip_to_background_work(until_ns, on_time_until_ns)):
                yield from self.settle(self.now() + self.scenario.duration, until_ns)

    # Skipping

    def skip_to(self, time_ns: int) -> None:
        if time_ns > self.now():
            self.skips.append(Skip.model_construct(at=self.testbed.now(), by=time_ns - self.now()))
            self.testbed.skip(time_ns - self.now())

    def next_stop_ns(self, until_ns: float, on_time_until_ns: int = 0) -> float:
        """How far quiet time can be skipped.

        Routine work is done on time while it may have something to find, and just before `until_ns`, so that
        what comes then meets it in a true phase. In between it is skipped over.
        """
        testbed, lead_ns = self.testbed, max(2 * self.testbed.longest_routine_ns, self._lead_ns)
        urgent_ns, due_ns = testbed.next_on_mission_clock(routine=False), testbed.next_on_mission_clock()
        stop_ns = min(until_ns, math.inf if urgent_ns is None else urgent_ns)
        if self.now() < on_time_until_ns or stop_ns - self.now() <= lead_ns:
            return min(stop_ns, math.inf if due_ns is None else due_ns)
        return stop_ns - lead_ns

    def skip_to_background_work(self, until_ns: float, on_time_until_ns: int = 0) -> Procedure[bool]:
        """Skip to the next piece of it, and do that. True if the system must then settle."""
        testbed, due_ns = self.testbed, self.testbed.next_on_mission_clock()
        self.skip_to(int(self.next_stop_ns(until_ns, on_time_until_ns)))
        if due_ns is None or due_ns > self.now():
            return False
        self.disturb()
        activity_ns, timers = testbed.log.last_activity_ns, testbed.mission_timers_set
        look_ns = max(1, min(self._look_ns, self.scenario.blueprint.shortest_timeout_ns // 2))
        end_ns = min(until_ns, self.now() + testbed.quiet_ns)
        while True:  # at least one look, or the next skip would overtake the messages of this step
            yield int(min(look_ns, end_ns - self.now()))
            if testbed.mission_timers_set != timers or self.now() >= end_ns:
                break
        return testbed.log.last_activity_ns != activity_ns or testbed.mission_timers_set == timers

    # Cycles that the run without faults did not have

    def _unfamiliar_timers(self) -> list[tuple[str, Timer]]:
        if (familiar := self.activity.timers) is None:
            return []
        found = []
        short_ns = min(self.activity.spans_ns[0] / _SHORT_TIMERS, self.testbed.quiet_ns / 2)
        for node, timer in timers_pending(self.testbed, short_ns):
            shortest_ns, longest_ns = familiar.get(timer.site, (0, 0))
            if not shortest_ns <= timer.delay_ns <= longest_ns:
                found.append((node, timer))
        return found

    def _has_new_activity(self) -> bool:
        """A new timer is watched until it is gone, or has shown its cycle. Later ages take that in."""
        unfamiliar = self._unfamiliar_timers()
        if self._recording:
            self._recording.look_at_timers()
            unfamiliar = [each for each in unfamiliar if each[1].site not in self._recording.time_outs]
        if not unfamiliar:
            self._stop_recording()
            return False
        slowest = max(unfamiliar, key=lambda each: each[1].delay_ns)
        if not self._recording:
            self._recording, self._next_reading_ns = Recording(self.testbed), 0
            self._recording.look_at_timers()
        length_ns, playable_ns = self._recording.now(), self.longest_playable_ns()
        hopeless = slowest[1].delay_ns > playable_ns and length_ns > self.scenario.duration
        if hopeless or length_ns > 2 * ROUNDS * playable_ns:
            untried = f"in a trial, {describe_timer(*slowest)}, which is too long to play"
            self._stop_recording()
            self.activity = replace(self.activity, untried=self.activity.untried or untried, timers=None)
        elif length_ns >= max(ROUNDS * slowest[1].delay_ns, self._next_reading_ns):
            self._read(self._recording, playable_ns)
        return self._recording is not None

    def _read(self, recording: Recording, playable_ns: int) -> None:
        found = recurrence_of_timers([recording])
        self._next_reading_ns = 2 * found.length_ns
        if not found.unresolved:
            spans_ns = spans_for(found.cycles.values(), self.activity.spans_ns, longest_ns=playable_ns)
            timers = {**(self.activity.timers or {}), **delays_seen([recording])}
            self.activity = replace(self.activity, spans_ns=spans_ns, timers=timers)
            self._stop_recording()

    def _stop_recording(self) -> None:
        if self._recording:
            self._recording = None
            self.testbed.listen(None)

    def disturb(self) -> None:
        super().disturb()
        self._stop_recording()
