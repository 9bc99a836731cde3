"""The virtual runtime against idiomatic SimPy and a bare heap, on tokens in a ring; memory in a long run."""

import gc
import tracemalloc
from collections.abc import Iterator
from heapq import heappop, heappush
from random import Random

import simpy

import fts
from benchmarks.measure import Row, best_seconds
from fts.runtime.virtual import VirtualTestbed

NODES, HOPS = 8, 2_500
MESSAGES = NODES * HOPS


class Token(fts.Message):
    hops: int


class Relay(fts.Node):
    def __init__(self, successor: str) -> None:
        self.successor = successor

    def on_start(self) -> None:
        self.after(0, lambda: self.send(self.successor, Token(1)))

    @fts.handles(Token)
    def pass_on(self, sender: str, token: Token) -> None:
        if token.hops < HOPS:
            self.send(self.successor, Token(token.hops + 1))


class Ring(fts.Architecture):
    def blueprint(self, workload: fts.workloads.Workload) -> fts.Blueprint:
        names = fts.numbered("cpu", NODES)
        relays = [fts.Processor(name, lambda i=i: Relay(names[i - 1])) for i, name in enumerate(names)]
        return fts.Blueprint([*relays, fts.Bus("bus0")], fts.Stub)


def on_fts() -> None:
    testbed = VirtualTestbed(fts.Scenario(architecture=Ring()), seed=0)
    testbed.injector.add(
        fts.Fault(at=100 * fts.MS, target="bus0", kind="delay", delay=fts.US, lasts=2 * fts.MS)
    )
    testbed.power_up()
    testbed.advance(fts.HOUR)
    assert testbed.messages == MESSAGES


def on_idiomatic_simpy() -> None:
    """A process for each message in flight, and a Store for each inbox."""
    environment, uniform = simpy.Environment(), Random(0).random
    inboxes = [simpy.Store(environment) for _ in range(NODES)]

    def carry(inbox, token):
        yield environment.timeout(100_000 + int(50_000 * uniform()))
        yield inbox.put(token)

    def relay(index):
        environment.process(carry(inboxes[index - 1], Token(1)))
        while True:
            token = yield inboxes[index].get()
            if token.hops < HOPS:
                environment.process(carry(inboxes[index - 1], Token(token.hops + 1)))

    for index in range(NODES):
        environment.process(relay(index))
    environment.run()


def on_a_bare_heap() -> None:
    """The limit for Python: no nodes, no bus, no faults and no digest."""
    uniform, queue = Random(0).random, [(0, index, index, Token(1)) for index in range(NODES)]
    for serial in range(NODES, NODES + MESSAGES):
        now, _, index, token = heappop(queue)
        if token.hops < HOPS:
            due = now + 100_000 + int(50_000 * uniform())
            heappush(queue, (due, serial, (index - 1) % NODES, Token(token.hops + 1)))
    assert not queue


def peak_bytes(duration: str) -> int:
    scenario = fts.load_scenario("tandem", {"duration": duration})
    gc.collect()
    tracemalloc.start()
    fts.run(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> Iterator[Row]:
    ours, idiomatic, bare = best_seconds(on_fts, on_idiomatic_simpy, on_a_bare_heap, rounds=15)
    rates = f"{MESSAGES / ours:,.0f} and {MESSAGES / idiomatic:,.0f} a second"
    yield Row("messages a second, virtual runtime over idiomatic SimPy", idiomatic / ours, rates, at_least=4)
    limit = f"{MESSAGES / bare:,.0f} a second"
    yield Row("the limit: a bare heapq loop over idiomatic SimPy", idiomatic / bare, limit)
    short, long = peak_bytes("100 s"), peak_bytes("1000 s")
    yield Row(
        "peak memory, 1000 s of Tandem over 100 s", long / short, f"{long:,} and {short:,} bytes", at_most=1.2
    )
