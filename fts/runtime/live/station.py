"""One process's place in a live run: its model clock, its agenda, and its sockets to the others."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any

import zmq
from msgspec.msgpack import Decoder, encode

from fts.machine.bus import DIRECT_LATENCY_NS
from fts.machine.message import DIRECT, Packet, pack, unpack
from fts.runtime.watchdog import watched

HIGH_WATER_MARK = 20_000
_TIMER_GRAIN_NS = 1_000_000  # asyncio sleeps in whole milliseconds, far longer than a bus's latency
_BATCH = 256
_MOST_HELD = 1024
_FRAME = Decoder(tuple[int, str, str, str, bytes, int])


def open_socket(context: zmq.Context[zmq.Socket[bytes]], kind: int) -> zmq.Socket[bytes]:
    socket = context.socket(kind)
    socket.linger, socket.sndhwm, socket.rcvhwm = 0, HIGH_WATER_MARK, HIGH_WATER_MARK
    return socket


def readable(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.getsockopt(zmq.EVENTS)) & 1)


class Station:
    """Does everything in the order of model time, even after its process was held up."""

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        endpoint: str,
        seed: int,
        slowdown: float,
        control: zmq.Socket[bytes],
        on_control: Callable[[list[bytes]], None],
        fail: Callable[[BaseException], None],
    ) -> None:
        self.endpoint = endpoint
        self.names: tuple[str, ...] = ()
        """The components that a packet can name, running or not."""
        self.on_lag: Callable[[], None] = lambda: None
        self.epoch_ns: int | None = None
        self.excused_until_ns = 0
        self.worst_lag_ns = 0
        """In model time."""
        self.messages = 0
        self.lost = 0
        """Messages that the transport dropped, though nobody injected that."""
        self._accept: Callable[[Packet], None] | None = None
        self._context = context
        self._seed = seed
        self._slowdown = slowdown
        self._control = control
        self._on_control = on_control
        self._fail = fail
        self._loop = asyncio.get_running_loop()
        self._agenda: list[tuple[int, int, bool, Callable[[Any], None], object]] = []
        self._order = count()
        self._alarm: asyncio.TimerHandle | None = None
        self._endpoints: dict[str, tuple[str, int]] = {}
        self._held: dict[str, deque[tuple[int, Packet]]] = defaultdict(lambda: deque(maxlen=_MOST_HELD))
        self._outboxes: dict[str, zmq.Socket[bytes]] = {}
        self._inbox = open_socket(context, zmq.PULL)
        self._inbox.bind(endpoint)
        self._loop.add_reader(control.fileno(), self.pump)

    def open(self, accept: Callable[[Packet], None]) -> None:
        """Take packets from now on. Until now they have waited, and no lateness has counted as lag."""
        self._accept, self.excused_until_ns = accept, self.now()
        self._loop.add_reader(self._inbox.fileno(), self.pump)

    def close(self) -> None:
        for socket in (self._inbox, self._control):
            self._loop.remove_reader(socket.fileno())
        if self._alarm:
            self._alarm.cancel()

    def now(self) -> int:
        return max(0, self._clock())

    def _clock(self) -> int:
        return self.model_time(time.monotonic_ns())

    def model_time(self, monotonic_ns: int) -> int:
        return -1 if self.epoch_ns is None else int((monotonic_ns - self.epoch_ns) / self._slowdown)

    def call_at(self, due_ns: int, action: Callable[[Any], None], argument: object) -> None:
        heappush(self._agenda, (due_ns, next(self._order), False, action, argument))

    # Sending

    def learn(self, endpoints: dict[str, tuple[str, int]]) -> None:
        """A successor has an endpoint of its own, so nothing queued for the dead can reach it.

        Packets for a component with no process are held, because it may have booted before word of that came.
        """
        for name in [name for name in self._outboxes if endpoints.get(name) != self._endpoints[name]]:
            self._outboxes.pop(name).close()
        self._endpoints = endpoints
        for name in endpoints.keys() & self._held.keys():
            timely = [each for each in self._held.pop(name) if each[0] >= endpoints[name][1]]
            self.lost += len(timely) == _MOST_HELD
            for due_ns, packet in timely:
                self._post(name, due_ns, packet)

    def transmit(self, packet: Packet) -> None:
        if packet[2] == DIRECT:
            self.deliver(DIRECT_LATENCY_NS, packet)
        else:
            self._post(packet[2], self.now(), packet)

    def deliver(self, delay_ns: int, packet: Packet) -> None:
        self._post(packet[1], self.now() + delay_ns, packet)

    def _post(self, name: str, due_ns: int, packet: Packet) -> None:
        sender, to, via, message, ticket = packet
        if name not in self._endpoints:
            if name not in self.names:
                raise ValueError(f"a message names '{name}', which is not one of {', '.join(self.names)}")
            self._held[name].append((due_ns, packet))
            return
        if name not in self._outboxes:
            self._outboxes[name] = open_socket(self._context, zmq.PUSH)
            self._outboxes[name].connect(self._endpoints[name][0])
        try:
            self._outboxes[name].send(encode((due_ns, sender, to, via, pack(message), ticket)), zmq.NOBLOCK)
        except zmq.Again:
            self.lost += 1

    # Working

    def pump(self) -> None:
        """ZeroMQ's descriptors signal only changes, so this must leave nothing unread without an alarm."""
        try:
            for _ in range(_BATCH):
                while readable(self._control):
                    self._on_control(self._control.recv_multipart())
                self._read_inbox()
                if not self._work_once():
                    break
            self._set_alarm()
        except Exception as error:
            self._fail(error)

    def _read_inbox(self) -> None:
        while self._accept and readable(self._inbox):
            due_ns, sender, to, via, body, ticket = _FRAME.decode(self._inbox.recv())
            packet = (sender, to, via, unpack(body), ticket)
            heappush(self._agenda, (due_ns, next(self._order), True, self._accept, packet))

    def _work_once(self) -> bool:
        now_ns = self._clock()
        if not self._agenda or now_ns < 0:
            return False
        due_ns, _, is_message, action, argument = self._agenda[0]
        if due_ns > now_ns + is_message * _TIMER_GRAIN_NS / max(1, self._slowdown):
            return False
        heappop(self._agenda)
        self.messages += is_message
        if self._accept and (lag_ns := now_ns - max(due_ns, self.excused_until_ns)) > self.worst_lag_ns:
            self.worst_lag_ns = lag_ns
            self.on_lag()
        with watched(lambda: due_ns, self.now, self._seed):
            action(argument)
        return True

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
        if (self._accept and readable(self._inbox)) or readable(self._control):
            self._alarm = self._loop.call_later(0, self.pump)
        elif self._agenda and self.epoch_ns is not None:
            wait_s = (self._agenda[0][0] - self._clock()) * self._slowdown / 1e9
            self._alarm = self._loop.call_later(wait_s, self.pump)
