"""The OS processes of a live run, as seen from above: hosts, their launchers and their node processes."""

import asyncio
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Pipe

import zmq
from msgspec.msgpack import encode

from fts.errors import RunError
from fts.machine.message import Message
from fts.runtime.live import hosting
from fts.runtime.live.control import Vitals

_LONGEST_FOLDER = 80  # an ipc path ends at 107 bytes
_PARTING_S = 10


def require_platform() -> None:
    if sys.platform != "linux" or not hasattr(os, "fork") or not hasattr(signal, "SIGSTOP"):
        raise RunError("live runs need Linux, for its signals and processes; virtual runs work here")
    if not zmq.has("ipc"):
        raise RunError("live runs need a ZeroMQ with ipc sockets; virtual runs work here")


class Host(ABC):
    """A machine that runs node processes."""

    name: str
    dropped = 0
    """Malformed frames that came from it."""

    @property
    def ahead_ns(self) -> int:
        """How far its monotonic clock is ahead of the supervisor's."""
        return 0

    @abstractmethod
    def tell(self, order: hosting.Order) -> None: ...
    @abstractmethod
    def close(self) -> None: ...


class LocalHost(Host):
    """This machine: a private folder, and a launcher."""

    name = "this host"

    def __init__(self, hear: Callable[[Host, hosting.News], None], scope: hosting.Scope) -> None:
        self._hear = hear
        self._loop = asyncio.get_running_loop()
        short = len(tempfile.gettempdir().encode()) < _LONGEST_FOLDER
        self.folder = tempfile.mkdtemp(prefix="fts-", dir=None if short else "/tmp")
        self._line, theirs = Pipe()
        command = [sys.executable, "-P", "-m", "fts.runtime.live.launcher", str(theirs.fileno()), self.folder]
        try:
            self._launcher = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a node prints must not spoil `--json`
                pass_fds=[theirs.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"},
                start_new_session=True,  # Ctrl-C is for the supervisor, which then ends them
            )
        except OSError:
            os.rmdir(self.folder)
            raise
        finally:
            theirs.close()
        self._loop.add_reader(self._line.fileno(), self._listen)
        self.tell(scope)

    def tell(self, order: hosting.Order | hosting.Scope) -> None:
        with suppress(ConnectionError):  # `_listen` finds out why
            self._line.send_bytes(encode(order))

    def _listen(self) -> None:
        try:
            news = hosting.NEWS.decode(self._line.recv_bytes())
        except (EOFError, ConnectionError):
            self._loop.remove_reader(self._line.fileno())
            news = hosting.GaveUp("its launcher ended")
        self._hear(self, news)

    def close(self) -> None:
        self._loop.remove_reader(self._line.fileno())
        self._line.close()
        try:
            self._launcher.wait(_PARTING_S)
        except subprocess.TimeoutExpired:
            self._launcher.kill()
            self._launcher.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


@dataclass(eq=False)
class NodeProcess:
    token: int
    host: Host
    endpoint: str = ""
    """Where it takes packets, once it is ready."""
    pid: int = 0
    name: str | None = None
    """The component that it is, once assigned."""
    equipped: bool = False
    """Whether it has made its device."""
    stopped: bool = False
    held: list[Message] = field(default_factory=list)
    """Orders that wait while it is stopped, so that none overtakes the signal."""
    killed: bool = False
    vitals: Vitals = Vitals()  # noqa: RUF009

    @property
    def identity(self) -> bytes:
        """On the control socket."""
        return b"p%d" % self.token


class Pool:
    """Every process of a run, with some blank ones kept ready on each host."""

    def __init__(self) -> None:
        self.all: list[NodeProcess] = []
        self.by_identity: dict[bytes, NodeProcess] = {}
        self._blank: list[NodeProcess] = []

    def start(self, host: Host) -> None:
        process = NodeProcess(len(self.all), host)
        self.all.append(process)
        self.by_identity[process.identity] = process
        self._blank.append(process)
        host.tell(hosting.Start(process.token))

    def blank(self, host: Host) -> int:
        return sum(process.host is host for process in self._blank)

    def take(self, host: Host) -> NodeProcess | None:
        """A blank process, if one is ready."""
        for process in self._blank:
            if process.host is host and process.endpoint:
                self._blank.remove(process)
                return process
        return None
