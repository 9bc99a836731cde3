"""Finding classes by entry point or by `module:Class`. Shipped ones are found exactly as users' are."""

import logging
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from faultinject.words import recognise, suggest
from fts.plugins import edits as edits  # it must see each module being imported
from fts.plugins.folders import hidden_files, import_named, latest_folder

T = TypeVar("T")

_allowed: tuple[str, ...] | None = None


@cache
def installed(group: str) -> dict[str, str]:
    """The `module:Class` behind each name in an entry-point group."""
    from importlib.metadata import entry_points

    return dict(sorted((entry.name, entry.value) for entry in entry_points(group=group)))


def allow_only(code: Iterable[str]) -> None:
    """From now on, this process refuses any reference but these: each a `module:name` or a module."""
    global _allowed
    _allowed = tuple(code)


def import_object(reference: str) -> object:
    module, _, name = reference.partition(":")
    if _allowed is not None and reference not in _allowed and module not in _allowed:
        raise ValueError(f"'{reference}' is not allowed here; start the agent with --allow {reference}")
    try:
        found = getattr(import_named(module), name)
    except (Exception, SystemExit) as error:
        causes = [f"{type(error).__name__}: {error}", *hidden_files(module)]
        if module == "__main__":
            causes.append("another process cannot see a script or a notebook, so move it to a module")
        raise ValueError(f"cannot import '{reference}': {'; '.join(causes)}") from error
    _tell_of_hidden_files(module, latest_folder())
    return found


@cache
def _tell_of_hidden_files(module: str, folder: Path | None) -> None:
    """Once for each scenario's folder."""
    for problem in hidden_files(module):
        logging.getLogger(__name__).warning("%s", problem)


def find_class(kind: str, group: str, parent: type[T]) -> type[T]:
    reference = kind if ":" in kind else installed(group).get(recognise(kind, installed(group)))
    if reference is None:
        noun = parent.__name__.lower()
        raise ValueError(f"unknown {noun} '{kind}'; {suggest(kind, [*installed(group), 'module:Class'])}")
    found = import_object(reference)
    if not (isinstance(found, type) and issubclass(found, parent)):
        raise ValueError(f"'{reference}' is not a subclass of fts.{parent.__name__}")
    return found


def kind_of(cls: type, group: str) -> str:
    """The `kind` under which `find_class` finds this class."""
    for name, reference in installed(group).items():
        module, _, attribute = reference.partition(":")
        if getattr(sys.modules.get(module), attribute, None) is cls:
            return name
    return f"{cls.__module__}:{cls.__qualname__}"
