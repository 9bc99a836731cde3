"""The parent of a run's node processes on one host.

It is a fresh interpreter that loads the system once, and forks a blank process whenever it is asked. That
takes milliseconds, where loading takes half a second. Forking is safe here: the launcher has no thread, no
ZeroMQ context and no event loop, and it never runs a node, so it has no state of the run to hand down.

When the line to its own parent closes, however that died, it kills its children and removes the folder.
"""

import ctypes
import gc
import os
import select
import shutil
import signal
import sys
import time
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NoReturn

from msgspec.msgpack import decode, encode
from pydantic import ValidationError

from faultinject.faults import Fault
from fts.architecture import Blueprint
from fts.errors import RunError
from fts.machine.disk import Disk
from fts.plugins import allow_only, installed
from fts.plugins.folders import search_also
from fts.runtime.live import hosting, node_process
from fts.runtime.system import ARCHITECTURES, WORKLOADS, System

MOST_PROCESSES = 512
_PR_SET_PDEATHSIG = 1


class Launcher:
    _prepare: hosting.Prepare
    _blueprint: Blueprint

    def __init__(self, line: Connection, folder: Path) -> None:
        self._line = line
        self._folder = folder
        self._pids: dict[int, int] = {}
        self._prctl = ctypes.CDLL(None).prctl

    def serve(self) -> None:
        scope = decode(self._line.recv_bytes(), type=hosting.Scope)
        sys.path[:] = dict.fromkeys([*scope.path, *sys.path])
        for folder in scope.folders:
            search_also(Path(folder))
        if scope.allowed is not None:
            allow_only([*scope.allowed, *installed(ARCHITECTURES).values(), *installed(WORKLOADS).values()])
        woken, wake = os.pipe2(os.O_NONBLOCK)
        signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        watch = select.poll()
        for descriptor in (woken, self._line.fileno()):
            watch.register(descriptor, select.POLLIN)
        while True:
            for descriptor, _ in watch.poll():
                if descriptor == woken:
                    os.read(woken, 4096)
                    self._reap()
                else:
                    self._obey(hosting.ORDERS.decode(self._line.recv_bytes()))

    def end_all(self) -> None:
        for pid in self._pids.values():
            os.kill(pid, signal.SIGKILL)
        for pid in self._pids.values():
            os.waitpid(pid, 0)

    def tell(self, news: hosting.News) -> None:
        self._line.send_bytes(encode(news))

    def _obey(self, order: hosting.Order) -> None:
        match order:
            case hosting.Prepare():
                self._load(order)
            case hosting.Start() if len(self._pids) >= MOST_PROCESSES:
                raise RunError(f"a host runs {MOST_PROCESSES} processes at most")
            case hosting.Start(token) if token not in self._pids:
                launcher = os.getpid()
                self._pids[token] = os.fork() or self._become_node(launcher, token)
            case hosting.Signal(token, name, at_ns) if token in self._pids:
                os.kill(self._pids[token], signal.Signals[name])
                self.tell(hosting.Signalled(at_ns, time.monotonic_ns()))

    def _load(self, prepare: hosting.Prepare) -> None:
        self._prepare, self._blueprint = prepare, System.model_validate(prepare.system).blueprint
        Fault.model_rebuild()  # or each process would build the validator at its first fault
        if any(isinstance(part, Disk) for part in self._blueprint.hardware):
            import_module("fts.runtime.live.medium")
        gc.freeze()  # a collection in a child would copy every page that it shares

    def _reap(self) -> None:
        for token, pid in list(self._pids.items()):
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                del self._pids[token]
                self.tell(hosting.Ended(token, os.waitstatus_to_exitcode(status)))

    def _become_node(self, launcher: int, token: int) -> NoReturn:
        try:
            signal.set_wakeup_fd(-1)
            for number in (signal.SIGCHLD, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            self._line.close()
            os.setsid()  # Linux shares the processor among sessions, and each component needs a share
            # By a signal from the kernel, because a stopped process cannot notice anything itself.
            self._prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() == launcher:
                node_process.main(self._prepare, self._blueprint, self._folder, token)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)


def _describe(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return error.errors()[0]["msg"].removeprefix("Value error, ")
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}"


def main(descriptor: str, folder: str) -> None:
    launcher = Launcher(Connection(int(descriptor)), Path(folder))
    try:
        launcher.serve()
    except (EOFError, ConnectionError):
        pass
    except Exception as error:
        with suppress(ConnectionError):
            launcher.tell(hosting.GaveUp(_describe(error)))
    finally:
        launcher.end_all()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # a run waits for this, and there is nothing left to tidy
