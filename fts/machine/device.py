"""A device is a component at work: it feeds its node, and it is where faults take effect.

Both runtimes use these same classes. The node sees only the `Handle` side, and so only symptoms.
"""

import traceback
from collections.abc import Callable
from functools import cached_property, partial
from random import Random
from typing import Any

from faultinject.faults import Kind, Step
from faultinject.injector import Strike
from faultinject.streams import stream
from fts.errors import NodeError
from fts.machine.events import Event, EventKind, Power
from fts.machine.handle import BOOTING, STOPPED, Handle
from fts.machine.message import Packet
from fts.machine.node import Node
from fts.machine.tasks import Timer
from fts.machine.world import World

INPUT_BUFFER = 4096
"""Messages that a hung device holds. Later ones are lost, as they would be in a full buffer."""


class Device(Handle):
    def __init__(self, name: str, world: World, make_node: Callable[[], Node]) -> None:
        self.name = name
        self.world = world
        self.bus = world.default_bus
        self.node: Node | None = None
        self.strikes: list[Strike] = []
        self.on_timer: Callable[[str, Timer], None] | None = None
        """Told of each timer that rings, while the device is watched."""
        self._make_node = make_node
        self._frozen = False
        self._watched = False
        self._backlog: list[Callable[[], None]] = []
        self._plain = False
        """Up, with nothing that could alter an input or an output: the fast path."""

    @cached_property
    def random(self) -> Random:  # type: ignore[override]
        return stream(self.world.seed, "component", self.name)

    # What the testbed does to it

    def boot(self, incarnation: int) -> None:
        self.incarnation = incarnation
        booting = BOOTING.set(self)
        try:
            node = self._make_node()
            node._run(node.on_start)
        except Exception as error:
            raise self._failure(error) from error
        finally:
            BOOTING.reset(booting)

    def adopt(self, node: Any) -> None:
        self.node = node
        self._update()

    def stop(self) -> None:
        if self.node:
            self.node._handle = STOPPED
        self.node, self._frozen, self._backlog = None, False, []
        self._update()

    def freeze(self) -> None:
        self._frozen = True
        self._update()

    def thaw(self) -> None:
        self._frozen = False
        self._update()
        backlog, self._backlog = self._backlog, []
        for resume in backlog:
            resume()

    def watch(self, watched: bool) -> None:
        self._watched = watched
        self._update()

    def afflict(self, strike: Strike) -> None:
        self.strikes = [*self.strikes, strike]
        self._update()

    def relieve(self, strike_id: int) -> None:
        self.strikes = [strike for strike in self.strikes if strike.id != strike_id]
        self._update()

    def renew(self, serial: int) -> None:
        """Become a new part, with nothing stored."""

    def _update(self) -> None:
        self._plain = self.node is not None and not (self._frozen or self._watched or self.strikes)

    def struck_by(self, *kinds: Kind) -> list[Strike]:
        return [strike for strike in self.strikes if strike.fault.kind in kinds]

    def spend(self, strike: Strike) -> None:
        self.relieve(strike.id)
        self.world.spent(strike.id)

    # Inputs

    def receive(self, packet: Packet) -> None:
        node = self.node
        if node is None:
            return
        if self._plain:
            try:
                node._receive(packet)
            except Exception as error:
                raise self._failure(error) from error
        elif len(self._backlog) < INPUT_BUFFER:
            self._admit(node, partial(node._receive, packet))

    def _expire(self, due: tuple[Node | None, Timer]) -> None:
        node, timer = due
        if timer.action is None or node is None:
            return
        if self._plain and node is self.node:
            try:
                node._run(timer.action)
            except Exception as error:
                raise self._failure(error) from error
        else:
            self._admit(node, partial(self._ring, node, timer))

    def _ring(self, node: Node, timer: Timer) -> None:
        if timer.action:
            if self.on_timer:
                self.on_timer(self.name, timer)
            node._run(timer.action)

    def _admit(self, node: Node, work: Callable[[], None]) -> None:
        if self.strikes and node is self.node and (delay_ns := self.slowness_ns()):
            self.world.call_later(delay_ns, self._perform, (node, work))
        else:
            self._perform((node, work))

    def _perform(self, job: tuple[Node, Callable[[], None]]) -> None:
        node, work = job
        if node is not self.node:
            return
        if self._frozen:
            self._backlog.append(partial(self._perform, job))
            return
        try:
            work()
        except Exception as error:
            raise self._failure(error) from error

    def slowness_ns(self) -> int:
        delay_ns = 0
        for strike in self.struck_by("slow"):
            self.world.activated(strike.id)
            delay_ns += round(strike.fault.delay * strike.strength(self.world.mission_now()))
        return delay_ns

    def _failure(self, error: Exception) -> NodeError:
        if isinstance(error, NodeError):
            return error
        frame = traceback.extract_tb(error.__traceback__)[-1]
        problem = f"{type(error).__name__}: {error} ({frame.filename}:{frame.lineno})"
        return NodeError(self.name, self.world.now(), self.world.seed, problem)

    # Outputs

    def _emit(self, step: Step | None, effect: Callable[..., None], *arguments: Any) -> None:
        """A fault can strike in the middle of a handler. Its later effects are then lost, or held back."""
        node = self.node
        if step and self._watched and not self._frozen:
            self.world.observe(step)
        if node is not self.node:
            return
        if self._frozen and node:
            self._backlog.append(
                partial(self._perform, (node, partial(self._emit, None, effect, *arguments)))
            )
        else:
            effect(*arguments)

    def send(self, packet: Packet) -> None:
        if self._plain:
            self.world.transmit(packet)
        else:
            step = Step(self.name, type(packet[3]).__name__, packet[1]) if self._watched else None
            self._emit(step, self._transmit, packet)

    def _transmit(self, packet: Packet) -> None:
        self.world.transmit(packet)

    def clock(self) -> int:
        return self.world.now()

    def mission_clock(self) -> int:
        return self.world.mission_now()

    def set_timer(self, delay_ns: int, timer: Timer) -> None:
        self.world.call_later(int(delay_ns) if delay_ns > 0 else 0, self._expire, (self.node, timer))

    def set_mission_timer(self, delay_ns: int, timer: Timer, routine: bool) -> None:
        due_ns = self.world.mission_now() + max(0, int(delay_ns))
        self.world.at_mission(due_ns, partial(self._expire, (self.node, timer)), routine)

    def mark(self, step: str) -> None:
        if self._watched and not self._frozen:
            self.world.observe(Step(self.name, step))

    def record(self, kind: EventKind, name: str, detail: str, episode: int) -> None:
        step = Step(self.name, name if kind in ("note", "step") else kind)
        self._emit(step, self._record, kind, name, detail, episode)

    def _record(self, kind: EventKind, name: str, detail: str, episode: int) -> None:
        self.world.record(Event(self.world.now(), self.name, kind, name, detail, episode))

    def measure(self, name: str, value: float) -> None:
        self.world.measure(name, value)

    def show_clock(self, tick: int, reading_ns: int) -> None:
        if not self.strikes:
            self.world.compare_clock(tick, reading_ns - self.world.now())

    def power_of(self, name: str) -> Power:
        return self.world.powers[name]

    def switch(self, name: str, power: Power) -> None:
        if name not in self.world.powers:
            raise ValueError(f"there is no component '{name}' to switch")
        self._emit(None, self.world.switch, self.name, name, power)

    def reboot(self) -> None:
        self._emit(None, self.world.reboot, self.name)
