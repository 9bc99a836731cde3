"""Spreading trials over processes. Results come back in order, so the worker count changes nothing."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import TypeVar

from fts.errors import RunError

Job = TypeVar("Job")
Done = TypeVar("Done")

Progress = Callable[[int, int], None]
"""Called with the number of trials done and the number planned."""

_LARGEST_BATCH = 25


def default_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _work_through(work: Callable[[Job], Done], jobs: Sequence[Job]) -> list[Done]:
    return [work(job) for job in jobs]


def _local_pool(workers: int) -> Executor:
    """Fresh interpreters that, unlike multiprocessing's, do not run the caller's script again."""
    from loky import get_reusable_executor

    executor: Executor = get_reusable_executor(workers, env={"OPENBLAS_NUM_THREADS": "1"})
    return executor


def spread(work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | None = None) -> Iterator[Done]:
    """`map(work, jobs)` on so many processes, with only a few batches ahead of the reader."""
    workers = workers or default_workers()
    if workers == 1 or len(jobs) < 2:
        yield from map(work, jobs)
        return
    executor, size = _local_pool(workers), min(_LARGEST_BATCH, math.ceil(len(jobs) / (8 * workers)))
    pending: deque[Future[list[Done]]] = deque()
    try:
        for start in range(0, len(jobs), size):
            pending.append(executor.submit(_work_through, work, jobs[start : start + size]))
            if len(pending) > 4 * workers:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    except BrokenExecutor as error:
        raise RunError(f"a worker process died: {error}") from None
    finally:
        for future in pending:
            future.cancel()
