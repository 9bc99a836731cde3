"""Spreading trials over processes or a cluster. Results come back in order, so the workers change nothing."""

import logging
import math
import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing
from functools import cache, partial
from typing import Protocol, TypeVar

from fts.errors import InputError, RunError
from fts.pools.parcels import OtherCodeError, Packer, StaleWorkerError

Job = TypeVar("Job")
Done = TypeVar("Done")

Progress = Callable[[int, int], None]
"""Called with the number of trials done and the number planned."""

Workers = int | str | None
"""So many local processes, the address of a Dask scheduler, or None for a process on each core."""

_LARGEST_BATCH = 25


class Pool(Protocol):
    def submit(self, call: Callable[[], Done]) -> Future[Done]: ...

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


def _open_pool(workers: int | str) -> AbstractContextManager[Pool]:
    if isinstance(workers, int):
        from fts.pools.local_pool import local_pool

        return local_pool(workers)
    try:
        from fts.pools.dask_pool import dask_pool
    except ModuleNotFoundError as error:
        raise RunError(f"--cluster needs Dask ({error}): pip install 'fts-testbed[cluster]'") from None
    return dask_pool(workers)


def _work_through(work: Callable[[Job], Done], jobs: Sequence[Job]) -> list[Done]:
    return [work(job) for job in jobs]


def _in_batches(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | str
) -> Generator[Done, None, None]:
    Packer().pack(partial(work, jobs[0]))  # what no worker could load is refused before one is started
    with _open_pool(workers) as pool:
        pending: deque[Future[list[Done]]] = deque()
        sent = 0
        while pending or sent < len(jobs):
            ahead = 4 * pool.size()
            while len(pending) < ahead and sent < len(jobs):
                # Batches are small at first, for early results, and at last, so that all finish together.
                size = min(_LARGEST_BATCH, 1 + sent // 4, math.ceil((len(jobs) - sent) / ahead))
                pending.append(pool.submit(partial(_work_through, work, jobs[sent : sent + size])))
                sent += size
            batch = pool.result(pending.popleft())
            if pending or sent < len(jobs):
                yield from batch
    yield from batch  # a reader that stops within the last one has given nothing up


@cache
def _tell_once(problem: str) -> None:
    logging.getLogger(__name__).warning("The trials run in this process alone: %s", problem)


def spread(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: Workers = None
) -> Generator[Done, None, None]:
    """`map(work, jobs)` on these workers, with only a few batches ahead of the reader.

    Local workers that hold old code are replaced. What none of them could import runs in this process.
    """
    workers, done = default_workers() if workers is None else workers, 0
    if jobs and isinstance(workers, str):
        yield from _in_batches(work, jobs, workers)
        return
    while isinstance(workers, int) and min(workers, len(jobs) - done) > 1:
        try:
            with closing(_in_batches(work, jobs[done:], workers)) as results:
                for result in results:
                    done += 1
                    yield result
        except StaleWorkerError:
            continue
        except OtherCodeError as error:
            _tell_once(str(error))
            break
    yield from map(work, jobs[done:])
