"""Finding classes by entry point or by `module:Class`. Shipped ones are found exactly as users' are."""

import importlib
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from faultinject.words import recognise, suggest

T = TypeVar("T")

_allowed: tuple[str, ...] | None = None


@cache
def installed(group: str) -> dict[str, str]:
    """The `module:Class` behind each name in an entry-point group."""
    from importlib.metadata import entry_points

    return dict(sorted((entry.name, entry.value) for entry in entry_points(group=group)))


def search_also(folder: Path | str) -> None:
    """Let `module:name` be found in this folder, unless an installed module has that name."""
    if (entry := str(Path(folder).resolve())) not in sys.path:
        sys.path.append(entry)
    importlib.invalidate_caches()


def allow_only(code: Iterable[str]) -> None:
    """From now on, this process refuses any reference but these: each a `module:name` or a module."""
    global _allowed
    _allowed = tuple(code)


def import_object(reference: str) -> object:
    module, _, name = reference.partition(":")
    if _allowed is not None and reference not in _allowed and module not in _allowed:
        raise ValueError(f"'{reference}' is not allowed here; start the agent with --allow {reference}")
    try:
        return getattr(importlib.import_module(module), name)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import '{reference}': {type(error).__name__}: {error}") from error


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
