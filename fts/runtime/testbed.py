"""The supervisor of one run: it knows who is powered, who is struck, and so who should be running.

All of that is decided here, once. A runtime only carries it out, on devices or on processes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

from faultinject.faults import Step, Trigger
from faultinject.injector import Injector, Strike
from faultinject.units import MS, SECOND
from fts.machine.bus import Bus
from fts.machine.device import Device
from fts.machine.disk import Disk
from fts.machine.events import Event, EventKind, Power
from fts.machine.world import World
from fts.runtime.logbook import Logbook
from fts.runtime.system import System
from fts.workloads.clients import Clients
from fts.workloads.stub import CLIENT, Stub

REBOOT_NS = 100 * MS
VOTE_LIFETIME_NS = SECOND
"""A vote on a power switch lapses, so that unrelated suspicions do not add up to a majority."""


class Finding(NamedTuple):
    """A cause that a node has named. Its time is on the mission clock, as the injector's are."""

    at_ns: int
    suspect: str
    cause: str


class Testbed(ABC):
    __test__ = False  # pytest takes the name for a test class

    clients: Clients
    messages: int
    """How many messages were delivered."""
    trace = 0
    """A fingerprint of when every message arrived, where the runtime can tell."""

    def __init__(self, system: System, seed: int) -> None:
        self.system = system
        self.seed = seed
        self.blueprint = blueprint = system.blueprint
        self.default_bus = blueprint.default_bus
        overdue_ns = system.workload.deadline + round(2 * system.workload.interval_ns)
        self.quiet_ns = max(blueprint.slowest_detector_ns, overdue_ns)
        """Trouble shows within this time: to a detector, or else in a request that misses its deadline."""
        self.log = Logbook()
        self.injector = Injector(self, list(blueprint.by_name), seed)
        self.powers: dict[str, Power] = {part.name: part.power for part in blueprint.components}
        self.powers[CLIENT] = "on"
        self.strikes: dict[str, list[Strike]] = {component.name: [] for component in blueprint.hardware}
        """The faults now present, by piece of hardware."""
        self.findings: list[Finding] = []
        self.last_boot_ns = 0
        self._incarnations = dict.fromkeys(self.strikes, 0)
        self._replacements = 0
        self._running: set[str] = set()
        self._frozen: set[str] = set()
        self._rebooting: set[str] = set()
        self._votes: dict[tuple[str, Power], dict[str, int]] = {}

    # What a runtime supplies

    @abstractmethod
    def now(self) -> int: ...
    @abstractmethod
    def mission_now(self) -> int: ...
    @abstractmethod
    def call_later(self, delay_ns: int, action: Callable[[Any], None], argument: object) -> None: ...
    @abstractmethod
    def at_mission(self, time_ns: int, action: Callable[[], None], routine: bool = False) -> None: ...
    @abstractmethod
    def watch(self, triggers: Sequence[Trigger]) -> None: ...
    @abstractmethod
    def halt(self) -> None:
        """End the run."""

    @abstractmethod
    def _boot(self, name: str, incarnation: int) -> None: ...
    @abstractmethod
    def _kill(self, name: str) -> None: ...
    @abstractmethod
    def _freeze(self, name: str, frozen: bool) -> None: ...
    @abstractmethod
    def _afflict(self, name: str, strike: Strike) -> None: ...
    @abstractmethod
    def _relieve(self, name: str, strike_id: int) -> None: ...
    @abstractmethod
    def _renew(self, name: str, serial: int) -> None: ...
    def _powers_changed(self) -> None:  # noqa: B027
        pass

    # The start, and the view from outside

    def _connect_clients(self, world: World) -> Device:
        device = Device(CLIENT, world, self.blueprint.stub)
        device.boot(1)
        self.clients = Clients(self.system.workload, cast(Stub, device.node), self.seed, self.record)
        return device

    def power_up(self) -> None:
        for component in sorted(
            self.blueprint.hardware, key=lambda c: (not isinstance(c, Bus), c.type != "disk")
        ):
            self._reconcile(component.name, quietly=True)

    def last_trouble_ns(self) -> int:
        """When anything was last recorded, or a request last fared badly."""
        trouble_ns = max(self.log.last_activity_ns, self.clients.steady_since_ns())
        if any(each.fault.kind in ("slow", "delay") for part in self.strikes.values() for each in part):
            # Requests that are still in time may be piling up behind the slow part.
            return max(trouble_ns, self.clients.last_queued_ns)
        return trouble_ns

    # The injector's side

    def strike(self, strike: Strike) -> None:
        name, kind = self.blueprint.by_name[strike.target].host, strike.fault.kind
        self._note(strike.target, "fault", kind, strike.fault.label)
        self.strikes[name].append(strike)
        if kind not in ("crash", "hang"):
            self._afflict(name, strike)
        self._reconcile(name)

    def heal(self, strike: Strike) -> None:
        name = self.blueprint.by_name[strike.target].host
        if strike in self.strikes[name]:
            self._note(strike.target, "heal", strike.fault.kind)
            self._remove(name, strike)
            self._reconcile(name)

    def replace(self, target: str) -> None:
        """Put in a new part. It starts empty, or joins the spares if the old one had been retired."""
        self._note(target, "repair")
        name = self.blueprint.by_name[target].host
        self._stop(name)
        for strike in [strike for strike in self.strikes[name] if strike.target == target]:
            self._remove(name, strike)
        self.injector.replaced(target)
        self._replacements += 1
        self._renew(name, self._replacements)
        if self.powers[name] == "retired":
            self._set_power(name, "standby")
        self._reconcile(name)

    # The hardware's side

    def record(self, event: Event) -> None:
        self.log.record(event)
        if event.kind == "finding":
            self.findings.append(Finding(self.mission_now(), event.name, event.detail))
        elif event.kind == "detect":  # a checksum reads a flipped bit without computing with it
            for strike in self.strikes.get(event.name, ()):
                if strike.fault.where == "state":
                    self.activated(strike.id)

    def measure(self, name: str, value: float) -> None:
        self.log.measure(name, value)

    def compare_clock(self, tick: int, ahead_ns: int) -> None:
        self.log.compare_clock(tick, ahead_ns)

    def observe(self, step: Step) -> None:
        self.injector.observe(step)

    def activated(self, strike_id: int) -> None:
        self.injector.activated(strike_id)

    def spent(self, strike_id: int) -> None:
        for name, strikes in self.strikes.items():
            self.strikes[name] = [strike for strike in strikes if strike.id != strike_id]
        self.injector.gone(strike_id)

    def switch(self, voter: str, name: str, power: Power) -> None:
        if self.powers[name] == power:
            return
        votes = self._votes.setdefault((name, power), {})
        votes[voter] = self.now()
        fresh = sum(self.now() - at_ns <= VOTE_LIFETIME_NS for at_ns in votes.values())
        if fresh >= self.blueprint.by_name[name].switch_votes:
            votes.clear()
            self._set_power(name, power)
            self._reconcile(self.blueprint.by_name[name].host)

    def reboot(self, name: str) -> None:
        self._rebooting.add(name)
        self._stop(name)
        self.call_later(REBOOT_NS, self._end_reboot, name)

    # Bringing the hardware in line

    def _end_reboot(self, name: str) -> None:
        self._rebooting.discard(name)
        self._reconcile(name)

    def _note(self, component: str, kind: EventKind, name: str = "", detail: str = "") -> None:
        self.record(Event(self.now(), component, kind, name, detail))

    def _set_power(self, name: str, power: Power) -> None:
        self.powers[name] = power
        self._note(name, "power", power)
        self._powers_changed()

    def _remove(self, name: str, strike: Strike) -> None:
        self._relieve(name, strike.id)
        self.spent(strike.id)

    def _stop(self, name: str) -> None:
        if name in self._running:
            self._running.remove(name)
            self._frozen.discard(name)
            self.log.episodes.interrupt(name)
            self._kill(name)
        if not isinstance(self.blueprint.by_name[name], Disk):  # a flipped bit goes with the power
            for strike in [strike for strike in self.strikes[name] if strike.fault.kind == "flip"]:
                self._remove(name, strike)

    def _reconcile(self, name: str, quietly: bool = False) -> None:
        powered = self.powers[name] == "on"
        stopping = [strike for strike in self.strikes[name] if strike.fault.kind in ("crash", "hang")]
        for strike in stopping if powered else ():
            self.activated(strike.id)
        hung = any(strike.fault.kind == "hang" for strike in stopping)
        crashed = any(strike.fault.kind == "crash" for strike in stopping)
        if crashed or not powered or name in self._rebooting:
            self._stop(name)
        elif name in self._running:
            if hung != (name in self._frozen):
                self._frozen ^= {name}
                self._freeze(name, hung)
        elif not hung:
            self._running.add(name)
            self._incarnations[name] += 1
            self.last_boot_ns = self.now()
            if not quietly:
                self._note(name, "boot", detail=f"incarnation {self._incarnations[name]}")
            self._boot(name, self._incarnations[name])
