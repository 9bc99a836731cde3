"""Active replication: the stub numbers the requests, and every copy executes them in that order.

A copy that is new, wrong or behind takes its state from others, and goes on from the orders that it has kept.
"""

import zlib
from collections.abc import Sequence

from fts import HostedWorkload, Message, Node, Request, Service, Signal, Stub, Value, handles

KEPT_ORDERS = 256
"""Orders that a copy keeps, to go on from a state that it has fetched."""


class Order(Message):
    number: int
    request: Request
    resent: bool = False


class StateWanted(Message):
    pass


class State(Message):
    applied: int
    snapshot: bytes


class Sequencer(Stub):
    """Numbers the requests, and sends each to its receivers on every bus until it is decided."""

    def __init__(self, receivers: dict[str, Sequence[str]], timeout_ns: int) -> None:
        self.receivers, self.timeout_ns = receivers, timeout_ns
        self.numbered = 0
        self.open: dict[int, tuple[dict[str, Value], Signal[Value]]] = {}

    async def serve(self, request: Request) -> Value:
        self.numbered += 1
        order, decided = Order(self.numbered, request), Signal[Value]()
        self.open[order.number] = {}, decided
        while not decided.fired:
            for bus, receivers in self.receivers.items():
                self.broadcast(receivers, order, bus)
            await self.wait(decided, self.timeout_ns)
            order = Order(order.number, request, resent=True)
        del self.open[order.number]
        return decided.value

    def hear(self, sender: str, number: int, reply: Value) -> None:
        if number in self.open:
            replies, decided = self.open[number]
            replies[sender] = reply
            if (decision := self.decide(replies)) is not None:
                decided.fire(decision)

    def decide(self, replies: dict[str, Value]) -> Value:
        """The reply that these, by sender, establish; or None to wait for more."""
        raise NotImplementedError


class Copy(Node):
    """One copy of the service. A subclass says where its replies go, and whose state it trusts."""

    def __init__(
        self, workload: HostedWorkload, peers: Sequence[str], buses: Sequence[str], *, has_state: bool
    ) -> None:
        self.service = Service(self, workload)
        self.peers, self.buses = [peer for peer in peers if peer != self.name], buses
        self.has_state = has_state
        self.applied = 0
        self.orders: dict[int, Request] = {}
        self.offers: dict[str, State] = {}

    def on_executed(self, number: int, reply: Value, checksum: int) -> None:
        """The checksum is of every unit's state, so that a flipped bit shows before it is used."""

    def on_repeated(self, order: Order, reply: Value) -> None:
        """An order came again, and this is its saved reply."""

    def on_offer(self) -> None:
        """`offers` has a new entry."""

    @handles(Order)
    def take_order(self, sender: str, order: Order) -> None:
        if order.number > self.applied:
            self.orders[order.number] = order.request
            self.orders.pop(order.number - KEPT_ORDERS, None)
            self.apply_orders()
        elif (reply := self.service.replies.get(order.request)) is not None:
            self.on_repeated(order, reply)

    def apply_orders(self) -> None:
        while self.has_state and (request := self.orders.get(self.applied + 1)):
            self.applied += 1
            reply = self.service.execute(request)
            checksum = 0
            for state in self.service.states.values():
                checksum = zlib.crc32(state, checksum)
            self.on_executed(self.applied, reply, checksum)

    def ask_for_state(self) -> None:
        self.offers = {}
        for bus in self.buses:
            self.broadcast(self.peers, StateWanted(), bus)

    def state(self) -> State | None:
        return State(self.applied, self.service.snapshot()) if self.has_state else None

    @handles(StateWanted)
    def offer_state(self, sender: str, message: StateWanted) -> State | None:
        return self.state()

    @handles(State)
    def take_offer(self, sender: str, offer: State) -> None:
        self.offers[sender] = offer
        self.on_offer()

    def adopt(self, state: State) -> bool:
        """False, with nothing changed, if the state is damaged."""
        if not self.service.restore(state.snapshot):
            return False
        self.offers, self.has_state, self.applied = {}, True, state.applied
        self.apply_orders()
        return True
