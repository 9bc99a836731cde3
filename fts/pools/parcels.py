"""A call, packed for a worker. The worker makes it only with the very code that the caller holds."""

import io
import pickle
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fts.errors import InputError, RunError
from fts.plugins.edits import users_sources
from fts.plugins.folders import folders_in_use, search_also
from fts.runtime.system import System


class OtherCodeError(RunError):
    """No worker can import the code that the caller holds."""


class StaleWorkerError(RunError):
    """This worker loaded a module before it was edited. A new one would do."""


def _edited(module: str) -> OtherCodeError:
    problem = f"workers would run other code for {module}, whose file has changed since it was imported"
    return OtherCodeError(f"{problem}; reload it")


@dataclass(frozen=True)
class Parcel:
    sealed: bytes
    """Pickled, so that nothing on its way needs a user's code."""
    folders: list[Path]
    edited: frozenset[str]
    """The modules of which the caller holds an earlier version than the file."""
    since_ns: int

    def open(self) -> Callable[[], Any]:
        for folder in self.folders:
            search_also(folder)
        try:
            call: Callable[[], Any] = pickle.loads(self.sealed)
        except (InputError, ImportError, AttributeError) as error:
            problem = f"a worker cannot load the scenario; is your code installed there? {error}"
            raise OtherCodeError(problem) from None
        return call

    def refuse_edited(self, loaded: Iterable[str]) -> None:
        if edited := self.edited.intersection(loaded):
            raise _edited(min(edited))

    def call_on_this_host(self) -> Any:
        """For a worker that has the caller's files and clock."""
        for source in users_sources():
            if source.edited and source.changed_ns < self.since_ns:
                raise StaleWorkerError(f"a worker holds an old {source.module}")
        done = self.open()()
        for source in users_sources():  # afterwards, since a function may import a module as it runs
            if source.module in self.edited or self.since_ns < source.changed_ns < source.imported_ns:
                raise _edited(source.module)
        return done


class _Pickler(pickle.Pickler):
    """A system travels as the names of its classes, so each name must lead to that class."""

    edited: frozenset[str]

    def reducer_override(self, value: object) -> Any:
        for cls in (type(value.architecture), type(value.workload)) if isinstance(value, System) else ():
            module, name = cls.__module__, cls.__qualname__
            if module == "__main__" or "." in name:
                raise OtherCodeError(f"workers cannot import {name}; define it at the top of a module")
            if getattr(sys.modules.get(module), name, None) is not cls:
                raise OtherCodeError(f"{module} now has another {name}; load the scenario again")
            if module in self.edited:
                raise _edited(module)
        return NotImplemented


class Packer:
    """Packs the calls of one piece of work, for the code as it was when that began."""

    def __init__(self) -> None:
        self._since_ns = time.time_ns()
        self._edited = frozenset(source.module for source in users_sources() if source.edited)

    def pack(self, call: Callable[[], object]) -> Parcel:
        pickler = _Pickler(sealed := io.BytesIO())
        pickler.edited = self._edited
        pickler.dump(call)
        return Parcel(sealed.getvalue(), folders_in_use(), self._edited, self._since_ns)
