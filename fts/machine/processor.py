"""Processors, which run nodes and can compute wrongly, and the software versions on them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from random import Random

from faultinject.faults import Kind
from faultinject.injector import Strike
from fts.machine.bugs import Bug
from fts.machine.component import STOPPING, Component
from fts.machine.damage import damage, error_mask, miscalculate, xor_bytes
from fts.machine.device import Device
from fts.machine.message import Packet, Value
from fts.machine.node import Node
from fts.machine.tasks import Signal, Timer
from fts.machine.world import World


@dataclass(frozen=True)
class Processor(Component):
    node: Callable[[], Node]
    """Makes the node, each time that the processor comes up."""
    _: KW_ONLY
    type: str = "processor"
    kinds: tuple[Kind, ...] = (*STOPPING, "flip", "stuck", "byzantine", "drift")
    drift: float = 0.0
    """How much too fast its clock runs when healthy."""
    imports: tuple[str, ...] = ()
    """Modules that its node imports late. When live, only its own process loads them, before it boots."""

    def device(self, world: World) -> Device:
        for module in self.imports:
            import_module(module)
        return ProcessorDevice(self, world)


@dataclass(frozen=True)
class Version(Component):
    """A program on a processor, which the node there runs with `call`."""

    on: str
    _: KW_ONLY
    type: str = "version"
    kinds: tuple[Kind, ...] = ("bug",)

    @property
    def host(self) -> str:
        return self.on


@dataclass
class _Upset:
    """A flip in memory, and what the memory would hold without it: that tells when the flip is first used."""

    strike: Strike
    region: bytearray
    unharmed: bytearray
    last_seen: bytes


class ProcessorDevice(Device):
    def __init__(self, processor: Processor, world: World) -> None:
        super().__init__(processor.name, world, processor.node)
        self.calls: Counter[str] = Counter()
        """How often each version has been called."""
        self._natural_drift = processor.drift
        self._regions: list[bytearray] = []
        self._upsets: list[_Upset] = []
        self._bugs: list[Bug] = []
        self._drifting_since: dict[Strike, int] = {}
        self._gained_ns = 0.0

    def stop(self) -> None:
        super().stop()
        self._regions, self._upsets = [], []

    def afflict(self, strike: Strike) -> None:
        super().afflict(strike)
        if strike.fault.kind == "drift":
            self._drifting_since[strike] = self.world.now()
        elif strike.fault.kind == "flip" and strike.fault.where == "state":
            self._upset(strike)
        elif strike.fault.kind == "bug":
            self._bugs.append(Bug(strike))

    def relieve(self, strike_id: int) -> None:
        for strike in self.struck_by("drift"):
            if strike.id == strike_id:
                self._gained_ns += self._gain_ns(strike)
                del self._drifting_since[strike]
        self._upsets = [upset for upset in self._upsets if upset.strike.id != strike_id]
        self._bugs = [bug for bug in self._bugs if bug.strike.id != strike_id]
        super().relieve(strike_id)

    # The clock

    def _gain_ns(self, strike: Strike) -> float:
        elapsed_ns = self.world.now() - self._drifting_since[strike]
        ramp_ns = strike.fault.ramp or 0
        at_full_drift_ns = elapsed_ns**2 / (2 * ramp_ns) if elapsed_ns < ramp_ns else elapsed_ns - ramp_ns / 2
        return strike.fault.drift * at_full_drift_ns

    def clock(self) -> int:
        now_ns = self.world.now()
        if not (self._natural_drift or self._gained_ns or self._drifting_since):
            return now_ns
        gained_ns = self._gained_ns + now_ns * self._natural_drift
        for strike in self._drifting_since:
            self.world.activated(strike.id)
            gained_ns += self._gain_ns(strike)
        return now_ns + round(gained_ns)

    def set_timer(self, delay_ns: int, timer: Timer) -> None:
        drift = self._natural_drift
        for strike in self._drifting_since:
            self.world.activated(strike.id)
            drift += strike.fault.drift * strike.strength(self.world.mission_now())
        if drift and delay_ns > 0:  # never rounded to nothing, or a wait for a deadline would spin
            delay_ns = max(1, round(delay_ns / max(1 + drift, 1e-3)))
        super().set_timer(delay_ns, timer)

    # Computing

    def allocate(self, region: bytearray) -> None:
        self._regions.append(region)

    def _upset(self, strike: Strike) -> None:
        if not any(self._regions):
            self.spend(strike)
            return
        (region,) = strike.random.choices(self._regions, [len(each) for each in self._regions])
        unharmed = bytearray(region)
        region[:] = xor_bytes(bytes(region), error_mask(8 * len(region), strike.fault.bits, strike.random))
        self._upsets.append(_Upset(strike, region, unharmed, bytes(region)))

    def compute(self, function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
        if not self.strikes:
            return function(*arguments)
        result = self._compute_on_upset_memory(function, arguments)
        for strike in self.struck_by("flip", "stuck"):
            if strike.fault.where == "result":
                # A fresh stream each time, so that a stuck processor always errs in the same place.
                wrong = damage(result, Random(strike.seed), strike.fault.bits)
                if wrong is not result:
                    result = wrong
                    self.world.activated(strike.id)
                    if strike.fault.kind == "flip":
                        self.spend(strike)
        return result

    def _compute_on_upset_memory(self, function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
        for upset in self._upsets:
            if upset.region != upset.last_seen:  # overwritten from outside
                self.spend(upset.strike)
        upsets = [upset for upset in self._upsets if any(each is upset.region for each in arguments)]
        expected = [
            function(*(upset.unharmed if each is upset.region else _copied(each) for each in arguments))
            for upset in upsets
        ]
        result = function(*arguments)
        for upset, right in zip(upsets, expected, strict=True):
            upset.last_seen = bytes(upset.region)
            if result != right:
                self.world.activated(upset.strike.id)
            if upset.region == upset.unharmed:
                self.spend(upset.strike)
        return result

    async def call(self, version: str, function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
        self.calls[version] += 1
        mistakes = []
        for bug in self._bugs:
            strike, given = bug.strike, arguments[0] if arguments else None
            if strike.target == version and (random := bug.shows_on(given, self.world.mission_now())):
                self.world.activated(strike.id)
                if strike.fault.effect == "exception":
                    raise ArithmeticError(f"{version} failed")
                if strike.fault.effect == "loop":
                    await Signal()
                mistakes.append((random, strike.fault.error))
        result = self.compute(function, arguments)
        for random, error in mistakes:
            result = miscalculate(result, random, error)
        return result

    def _transmit(self, packet: Packet) -> None:
        sender, to, via, message, ticket = packet
        for strike in self.struck_by("byzantine"):
            if (
                strike.hits(self.world.mission_now())
                and (lie := damage(message, strike.random)) is not message
            ):
                message = lie
                self.world.activated(strike.id)
        self.world.transmit((sender, to, via, message, ticket))


def _copied(argument: Value) -> Value:
    return bytearray(argument) if isinstance(argument, bytearray) else argument
