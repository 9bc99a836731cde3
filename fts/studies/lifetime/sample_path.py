"""One history of a system through its mission: faults, repairs, and failures that it is restored from.

Both methods drive this same class, so they agree on what a fault, a repair and an outage are:

- A repair is called for once a fault has been activated, and crews take repairs in turn.
- A system that has failed is restored, with right data and with its remaining faults, as soon as it can
  serve again: at once if it still does, or else when a fault is repaired or passes. No fault strikes while
  it is down.
"""

import itertools
import math
from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

from faultinject.faults import ONE_SHOT
from faultinject.injector import Injection
from faultinject.streams import derive_seed
from fts.errors import NodeError
from fts.studies.lifetime.downtime import Downtime
from fts.studies.lifetime.state import Condition, State
from fts.studies.lifetime.study import Study, disables
from fts.trial.ages import ROUTINE_CYCLE
from fts.trial.mission import MissionEngine
from fts.trial.verdict import Verdict

_MOST_BACKGROUND_STEPS = 400
_TIME_ALONE = "background work"
_IMPAIRED = 0.8
"""Below this share of its best level, a system is in another state than one with the same faults."""


class PresentFault(NamedTuple):
    """A fault that is there."""

    name: str
    hazard: int
    activated: bool
    ends_ns: float
    """When a transient will pass."""


class Failure(NamedTuple):
    outcome: str
    reason: str
    at_ns: int
    fault: str
    state: str
    faults: int
    """How many were involved."""
    involved: frozenset[tuple[str, int]]
    """Each component that had a fault, with the hazard."""
    disabled: frozenset[str]
    """The components that a textbook model would count as failed."""
    script: dict[str, Any]
    code_failed: bool


class SamplePath:
    def __init__(self, study: Study, seed: int) -> None:
        self.study = study
        self.failures: list[Failure] = []
        self.downtime = Downtime(study.best_level)
        self.repairs: dict[str, tuple[int, int]] = {}
        """For each component that waits for a repair, in turn: its hazard, and since when."""
        self.recovery_ns = 0
        """From the last disturbance to the last sign of trouble."""
        self.untried: str | None = None
        """A cycle that was too long to play."""
        self.most_faults_survived = 0
        self.seed, self._random = seed, Random(seed)
        self._boots = 0
        self._offset_ns = 0
        self._faults_while_down: list[PresentFault] | None = None
        self._origins: dict[int, tuple[int, Injection]] = {}
        self._last_hit: dict[str, int] = {}
        self._pending: list[str] = []
        """What has been done to it since it last settled."""
        self._state_before = study.intact
        self._faults_involved = 0
        self._struck: list[tuple[str, int]] = []
        self._repaired = False
        self._overlooked: set[str] = set()
        """The parts that a textbook model would have had repaired, but whose faults were still latent."""
        self._passing: set[float] = set()
        """When each transient ends that it has borne since it last settled, and that calls for no repair."""
        self._on_time_until_ns = 0
        """Until then routine work may have something to find, and is not skipped over."""
        self._engine = self._power_up()

    def _power_up(self) -> MissionEngine:
        self._boots += 1
        study, seed = self.study, derive_seed(self.seed, self._boots) % 10**9
        engine = MissionEngine(study.scenario, seed, study.activity, study.best_level)
        self._offset_ns -= engine.now()
        self.disturbed_before = False
        return engine

    # What it is like

    def now(self) -> int:
        return self._offset_ns + self._engine.now()

    @property
    def _onset_ns(self) -> int:
        return self._offset_ns + self._engine.onset_ns

    @property
    def down(self) -> bool:
        return self._faults_while_down is not None

    @property
    def unsettled(self) -> bool:
        return bool(self._pending)

    @property
    def next_look_ns(self) -> float:
        """When to look again before it has settled.

        A part is at risk again when its transient has passed, and a new fault, once activated, needs repair.
        """
        if not self._pending:
            return math.inf
        present, quiet_ns, now_ns = self.present(), self._engine.testbed.quiet_ns, self.now()
        looks_ns = [each.ends_ns + 1 for each in present if each.ends_ns >= now_ns]
        latent = any(not each.activated and self.study.hazards[each.hazard].repair for each in present)
        if latent and now_ns - self._onset_ns < quiet_ns:
            looks_ns.append(now_ns + min(quiet_ns, self.study.scenario.workload.interval_ns) // 4 + 1)
        return min(looks_ns, default=math.inf)

    @property
    def routine_ns(self) -> int:
        """The longest period of its routine background work."""
        return 0 if self.down else self._engine.testbed.longest_routine_ns

    def present(self) -> list[PresentFault]:
        if self._faults_while_down is not None:
            return self._faults_while_down
        found = []
        for strike in (each for strikes in self._engine.testbed.strikes.values() for each in strikes):
            hazard, injection = self._origins[id(strike.fault)]
            lasts_ns = math.inf if strike.fault.every else strike.fault.lasts or math.inf
            ends_ns = self._offset_ns + strike.onset_ns + lasts_ns
            found.append(
                (strike.id, PresentFault(strike.target, hazard, injection.activated_ns is not None, ends_ns))
            )
        return [each for _, each in sorted(found)]

    def conditions(self) -> dict[str, Condition]:
        faults: dict[str, list[tuple[int, bool]]] = {name: [] for name in self.study.family_of}
        for each in self.present():
            faults[each.name].append((each.hazard, each.activated))
        crews, powers = self.study.scenario.crews or len(faults), self._engine.testbed.powers
        queue = {
            name: (due[0], max(0, turn + 1 - crews)) for turn, (name, due) in enumerate(self.repairs.items())
        }
        return {
            name: Condition(family, powers[name], tuple(sorted(faults[name])), queue.get(name, ()))
            for name, family in self.study.family_of.items()
        }

    def state(self) -> State:
        recovering = not self.down and bool(self._engine.testbed.log.episodes.open)
        impaired = not self.down and self.downtime.level < _IMPAIRED * self.study.best_level
        remembered = self.study.has_memory and self.disturbed_before
        return State.of(
            self.conditions().values(),
            recovering=recovering,
            down=self.down,
            impaired=impaired,
            disturbed_before=remembered,
        )

    def changes_by_itself(self) -> bool:
        """Whether time alone might change its state: by a rebuild, a scrub, or a long transient's end."""
        if self.down:
            return any(each.ends_ns < math.inf for each in self.present())
        on_time = self.now() < self._on_time_until_ns
        return self._engine.testbed.next_on_mission_clock(routine=on_time) is not None

    # What is done to it

    def reseed(self, seed: int) -> Random:
        self._random = Random(seed)
        return self._random

    def age(self, share: float) -> bool:
        """Bring it to a random instant of its quiet time. True if the state changed meanwhile."""
        before, failures = self.state(), len(self.failures)

        def age() -> None:
            self._open_disturbance(before)
            self._engine.play(self._engine.age(share, self._random))
            if self._engine.failure() or self.state() != before:
                self._pending = [_TIME_ALONE]

        if not self.down:
            self._guarded(age)
            self.settle()
        return len(self.failures) > failures or self.state() != before

    def _begin(self, what: str) -> None:
        if not self._pending:
            self._open_disturbance(self.state())
        self._pending.append(what)

    def _open_disturbance(self, before: State) -> None:
        self._state_before, self._faults_involved, self._struck = before, before.faults, []
        self._repaired, self._passing = False, self._transient_ends()
        latent = (each for each in self.present() if not each.activated)
        self._overlooked = {each.name for each in latent if self.study.hazards[each.hazard].repair}
        self._engine.take_losses()  # those of quiet time are in its level

    def _transient_ends(self) -> set[float]:
        unattended = (each for each in self.present() if not self.study.hazards[each.hazard].repair)
        return {each.ends_ns for each in unattended} - {math.inf}

    def strike(self, hazard: int, targets: tuple[str, ...]) -> None:
        self._begin(f"{self.study.labels[hazard]} on {self._group_names(targets)}")
        self._faults_involved += len(targets)
        self._struck += [(name, hazard) for name in targets]
        self._guarded(lambda: self._inject(hazard, targets))
        self._passing |= self._transient_ends()
        self._call_for_repairs()

    def _group_names(self, targets: tuple[str, ...]) -> str:
        return " and ".join(self.study.families[self.study.family_of[name]].name for name in targets)

    def _inject(self, hazard: int, targets: tuple[str, ...], lasts_ns: float = math.inf) -> None:
        fault = self.study.hazards[hazard].fault(targets, 0, self._random)
        changes: dict[str, object] = {"repair": None, "seed": self._random.randrange(10**9)}
        if fault.kind == "bug":  # the hazard's rate is that of failing demands
            changes |= {"probability": 1.0, "lasts": None}
        if lasts_ns < math.inf:
            changes["lasts"] = max(1, round(lasts_ns))
        self._last_hit = {n: h for n, h in self._last_hit.items() if n not in targets}  # the latest last
        self._last_hit.update(dict.fromkeys(targets, hazard))
        injection = self._engine.play(self._engine.inject(fault.model_copy(update=changes)))
        self._origins[id(injection.fault)] = hazard, injection

    def repair(self, name: str) -> None:
        self._begin(f"repair of {self._group_names((name,))}")
        self._repaired = True
        del self.repairs[name]
        self._last_hit.pop(name, None)
        if self._faults_while_down is None:
            self._guarded(lambda: self._engine.replace(name))
        else:
            self._restore([each for each in self._faults_while_down if each.name != name])

    def settle(self, until_ns: float = math.inf) -> bool:
        """Play out what has been done to it. False if `until_ns` came first."""
        if self._pending and not self.down:
            self._guarded(lambda: self._play_out(until_ns))
        return self.down or not self._pending

    def _play_out(self, until_ns: float) -> None:
        engine = self._engine
        result = engine.play(engine.settle_and_audit(until_ns - self._offset_ns))
        self.untried = self.untried or engine.activity.untried
        if isinstance(result, Verdict):
            self._fail(result)
        elif not result:
            self._call_for_repairs()
        else:
            self.recovery_ns, self._pending = engine.recovery_ns(), []
            self.most_faults_survived = max(self.most_faults_survived, self._faults_involved)
            self.downtime.set_level(engine.settled_level(), self._onset_ns)
            self.downtime.add_gaps(*engine.take_losses())
            self._call_for_repairs()
            after = self.state()
            self.disturbed_before |= bool(self._faults_involved) and after.parts == self.study.intact.parts
            engine.aged &= after == self._state_before
            findable = any(
                not each.activated or self.study.is_spot(self.study.family_of[each.name], each.hazard)
                for each in self.present()
            )
            round_ns = self.study.activity.slow_watch_ns * bool(self._struck or self._repaired)
            watch_ns = max(ROUTINE_CYCLE * self.routine_ns * findable, round_ns)
            self._on_time_until_ns = max(
                self._on_time_until_ns if self.study.activity.slow_sites else 0, self.now() + watch_ns
            )

    def pass_time(self, until_ns: float = math.inf) -> bool:
        """Skip quiet time. True if the state changed before `until_ns`; with no limit, if it ever does."""
        before, failures = self.state(), len(self.failures)
        for _ in itertools.count() if until_ns < math.inf else range(_MOST_BACKGROUND_STEPS):
            if self.now() >= until_ns or (until_ns == math.inf and not self.changes_by_itself()):
                break
            if self._faults_while_down is not None:
                self._wait_while_down(self._faults_while_down, until_ns)
            else:
                self._guarded(lambda: self._pass_quiet_time(until_ns))
                if not self.settle(until_ns):
                    break
            if len(self.failures) > failures or self.state() != before:
                return True
        return False

    def _pass_quiet_time(self, until_ns: float) -> None:
        engine, offset_ns = self._engine, self._offset_ns
        self._open_disturbance(before := self.state())
        stirred = engine.play(
            engine.pass_quiet_time(until_ns - offset_ns, self._on_time_until_ns - offset_ns, self._random)
        )
        if stirred or self.state() != before or engine.testbed.clients.refusal:
            self._pending = [_TIME_ALONE]

    def _wait_while_down(self, faults: list[PresentFault], until_ns: float) -> None:
        end_ns = min([until_ns, *(each.ends_ns for each in faults)])
        self._offset_ns += max(0, int(end_ns) - self.now())
        if any(each.ends_ns <= self.now() for each in faults):
            self._restore([each for each in faults if each.ends_ns > self.now()])

    def _call_for_repairs(self) -> None:
        powers, hazards = self._engine.testbed.powers, self.study.hazards
        faulty = {
            each.name: each.hazard
            for each in self.present()
            if each.activated and disables(hazards[each.hazard])
        }
        retired = {name: hazard for name, hazard in self._last_hit.items() if powers[name] == "retired"}
        culprit = dict(list(self._last_hit.items())[-1:]) if self.down and not faulty else {}
        for name, hazard in (culprit | retired | faulty).items():
            if hazards[hazard].repair:
                self.repairs.setdefault(name, (hazard, self._onset_ns))

    # Failure, and coming back from it

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except NodeError as error:
            self._pending = self._pending or [_TIME_ALONE]
            self._fail(Verdict("outage", str(error)), code_failed=True)

    def _fail(self, verdict: Verdict, code_failed: bool = False) -> None:
        disabled = (each.name for each in self.present() if disables(self.study.hazards[each.hazard]))
        self.failures.append(
            Failure(
                verdict.outcome,
                verdict.reason,
                self._onset_ns,
                ", then in mid-recovery ".join(self._pending),
                self.study.describe(self._state_before),
                self._faults_involved,
                frozenset([*self._struck, *((each.name, each.hazard) for each in self.present())]),
                frozenset(disabled) - self._overlooked,
                self._engine.script(),
                code_failed,
            )
        )
        self._pending, self.recovery_ns, judged_ns = [], self.now() - self._onset_ns, self.now()
        level, sound = (0.0, False) if code_failed else self._engine.after_failure()
        left, passed = self.present(), self._passing - self._transient_ends()
        stays_down = not (sound or self._repaired or passed)
        self._faults_while_down = left if stays_down else None
        self._call_for_repairs()
        self.downtime.set_level(level if stays_down else self.study.best_level, self._onset_ns)
        if sound:
            self.downtime.add_gaps(*self._engine.take_losses())
        else:  # that was only a look ahead, and must not hold up a repair
            self._offset_ns -= max(0, self.now() - int(max([judged_ns, *passed])))
        if not stays_down:
            down_ns = 0 if sound else self.now() - self.downtime.since_ns
            self.downtime.add_gaps((1 - level) * down_ns, down_ns)
            self._restore(left)

    def _restore(self, faults: list[PresentFault]) -> None:
        """Start afresh, and bring in the faults that are left. That takes no time, and is not judged."""
        now_ns, hits = self.now(), dict(self._last_hit)
        faults = [each for each in faults if self.study.hazards[each.hazard].kind not in ONE_SHOT]
        self._offset_ns, self._faults_while_down, self._pending = now_ns, None, []
        self._engine = engine = self._power_up()
        try:
            for each in faults:
                self._inject(each.hazard, (each.name,), each.ends_ns - now_ns)
                if isinstance(engine.play(engine.settle_and_audit()), Verdict):
                    self._faults_while_down, level = faults, engine.measure_level()
                    break
            else:
                level = engine.settled_level()
        except NodeError:
            self._faults_while_down, level = faults, 0.0
        engine.take_losses()
        engine.onset_ns, self._offset_ns, self._last_hit = engine.now(), now_ns - engine.now(), hits
        self.downtime.set_level(level, now_ns)
        self._call_for_repairs()
