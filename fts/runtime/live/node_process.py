"""The main program of a node process. It starts blank, and becomes one component for one incarnation."""

import asyncio
import os
import signal
from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import Any

import zmq

from faultinject.faults import Step, Trigger
from fts.architecture import Blueprint
from fts.errors import NodeError
from fts.machine.bus import Bus, BusDevice
from fts.machine.device import Device
from fts.machine.events import Event, Power
from fts.machine.message import Message, Packet, pack, unpack
from fts.machine.storage import StorageDevice
from fts.runtime.live import control
from fts.runtime.live.hosting import Prepare
from fts.runtime.live.station import Station
from fts.runtime.live.wire import Wire, send
from fts.workloads.stub import CLIENT

_VITALS_PERIOD_S = 0.25


class ProcessWorld:
    device: Device

    def __init__(self, prepare: Prepare, blueprint: Blueprint, folder: Path, token: int) -> None:
        wire, name = Wire(folder, prepare.network), f"p{token}"
        self._line = line = wire.connect(zmq.DEALER, prepare.supervisor, name.encode())
        self._blueprint = blueprint
        self._folder = folder
        self._triggers: list[Trigger] = []
        self._reported: set[int] = set()
        self._vitals = control.Vitals()
        self.seed = prepare.seed
        self.default_bus = blueprint.default_bus
        self.powers: dict[str, Power] = {}
        self.station = Station(
            wire, name, self.seed, prepare.slowdown, line, lambda _, order: self._obey(order), self._fail
        )
        self.station.names = (*(part.name for part in blueprint.hardware), CLIENT)
        self.station.on_probe = lambda endpoint: self._tell(control.Reached(endpoint))
        self.station.on_lag = self.report_vitals  # at once, since the process may be killed next
        signal.signal(signal.SIGCONT, self._resumed)
        self._tell(control.Ready(self.station.endpoint, os.getpid()))

    def _resumed(self, *_: object) -> None:
        """The process was stopped on purpose until now, so its lateness is no lag."""
        self.station.excused_until_ns = self.now()

    def _tell(self, message: Message) -> None:
        send(self._line, pack(message))

    def _fail(self, error: BaseException) -> None:
        if isinstance(error, NodeError):
            self._tell(control.Failed(error.node, error.at_ns, error.problem))
        else:
            self._tell(control.Failed("", self.now(), f"{type(error).__name__}: {error}"))

    def report_vitals(self, final: bool = False) -> None:
        station = self.station
        delivered = 0 if isinstance(getattr(self, "device", None), BusDevice) else station.messages
        vitals = control.Vitals(delivered, station.lost, station.dropped, station.worst_lag_ns, final)
        if vitals != self._vitals and not self._vitals.final:
            self._vitals = vitals
            self._tell(vitals)

    def _obey(self, order: Message) -> None:
        match order:
            case control.Assign(name):
                self.device = self._blueprint.by_name[name].device(self)
                buses = tuple(part.name for part in self._blueprint.hardware if isinstance(part, Bus))
                self.station.regulars = self.station.names if name in buses else buses
                self._tell(control.Assigned())
            case control.Directory(endpoints):
                self.station.learn(endpoints)
            case control.Powers(powers):
                self.powers = powers
            case control.Epoch(monotonic_ns):
                self.station.set_epoch(monotonic_ns)
            case control.Boot(incarnation, at_ns):
                self.station.call_at(at_ns, self._boot, incarnation)
            case control.Afflict():
                self._afflict(order)
            case control.Relieve(strike_id):
                self.device.relieve(strike_id)
            case control.Renew(serial):
                self.device.renew(serial)
            case control.Watch(triggers):
                self._triggers = [Trigger.model_validate(trigger) for trigger in triggers]
                self.device.watch(bool(triggers))
            case control.Probe():
                self._tell(control.Probed(self.station.probe()))
            case control.Report():
                self.report_vitals(final=True)

    def _boot(self, incarnation: int) -> None:
        device = self.device
        device.boot(incarnation)
        if isinstance(device, BusDevice):
            self.station.passes_on = lambda: not device.strikes
        self.station.open(device.carry if isinstance(device, BusDevice) else device.receive)

    def _afflict(self, order: control.Afflict) -> None:
        self.device.afflict(strike := order.strike())
        for address, strikes in self.device.damaged.items() if isinstance(self.device, StorageDevice) else ():
            if strike in strikes:
                self._tell(control.Placed(strike.id, address))

    # The world that the device sees

    def now(self) -> int:
        return self.station.now()

    def mission_now(self) -> int:
        return self.station.now()

    def call_later(self, delay_ns: int, action: Callable[[Any], None], argument: object) -> None:
        self.station.call_at(self.now() + delay_ns, action, argument)

    def at_mission(self, time_ns: int, action: Callable[[], None], routine: bool = False) -> None:
        self.station.call_at(time_ns, lambda _: action(), None)

    def transmit(self, packet: Packet) -> None:
        self.station.transmit(packet)

    def deliver(self, delay_ns: int, packet: Packet) -> None:
        self.station.deliver(delay_ns, packet)

    def medium(self, name: str) -> MutableMapping[int, bytes]:
        from fts.runtime.live.medium import FileMedium

        return FileMedium(self._folder / f"medium{list(self._blueprint.by_name).index(name)}")

    def observe(self, step: Step) -> None:
        if any(trigger.matches(step) for trigger in self._triggers):
            self.station.flush()  # what it sent before this step must outlive a crash at it
            self._tell(control.Observed(*step))
            while not isinstance(order := unpack(self._line.recv()), control.Proceed):
                self._obey(order)

    def record(self, event: Event) -> None:
        self._tell(event)

    def measure(self, name: str, value: float) -> None:
        self._tell(control.Measured(name, value))

    def compare_clock(self, tick: int, ahead_ns: int) -> None:
        self._tell(control.ClockShown(tick, ahead_ns))

    def activated(self, strike_id: int) -> None:
        if strike_id not in self._reported:
            self._reported.add(strike_id)
            self._tell(control.Activated(strike_id))

    def spent(self, strike_id: int) -> None:
        self._tell(control.Spent(strike_id))

    def switch(self, voter: str, name: str, power: Power) -> None:
        self.station.flush()  # it may be switching itself off
        self._tell(control.Switch(voter, name, power))

    def reboot(self, name: str) -> None:
        self.device.stop()
        self.station.flush()
        self._tell(control.Reboot(name))


async def _serve(prepare: Prepare, blueprint: Blueprint, folder: Path, token: int) -> None:
    world = ProcessWorld(prepare, blueprint, folder, token)
    while True:
        world.station.pump()
        await asyncio.sleep(_VITALS_PERIOD_S)
        world.report_vitals()


def main(prepare: Prepare, blueprint: Blueprint, folder: Path, token: int) -> None:
    asyncio.run(_serve(prepare, blueprint, folder, token))
