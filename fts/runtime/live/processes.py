"""The OS processes of a live run. Each is a fresh interpreter, started before it is needed."""

import os
import signal
import subprocess
import sys
from dataclasses import dataclass, field

from fts.machine.message import Message
from fts.runtime.live.control import Vitals


@dataclass(eq=False)
class NodeProcess:
    token: str
    popen: subprocess.Popen[bytes]
    endpoint: str
    name: str | None = None
    """The component that it is, once assigned."""
    held: list[Message] | None = field(default_factory=list)
    """Orders that wait for the process to be ready. None once it is."""
    equipped: bool = False
    """Whether it has made its device."""
    stopped: bool = False
    killed: bool = False
    vitals: Vitals = Vitals(0, 0, 0, False)  # noqa: RUF009

    @property
    def loaded(self) -> bool:
        return self.equipped if self.name else self.held is None

    def set_stopped(self, stopped: bool) -> None:
        self.stopped = stopped
        self.popen.send_signal(signal.SIGSTOP if stopped else signal.SIGCONT)

    def kill(self) -> None:
        self.killed = True
        self.popen.kill()


class Processes:
    def __init__(self, supervisor: str, folder: str) -> None:
        self.by_token: dict[str, NodeProcess] = {}
        self._supervisor = supervisor
        self._folder = folder
        self._blank: list[NodeProcess] = []

    def alive(self) -> list[NodeProcess]:
        return [process for process in self.by_token.values() if not process.killed]

    def start_blank(self) -> None:
        token = f"p{len(self.by_token)}"
        module = "fts.runtime.live.node_process"
        command = [sys.executable, "-P", "-m", module, self._supervisor, token, str(os.getpid())]
        popen = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=2,  # what a node prints must not spoil `--json`
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the supervisor, which then ends them
        )
        self.by_token[token] = process = NodeProcess(token, popen, f"ipc://{self._folder}/{token}")
        self._blank.append(process)

    def take_blank(self) -> NodeProcess:
        if len(self._blank) < 2:
            self.start_blank()
        return self._blank.pop(0)

    def end_all(self) -> None:
        for process in self.by_token.values():
            process.kill()
        for process in self.by_token.values():
            process.popen.wait()
