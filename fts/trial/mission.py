"""The engine for a system that runs for years: it plays out each disturbance, and skips the quiet between."""

import math
from random import Random
from typing import Any

from faultinject.faults import Fault
from faultinject.injector import Injection
from faultinject.units import spell_duration
from fts.machine.processor import ProcessorDevice
from fts.scenario.expectations import FAILURES
from fts.scenario.scenario import Scenario
from fts.trial.ages import Activity, draw_over
from fts.trial.engine import Engine, Procedure
from fts.trial.verdict import Verdict, judge
from fts.trial.virtual_engine import VirtualEngine

_DEMANDS = 2_000
"""Requests to wait for one that a bug's region takes in."""
_IDLE_DEMANDS = 50
"""A version that none of so many requests has called is out of use, as on a dead processor."""
_LEVEL_REQUESTS = 20


class MissionEngine(VirtualEngine):
    def __init__(self, scenario: Scenario, seed: int, activity: Activity, best_level: float = 1.0) -> None:
        """`best_level` is the share of requests that are served in time with no fault."""
        super().__init__(scenario, seed, activity)
        promise = scenario.blueprint.promise
        self.aged = False
        """Whether its cycles have been brought to a random phase since it last changed."""
        self._best_level = best_level
        self._recovery_ns = promise.recovery_ns if promise else scenario.max_outage
        self._script: list[Fault] = []
        self.start()
        self.play(self.start_up())
        self._counted = self._missed(), self.testbed.now()

    # Disturbances

    def inject(self, fault: Fault) -> Procedure[Injection]:
        injection, self.aged = self.strike(fault), False
        # One for each target, since each may be repaired at a time of its own.
        self._script += [injection.fault.model_copy(update={"target": (name,)}) for name in injection.targets]
        yield 0
        if fault.kind == "bug":
            yield from self._let_one_demand_fail(injection)
        return injection

    def _let_one_demand_fail(self, injection: Injection) -> Procedure[None]:
        step_ns = max(1, round(self.scenario.workload.interval_ns / 2))
        calls = self._calls_of(injection.targets)
        for step in range(2 * _DEMANDS):
            unused = step == 2 * _IDLE_DEMANDS and self._calls_of(injection.targets) == calls
            if unused or injection.activated_ns is not None:
                break
            yield step_ns
        yield step_ns
        for strikes in list(self.testbed.strikes.values()):
            for strike in [each for each in strikes if each.fault is injection.fault]:
                self.testbed.heal(strike)
        for at in range(-len(injection.targets), 0):
            self._script[at] = self._script[at].model_copy(update={"lasts": self.now() - self.onset_ns})

    def _calls_of(self, versions: list[str]) -> int:
        processors = [each for each in self.testbed.devices.values() if isinstance(each, ProcessorDevice)]
        return sum(processor.calls[version] for processor in processors for version in versions)

    def replace(self, name: str) -> None:
        self.disturb()
        self.aged = False
        self.testbed.replace(name)
        for index in reversed(range(len(self._script))):
            if name in (fault := self._script[index]).target:
                self._script[index] = fault.model_copy(update={"repair": self.now() - (fault.at or 0)})
                return

    # Playing them out

    def recovery_ns(self) -> int:
        """From the last disturbance to the last sign of trouble."""
        return max(0, self.now() - (self.testbed.now() - self.last_trouble_ns()) - self.onset_ns)

    def _recovering(self) -> bool:
        """A recovery that sleeps on the mission clock, such as a rebuild, is a state that it settles in."""
        return super()._recovering() and self.testbed.next_on_mission_clock(routine=False) is None

    @property
    def _limit_ns(self) -> int:
        scenario = self.scenario
        patience_ns = scenario.max_outage + self._recovery_ns + 2 * self.testbed.quiet_ns
        watch_ns = max(self.activity.watch_ns, self.activity.start_up_ns)
        return self.onset_ns + max(patience_ns, scenario.duration) + watch_ns

    def _due_soon_ns(self) -> int | None:
        due_ns = self.testbed.next_on_mission_clock(routine=False)
        return due_ns if due_ns is not None and due_ns <= self._limit_ns else None

    def settle_and_audit(self, until_ns: float = math.inf) -> Procedure[Verdict | bool]:
        """`settle`, with an audit that stands in for all the requests of the quiet time to come."""
        audited = False
        while (ending := (yield from self.settle(self._limit_ns, until_ns))) is True:
            if self.now() < self._limit_ns and (soon_ns := self._due_soon_ns()) is not None:
                self.skip_to(int(min(soon_ns, until_ns)))
                self._disturbed_ns, audited = self.testbed.now(), False
            elif audited:
                break
            else:
                ending, audited = (yield from self._audit(until_ns)), True
                if ending is not True or self._settled():
                    break
        return ending

    def _audit(self, until_ns: float) -> Procedure[Verdict | bool]:
        give_up_ns = max(self.now(), self._limit_ns) + 2 * self.scenario.max_outage
        self.testbed.clients.audit()
        while (left_ns := until_ns - self.now()) > 0:
            yield int(min(self._look_ns, left_ns))
            if verdict := self.failure():
                return verdict
            if (audit := self.tally.audit).ended == audit.issued:
                return True
            if self.now() > give_up_ns:
                self.testbed.clients.finish(self.testbed.now())
                verdict = judge(self.testbed, self.scenario.max_outage)
                return (
                    verdict
                    if verdict.outcome in FAILURES
                    else Verdict("outage", "a request was never answered")
                )
        return False

    def pass_quiet_time(self, until_ns: float, on_time_until_ns: int, random: Random) -> Procedure[bool]:
        """One stretch of it. True if the system must then settle.

        Protocol time stands still in a skip, so the cycles are first run on to a random phase. A stretch that
        is too short for that is played whole.
        """
        if not self.aged and (ahead_ns := self.next_stop_ns(until_ns, on_time_until_ns) - self.now() - 1) > 0:
            self.aged = ahead_ns > sum(self.activity.spans_ns)
            if self.aged:
                yield from Engine.age(self, random.random(), random)
                if self.activity.slow_sites:
                    slow_ns = draw_over(self.activity.slow_spans_ns, random.random(), random)
                    self._lead_ns = self.activity.slow_watch_ns + slow_ns
            else:
                yield int(ahead_ns)
            return self.failure() is not None
        onset_ns = self.onset_ns
        stirred = yield from self.skip_to_background_work(until_ns, on_time_until_ns)
        # Periodic work that meets a new fault may do harm that only requests would show.
        return stirred or bool(self.activity.slow_sites and onset_ns < self.onset_ns <= on_time_until_ns)

    # The service that it gives

    def _missed(self) -> int:
        requests = self.tally.requests
        return requests.ended - requests.correct

    def take_losses(self) -> tuple[float, int]:
        """Since this was last asked: the service that was missed, as time, and how long it has run."""
        (missed, since_ns), self._counted = self._counted, (self._missed(), self.testbed.now())
        return (self._missed() - missed) * self.scenario.workload.interval_ns, self.testbed.now() - since_ns

    def measure_level(self) -> float:
        """Over whole cycles of any routine work that makes requests late."""
        spell_ns = max(self.testbed.quiet_ns, _LEVEL_REQUESTS * self.scenario.workload.interval_ns)
        cycle_ns = self.activity.service_cycle_ns or 1
        return self.play(self.level(math.ceil(spell_ns / cycle_ns) * cycle_ns))

    def settled_level(self) -> float:
        """Measured only if need be. Between two rounds of routine work, calm proves nothing."""
        calm = self.testbed.now() - self.testbed.clients.steady_since_ns() >= self.testbed.quiet_ns
        known = not self.activity.service_cycle_ns and (calm or not self._missed())
        return self._best_level if known else self.measure_level()

    def _serves(self, level: float) -> bool:
        return level >= self._best_level / 2

    def _level_unless_silent(self) -> float:
        """A short spell is enough to show that a system which has answered nothing still answers nothing."""
        last_right_ns = max(unit.last_right_ns for unit in self.tally.units.values())
        silent = self.testbed.now() - last_right_ns > self.scenario.max_outage
        return 0.0 if silent and not self.play(self.level(self.testbed.quiet_ns)) else self.measure_level()

    def after_failure(self) -> tuple[float, bool]:
        """Once it has had time to recover: its level, and whether it serves from a right state."""
        if (soon_ns := self._due_soon_ns()) is not None:
            self.testbed.advance(max(0, soon_ns - self.now()))
        give_up_ns = self.now() + min(self._recovery_ns, self.scenario.max_outage)
        while not self._serves(level := self._level_unless_silent()) and self.now() < give_up_ns:
            pass
        if not self._serves(level):
            return level, False
        wrong = self.tally.audit.wrong
        self.testbed.clients.audit()
        level = self.measure_level()
        return level, self._serves(level) and self.tally.audit.wrong == wrong

    def script(self) -> dict[str, Any]:
        """The keys that make an ordinary scenario of all that has been done to it."""
        keys = {
            "seed": self.testbed.seed,
            "duration": spell_duration(self.testbed.now() + 1),
            "faults": [fault.to_data() for fault in self._script],
        }
        return keys | ({"skips": [skip.to_data() for skip in self.skips]} if self.skips else {})
