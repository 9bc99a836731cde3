"""Live runs: messages through a bus process, a node process's memory, and sixteen Tandem processors."""

import asyncio
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil
import zmq
import zmq.asyncio

import fts
from benchmarks.measure import Row

ROUND_TRIPS, ROUNDS = 4000, 3

_ECHO = """
import asyncio, sys, zmq, zmq.asyncio

async def echo():
    socket = zmq.asyncio.Context().socket(zmq.DEALER)
    socket.connect(sys.argv[1])
    while True:
        await socket.send(await socket.recv())

asyncio.run(echo())
"""


async def bare_ping_pong() -> float:
    """Messages a second between two processes, one in flight."""
    with (
        tempfile.TemporaryDirectory() as folder,
        zmq.asyncio.Context() as context,
        context.socket(zmq.DEALER) as socket,
    ):
        socket.bind(endpoint := f"ipc://{folder}/ping")
        with subprocess.Popen([sys.executable, "-c", _ECHO, endpoint]) as echo:
            try:
                for trip in range(ROUND_TRIPS + 1):
                    if trip == 1:
                        started = time.perf_counter()
                    await socket.send(b"ball")
                    await socket.recv()
                return 2 * ROUND_TRIPS / (time.perf_counter() - started)
            finally:
                echo.kill()


class Ball(fts.Message):
    hits: int


class Player(fts.Node):
    def __init__(self) -> None:
        self.started_ns = 0

    def on_start(self) -> None:
        if self.name == "cpu0":
            self.send("cpu1", Ball(-1))

    @fts.handles(Ball)
    def hit(self, sender: str, ball: Ball) -> None:
        if ball.hits == 0:
            self.started_ns = self.now()
        if ball.hits < 2 * ROUND_TRIPS:
            self.send(sender, Ball(ball.hits + 1))
        else:
            self.measure("rate", ball.hits * fts.SECOND / (self.now() - self.started_ns))


class PingPong(fts.Architecture):
    """Two players and a bus with no latency of its own. Nobody serves the clients."""

    def blueprint(self, workload: Any) -> fts.Blueprint:
        parts = [fts.Processor(name, Player) for name in ("cpu0", "cpu1")]
        return fts.Blueprint([*parts, fts.Bus("bus0", latency_ns=0, jitter_ns=0)], Absent)


class Absent(fts.Stub):
    async def serve(self, request: fts.Request) -> fts.Refusal:
        return fts.Refusal("this is a benchmark")


def through_a_bus(seconds: float) -> float:
    """The same, with each message in two hops. Zero if the game outlasted the run."""
    scenario = {
        "architecture": "benchmarks.bench_live:PingPong",
        "workload": {"rate": "1/s"},
        "duration": f"{seconds:.1f} s",
        "max_outage": "100 ms",
    }
    rate = fts.run(scenario, live=True).measurements.get("rate")
    return rate.mean if rate else 0.0


async def with_memory(scenario: fts.Scenario) -> tuple[fts.typing.RunResult, float]:
    """A live run, and the largest resident size of any of its node processes in MB, shared pages included."""
    running, largest = asyncio.ensure_future(fts.run_live(scenario)), 0
    while not (await asyncio.wait([running], timeout=1))[0]:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if "fts.runtime.live.launcher" in process.cmdline():
                    largest = max(largest, process.memory_info().rss)
    return running.result(), largest / 1e6


def rows() -> Iterator[Row]:
    bare = live = 0.0
    for _ in range(ROUNDS):
        bare = max(bare, rate := asyncio.run(bare_ping_pong()))
        live = max(live, through_a_bus(1 + 5 * 2 * ROUND_TRIPS / rate))
    detail = f"{live:,.0f} against {bare:,.0f} a second"
    yield Row("Live, messages through a bus over a bare pyzmq ping-pong", live / bare, detail, at_least=0.4)

    sixteen = {"architecture": {"kind": "tandem", "processors": 16}, "workload": {"books": 16}}
    result, megabytes = asyncio.run(with_memory(fts.load_scenario({**sixteen, "duration": "10 s"})))
    assert result.live
    yield Row("Live, MB of the largest node process, Tandem", megabytes, at_most=50)
    detail = f"{result.live.processes} processes, 10 s, worst lag {result.live.worst_lag_ns / fts.MS:.0f} ms"
    suspicions = sum(event.kind == "detect" for event in result.timeline)
    yield Row("Live, false suspicions among 16 Tandem processors", suspicions, detail, at_most=0)

    _, megabytes = asyncio.run(with_memory(fts.load_scenario({"architecture": "raid", "duration": "3 s"})))
    yield Row("Live, MB of the largest node process, RAID with numpy", megabytes, at_most=50)
