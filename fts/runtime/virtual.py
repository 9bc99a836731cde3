"""The virtual runtime: every device in one process, on SimPy's clock. A seed fixes all that happens.

There are two clocks. Protocol time drives time-outs and never jumps. Mission time drives faults, repairs
and slow background work; it runs with protocol time, and `skip` moves it ahead.
"""

from collections.abc import Callable, Collection, Iterable, MutableMapping, Sequence
from heapq import heappop, heappush
from typing import Any, Protocol

import simpy
from simpy.events import NORMAL

from faultinject.faults import Step, Trigger
from faultinject.injector import Strike
from fts.machine.bus import DIRECT_LATENCY_NS, BusDevice
from fts.machine.message import DIRECT, Packet
from fts.machine.node import Node
from fts.machine.tasks import Timer
from fts.runtime.system import System
from fts.runtime.testbed import Testbed
from fts.runtime.watchdog import watched
from fts.workloads.stub import CLIENT


class _Call:
    """The least that SimPy accepts as an event. A `Timeout` costs several times as much to make."""

    __slots__ = ("action", "argument", "callbacks")
    _ok = True

    action: Callable[[Any], None]
    argument: Any
    callbacks: Sequence[Callable[["_Call"], None]]


def _make_call(call: _Call) -> None:
    call.action(call.argument)


_MAKE_CALL = (_make_call,)


class _Routes(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise ValueError(f"a message names '{name}', which is not one of {', '.join(self)}")


class Listener(Protocol):
    def took_step(self, step: Step) -> None: ...
    def timer_rang(self, node: str, timer: Timer) -> None: ...


class VirtualTestbed(Testbed):
    def __init__(self, system: System, seed: int) -> None:
        super().__init__(system, seed)
        self.messages = 0
        self.trace = 0
        self._environment = simpy.Environment(initial_time=0)
        self._schedule: Callable[..., None] = self._environment.schedule
        self._halted = self._environment.event()
        self._skipped_ns = 0
        self._mission_timers: list[tuple[int, int, Callable[[], None], bool]] = []
        self.mission_timers_set = 0
        self.longest_routine_ns = 0
        self.routine_sites: Collection[str] = ()
        """Of sleeps on the mission clock that count as routine work, though they do not say so."""
        self._alarms: set[int] = set()
        self._listener: Listener | None = None
        self._triggers: Sequence[Trigger] = ()
        self._on_delivery = (self._hand_over,)
        self.devices = {component.name: component.device(self) for component in self.blueprint.hardware}
        self._buses = _Routes({name: d.carry for name, d in self.devices.items() if isinstance(d, BusDevice)})
        self._buses[DIRECT] = lambda packet: self.deliver(DIRECT_LATENCY_NS, packet)
        self.devices[CLIENT] = self._connect_clients(self)
        self._receivers = _Routes({name: device.receive for name, device in self.devices.items()})

    # Running

    def run(self) -> None:
        """Until `halt`. It can be called again after that."""
        with watched(self.now, self.now, self.seed):
            self._environment.run(self._halted)
        self._halted = self._environment.event()

    def power_up(self) -> None:
        with watched(self.now, self.now, self.seed):
            super().power_up()

    def advance(self, time_ns: int) -> None:
        self.call_later(time_ns, lambda _: self.halt(), None)
        self.run()

    def halt(self) -> None:
        if not self._halted.triggered:
            self._halted.succeed()

    def events_scheduled(self) -> int:
        """SimPy numbers its events, which saves a count here. Asking uses up a number."""
        return next(self._environment._eid)

    def next_on_mission_clock(self, *, routine: bool = True) -> int | None:
        """When the next fault, repair or piece of background work is due, with or without routine work."""
        due = []
        for time_ns, _, action, is_routine in self._mission_timers:
            if arguments := [each for each in getattr(action, "args", ()) if isinstance(each, tuple)]:
                live = self._live(arguments)
                if not live or (not routine and (is_routine or live[0][1].site in self.routine_sites)):
                    continue
            due.append(time_ns)
        return min(due, default=None)

    def skip(self, time_ns: int) -> None:
        """Move mission time ahead. Whatever falls due happens next, late if it was skipped over."""
        self._skipped_ns += time_ns
        self._set_alarm()

    # Looking on, which changes nothing in the run

    def listen(self, listener: Listener | None) -> None:
        self._listener = listener
        for device in self.devices.values():
            device.on_timer = listener.timer_rang if listener else None
        self.watch(self._triggers)

    def observe(self, step: Step) -> None:
        if self._listener:
            self._listener.took_step(step)
        super().observe(step)

    def pending_timers(self) -> list[tuple[str, Timer]]:
        """Those of running nodes on the protocol clock, each with its node's name."""
        return self._live(getattr(entry[3], "argument", None) for entry in self._environment._queue)

    def pending_mission_timers(self) -> list[tuple[str, Timer]]:
        """The same on the mission clock, but for routine work."""
        actions = (action for _, _, action, routine in self._mission_timers if not routine)
        return self._live(argument for action in actions for argument in getattr(action, "args", ()))

    def _live(self, arguments: Iterable[object]) -> list[tuple[str, Timer]]:
        found = []
        for argument in arguments:
            match argument:
                case (Node() as node, Timer() as timer):
                    if timer.action and self.devices[node.name].node is node:
                        found.append((node.name, timer))
        return found

    # The world that devices see

    def now(self) -> int:
        return self._environment._now  # type: ignore[return-value]

    def mission_now(self) -> int:
        return self.now() + self._skipped_ns

    def call_later(self, delay_ns: int, action: Callable[[Any], None], argument: object) -> None:
        call = _Call()
        call.callbacks, call.action, call.argument = _MAKE_CALL, action, argument
        self._schedule(call, NORMAL, delay_ns)

    def at_mission(self, time_ns: int, action: Callable[[], None], routine: bool = False) -> None:
        self.mission_timers_set += 1
        self.longest_routine_ns = max(self.longest_routine_ns, routine * (time_ns - self.mission_now()))
        heappush(self._mission_timers, (time_ns, self.mission_timers_set, action, routine))
        self._set_alarm()

    def _set_alarm(self) -> None:
        if self._mission_timers:
            due_ns = max(self._mission_timers[0][0] - self._skipped_ns, self.now())
            if due_ns not in self._alarms:
                self._alarms.add(due_ns)
                self.call_later(due_ns - self.now(), self._ring_alarm, due_ns)

    def _ring_alarm(self, due_ns: int) -> None:
        self._alarms.remove(due_ns)
        while self._mission_timers and self._mission_timers[0][0] <= self.mission_now():
            heappop(self._mission_timers)[2]()
        self._set_alarm()

    def transmit(self, packet: Packet) -> None:
        self._buses[packet[2]](packet)

    def deliver(self, delay_ns: int, packet: Packet) -> None:
        call = _Call()
        call.callbacks, call.action, call.argument = self._on_delivery, self._receivers[packet[1]], packet
        self._schedule(call, NORMAL, delay_ns)

    def _hand_over(self, call: _Call) -> None:
        self.messages += 1
        self.trace = (self.trace * 31 + self._environment._now) % 1_000_000_007  # type: ignore[assignment]
        call.action(call.argument)

    def medium(self, name: str) -> MutableMapping[int, bytes]:
        return {}

    # Carrying out the testbed's decisions

    def watch(self, triggers: Sequence[Trigger]) -> None:
        self._triggers = triggers
        for device in self.devices.values():
            device.watch(bool(triggers or self._listener))

    def _boot(self, name: str, incarnation: int) -> None:
        self.devices[name].boot(incarnation)

    def _kill(self, name: str) -> None:
        self.devices[name].stop()

    def _freeze(self, name: str, frozen: bool) -> None:
        if frozen:
            self.devices[name].freeze()
        else:
            self.devices[name].thaw()

    def _afflict(self, name: str, strike: Strike) -> None:
        self.devices[name].afflict(strike)

    def _relieve(self, name: str, strike_id: int) -> None:
        self.devices[name].relieve(strike_id)

    def _renew(self, name: str, serial: int) -> None:
        self.devices[name].renew(serial)
