"""The injector turns faults into strikes on a victim, at the right moments, and takes them back."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from random import Random
from typing import Protocol

from faultinject.faults import Fault, Step, Trigger, matching
from faultinject.streams import derive_seed


@dataclass(eq=False)
class Strike:
    """One spell of one fault on one component."""

    id: int
    fault: Fault
    target: str
    seed: int
    onset_ns: int
    """When the fault began, on the mission clock. All spells of an intermittent fault share it."""

    @cached_property
    def random(self) -> Random:
        return Random(self.seed)

    def strength(self, now_ns: int) -> float:
        """From 0 to 1, for a fault that worsens gradually."""
        return min(1.0, max(0, now_ns - self.onset_ns) / self.fault.ramp) if self.fault.ramp else 1.0

    def hits(self, now_ns: int) -> bool:
        return self.random.random() < self.fault.probability * self.strength(now_ns)


class Victim(Protocol):
    def mission_now(self) -> int: ...
    def at_mission(self, time_ns: int, action: Callable[[], None]) -> None: ...
    def strike(self, strike: Strike) -> None: ...
    def heal(self, strike: Strike) -> None: ...
    def replace(self, name: str) -> None: ...
    def watch(self, triggers: Sequence[Trigger]) -> None:
        """From now on, pass steps that match these triggers to `Injector.observe`."""


@dataclass(eq=False)
class Injection:
    """What became of one fault. Times are on the mission clock, and None for what has not happened."""

    fault: Fault
    targets: list[str]
    seed: int
    injected_ns: int | None = None
    activated_ns: int | None = None
    matches: int = 0
    replaced: frozenset[str] = frozenset()
    """The targets that have been replaced since it began, to which it does not come back."""


class Injector:
    def __init__(self, victim: Victim, names: Sequence[str], seed: int) -> None:
        self.injections: list[Injection] = []
        self._victim = victim
        self._names = names
        self._seed = seed
        self._alike: Counter[str] = Counter()
        self._armed: list[tuple[Trigger, Injection]] = []
        self._present: dict[int, Injection] = {}
        self._latent: set[int] = set()
        self._intermittent: list[Injection] = []
        self._strikes = 0
        self._stopped = False
        self._agenda: Counter[int] = Counter()

    def add(self, fault: Fault) -> Injection:
        targets = matching(fault.target, self._names)
        # Seeded by what it is, not by its place in the list, so that removing another fault changes nothing.
        name = f"{fault.kind} {targets}"
        self._alike[name] += 1
        seed = derive_seed(self._seed, name, self._alike[name]) if fault.seed is None else fault.seed
        injection = Injection(fault, targets, seed)
        self.injections.append(injection)
        if fault.at is not None:
            self._schedule(fault.at, partial(self._begin, injection))
        elif fault.when:
            self._arm([*self._armed, (fault.when, injection)])
        return injection

    def observe(self, step: Step) -> None:
        for trigger, injection in self._armed:
            if trigger.matches(step):
                injection.matches += 1
                if injection.matches == trigger.nth:
                    self._arm([entry for entry in self._armed if entry[1] is not injection])
                    self._begin_after_wait(injection)

    def activated(self, strike_id: int) -> None:
        """The strike stopped a part, or changed something that was then used."""
        if strike_id in self._latent:
            self._latent.remove(strike_id)
            if (injection := self._present[strike_id]).activated_ns is None:
                injection.activated_ns = self._victim.mission_now()

    def gone(self, strike_id: int) -> None:
        self._present.pop(strike_id, None)
        self._latent.discard(strike_id)

    def replaced(self, name: str) -> None:
        """A new part has none of the old one's intermittent faults, whichever fault it was replaced for."""
        for injection in self._intermittent:
            if name in injection.targets:
                injection.replaced |= {name}
        self._intermittent = [each for each in self._intermittent if each.replaced != set(each.targets)]

    def stop(self) -> None:
        """Start no more faults. Those present still heal and are repaired on time."""
        self._stopped = True
        self._arm([])

    def done(self, until_ns: int, since_ns: int = 0) -> bool:
        """Whether nothing more will start, heal or first take effect before `until_ns`.

        Faults that began before `since_ns` have had their time to show.
        """
        return not (
            self._armed
            or any(time_ns < until_ns for time_ns in self._agenda)
            or any(
                (each.fault.erratic or strike_id in self._latent) and (each.injected_ns or 0) >= since_ns
                for strike_id, each in self._present.items()
            )
        )

    def _arm(self, armed: list[tuple[Trigger, Injection]]) -> None:
        self._armed = armed
        self._victim.watch([trigger for trigger, _ in armed])

    def _schedule(self, time_ns: int, action: Callable[[], None]) -> None:
        def act() -> None:
            self._agenda[time_ns] -= 1
            if not self._agenda[time_ns]:
                del self._agenda[time_ns]
            action()

        self._agenda[time_ns] += 1
        self._victim.at_mission(time_ns, act)

    def _begin_after_wait(self, injection: Injection) -> None:
        if injection.fault.wait:
            self._schedule(self._victim.mission_now() + injection.fault.wait, partial(self._begin, injection))
        else:
            self._begin(injection)

    def _begin(self, injection: Injection) -> None:
        if self._stopped:
            return
        fault, onset_ns = injection.fault, self._victim.mission_now()
        injection.injected_ns = onset_ns
        if fault.every:
            self._intermittent.append(injection)
        self._spell(injection, onset_ns, 0)
        if fault.repair:
            for name in injection.targets:
                self._schedule(onset_ns + fault.repair, partial(self._victim.replace, name))
        for follower in self.injections if fault.id else ():
            if follower.fault.after == fault.id:
                self._begin_after_wait(follower)

    def _spell(self, injection: Injection, onset_ns: int, number: int) -> None:
        fault = injection.fault
        age_ns = number * (fault.every or 0)
        targets = [name for name in injection.targets if name not in injection.replaced]
        if self._stopped or not targets or (fault.repair and age_ns >= fault.repair):
            return
        for name in targets:
            self._strikes += 1
            strike = Strike(self._strikes, fault, name, injection.seed + number, onset_ns)
            self._present[strike.id] = injection
            self._latent.add(strike.id)
            self._victim.strike(strike)
            if fault.lasts:
                self._schedule(onset_ns + age_ns + fault.lasts, partial(self._victim.heal, strike))
        if fault.every:
            self._schedule(
                onset_ns + age_ns + fault.every, partial(self._spell, injection, onset_ns, number + 1)
            )
