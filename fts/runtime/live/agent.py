"""An agent runs node processes for a supervisor on another machine, one run at a time.

From its peer it takes data alone: a system's options, and which process to start or signal. The code is
what is installed here. Its processes end when the run does, and when the supervisor or the agent goes.
"""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from ipaddress import IPv4Address
from pathlib import Path

import zmq
from msgspec.msgpack import encode
from msgspec.structs import replace

from fts.errors import InputError, RunError
from fts.results import Result
from fts.runtime.live import hosting, keys, wire
from fts.runtime.live.blocking import run_to_end
from fts.runtime.live.options import AGENT_PORT, split_address
from fts.runtime.live.processes import Host, LocalHost, require_platform
from fts.version import __version__

_PATIENCE_S = 10
_REFUSALS = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_LOG = logging.getLogger(__name__)


class AgentResult(Result, kw_only=True, tag="agent"):
    address: str
    runs: int = 0
    refused_connections: int = 0
    dropped_frames: int = 0
    """Malformed, oversized, or from a peer with no run."""


class Agent:
    def __init__(self, line: wire.Socket, address: IPv4Address, allowed: Sequence[str]) -> None:
        endpoint = line.getsockopt_string(zmq.LAST_ENDPOINT)
        self.result = AgentResult(address=endpoint.removeprefix("tcp://"))
        self._line = line
        self._address = address
        self._scope = hosting.Scope((), tuple(allowed))
        self._run: LocalHost | None = None
        self._supervisor = b""
        self._silent_ticks = 0

    def hear(self, frames: list[bytes]) -> None:
        peer, frame = frames[0], frames[-1]
        try:
            if len(frames) != 2 or len(frame) > hosting.LARGEST_ORDER:
                raise ValueError("oversized")
            order = hosting.AGENT_ORDERS.decode(frame)
        except hosting.MALFORMED:
            return self._drop("malformed or oversized")
        if peer == self._supervisor:
            self._silent_ticks = 0
        match order:
            case hosting.Ping(sent_ns):
                self._tell(peer, hosting.Pong(sent_ns, time.monotonic_ns()))
            case hosting.Prepare():
                try:
                    self._begin(peer, order)
                except (ValueError, OSError) as error:
                    self._tell(peer, hosting.GaveUp(str(error)))
            case hosting.Close():
                if peer == self._supervisor:
                    self.end("it is over")
                self._tell(peer, hosting.Closed())
            case _ if self._run and peer == self._supervisor:
                self._run.tell(order)
            case _:
                self._drop("from a peer with no run")
        return None

    def refuse(self, event: list[bytes]) -> None:
        self.result.refused_connections += 1
        _log_now_and_then("refused a connection with no authorised key", self.result.refused_connections)

    def _drop(self, why: str) -> None:
        self.result.dropped_frames += 1
        _log_now_and_then(f"dropped a frame, {why}", self.result.dropped_frames)

    def _begin(self, peer: bytes, prepare: hosting.Prepare) -> None:
        self._look_for_supervisor()
        if self._run:
            raise ValueError("the agent is busy with another run")
        if prepare.version != __version__:
            raise ValueError(f"the agent has fts {__version__} and the supervisor {prepare.version[:40]}")
        if prepare.network is None:
            raise ValueError("the run has no key")
        address = IPv4Address(prepare.network.address) if self._address.is_unspecified else self._address
        wire.check_endpoint(prepare.supervisor, str(address))
        self._run, self._supervisor, self._silent_ticks = LocalHost(self._pass_on, self._scope), peer, 0
        self._run.tell(replace(prepare, network=replace(prepare.network, address=str(address))))
        self.result.runs += 1
        _LOG.info("run %d begins, for %s", self.result.runs, prepare.supervisor)

    def _pass_on(self, host: Host, news: hosting.News) -> None:
        self._tell(self._supervisor, news)
        if isinstance(news, hosting.GaveUp):
            self.end(ascii(news.problem))

    def _tell(self, peer: bytes, news: hosting.AgentNews) -> bool:
        asyncio.get_running_loop().call_soon(wire.drain, self._line, self.hear)
        try:
            self._line.send_multipart([peer, encode(news)], zmq.NOBLOCK)
        except zmq.ZMQError:
            return False
        return True

    def tick(self) -> None:
        self._silent_ticks += 1
        if self._silent_ticks * hosting.TICK_S > _PATIENCE_S:
            self.give_up(f"the agent heard nothing of the supervisor for {_PATIENCE_S} s")
        self._look_for_supervisor()

    def _look_for_supervisor(self) -> None:
        if self._run and not self._tell(self._supervisor, hosting.Alive()):
            self.end("the supervisor has gone")

    def give_up(self, problem: str) -> None:
        if self._run:
            self._pass_on(self._run, hosting.GaveUp(problem))

    def end(self, why: str) -> None:
        if self._run:
            self._run.close()
            self._run, self._supervisor = None, b""
            _LOG.info("run %d ends: %s", self.result.runs, why)


def _log_now_and_then(what: str, count: int) -> None:
    if count.bit_count() == 1:
        _LOG.warning("%s (%d so far)", what, count)


async def _serve(
    address: IPv4Address,
    port: int,
    secret: str | None,
    authorised: Sequence[str],
    allowed: Sequence[str],
    ready: Callable[[str], object],
) -> AgentResult:
    with ExitStack() as resources:
        context: wire.Context = zmq.Context()
        resources.callback(context.destroy, linger=200)
        line = wire.open_socket(context, zmq.ROUTER)
        line.router_mandatory, line.rcvhwm = True, 16
        line.maxmsgsize = 2 * hosting.LARGEST_ORDER
        if secret:
            resources.callback(wire.Doorkeeper(context, authorised).close)
            wire.serve_as(line, secret)
        refusals = line.get_monitor_socket(_REFUSALS)
        resources.callback(line.disable_monitor)
        try:
            line.bind(f"tcp://{address}:{port or '*'}")
        except zmq.ZMQError as error:
            raise RunError(f"cannot listen on {address}:{port}: {error.strerror}") from None
        serving, stop = Agent(line, address, allowed), asyncio.Event()
        resources.callback(wire.watch(line, serving.hear))
        resources.callback(wire.watch(refusals, serving.refuse))
        resources.callback(serving.give_up, "the agent was stopped")
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        ready(serving.result.address)
        while not stop.is_set():
            await asyncio.sleep(hosting.TICK_S)
            serving.tick()
        return serving.result


def agent(
    listen: str = f"127.0.0.1:{AGENT_PORT}",
    *,
    key: Path | str | None = None,
    authorize: Sequence[Path | str] = (),
    allow: Sequence[str] = (),
    ready: Callable[[str], object] = lambda address: None,
) -> AgentResult:
    """Host components of live runs, until SIGINT or SIGTERM. `ready` gets the address once it listens."""
    require_platform()
    keys.require_curve()
    try:
        machine, port = split_address(listen)
        address = wire.resolve(machine)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None
    except OSError:
        raise InputError(f"--listen: '{listen}' has no IPv4 address") from None
    if bool(key) != bool(authorize):
        raise InputError("--key and --authorize go together: this agent's secret key, a supervisor's public")
    if not key and not address.is_loopback:
        raise InputError("off loopback an agent needs --key and --authorize; `fts keygen` makes the keys")
    for each in allow:
        if not all(word.isidentifier() for word in each.replace(":", ".", 1).split(".")):
            raise InputError(f"--allow: write a module or module:name, not '{each}'; PYTHONPATH finds it")
    secret = keys.read_secret(Path(key)) if key else None
    authorised = [keys.read_public(Path(file)) for file in authorize]
    return run_to_end(_serve(address, port, secret, authorised, allow, ready))
