"""One process's place in a live run: its model clock, its agenda, and its sockets to the others."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any

import zmq
from msgspec import Raw
from msgspec.msgpack import Decoder, encode

from fts.machine.bus import DIRECT_LATENCY_NS
from fts.machine.message import DIRECT, Message, Packet, pack, unpack
from fts.runtime.live.hosting import MALFORMED
from fts.runtime.live.wire import LARGEST_FRAME, Socket, Wire, joined, readable, receive, send
from fts.runtime.watchdog import watched

_TIMER_GRAIN_NS = 1_000_000  # asyncio sleeps in whole milliseconds, far longer than a bus's latency
_BATCH = 256
_MOST_HELD = 1024
_FULL_FRAME = 2**16
_FRAME = Decoder(list[tuple[int, str, str, str, bytes, int]])
"""Packets, each after the time at which it is due. All that one pump has for a peer shares a frame."""
_NOBLOCK = int(zmq.NOBLOCK)
_PROBE = ""  # in place of a receiver


class Station:
    """Does everything in the order of model time, even after its process was held up."""

    def __init__(
        self,
        wire: Wire,
        name: str,
        seed: int,
        slowdown: float,
        control: Socket,
        on_control: Callable[[bytes, Message], None],
        fail: Callable[[BaseException], None],
    ) -> None:
        self.names: tuple[str, ...] = ()
        """The components that a packet can name, running or not."""
        self.regulars: tuple[str, ...] = ()
        """Those to connect to before the first packet, which then need not wait for a handshake."""
        self.on_lag: Callable[[], None] = lambda: None
        self.on_probe: Callable[[str], None] = lambda endpoint: None
        self.passes_on: Callable[[], bool] = lambda: False
        """Whether a packet's message can stay packed, because it will only be sent on."""
        self.epoch_ns: int | None = None
        self.excused_until_ns = 0
        self.worst_lag_ns = 0
        """In model time."""
        self.messages = 0
        self.lost = 0
        """Messages that the transport dropped, though nobody injected that."""
        self.dropped = 0
        """Frames that came malformed or oversized."""
        self._accept: Callable[[Packet], None] | None = None
        self._wire = wire
        self._seed = seed
        self._slowdown = slowdown
        self._early_ns = _TIMER_GRAIN_NS / max(1, slowdown)
        self._floor_ns = 0
        self._control = control
        self._on_control = on_control
        self._fail = fail
        self._loop = asyncio.get_running_loop()
        self._agenda: list[tuple[int, int, bool, Callable[[Any], None], object]] = []
        self._order = count()
        self._done = 0
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_ns: int | None = None
        self._endpoints: dict[str, tuple[str, int]] = {}
        self._held: dict[str, deque[tuple[int, Packet]]] = defaultdict(lambda: deque(maxlen=_MOST_HELD))
        self._outboxes: dict[str, Socket] = {}
        self._unsent: dict[str, list[Raw]] = {}
        self._unsent_bytes = 0
        self._inbox, self.endpoint = wire.listen(zmq.PULL, name)
        self._loop.add_reader(control.fileno(), self.pump)

    def open(self, accept: Callable[[Packet], None]) -> None:
        """Take packets from now on. Until now they have waited, and no lateness has counted as lag."""
        self._accept, self.excused_until_ns = accept, self.now()
        self._loop.add_reader(self._inbox.fileno(), self.pump)
        self._loop.call_soon(self.pump)

    def close(self) -> None:
        for socket in (self._inbox, self._control):
            self._loop.remove_reader(socket.fileno())
        if self._alarm:
            self._alarm.cancel()

    # Time

    def set_epoch(self, monotonic_ns: int) -> None:
        """A correction can make the clock wait, but never go back."""
        self._floor_ns, self.epoch_ns, self._alarm_ns = self.now(), monotonic_ns, None

    def now(self) -> int:
        return max(self._floor_ns, self.model_time(time.monotonic_ns()))

    def model_time(self, monotonic_ns: int) -> int:
        return -1 if self.epoch_ns is None else int((monotonic_ns - self.epoch_ns) / self._slowdown)

    def call_at(self, due_ns: int, action: Callable[[Any], None], argument: object) -> None:
        heappush(self._agenda, (due_ns, next(self._order), False, action, argument))

    # Sending

    def learn(self, endpoints: dict[str, tuple[str, int]]) -> None:
        """A successor has an endpoint of its own, so nothing queued for the dead can reach it.

        Packets for a component with no process are held, because it may have booted before word of that came.
        """
        self.flush()
        for name in [name for name in self._outboxes if endpoints.get(name) != self._endpoints[name]]:
            self._outboxes.pop(name).close()
        self._endpoints = endpoints
        for name in (endpoints.keys() & self.regulars) - self._outboxes.keys():
            self._connect(name)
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

    def probe(self) -> tuple[str, ...]:
        """Send a mark behind all packets so far, and tell to which endpoints."""
        for name in self._outboxes:
            self._queue(name, encode((0, self.endpoint, _PROBE, "", b"", 0)))
        self.flush()
        return tuple(self._endpoints[name][0] for name in self._outboxes)

    def _post(self, name: str, due_ns: int, packet: Packet) -> None:
        if name not in self._outboxes:
            if name not in self._endpoints:
                if name not in self.names:
                    raise ValueError(f"a message names '{name}', which is not one of {', '.join(self.names)}")
                self._held[name].append((due_ns, packet))
                return
            self._connect(name)
        sender, to, via, message, ticket = packet
        body = message if isinstance(message, _Packed) else pack(message)
        self._queue(name, encode((due_ns, sender, to, via, memoryview(body), ticket)))

    def _connect(self, name: str) -> None:
        self._outboxes[name] = self._wire.connect(zmq.PUSH, self._endpoints[name][0])

    def _queue(self, name: str, entry: bytes) -> None:
        if len(entry) >= LARGEST_FRAME:
            raise ValueError(f"a live run carries messages of {LARGEST_FRAME:,} bytes at most")
        if self._unsent_bytes + len(entry) > _FULL_FRAME:
            self.flush()
        self._unsent.setdefault(name, []).append(Raw(entry))
        self._unsent_bytes += len(entry)

    def flush(self) -> None:
        for name, entries in self._unsent.items():
            try:
                send(self._outboxes[name], encode(entries), _NOBLOCK)
            except zmq.Again:
                self.lost += len(entries)
        self._unsent, self._unsent_bytes = {}, 0

    # Working

    def pump(self) -> None:
        """ZeroMQ's descriptors signal only changes, so this must leave nothing unread without an alarm."""
        if self._control.closed:
            return
        try:
            while readable(self._control):
                self._read_control()
            now_ns = self.model_time(time.monotonic_ns())
            self._read_inbox()
            if self._agenda and now_ns >= 0:
                with watched(self._progress, self.now, self._seed):
                    self._work(now_ns)
            self.flush()
            self._set_alarm()
        except Exception as error:
            self._fail(error)

    def _progress(self) -> int:
        return self._done

    def _read_control(self) -> None:
        *envelope, frame = joined(self._control.recv_multipart())
        try:
            message = unpack(frame) if len(frame) <= LARGEST_FRAME else None
        except ValueError:
            message = None
        if isinstance(message, Message) and len(envelope) < 2:
            self._on_control(b"".join(envelope), message)
        else:
            self.dropped += 1

    def _read_inbox(self) -> None:
        while self._accept and readable(self._inbox):
            frame = receive(self._inbox)
            try:
                if len(frame) > LARGEST_FRAME:
                    raise ValueError("oversized")
                entries = _FRAME.decode(frame)
            except MALFORMED:
                self.dropped += 1
                continue
            for entry in entries:
                if entry[2] == _PROBE:
                    self.on_probe(entry[1])
                else:
                    heappush(self._agenda, (entry[0], next(self._order), True, self._take, entry))

    def _take(self, entry: tuple[int, str, str, str, bytes, int]) -> None:
        _, sender, to, via, body, ticket = entry
        try:
            message: Any = _Packed(body) if self.passes_on() else unpack(body)
        except ValueError:
            self.dropped += 1
            return
        assert self._accept
        self.messages += 1
        self._accept((sender, to, via, message, ticket))

    def _work(self, read_ns: int) -> None:
        """Only what was due when the inbox was read: a later timer may have a packet ahead of it."""
        agenda = self._agenda
        for _ in range(_BATCH):
            if not agenda or agenda[0][0] > read_ns + agenda[0][2] * self._early_ns:
                return
            due_ns, _, _, action, argument = heappop(agenda)
            lag_ns = self.now() - max(due_ns, self.excused_until_ns)
            if lag_ns > self.worst_lag_ns and self._accept:
                self.worst_lag_ns = lag_ns
                self.on_lag()
            self._done += 1
            action(argument)

    def _set_alarm(self) -> None:
        """An alarm that is too early does no harm, and is cheaper than a new one."""
        if readable(self._control):  # a send on it may have swallowed the signal
            self._loop.call_soon(self.pump)
        elif self._agenda and self.epoch_ns is not None:
            due_ns = self._agenda[0][0]
            if self._alarm_ns is None or due_ns < self._alarm_ns:
                if self._alarm:
                    self._alarm.cancel()
                wait_s = (due_ns - self.model_time(time.monotonic_ns())) * self._slowdown / 1e9
                self._alarm, self._alarm_ns = self._loop.call_later(wait_s, self._ring), due_ns

    def _ring(self) -> None:
        self._alarm_ns = None
        self.pump()


class _Packed(bytes):
    """A message that a bus has no need to look into."""

    __slots__ = ()
