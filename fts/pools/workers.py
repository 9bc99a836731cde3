"""Spreading trials over processes or a cluster. Results come back in order, so the workers change nothing."""

import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol, TypeVar

from fts.errors import InputError, RunError

Job = TypeVar("Job")
Done = TypeVar("Done")

Progress = Callable[[int, int], None]
"""Called with the number of trials done and the number planned."""

Workers = int | str | None
"""So many local processes, the address of a Dask scheduler, or None for a process on each core."""

_LARGEST_BATCH = 25
_ORPHAN_CHECK_S = 0.2
_FEEDER_PATIENCE_S = 2


class Pool(Protocol):
    """An executor, and what `concurrent.futures` does not say about one."""

    @property
    def executor(self) -> Executor: ...

    def size(self) -> int:
        """How many batches it can work on at once, at present."""

    def result(self, future: Future[Done]) -> Done:
        """Wait for it. Trouble with the pool itself is a `RunError`."""


def default_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def choose_workers(workers: int | None, cluster: str | None) -> Workers:
    if workers is not None and cluster is not None:
        raise InputError("give --workers or --cluster, not both: a cluster brings its own workers")
    if workers is not None and workers < 1:
        raise InputError(f"it takes at least one worker, not {workers}")
    return workers if cluster is None else cluster


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_CHECK_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, name="fts orphan check", daemon=True).start()


class _LocalPool:
    """Fresh interpreters that, unlike multiprocessing's, do not run the caller's script again."""

    def __init__(self, processes: int) -> None:
        from multiprocessing import resource_tracker

        from loky import get_reusable_executor

        if sys.platform != "win32":  # or it starts with the first worker, and lets Ctrl-C through
            resource_tracker.ensure_running()
        self._processes = processes
        self.executor = get_reusable_executor(
            processes, initializer=_serve, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
        )

    def size(self) -> int:
        return self._processes

    def result(self, future: Future[Done]) -> Done:
        return future.result()

    def start(self) -> None:
        if sys.platform != "win32":
            # Processes inherit the mask, so that Ctrl-C cannot reach one that is still starting.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                self.executor.submit(int)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def abandon(self) -> None:
        self.executor.shutdown(kill_workers=True)
        # That thread releases the queue's semaphores. Cut short by our exit, it makes loky warn of a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(_FEEDER_PATIENCE_S)


@contextmanager
def _local_pool(processes: int) -> Iterator[Pool]:
    """It stays warm for the next call, unless this one is given up."""
    pool = _LocalPool(processes)
    try:
        pool.start()
        yield pool
    except BrokenExecutor:
        raise RunError("a worker process died: it was killed, ran out of memory, or crashed") from None
    except BaseException:
        pool.abandon()
        raise


def _open_pool(workers: int | str) -> AbstractContextManager[Pool]:
    if isinstance(workers, int):
        return _local_pool(workers)
    try:
        from fts.pools.dask_pool import dask_pool
    except ModuleNotFoundError as error:
        raise RunError(f"--cluster needs Dask ({error}): pip install 'fts-testbed[cluster]'") from None
    return dask_pool(workers)


def _work_through(work: Callable[[Job], Done], jobs: Sequence[Job]) -> list[Done]:
    return [work(job) for job in jobs]


def spread(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: Workers = None
) -> Generator[Done, None, None]:
    """`map(work, jobs)` on these workers, with only a few batches ahead of the reader."""
    workers = default_workers() if workers is None else workers
    if not jobs or (isinstance(workers, int) and min(workers, len(jobs)) < 2):
        yield from map(work, jobs)
        return
    with _open_pool(workers) as pool:
        pending: deque[Future[list[Done]]] = deque()
        sent = 0
        while pending or sent < len(jobs):
            ahead = 4 * pool.size()
            while len(pending) < ahead and sent < len(jobs):
                # Batches are small at first, for early results, and at last, so that all finish together.
                size = min(_LARGEST_BATCH, 1 + sent // 4, math.ceil((len(jobs) - sent) / ahead))
                pending.append(pool.executor.submit(_work_through, work, jobs[sent : sent + size]))
                sent += size
            batch = pool.result(pending.popleft())
            if pending or sent < len(jobs):
                yield from batch
    yield from batch  # a reader that stops within the last one has given nothing up
