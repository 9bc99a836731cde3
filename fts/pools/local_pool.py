"""Workers on this machine. They stay warm between calls, for as long as they hold the caller's code."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import TypeVar

import psutil
from loky import get_reusable_executor

from fts.errors import RunError
from fts.plugins.edits import reloads
from fts.pools.parcels import Packer

Done = TypeVar("Done")

_ORPHAN_CHECK_S = 0.2
_FEEDER_PATIENCE_S = 2
_SAFE_PATH = "PYTHONSAFEPATH"
"""Without it, a starting interpreter looks for modules in the current folder, `org.py` among them."""


def _wait_for_end_of(pid: int) -> None:
    """Not by `getppid`: on Windows it never changes, and in a virtual environment it names a launcher."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_ORPHAN_CHECK_S)


def _serve(parent: int, path: list[str], _reloads: int) -> None:
    """A worker leaves Ctrl-C and warnings to its parent, and does not outlive it.

    loky replaces the workers when these arguments change.
    """

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    sys.path[:] = path
    logging.getLogger("fts.plugins").setLevel(logging.ERROR)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, name="fts orphan check", daemon=True).start()


@contextmanager
def _safe_path() -> Iterator[None]:
    """For the resource trackers, which take no environment but this process's."""
    before, os.environ[_SAFE_PATH] = os.environ.get(_SAFE_PATH), "1"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_SAFE_PATH, None)
        else:
            os.environ[_SAFE_PATH] = before


class _LocalPool:
    """Fresh interpreters that, unlike multiprocessing's, do not run the caller's script again."""

    def __init__(self, processes: int) -> None:
        if sys.platform != "win32":  # or it starts with the first worker, and lets Ctrl-C through
            resource_tracker.ensure_running()
        self._processes, self._packer = processes, Packer()
        self._executor = get_reusable_executor(
            processes,
            initializer=_serve,
            initargs=(os.getpid(), [os.path.abspath(entry) for entry in sys.path], reloads()),
            env={"OPENBLAS_NUM_THREADS": "1", _SAFE_PATH: "1"},
        )

    def size(self) -> int:
        return self._processes

    def submit(self, call: Callable[[], Done]) -> Future[Done]:
        future: Future[Done] = self._executor.submit(self._packer.pack(call).call_on_this_host)
        return future

    def result(self, future: Future[Done]) -> Done:
        return future.result()

    def start(self) -> None:
        if sys.platform == "win32":
            self._executor.submit(int)
        else:
            # Processes inherit the mask, so that Ctrl-C cannot reach one that is still starting.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                self._executor.submit(int)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def abandon(self) -> None:
        self._executor.shutdown(kill_workers=True)
        # That thread releases the queue's semaphores. Cut short by our exit, it makes loky warn of a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(_FEEDER_PATIENCE_S)


@contextmanager
def local_pool(processes: int) -> Iterator[_LocalPool]:
    """It stays warm for the next call, unless this one is given up."""
    pool = None
    try:
        with _safe_path():
            pool = _LocalPool(processes)
            pool.start()
        yield pool
    except BrokenExecutor:
        raise RunError("a worker process died: it was killed, ran out of memory, or crashed") from None
    except BaseException:
        if pool:
            pool.abandon()
        raise
