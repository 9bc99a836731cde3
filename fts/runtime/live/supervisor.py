"""The live testbed. A crash is SIGKILL, a hang is SIGSTOP, and a restart is a new process."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, MutableMapping, Sequence
from contextlib import ExitStack, asynccontextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import zmq

from faultinject.faults import Step, Trigger
from faultinject.injector import Strike
from faultinject.units import format_duration
from fts.errors import NodeError, RunError
from fts.machine.bus import Bus
from fts.machine.events import Event
from fts.machine.message import Message, Packet, pack
from fts.machine.processor import Processor
from fts.runtime.live import control, hosting
from fts.runtime.live.fleet import Fleet, PathCheck
from fts.runtime.live.options import LiveOptions
from fts.runtime.live.processes import Host, NodeProcess, Pool, require_platform
from fts.runtime.live.station import Station
from fts.runtime.live.wire import Wire
from fts.runtime.system import System
from fts.runtime.testbed import Testbed
from fts.version import __version__
from fts.workloads.stub import CLIENT

STARTUP_LIMIT_S = 120
_LEAD_NS = 5_000_000  # of wall time, for each process to connect and hear when model time begins
_FEWEST_BLANK = 2
_POLL_S = 0.02
_CLOSING_S = 10


class LiveTestbed(Testbed):
    def __init__(
        self,
        system: System,
        seed: int,
        slowdown: float,
        options: LiveOptions,
        key_folder: Path,
        resources: ExitStack,
    ) -> None:
        super().__init__(system, seed)
        self.slowdown = slowdown
        self._error: BaseException | None = None
        self._halted = False
        self._watch = control.Watch(())
        self._pool = Pool()
        self._assigned: dict[str, NodeProcess] = {}
        self._dying: dict[str, NodeProcess] = {}
        self._wanted: dict[str, control.Boot | None] = {}
        """The components that wait for a process, and whether each is then to boot."""
        self._renewals: dict[str, int] = {}
        self._addresses: dict[int, int] = {}
        self._signal_lag_ns = 0

        self._fleet = Fleet(self.blueprint, options, key_folder, self._hear_host, resources)
        wire = Wire(Path(self._fleet.local.folder), self._fleet.network)
        resources.callback(wire.close)
        self._line, self._line_endpoint = wire.listen(zmq.ROUTER, "control")
        self._line.router_mandatory = True
        self._station = Station(wire, CLIENT, seed, slowdown, self._line, self._hear, self._fail)
        resources.callback(self._station.close)
        self._station.names = (*self.strikes, CLIENT)
        self._station.regulars = tuple(part.name for part in self.blueprint.hardware if isinstance(part, Bus))
        self._paths = PathCheck(self._station.endpoint)
        self._station.on_probe = lambda sender: self._paths.arrived.add((sender, self._station.endpoint))
        self._directory = {CLIENT: (self._station.endpoint, 0)}
        self._client = self._connect_clients(self)
        self._station.open(self._client.receive)

    @property
    def messages(self) -> int:  # type: ignore[override]
        return self._station.messages + sum(vitals.messages for vitals in self._vitals())

    @property
    def lost_messages(self) -> int:
        return self._station.lost + sum(vitals.lost for vitals in self._vitals())

    @property
    def dropped_frames(self) -> int:
        counts = [each.dropped for each in self._vitals()] + [each.dropped for each in self._fleet.agents]
        return self._station.dropped + sum(counts)

    @property
    def clock_error_ns(self) -> int:
        return round(self._fleet.clock_error_ns / self.slowdown)

    @property
    def worst_lag_ns(self) -> int:
        lags_ns = (vitals.worst_lag_ns for vitals in self._vitals())
        return max(self._station.worst_lag_ns, self._signal_lag_ns, *lags_ns)

    @property
    def processes_started(self) -> int:
        return sum(process.name is not None for process in self._pool.all)

    def _vitals(self) -> list[control.Vitals]:
        return [process.vitals for process in self._pool.all]

    # Running

    async def shake_hands(self, restarts: int) -> None:
        """Start a process for each powered component and some blank ones, and wait until all are ready."""
        powered = [name for name in self.strikes if self.powers[name] == "on"]
        fleet, system = self._fleet, self.system.system_data()
        await self._await_start(lambda: all(agent.synchronised for agent in fleet.agents))
        fleet.prepare(
            hosting.Prepare(system, self.seed, self.slowdown, self._line_endpoint, fleet.network, __version__)
        )
        for host in set(fleet.host_of.values()):
            for _ in range(sum(fleet.host_of[name] is host for name in powered) + restarts + _FEWEST_BLANK):
                self._pool.start(host)
        await self._await_start(lambda: all(process.endpoint for process in self._pool.all))
        self._wanted = dict.fromkeys(powered) | dict.fromkeys(filter(self._slow_to_load, self.strikes))
        self._staff()
        await self._await_start(lambda: not self._wanted and all(p.equipped for p in self._assigned.values()))
        self._directory |= {name: (self._assigned[name].endpoint, 0) for name in powered}
        self._publish_directory()

    async def _await_start(self, condition: Callable[[], bool]) -> None:
        if not await self._until(condition, STARTUP_LIMIT_S):
            raise RunError(f"the node processes did not start within {STARTUP_LIMIT_S} s")

    async def run(self) -> None:
        self._station.set_epoch(time.monotonic_ns() + _LEAD_NS * len(self._pool.all))
        await self._until(lambda: self._halted)
        listening = [process for process in self._assigned.values() if not process.stopped]
        if self._fleet.agents:
            await self._check_network(listening)
        self._tell_all(control.Report())
        if not await self._until(lambda: all(process.vitals.final for process in listening), _CLOSING_S):
            silent = next(process for process in listening if not process.vitals.final)
            raise RunError(f"the testbed failed on {silent.host.name}: {silent.name} no longer answers")

    async def _check_network(self, listening: Sequence[NodeProcess]) -> None:
        """Whatever broke unnoticed, an agent or a path between two hosts, must not pass for a verdict."""
        halted_ns = time.monotonic_ns()
        await self._until(lambda: all(agent.answered_ns > halted_ns for agent in self._fleet.agents))
        places = {process.endpoint: f"{process.name} on {process.host.name}" for process in listening}
        places[self._station.endpoint] = "the supervisor"
        self._paths.sent[self._station.endpoint] = self._station.probe()
        self._tell_all(control.Probe())
        await self._until(lambda: not any(self._paths.cuts(places)), _CLOSING_S)
        for sender, receiver in self._paths.cuts(places):
            raise RunError(f"the testbed failed: nothing gets from {places[sender]} to {places[receiver]}")

    def _keep_time(self) -> None:
        """Tell each host's processes when model time began, and again as its clock drifts from ours."""
        if (epoch_ns := self._station.epoch_ns) is not None and (hosts := self._fleet.clocks_to_set()):
            for process in self._assigned.values():
                if process.host in hosts:
                    self._tell(process, control.Epoch(epoch_ns + process.host.ahead_ns))

    def halt(self) -> None:
        self._halted = True

    async def _until(self, condition: Callable[[], bool], limit_s: float = float("inf")) -> bool:
        started = time.monotonic()
        while True:
            self._keep_time()
            self._station.pump()
            if self._error:
                raise self._error
            if condition() or time.monotonic() - started > limit_s:
                return condition()
            await asyncio.sleep(_POLL_S)

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error

    # The control line

    def _tell(self, process: NodeProcess, order: Message) -> None:
        if process.stopped:
            process.held.append(order)
        elif not process.killed:
            try:
                self._line.send_multipart([process.identity, pack(order)], zmq.NOBLOCK)
            except zmq.ZMQError:
                self._hear_host(process.host, hosting.GaveUp(f"the process of {process.name} was lost"))

    def _tell_all(self, order: Message) -> None:
        for process in self._assigned.values():
            self._tell(process, order)

    def _hear(self, identity: bytes, news: Message) -> None:
        if (process := self._pool.by_identity.get(identity)) is None:
            self._station.dropped += 1
            return
        match news:
            case control.Ready(endpoint, pid):
                process.endpoint, process.pid = endpoint, pid
                self._staff()
            case control.Assigned():
                process.equipped = True
            case control.Probed(endpoints):
                self._paths.sent[process.endpoint] = endpoints
            case control.Reached(endpoint):
                self._paths.arrived.add((endpoint, process.endpoint))
            case control.Vitals():
                process.vitals = news
            case control.Failed(node, at_ns, problem):
                self._fail(NodeError(node, at_ns, self.seed, problem) if node else RunError(problem))
            case _ if not self._halted:
                self._hear_of_the_run(process, news)
            case control.Observed():
                self._tell(process, control.Proceed())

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
            case control.Placed(strike_id, address):
                self._addresses[strike_id] = address
            case control.Spent(strike_id):
                self.spent(strike_id)
            case control.Switch(voter, name, power):
                self.switch(voter, name, power)
            case control.Reboot(name) if not process.killed:
                self.reboot(name)

    def _hear_host(self, host: Host, news: hosting.News) -> None:
        match news:
            case hosting.GaveUp(problem):
                self._fail(RunError(f"the testbed failed on {host.name}: {problem}"))
            case hosting.Signalled(at_ns, monotonic_ns):
                sent_ns = self._station.model_time(monotonic_ns - host.ahead_ns)
                self._signal_lag_ns = max(self._signal_lag_ns, sent_ns - at_ns)
            case hosting.Ended(token, status) if not self._pool.all[token].killed:
                name = self._pool.all[token].name or "a spare"
                self._hear_host(host, hosting.GaveUp(f"the process of {name} ended by itself ({status})"))
            case hosting.Ended(token):
                del self._dying[self._pool.all[token].name or ""]
                self._staff()
                self._station.pump()

    # Giving components their processes

    def _slow_to_load(self, name: str) -> bool:
        """Such a component has a process even while it is down, so that it boots in time."""
        return isinstance(part := self.blueprint.by_name[name], Processor) and bool(part.imports)

    def _staff(self) -> None:
        """Nothing here waits. A successor starts only once its forerunner can write nothing more."""
        for name, boot in list(self._wanted.items()):
            host = self._fleet.host_of[name]
            if name not in self._assigned and name not in self._dying and (process := self._pool.take(host)):
                self._assign(name, process)
                if self._pool.blank(host) < _FEWEST_BLANK:
                    self._pool.start(host)
            if name in self._assigned:
                del self._wanted[name]
                if boot:
                    self._bring_up(name, boot)

    def _assign(self, name: str, process: NodeProcess) -> None:
        self._assigned[name], process.name = process, name
        for order in (control.Assign(name), control.Powers(dict(self.powers)), self._watch):
            self._tell(process, order)
        if self._station.epoch_ns is not None:
            self._tell(process, control.Epoch(self._station.epoch_ns + process.host.ahead_ns))
        if name in self._renewals:
            self._renew(name, self._renewals.pop(name))
        for strike in self.strikes[name]:
            if strike.fault.kind not in ("crash", "hang"):
                self._afflict(name, strike)

    def _bring_up(self, name: str, boot: control.Boot) -> None:
        process = self._assigned[name]
        if name not in self._directory:
            self._directory[name] = (process.endpoint, boot.at_ns)
            self._publish_directory()
        if (waited_ns := self.now() - boot.at_ns) > self.blueprint.shortest_timeout_ns / 2:
            self._note(name, "note", "late start", f"it waited {format_duration(waited_ns)} for a process")
        self._tell(process, boot)
        if name in self._frozen:
            self._freeze(name, True)

    def _publish_directory(self) -> None:
        self._station.learn(dict(self._directory))
        self._tell_all(control.Directory(self._directory))

    def _signal(self, process: NodeProcess, name: hosting.SignalName) -> None:
        where = "" if process.host is self._fleet.local else f" on {process.host.name}"
        self._note(process.name or "", "note", name, f"process {process.pid}{where}")
        process.host.tell(hosting.Signal(process.token, name, self.now()))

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
        self._wanted[name] = control.Boot(incarnation, self.now())
        self._staff()

    def _kill(self, name: str) -> None:
        self._wanted.pop(name, None)
        if process := self._assigned.pop(name, None):
            process.killed, self._dying[name] = True, process
            self._signal(process, "SIGKILL")
            self._directory.pop(name, None)
            self._publish_directory()
        if self._slow_to_load(name):
            self._wanted[name] = None

    def _freeze(self, name: str, frozen: bool) -> None:
        if process := self._assigned.get(name):
            process.stopped, held, process.held = frozen, process.held, []
            for order in held:
                self._tell(process, order)
            self._signal(process, "SIGSTOP" if frozen else "SIGCONT")

    def _afflict(self, name: str, strike: Strike) -> None:
        if (address := self._addresses.get(strike.id)) is not None:
            strike = replace(strike, fault=strike.fault.model_copy(update={"address": address}))
        if name in self._assigned:
            self._tell(self._assigned[name], control.Afflict.of(strike))

    def _relieve(self, name: str, strike_id: int) -> None:
        if name in self._assigned:
            self._tell(self._assigned[name], control.Relieve(strike_id))

    def _renew(self, name: str, serial: int) -> None:
        if name in self._assigned:
            self._tell(self._assigned[name], control.Renew(serial))
        else:
            self._renewals[name] = serial


@asynccontextmanager
async def live_testbed(
    system: System, seed: int, slowdown: float, restarts: int, options: LiveOptions, folder: Path
) -> AsyncIterator[LiveTestbed]:
    """However the block ends, no process and no file is left. Key files are looked for from `folder`."""
    require_platform()
    with ExitStack() as resources:
        try:
            testbed = LiveTestbed(system, seed, slowdown, options, folder, resources)
        except (OSError, zmq.ZMQError) as error:
            raise RunError(f"a live run cannot be set up here: {error}") from None
        await testbed.shake_hands(restarts)
        yield testbed
