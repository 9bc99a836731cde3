"""The supervisor's end of the line to an agent."""

import asyncio
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path

import msgspec
import zmq
from zmq.utils.monitor import parse_monitor_message

from fts.errors import InputError, RunError
from fts.runtime.live import hosting, keys, wire
from fts.runtime.live.offset import Offset
from fts.runtime.live.options import LiveOptions, split_address
from fts.runtime.live.processes import Host

_FIRST_PINGS = 16
_PATIENCE_S = 5
_FIRST_PATIENCE_S = 20  # an agent may be starting at the same time
_PARTING_MS = 3000
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


@dataclass(frozen=True)
class Contact:
    """How to reach one agent."""

    name: str
    address: IPv4Address
    port: int
    keys: tuple[str, str] | None
    """Our secret key, and its public one."""

    def own_address(self) -> str:
        """This host's, on the route to it. Nothing is sent."""
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.connect((str(self.address), self.port))
            except OSError as error:
                raise RunError(f"the agent {self.name} is out of reach: {error.strerror}") from None
            return str(probe.getsockname()[0])


def contacts(options: LiveOptions, folder: Path) -> list[Contact]:
    found = []
    for name, host in options.hosts.items():
        machine, port = split_address(host.address)
        try:
            address = wire.resolve(machine)
        except (OSError, UnicodeError):
            raise RunError(f"the agent {name} is out of reach: '{machine}' has no IPv4 address") from None
        pair = None
        if host.key and options.key:
            secret, public = (folder / Path(file).expanduser() for file in (options.key, host.key))
            pair = keys.read_secret(secret), keys.read_public(public)
        elif not address.is_loopback:
            raise InputError(f"live.hosts.{name}: off loopback an agent needs a 'key'; see `fts keygen`")
        found.append(Contact(name, address, port, pair))
    if len({contact.address.is_loopback for contact in found}) > 1:
        raise InputError("live.hosts: other machines cannot reach an agent on loopback; give its own address")
    return found


class RemoteHost(Host):
    """Pings tell both that the agent is there and what its clock reads."""

    def __init__(self, contact: Contact, hear: Callable[[Host, hosting.News], None]) -> None:
        self.name = contact.name
        self.address = str(contact.address)
        self.offset = Offset()
        self.answered_ns = 0
        """When the newest ping that it has answered was sent."""
        self._where = f"{contact.address}:{contact.port}"
        self._hear = hear
        self._pongs = self._silent_ticks = 0
        self._lost = False
        self._loop = asyncio.get_running_loop()
        self._context: wire.Context = zmq.Context()
        self._line = wire.open_socket(self._context, zmq.DEALER)
        if contact.keys:
            wire.call_as(self._line, *contact.keys)
        events = _REFUSALS | zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_DISCONNECTED
        self._unwatch = [
            wire.watch(self._line.get_monitor_socket(events), self._notice),
            wire.watch(self._line, self._listen),
        ]
        self._line.connect(f"tcp://{self._where}")
        self._ping()
        self._timer = self._loop.call_later(hosting.TICK_S, self._tick)

    @property
    def ahead_ns(self) -> int:
        return self.offset.ahead_ns

    @property
    def synchronised(self) -> bool:
        return self._pongs >= _FIRST_PINGS

    def tell(self, order: hosting.Order | hosting.Ping | hosting.Close) -> None:
        frame = msgspec.msgpack.encode(order)
        if len(frame) > hosting.LARGEST_ORDER:
            raise InputError(f"an agent takes a system of {hosting.LARGEST_ORDER:,} bytes at most")
        with suppress(zmq.Again):  # its silence will tell
            wire.send(self._line, frame, zmq.NOBLOCK)
        self._loop.call_soon(wire.drain, self._line, self._listen)

    def _ping(self) -> None:
        self.tell(hosting.Ping(time.monotonic_ns()))

    def _tick(self) -> None:
        """Silence is counted in ticks, so that a supervisor that was held up does not blame the agent."""
        self._timer = self._loop.call_later(hosting.TICK_S, self._tick)
        self._silent_ticks += 1
        patience_s = _PATIENCE_S if self._pongs else _FIRST_PATIENCE_S
        if self._silent_ticks * hosting.TICK_S > patience_s:
            self._lose(f"{'was lost' if self._pongs else 'is out of reach'}: no answer for {patience_s} s")
        elif self._pongs:
            self._ping()

    def _listen(self, frames: list[bytes]) -> None:
        try:
            news = hosting.AGENT_NEWS.decode(frames[0])
        except hosting.MALFORMED:
            self.dropped += 1
            return
        self._silent_ticks = 0
        if isinstance(news, hosting.Pong):
            self.offset.sample(news.sent_ns, news.monotonic_ns, time.monotonic_ns())
            self._pongs, self.answered_ns = self._pongs + 1, news.sent_ns
            if not self.synchronised:
                self._ping()
        elif not isinstance(news, hosting.Alive | hosting.Closed):
            self._hear(self, news)

    def _notice(self, frames: list[bytes]) -> None:
        if self._pongs:
            self._lose("was lost: the connection closed")
        elif parse_monitor_message(frames)["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self._lose("refused the supervisor's key; start it with --authorize and the public half of that")
        else:
            self._lose("hung up; it needs a 'key' if it was started with one, and that must be its own")

    def _lose(self, how: str) -> None:
        if not self._lost:
            self._lost = True
            self._hear(self, hosting.GaveUp(f"the agent at {self._where} {how}"))

    def close(self) -> None:
        """Wait until the agent has ended its processes, and is free for the next run."""
        self._timer.cancel()
        for unwatch in self._unwatch:
            unwatch()
        if self._pongs and not self._lost:
            self.tell(hosting.Close())
            closed, until = msgspec.msgpack.encode(hosting.Closed()), time.monotonic() + _PARTING_MS / 1000
            while time.monotonic() < until and self._line.poll(_PARTING_MS) and self._line.recv() != closed:
                pass
        self._line.disable_monitor()
        self._context.destroy(linger=0)
