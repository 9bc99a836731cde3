"""A bus carries packets after a latency and a seeded jitter, which keeps ties from hiding races."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from random import Random

from faultinject.faults import Kind, matching
from faultinject.injector import Strike
from faultinject.units import US
from fts.machine.component import STOPPING, Component
from fts.machine.damage import damage
from fts.machine.device import INPUT_BUFFER, Device
from fts.machine.message import Message, Packet, seal, unseal
from fts.machine.node import Node
from fts.machine.world import World

DIRECT_LATENCY_NS = 10 * US


@dataclass(frozen=True)
class Bus(Component):
    _: KW_ONLY
    type: str = "bus"
    kinds: tuple[Kind, ...] = (*STOPPING, "drop", "delay", "duplicate", "corrupt", "partition")
    latency_ns: int = 100 * US
    jitter_ns: int = 50 * US
    checksum: bool = True
    """Whether frames carry a CRC-32. Without one, a corrupted message is delivered as it is."""
    attached: tuple[str, ...] = ()
    """The components among which a partition picks its default victim. By default, the two ends of
    the first message that it meets."""

    def device(self, world: World) -> "BusDevice":
        return BusDevice(self, world)


class BusDevice(Device):
    def __init__(self, bus: Bus, world: World) -> None:
        super().__init__(bus.name, world, Node)
        self._spec = bus
        self._latency_ns, self._jitter_ns = bus.latency_ns, bus.jitter_ns
        self._uniform = self.random.random
        self._isolated: dict[int, list[str]] = {}

    def watch(self, watched: bool) -> None:
        """A bus takes no steps of its own."""

    def carry(self, packet: Packet) -> None:
        if self._plain:
            self.world.deliver(self._latency_ns + int(self._jitter_ns * self._uniform()), packet)
        elif self._frozen:
            if len(self._backlog) < INPUT_BUFFER:
                self._backlog.append(partial(self.carry, packet))
        elif self.node:
            self._carry_faultily(packet)

    def _carry_faultily(self, packet: Packet) -> None:
        sender, to, via, message, ticket = packet
        delay_ns, copies, now_ns = self._latency_ns + self.slowness_ns(), 1, self.world.mission_now()
        for strike in self.struck_by("partition", "drop", "delay", "duplicate", "corrupt"):
            kind = strike.fault.kind
            if not (self._separates(strike, sender, to) if kind == "partition" else strike.hits(now_ns)):
                continue
            if kind == "corrupt":
                sent, message = message, self._corrupted(message, strike)
                if message is sent:
                    continue
            self.world.activated(strike.id)
            if kind in ("partition", "drop"):
                return
            if kind == "delay":
                delay_ns += round(strike.fault.delay * strike.strength(now_ns))
            elif kind == "duplicate":
                copies += 1
        for _ in range(copies):
            jitter_ns = int(self._jitter_ns * self._uniform())
            self.world.deliver(delay_ns + jitter_ns, (sender, to, via, message, ticket))

    def _separates(self, strike: Strike, sender: str, to: str) -> bool:
        if strike.id not in self._isolated:
            if strike.fault.isolate:
                self._isolated[strike.id] = matching(strike.fault.isolate, self.world.powers)
            else:
                self._isolated[strike.id] = [Random(strike.seed).choice(self._spec.attached or (sender, to))]
        return (sender in self._isolated[strike.id]) != (to in self._isolated[strike.id])

    def relieve(self, strike_id: int) -> None:
        self._isolated.pop(strike_id, None)
        super().relieve(strike_id)

    def _corrupted(self, message: Message | None, strike: Strike) -> Message | None:
        if message is None or not self._spec.checksum:
            damaged: Message | None = damage(message, strike.random, strike.fault.bits)
        else:
            damaged = unseal(damage(seal(message), strike.random, strike.fault.bits))
        return damaged
