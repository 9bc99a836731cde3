"""Sockets, and who may use them.

On one host they are ipc sockets in a private folder. Across hosts they are TCP with CURVE, and each admits
only the run's own key pair, which the supervisor makes and gives to its agents.
"""

import asyncio
import re
import socket
from collections.abc import Callable, Collection
from ipaddress import IPv4Address
from pathlib import Path

import zmq
from zmq.utils import z85

from fts.runtime.live.hosting import Network

HIGH_WATER_MARK = 20_000
LARGEST_FRAME = 16 * 2**20
"""A larger one is counted and dropped."""
_LARGEST_READ = 4 * LARGEST_FRAME  # ZeroMQ hangs up on a peer that announces more
PIECE = 2**16
"""ZeroMQ makes room for a frame as soon as a caller announces it, before it has seen a key. So a socket that
asks for a key takes none much larger than this, and longer ones come in pieces."""
_HANDSHAKE_MS = 10_000
_TCP = re.compile(r"tcp://([\d.]+):\d{1,5}")
_EVENTS = int(zmq.EVENTS)

Context = zmq.Context[zmq.Socket[bytes]]
Socket = zmq.Socket[bytes]


def open_socket(context: Context, kind: int) -> Socket:
    opened = context.socket(kind)
    opened.linger, opened.sndhwm, opened.rcvhwm = 0, HIGH_WATER_MARK, HIGH_WATER_MARK
    opened.maxmsgsize = _LARGEST_READ
    return opened


def readable(source: Socket) -> bool:
    return bool(int(source.get(_EVENTS)) & 1)


def resolve(host: str) -> IPv4Address:
    return IPv4Address(socket.gethostbyname(host))


def serve_as(listener: Socket, secret: str) -> None:
    """Its context needs a `Doorkeeper` first, or any key is let in."""
    listener.curve_secretkey, listener.curve_server, listener.zap_domain = secret.encode(), True, b"fts"
    listener.maxmsgsize, listener.handshake_ivl = PIECE + 1024, _HANDSHAKE_MS


def send(line: Socket, frame: bytes, flags: int = 0) -> None:
    """The last piece is short, or empty."""
    if len(frame) < PIECE:
        line.send(frame, flags)
    else:
        line.send_multipart([frame[at : at + PIECE] for at in range(0, len(frame) + 1, PIECE)], flags)


def joined(frames: list[bytes]) -> list[bytes]:
    """A message as it was before `send` cut its last frame into pieces."""
    first = len(frames) - 1
    while first and len(frames[first - 1]) == PIECE:
        first -= 1
    return [*frames[:first], b"".join(frames[first:])]


def receive(source: Socket) -> bytes:
    frame = source.recv()
    return b"".join([frame, *source.recv_multipart()]) if len(frame) == PIECE and source.rcvmore else frame


def call_as(caller: Socket, secret: str, server: str) -> None:
    caller.curve_secretkey, caller.curve_publickey = secret.encode(), zmq.curve_public(secret.encode())
    caller.curve_serverkey = server.encode()


def check_endpoint(endpoint: str, own_address: str) -> None:
    """Whatever a peer says, a host opens no path, and one on loopback stays there."""
    found = _TCP.fullmatch(endpoint)
    if not found or IPv4Address(found[1]).is_loopback != IPv4Address(own_address).is_loopback:
        raise ValueError(f"{endpoint[:80]!r} is not an endpoint of this run")


class Doorkeeper:
    """Answers ZeroMQ's question about each new connection in a context: is this key one of ours?"""

    def __init__(self, context: Context, keys: Collection[str]) -> None:
        self._keys = {z85.decode(key) for key in keys}
        self._socket = open_socket(context, zmq.REP)
        self._socket.bind("inproc://zeromq.zap.01")
        self._unwatch = watch(self._socket, self._answer)

    def _answer(self, request: list[bytes]) -> None:
        version, number, _, _, _, mechanism, *credentials = request
        status = b"200" if mechanism == b"CURVE" and credentials[0] in self._keys else b"400"
        self._socket.send_multipart([version, number, status, b"", b"", b""])

    def close(self) -> None:
        self._unwatch()


def watch(source: Socket, handle: Callable[[list[bytes]], None]) -> Callable[[], object]:
    """Hand over each message as it comes, until the function returned is called."""
    loop, descriptor = asyncio.get_running_loop(), source.fileno()
    loop.add_reader(descriptor, drain, source, handle)
    loop.call_soon(drain, source, handle)
    return lambda: loop.remove_reader(descriptor)


def drain(source: Socket, handle: Callable[[list[bytes]], None]) -> None:
    """Also due after each send: ZeroMQ's descriptors signal only changes, and a send can swallow one."""
    for _ in range(100):
        if source.closed or not readable(source):
            return
        handle(joined(source.recv_multipart()))
    asyncio.get_running_loop().call_soon(drain, source, handle)  # so that a flood starves no timer


class Wire:
    """Makes one process's sockets."""

    def __init__(self, folder: Path, network: Network | None) -> None:
        self.context: Context = zmq.Context()
        self._folder = folder
        self._network = network
        self._doorkeeper = network and Doorkeeper(self.context, [network.public_key])

    def listen(self, kind: int, name: str) -> tuple[Socket, str]:
        """The socket and its endpoint."""
        listener = open_socket(self.context, kind)
        if self._network:
            serve_as(listener, self._network.secret_key)
        listener.bind(f"tcp://{self._network.address}:*" if self._network else f"ipc://{self._folder / name}")
        return listener, listener.getsockopt_string(zmq.LAST_ENDPOINT)

    def connect(self, kind: int, endpoint: str, identity: bytes = b"") -> Socket:
        caller = open_socket(self.context, kind)
        if self._network:
            check_endpoint(endpoint, self._network.address)
            call_as(caller, self._network.secret_key, self._network.public_key)
        if identity:
            caller.identity = identity
        caller.connect(endpoint)
        return caller

    def close(self) -> None:
        if self._doorkeeper:
            self._doorkeeper.close()
        self.context.destroy(linger=0)
