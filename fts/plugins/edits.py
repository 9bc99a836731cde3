"""Whether a user's modules, as this process holds them, are still what their files say.

Another process can only import the files. So where they differ, it would run other code than this one.
"""

import os
import sys
import sysconfig
import time
from collections.abc import Iterator
from functools import cache
from pathlib import PurePath
from types import ModuleType
from typing import NamedTuple

_OURS = ("fts", "faultinject")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class Source(NamedTuple):
    module: str
    file: str
    imported_ns: int
    changed_ns: int

    @property
    def edited(self) -> bool:
        return self.changed_ns > self.imported_ns


class _ImportLog:
    """Stands first among the finders, and finds nothing: Python keeps no record of when it read a module."""

    def __init__(self) -> None:
        self.began_ns = time.time_ns()
        self.imported_ns: dict[str, int] = {}
        self.reloads = 0

    def find_spec(self, name: str, path: object = None, target: ModuleType | None = None) -> None:
        self.imported_ns[name] = time.time_ns()
        self.reloads += target is not None


_LOG = _ImportLog()
sys.meta_path.insert(0, _LOG)


def reloads() -> int:
    return _LOG.reloads


@cache
def is_library(file: str, flavour: type[PurePath] = PurePath) -> bool:
    path = flavour(file)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or not _LIBRARY_FOLDERS.isdisjoint(path.parts)


def module_files() -> Iterator[tuple[str, str]]:
    """The name and the file of each loaded module that has source."""
    for name, module in sys.modules.copy().items():
        if not issubclass(type(module), ModuleType):
            continue
        file = object.__getattribute__(module, "__dict__").get("__file__")  # without waking a lazy module
        if isinstance(file, str) and file.endswith(".py") and name not in ("__main__", "__mp_main__"):
            yield name, file


def users_sources() -> Iterator[Source]:
    for name, file in module_files():
        if not is_library(file) and name.partition(".")[0] not in _OURS:
            yield Source(name, file, _LOG.imported_ns.get(name, _LOG.began_ns), _changed_ns(file))


def _changed_ns(file: str) -> int:
    """A file that is moved into place keeps its old mtime. One from an archive may have a future one."""
    try:
        status = os.stat(file)
    except OSError:
        return 0
    now_ns = time.time_ns()
    return max((each for each in (status.st_mtime_ns, status.st_ctime_ns) if each <= now_ns), default=0)
