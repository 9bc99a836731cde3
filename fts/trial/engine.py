"""The trial engine: bring a system to an age, strike, let it settle, judge.

Here alone is it decided when a system has settled. The engine needs no more of a testbed than a clock and
`call_later`, so it serves every runtime. Whatever takes time is a *procedure*: a generator that yields
each delay it wants, and that `conduct` resumes on the testbed's clock.
"""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from random import Random
from typing import TypeVar

from faultinject.faults import Fault
from faultinject.injector import Injection
from faultinject.streams import stream
from fts.runtime.testbed import Testbed
from fts.scenario.scenario import Scenario
from fts.trial.ages import Activity, draw_over
from fts.trial.verdict import Verdict, running_failure
from fts.workloads.tally import Requests

T = TypeVar("T")
Procedure = Generator[int, None, T]

_FOREVER_NS = 2**62
_LOOKS_PER_QUIET = 8


def trial_length_ns(scenario: Scenario, activity: Activity) -> int:
    """From the first fault of a trial to its end, unless the system settles sooner."""
    return max(scenario.duration, activity.watch_ns)


class Engine:
    """Instants are on the testbed's mission clock unless they say otherwise."""

    def __init__(self, scenario: Scenario, testbed: Testbed, activity: Activity | None = None) -> None:
        self.scenario, self.testbed = scenario, testbed
        self.tally = testbed.clients.tally
        self.activity = activity or Activity(service_cycle_ns=scenario.blueprint.cycle_ns)
        self.onset_ns = 0
        """When it was last disturbed."""
        self.warm_up_ns = 0
        """The protocol time before the part of the run that is measured."""
        self.ended_ns: int | None = None
        """The protocol time at which requests stopped."""
        self._look_ns = max(1, testbed.quiet_ns // _LOOKS_PER_QUIET)
        self._requests_until_ns = _FOREVER_NS
        self._disturbed_ns = 0  # on the protocol clock
        self._missed_unprovoked = False
        self._before_measuring = Requests()
        self._unsent = self._unsent_served = 0.0

    def now(self) -> int:
        return self.testbed.mission_now()

    def start(self, requests_until_ns: int = _FOREVER_NS) -> None:
        self._requests_until_ns = requests_until_ns
        self.testbed.power_up()
        self.testbed.clients.start(requests_until_ns)

    def conduct(self, procedure: Procedure[T], then: Callable[[T], object]) -> None:
        """Set it going. It proceeds as the testbed runs."""

        def resume(_: None = None) -> None:
            try:
                self.testbed.call_later(next(procedure), resume, None)
            except StopIteration as end:
                then(end.value)

        resume()

    def follow_script(self, faults: Iterable[Fault], *, until_settled: bool = False) -> None:
        """A whole run of a newborn system, under faults that say themselves when they come."""
        for fault in faults:
            self.testbed.injector.add(fault)
        self.start(self.scenario.duration)
        self.conduct(self.measure(self.scenario.duration, until_settled=until_settled), self.conclude)

    def strike_at_age(self, share: float, faults: Sequence[Fault], *, until_settled: bool = True) -> None:
        """A whole trial. The first fault comes `share` of the way into the ages, and the others follow it."""

        def trial() -> Procedure[None]:
            yield from self.start_up()
            yield from self.age(share, stream(self.testbed.seed, "age"))
            for fault in faults:
                self.strike(fault, (fault.at or 0) - (faults[0].at or 0))
            yield from self.measure(
                trial_length_ns(self.scenario, self.activity), until_settled=until_settled
            )
            yield from self.watch_slow_work()

        self.start()
        self.conduct(trial(), self.conclude)

    # Bringing it to an age

    def start_up(self) -> Procedure[None]:
        yield self.activity.start_up_ns

    def age(self, share: float, random: Random) -> Procedure[None]:
        """Run on to a uniformly random phase of every cycle. `share` is that of the longest."""
        yield draw_over(self.activity.spans_ns, share, random)

    # Striking

    def disturb(self) -> None:
        self.onset_ns, self._disturbed_ns = self.now(), self.testbed.now()

    def strike(self, fault: Fault, after_ns: int = 0) -> Injection:
        """Now, or so much later, whatever its `at` says."""
        self.disturb()
        return self.testbed.injector.add(fault.model_copy(update={"at": self.now() + after_ns}))

    # Letting it settle

    def failure(self) -> Verdict | None:
        return running_failure(self.testbed, self.scenario.max_outage)

    def settle(self, limit_ns: int, until_ns: float = math.inf) -> Procedure[Verdict | bool]:
        """Run until it has settled (True), has failed (the verdict), or it is `until_ns` (False).

        A system that is still restless at `limit_ns` is taken to stay so, which also gives True.
        """
        while (left_ns := until_ns - self.now()) > 0:
            to_limit_ns = limit_ns - self.now()
            yield int(min(self._look_ns, left_ns, to_limit_ns if to_limit_ns > 0 else math.inf))
            if verdict := self.failure():
                return verdict
            self._note_unprovoked_misses()
            if (self.now() >= limit_ns or self._settled()) and not self._has_new_activity():
                return True
        return False

    def watch_slow_work(self) -> Procedure[None]:
        """Give periodic work on the mission clock its turn. That takes a runtime which can skip."""
        yield from ()

    def last_trouble_ns(self) -> int:
        """On the protocol clock."""
        return max(self.testbed.last_trouble_ns(), self._disturbed_ns)

    def _settled(self) -> bool:
        testbed, duration_ns = self.testbed, self.scenario.duration
        watched_ns = testbed.now() - self._disturbed_ns
        return (
            testbed.now() - self.last_trouble_ns() > testbed.quiet_ns
            and watched_ns >= self.activity.watch_ns
            and testbed.now() - testbed.last_boot_ns >= self.activity.start_up_ns
            and not (self._recovering() or self._erratic())
            and (
                watched_ns >= duration_ns or testbed.injector.done(self.onset_ns + duration_ns, self.onset_ns)
            )
        )

    def _recovering(self) -> bool:
        return bool(self.testbed.log.episodes.open)

    def _erratic(self) -> bool:
        """It misses requests with no fault, and in no known cycle: a calm spell then proves nothing."""
        return self._missed_unprovoked and not self.activity.service_cycle_ns

    def _note_unprovoked_misses(self) -> None:
        if self.tally.last_trouble_ns > self.activity.start_up_ns and not self._missed_unprovoked:
            self._missed_unprovoked = all(
                each.injected_ns is None for each in self.testbed.injector.injections
            )

    def _has_new_activity(self) -> bool:
        """Whether it has taken up something whose cycle is not known yet. Only virtual time can tell."""
        return False

    # Judging

    def level(self, spell_ns: int) -> Procedure[float]:
        """The share of requests that are served in time, over a further spell of running."""
        before = self.tally.requests
        yield spell_ns
        self.tally.catch_up()
        after = self.tally.requests
        ended = after.ended - before.ended
        return (after.correct - before.correct) / ended if ended else 0.0

    def measure(self, length_ns: int, *, until_settled: bool) -> Procedure[None]:
        """The part of a run that counts. If it ends once settled, the rest is booked at the level seen."""
        self.warm_up_ns, self._before_measuring = self.testbed.now(), self.tally.requests
        end_ns, cycle_ns = self.now() + length_ns, self.activity.service_cycle_ns
        while until_settled and (yield from self.settle(end_ns)) is True and self.now() < end_ns:
            episodes = self.testbed.log.episodes.total
            level = (yield from self.level(min(cycle_ns, end_ns - self.now()))) if cycle_ns else 1.0
            if level and self.testbed.log.episodes.total == episodes:
                self._unsent = (end_ns - self.now()) / self.scenario.workload.interval_ns
                self._unsent_served = self._unsent * level
                return
            until_settled = self.now() < end_ns
        if (left_ns := self.warm_up_ns + length_ns - self.testbed.now()) > 0:
            yield left_ns

    def conclude(self, _: None = None) -> None:
        """Start nothing more, audit, and halt the testbed."""
        if self.ended_ns is None:
            self.ended_ns = min(self.testbed.now(), self._requests_until_ns)
            self.testbed.injector.stop()
            self.testbed.clients.conclude(self.scenario.max_outage, self.testbed.halt)

    @property
    def ended_early(self) -> bool:
        return self._unsent > 0

    @property
    def availability(self) -> float:
        """Over the whole length that was to be measured, once the run is over."""
        before, after = self._before_measuring, self.tally.requests
        due = after.issued - before.ended + self._unsent
        return (after.correct - before.correct + self._unsent_served) / due if due else 1.0
