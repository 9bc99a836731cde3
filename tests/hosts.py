"""Agents for a test, and network namespaces to put them in. Nothing here outlives the test."""

import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

FTS = [sys.executable, "-m", "fts"]


@contextmanager
def started(command, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([str(word) for word in command], **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def address_of(agent):
    """Waits until it listens."""
    line = agent.stderr.readline()
    assert "listening on" in line, line + agent.stderr.read()
    return line.split()[-1]


def await_event(supervisor, kind):
    """Of one that was started with --verbose."""
    seen = []
    for line in supervisor.stderr:
        if f"event={kind}" in line:
            return
        seen.append(line)
    pytest.fail("".join(seen))


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def survivors(processes, patience_s=30):
    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    until = time.monotonic() + patience_s
    while (left := list(filter(running, processes))) and time.monotonic() < until:
        time.sleep(0.05)
    return left


def may(*unshare):
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return tools and subprocess.run(["unshare", *unshare], capture_output=True).returncode == 0


class Network(ExitStack):
    """Hosts on a bridge, each in a namespace of its own. None has a route to anywhere else."""

    def __init__(self, *names):
        super().__init__()
        self.addresses = {name: f"10.77.0.{number}" for number, name in enumerate(names, 1)}
        self._holders = {}

    def __enter__(self):
        if not may("--net", "ip", "link", "add", "hub", "type", "bridge"):
            pytest.skip("no right to make network namespaces")
        for name in ("hub", *self.addresses):
            # The namespace lasts while `cat` waits for its input.
            holder = self.enter_context(started(["unshare", "--net", "sh", "-c", "echo; exec cat"]))
            holder.stdout.readline()
            self._holders[name] = holder.pid
        self.ip("hub", "link add hub up type bridge")
        for name, address in self.addresses.items():
            pair = f"link add to-{name} up master hub type veth peer name eth0 netns {self._holders[name]}"
            self.ip("hub", pair)
            self.ip(name, f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up")
        return self

    def inside(self, name):
        return ["nsenter", f"--net=/proc/{self._holders[name]}/ns/net"]

    def ip(self, name, *commands):
        command = [*self.inside(name), "ip", "-batch", "-"]
        subprocess.run(command, input="\n".join([*commands, ""]), text=True, check=True)
