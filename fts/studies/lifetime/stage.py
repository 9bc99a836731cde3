"""A system kept running for years: it plays out each disturbance in full, and skips the quiet between."""

import math
from typing import Any

from faultinject.faults import Fault
from faultinject.injector import Injection
from faultinject.units import spell_duration
from fts.machine.processor import ProcessorDevice
from fts.runtime.virtual import VirtualTestbed
from fts.scenario.expectations import FAILURES
from fts.scenario.scenario import Skip
from fts.studies.lifetime.state import Study
from fts.trial.verdict import Verdict, judge, running_failure

_FOREVER_NS = 2**62
_DEMANDS = 2_000
"""Requests to wait for one that a bug's region takes in."""
_IDLE_DEMANDS = 50
"""A version that none of so many requests has called is out of use, as on a dead processor."""


class Stage:
    """One testbed with its clients at work. Times here are on its mission clock."""

    def __init__(self, study: Study, seed: int) -> None:
        self.scenario = scenario = study.scenario
        self._best_level, self._cycle_ns = study.best_level, study.cycle_ns
        self.testbed = testbed = VirtualTestbed(scenario, seed)
        self.tally = testbed.clients.tally
        self.onset_ns = 0
        """When it was last disturbed."""
        blueprint, self._quiet_ns = scenario.blueprint, testbed.quiet_ns
        self._slice_ns = max(1, self._quiet_ns // 6)
        self._recovery_ns = blueprint.promise.recovery_ns if blueprint.promise else scenario.max_outage
        self._horizon_ns = scenario.max_outage + self._recovery_ns + 2 * self._quiet_ns
        self._disturbed_ns = 0  # on the protocol clock
        self._script: list[Fault] = []
        self._skips: list[Skip] = []
        testbed.power_up()
        testbed.clients.start(_FOREVER_NS)
        testbed.advance(study.start_ns + round(2 * scenario.workload.interval_ns))
        self._counted = self._missed(), testbed.now()

    def now(self) -> int:
        return self.testbed.mission_now()

    def _disturb(self) -> None:
        self.onset_ns, self._disturbed_ns = self.now(), self.testbed.now()

    # Disturbances

    def idle(self, share: float) -> None:
        """Run for this share of its longest cycle."""
        beat_ns = max(self.scenario.blueprint.slowest_detector_ns / 2, self.scenario.workload.interval_ns)
        self.testbed.advance(round(share * (self._cycle_ns or beat_ns)))

    def inject(self, fault: Fault) -> Injection:
        """Now, whatever its `at` says."""
        self._disturb()
        fault = fault.model_copy(update={"at": self.now()})
        injection = self.testbed.injector.add(fault)
        self._script.append(fault)
        self.testbed.advance(0)
        if fault.kind == "bug":
            self._let_one_demand_fail(injection)
        return injection

    def _let_one_demand_fail(self, injection: Injection) -> None:
        step_ns = max(1, round(self.scenario.workload.interval_ns / 2))
        calls = self._calls_of(injection.targets)
        for step in range(2 * _DEMANDS):
            unused = step == 2 * _IDLE_DEMANDS and self._calls_of(injection.targets) == calls
            if unused or injection.activated_ns is not None:
                break
            self.testbed.advance(step_ns)
        self.testbed.advance(step_ns)
        for strikes in list(self.testbed.strikes.values()):
            for strike in [each for each in strikes if each.fault is injection.fault]:
                self.testbed.heal(strike)
        self._script[-1] = injection.fault.model_copy(update={"lasts": self.now() - self.onset_ns})

    def _calls_of(self, versions: list[str]) -> int:
        processors = [each for each in self.testbed.devices.values() if isinstance(each, ProcessorDevice)]
        return sum(processor.calls[version] for processor in processors for version in versions)

    def replace(self, name: str) -> None:
        self._disturb()
        self.testbed.replace(name)
        for index in reversed(range(len(self._script))):
            if name in (fault := self._script[index]).target:
                self._script[index] = fault.model_copy(update={"repair": self.now() - (fault.at or 0)})
                return

    # Playing it out

    def _last_trouble_ns(self) -> int:
        return max(self.testbed.last_trouble_ns(), self._disturbed_ns)

    def window_ns(self) -> int:
        """From the last disturbance until the system had dealt with it."""
        since_ns = self.testbed.now() - self._last_trouble_ns()
        return max(0, self.now() - since_ns - self.onset_ns)

    def _quiet(self) -> bool:
        testbed = self.testbed
        waiting_on_slow_work = testbed.next_on_mission_clock(routine=False) is not None
        calm = testbed.now() - self._last_trouble_ns() > self._quiet_ns
        return calm and (waiting_on_slow_work or not testbed.log.episodes.open)

    def settle(self, until_ns: float = math.inf) -> Verdict | bool:
        """Run until it has settled (True), has failed (the verdict), or it is `until_ns` (False).

        It ends with an audit, which stands in for all the requests of the quiet time to come.
        """
        audited = False
        while (left_ns := until_ns - self.now()) > 0:
            self.testbed.advance(int(min(self._slice_ns, left_ns)))
            if verdict := running_failure(self.testbed, self.scenario.max_outage):
                return verdict
            overdue_ns = self.now() - self.onset_ns - self._horizon_ns
            if self._auditing():
                if overdue_ns > 2 * self.scenario.max_outage:
                    return self._final_verdict()
            elif overdue_ns > 0 or self._quiet():
                soon_ns = self.testbed.next_on_mission_clock(routine=False)
                if overdue_ns <= 0 and soon_ns is not None and soon_ns <= self.onset_ns + self._horizon_ns:
                    self._skip_to(int(min(soon_ns, until_ns)))
                    self._disturbed_ns, audited = self.testbed.now(), False
                elif audited:
                    return True
                else:
                    self.testbed.clients.audit()
                    audited = True
        return False

    def _auditing(self) -> bool:
        audit = self.tally.audit
        return audit.issued > audit.correct + audit.wrong + audit.unanswered

    def _final_verdict(self) -> Verdict:
        self.testbed.clients.finish(self.testbed.now())
        verdict = judge(self.testbed, self.scenario.max_outage)
        return verdict if verdict.outcome in FAILURES else Verdict("outage", "a request was never answered")

    # The service that it gives

    def _missed(self) -> int:
        requests = self.tally.requests
        return requests.ended - requests.correct

    def take_losses(self) -> tuple[float, int]:
        """Since this was last asked: the service that was missed, as time, and how long it has run."""
        (missed, since_ns), self._counted = self._counted, (self._missed(), self.testbed.now())
        return (self._missed() - missed) * self.scenario.workload.interval_ns, self.testbed.now() - since_ns

    def level(self) -> float:
        """The share of requests that it serves in time, from a further spell of running."""
        before, spell_ns = self.tally.requests, max(self._quiet_ns, 20 * self.scenario.workload.interval_ns)
        cycle_ns = self._cycle_ns or 1
        self.testbed.advance(math.ceil(spell_ns / cycle_ns) * cycle_ns)
        self.tally.catch_up()
        after = self.tally.requests
        ended = after.ended - before.ended
        return (after.correct - before.correct) / ended if ended else 0.0

    def settled_level(self) -> float:
        """Measured only if need be. Between two rounds of routine work, calm proves nothing."""
        calm = self.testbed.now() - self.testbed.clients.steady_since_ns() >= self._quiet_ns
        return self._best_level if not self._cycle_ns and (calm or not self._missed()) else self.level()

    def serves(self, level: float) -> bool:
        return level >= self._best_level / 2

    def aftermath(self) -> tuple[float, bool]:
        """After a failure and time to recover: its level, and whether it serves from a right state."""
        soon_ns = self.testbed.next_on_mission_clock(routine=False)
        if soon_ns is not None and soon_ns <= self.onset_ns + self._horizon_ns:
            self.testbed.advance(max(0, soon_ns - self.now()))
        give_up_ns = self.now() + min(self._recovery_ns, self.scenario.max_outage)
        while not self.serves(level := self.level()) and self.now() < give_up_ns:
            pass
        if not self.serves(level):
            return level, False
        wrong = self.tally.audit.wrong
        self.testbed.clients.audit()
        level = self.level()
        return level, self.serves(level) and self.tally.audit.wrong == wrong

    # Skipping

    def _skip_to(self, time_ns: int) -> None:
        if time_ns > self.now():
            self._skips.append(Skip(at=self.testbed.now(), by=time_ns - self.now()))
            self.testbed.skip(time_ns - self.now())

    def coast(self, until_ns: float, watchful_until_ns: int) -> bool:
        """Skip to the next piece of background work and do it. True if that stirred anything up.

        Routine work is done on time while it may have something to find, and just before `until_ns`, so that
        what comes then meets it in a true phase. In between it is skipped over.
        """
        testbed, lead_ns = self.testbed, 2 * self.testbed.longest_routine_ns
        urgent_ns, due_ns = testbed.next_on_mission_clock(routine=False), testbed.next_on_mission_clock()
        target_ns = min(until_ns, math.inf if urgent_ns is None else urgent_ns)
        if self.now() < watchful_until_ns or target_ns - self.now() <= lead_ns:
            target_ns = min(target_ns, math.inf if due_ns is None else due_ns)
        else:
            target_ns -= lead_ns
        self._skip_to(int(target_ns))
        if due_ns is None or due_ns > self.now():
            return False
        self._disturb()
        activity_ns, timers = testbed.log.last_activity_ns, testbed.mission_timers_set
        while testbed.mission_timers_set == timers and self.now() - self.onset_ns < self._quiet_ns:
            testbed.advance(max(1, min(self._slice_ns, self.scenario.blueprint.shortest_timeout_ns // 2)))
        return testbed.log.last_activity_ns != activity_ns or testbed.mission_timers_set == timers

    def script(self) -> dict[str, Any]:
        """The keys that make an ordinary scenario of all that has been done to it."""
        keys = {
            "seed": self.testbed.seed,
            "duration": spell_duration(self.testbed.now() + 1),
            "faults": [fault.to_data() for fault in self._script],
        }
        return keys | ({"skips": [skip.to_data() for skip in self._skips]} if self._skips else {})
