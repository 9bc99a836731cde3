"""The live testbed. A crash is SIGKILL, a hang is SIGSTOP, and a restart is a new process."""

import asyncio
import shutil
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable, MutableMapping, Sequence
from contextlib import ExitStack, asynccontextmanager
from typing import Any

import zmq

from faultinject.faults import Step, Trigger
from faultinject.injector import Strike
from fts.errors import NodeError, RunError
from fts.machine.events import Event
from fts.machine.message import Message, Packet, pack, unpack
from fts.runtime.live import control
from fts.runtime.live.processes import NodeProcess, Processes
from fts.runtime.live.station import Station, open_socket
from fts.runtime.system import System
from fts.runtime.testbed import Testbed
from fts.workloads.stub import CLIENT

STARTUP_LIMIT_S = 120
_LEAD_NS = 200_000_000  # of wall time, for every process to hear when model time begins
_LONGEST_FOLDER = 80  # an ipc path ends at 107 bytes


class LiveTestbed(Testbed):
    def __init__(self, system: System, seed: int, slowdown: float, resources: ExitStack) -> None:
        super().__init__(system, seed)
        self.slowdown = slowdown
        short = len(tempfile.gettempdir().encode()) < _LONGEST_FOLDER
        self._folder = tempfile.mkdtemp(prefix="fts-", dir=None if short else "/tmp")
        resources.callback(shutil.rmtree, self._folder, ignore_errors=True)
        context = zmq.Context()
        resources.callback(context.destroy, linger=0)
        self._line = open_socket(context, zmq.ROUTER)
        self._line.router_mandatory = True
        self._line.bind(address := f"ipc://{self._folder}/control")
        self._processes = Processes(address, self._folder)
        resources.callback(self._processes.end_all)
        inbox = f"ipc://{self._folder}/client"
        self._station = Station(context, inbox, seed, slowdown, self._line, self._hear, self._fail)
        resources.callback(self._station.close)
        self._assigned: dict[str, NodeProcess] = {}
        self._watch = control.Watch(())
        self._error: BaseException | None = None
        self._halted = False
        self._client = self._connect_clients(self)
        self._station.accept = self._client.receive

    @property
    def messages(self) -> int:  # type: ignore[override]
        return self._station.messages + sum(vitals.messages for vitals in self._vitals())

    @property
    def lost_messages(self) -> int:
        return self._station.lost + sum(vitals.lost for vitals in self._vitals())

    @property
    def worst_lag_ns(self) -> int:
        return max(self._station.worst_lag_ns, *(vitals.worst_lag_ns for vitals in self._vitals()))

    @property
    def processes_started(self) -> int:
        return sum(process.name is not None for process in self._processes.by_token.values())

    def _vitals(self) -> list[control.Vitals]:
        return [process.vitals for process in self._processes.by_token.values()]

    # Running

    async def shake_hands(self, restarts: int) -> None:
        """Start a process for each component and each foreseen restart, and wait until all have loaded."""
        for _ in range(len(self.strikes) + restarts + 1):
            self._processes.start_blank()
        for name in self.strikes:
            self._assign(name)
        self._publish_directory()
        if not await self._until(
            lambda: all(p.loaded for p in self._processes.alive()),
            STARTUP_LIMIT_S,
        ):
            raise RunError(f"the node processes did not start within {STARTUP_LIMIT_S} s")

    async def run(self) -> None:
        self._station.epoch_ns = epoch_ns = time.monotonic_ns() + _LEAD_NS
        self._tell_all(control.Epoch(epoch_ns))
        await self._until(lambda: self._halted)
        listening = [process for process in self._assigned.values() if not process.stopped]
        self._tell_all(control.Report())
        await self._until(lambda: all(process.vitals.final or process.killed for process in listening), 5)

    def halt(self) -> None:
        self._halted = True

    async def _until(self, condition: Callable[[], bool], limit_s: float = float("inf")) -> bool:
        started = time.monotonic()
        while True:
            self._station.pump()
            for process in self._processes.alive():
                if (status := process.popen.poll()) is not None:
                    self._fail(
                        RunError(f"the process of {process.name or 'a spare'} ended by itself ({status})")
                    )
            if self._error:
                raise self._error
            if condition() or time.monotonic() - started > limit_s:
                return condition()
            await asyncio.sleep(0.05)

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error

    # The control line

    def _tell(self, process: NodeProcess, order: Message) -> None:
        if process.held is not None:
            process.held.append(order)
        elif not process.killed:
            self._line.send_multipart([process.token.encode(), pack(order)], zmq.NOBLOCK)

    def _tell_all(self, order: Message) -> None:
        for process in self._assigned.values():
            self._tell(process, order)

    def _hear(self, frames: list[bytes]) -> None:
        process, news = self._processes.by_token[frames[0].decode()], unpack(frames[1])
        match news:
            case control.Hello() if not process.killed:
                system = self.system.system_data()
                prepare = control.Prepare(system, tuple(sys.path), self.seed, self.slowdown, self._folder)
                self._line.send_multipart([frames[0], pack(prepare)], zmq.NOBLOCK)
            case control.Ready():
                held, process.held = process.held or [], None
                for order in held:
                    self._tell(process, order)
            case control.Assigned():
                process.equipped = True
            case control.Vitals():
                process.vitals = news
            case control.Failed(node, at_ns, problem):
                self._fail(NodeError(node, at_ns, self.seed, problem) if node else RunError(problem))
            case _ if not self._halted:
                self._hear_of_the_run(process, news)

    def _hear_of_the_run(self, process: NodeProcess, news: Message) -> None:
        match news:
            case Event():
                self.record(news)
                if process.killed and news.kind == "detect":  # its last words
                    self.log.episodes.interrupt(news.component)
            case control.Observed(node, name, to):
                self.observe(Step(node, name, to))
                self._tell(process, control.Proceed())
            case control.Measured(name, value):
                self.measure(name, value)
            case control.ClockShown(tick, ahead_ns):
                self.compare_clock(tick, ahead_ns)
            case control.Activated(strike_id):
                self.activated(strike_id)
            case control.Spent(strike_id):
                self.spent(strike_id)
            case control.Switch(voter, name, power):
                self.switch(voter, name, power)
            case control.Reboot(name) if not process.killed:
                self.reboot(name)

    def _assign(self, name: str) -> None:
        self._assigned[name] = process = self._processes.take_blank()
        process.name = name
        for order in (control.Assign(name), control.Powers(dict(self.powers)), self._watch):
            self._tell(process, order)
        if self._station.epoch_ns is not None:
            self._tell(process, control.Epoch(self._station.epoch_ns))
        for strike in self.strikes[name]:
            if strike.fault.kind not in ("crash", "hang"):
                self._afflict(name, strike)

    def _publish_directory(self) -> None:
        endpoints = {CLIENT: self._station.endpoint} | {n: p.endpoint for n, p in self._assigned.items()}
        self._station.learn(endpoints)
        self._tell_all(control.Directory(endpoints))

    # The world that the clients see

    def now(self) -> int:
        return self._station.now()

    def mission_now(self) -> int:
        return self._station.now()

    def call_later(self, delay_ns: int, action: Callable[[Any], None], argument: object) -> None:
        self._station.call_at(self.now() + delay_ns, self._unless_halted, (action, argument))

    def at_mission(self, time_ns: int, action: Callable[[], None], routine: bool = False) -> None:
        self._station.call_at(time_ns, self._unless_halted, (lambda _: action(), None))

    def _unless_halted(self, call: tuple[Callable[[Any], None], object]) -> None:
        if not self._halted:
            call[0](call[1])

    def transmit(self, packet: Packet) -> None:
        self._station.transmit(packet)

    def deliver(self, delay_ns: int, packet: Packet) -> None:
        self._station.deliver(delay_ns, packet)

    def medium(self, name: str) -> MutableMapping[int, bytes]:
        return {}

    # Carrying out the testbed's decisions

    def watch(self, triggers: Sequence[Trigger]) -> None:
        self._watch = control.Watch(tuple(trigger.to_data() for trigger in triggers))
        self._tell_all(self._watch)
        self._client.watch(bool(triggers))

    def _powers_changed(self) -> None:
        self._tell_all(control.Powers(dict(self.powers)))

    def _boot(self, name: str, incarnation: int) -> None:
        self._tell(self._assigned[name], control.Boot(incarnation, self.now()))

    def _kill(self, name: str) -> None:
        process = self._assigned[name]
        process.kill()
        self._note(name, "note", "SIGKILL", f"process {process.popen.pid}")
        self._assign(name)
        self._publish_directory()

    def _freeze(self, name: str, frozen: bool) -> None:
        process = self._assigned[name]
        process.set_stopped(frozen)
        self._note(name, "note", "SIGSTOP" if frozen else "SIGCONT", f"process {process.popen.pid}")

    def _afflict(self, name: str, strike: Strike) -> None:
        self._tell(self._assigned[name], control.Afflict.of(strike))

    def _relieve(self, name: str, strike_id: int) -> None:
        self._tell(self._assigned[name], control.Relieve(strike_id))

    def _renew(self, name: str, serial: int) -> None:
        self._tell(self._assigned[name], control.Renew(serial))


@asynccontextmanager
async def live_testbed(
    system: System, seed: int, slowdown: float, restarts: int
) -> AsyncIterator[LiveTestbed]:
    """However the block ends, no process and no file is left."""
    if sys.platform != "linux":
        raise RunError("live runs need Linux, for its signals and ipc sockets; virtual runs work here")
    with ExitStack() as resources:
        testbed = LiveTestbed(system, seed, slowdown, resources)
        await testbed.shake_hands(restarts)
        yield testbed
