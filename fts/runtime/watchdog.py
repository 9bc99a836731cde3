"""Breaks into a handler that never returns.

A thread does the watching, because signals reach only a main thread and workers may run in others. It counts
processor time, so a busy host raises no false alarm.
"""

import ctypes
import os
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

from fts.errors import NodeError
from fts.machine.node import Node

PATIENCE_S = 2.0


class _Stuck(BaseException):
    """Not an `Exception`, so that the handler's own `except` does not swallow it."""

    def blame(self, at_ns: int, seed: int) -> NodeError:
        frames = list(traceback.walk_tb(self.__traceback__))
        nodes = [node for frame, _ in frames if isinstance(node := frame.f_locals.get("self"), Node)]
        frame, line = frames[-1]
        problem = (
            f"endless loop: model time stood still for {PATIENCE_S:g} s ({frame.f_code.co_filename}:{line})"
        )
        return NodeError(nodes[-1].name if nodes else "a node", at_ns, seed, problem)


@dataclass
class _Watch:
    progress: Callable[[], object]
    seen: object = None
    since_s: float = 0.0


_WATCHES: dict[int, _Watch] = {}


def _patrol() -> None:
    while True:
        time.sleep(PATIENCE_S / 8)
        for thread, watch in _WATCHES.copy().items():
            progress, now_s = watch.progress(), time.process_time()
            if progress != watch.seen:
                watch.seen, watch.since_s = progress, now_s
            elif now_s - watch.since_s > PATIENCE_S:
                watch.since_s = now_s
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Stuck))


@cache
def _start_patrol(process: int) -> None:
    threading.Thread(target=_patrol, name="fts watchdog", daemon=True).start()


@contextmanager
def watched(progress: Callable[[], object], now: Callable[[], int], seed: int) -> Iterator[None]:
    """End the block with a `NodeError` if `progress()` stops changing."""
    _start_patrol(os.getpid())
    _WATCHES[threading.get_ident()] = _Watch(progress)
    try:
        yield
    except _Stuck as stuck:
        raise stuck.blame(now(), seed) from None
    finally:
        del _WATCHES[threading.get_ident()]
