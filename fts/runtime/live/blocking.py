"""Waiting for a coroutine from plain code, which may itself be called by an event loop, as in Jupyter."""

import asyncio
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

Done = TypeVar("Done")


def run_to_end(work: Coroutine[Any, Any, Done]) -> Done:
    """`asyncio.run`, in a thread of its own if this one has a loop. An interrupt cancels it either way."""
    if not _has_loop():
        return asyncio.run(work)
    loop = asyncio.new_event_loop()
    task = loop.create_task(work)

    def serve() -> Done:
        with asyncio.Runner(loop_factory=lambda: loop):
            return loop.run_until_complete(task)

    with ThreadPoolExecutor(1, "fts live") as thread:
        try:
            wait([served := thread.submit(serve)])
        except BaseException:
            with suppress(RuntimeError):  # it has just ended
                loop.call_soon_threadsafe(task.cancel)
            raise
    return served.result()


def _has_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
