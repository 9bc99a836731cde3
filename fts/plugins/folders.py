"""Modules that lie beside a scenario.

Their folder never goes on `sys.path`, where any library that probes for an optional module would run a file
of that name. A finder of last resort serves the module that a scenario names, and what that module imports.
It also joins a user's package `architectures` with the shipped one, whichever of the two Python found.
"""

import filecmp
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import FrameType, ModuleType

_SHIPPED = "architectures"
_INSTALLATION = Path(__file__).parents[2]

_folders: list[Path] = []
"""The latest scenario's is first."""
_homes: dict[str, Path] = {}
"""The folder of each module or package that was found in one."""
_shelves: dict[Path, dict[str, ModuleType]] = {}
"""A folder's modules, while another folder's of the same names are in `sys.modules`."""


def search_also(folder: Path) -> None:
    """Let `module:name` be found here before any earlier folder, unless an installed module has that name."""
    if _folders[:1] == [folder]:
        return
    _folders[:] = [folder, *(each for each in _folders if each != folder)]
    importlib.invalidate_caches()
    for name, home in list(_homes.items()):
        if home != folder and _find_in(folder, name):
            del _homes[name]
            for each in [each for each in sys.modules if f"{each}.".startswith(f"{name}.")]:
                _shelves.setdefault(home, {})[each] = sys.modules.pop(each)
    for name, module in _shelves.pop(folder, {}).items():
        sys.modules[name], _homes[name] = module, folder


def latest_folder() -> Path | None:
    return next(iter(_folders), None)


def folders_in_use() -> list[Path]:
    """What another process must `search_also`, in this order, to find the same modules."""
    homes = set(_homes.values())
    return [folder for folder in reversed(_folders) if folder in homes]


def import_named(module: str) -> ModuleType:
    if module not in sys.modules:
        importlib.invalidate_caches()  # it may have been written a moment ago
    return importlib.import_module(module)


def hidden_files(module: str) -> Iterator[str]:
    """A sentence for each file that is passed over, as this module loads, for another of its name."""
    package = module.partition(".")[0]
    for name in dict.fromkeys((module, package)):
        if _folders and (clash := _clash(_folders[0], name)):
            yield f"{clash[0]} is hidden by {clash[1]}, which has its name; rename it"
    if package == _SHIPPED:
        for name in [name for name in sys.modules if name.partition(".")[0] == _SHIPPED]:
            if clash := _clash(_INSTALLATION, name):
                yield f"{clash[1]} hides fts's own {name}; rename it"


def _clash(folder: Path, name: str) -> tuple[str, str] | None:
    """The module's file in this folder and the one that was loaded, if they differ."""
    loaded, spec = sys.modules.get(name), _find_in(folder, name)
    if not (loaded and spec and spec.origin):
        return None
    other = getattr(loaded, "__file__", None) or "a built-in module"
    if other == spec.origin or (os.path.isfile(other) and filecmp.cmp(spec.origin, other)):
        return None
    joined = name == _SHIPPED and spec.submodule_search_locations and hasattr(loaded, "__path__")
    if joined and (folder == _INSTALLATION or not _has_code(spec.origin)):
        return None
    return spec.origin, other


def _has_code(file: str) -> bool:
    import ast

    try:
        return any(not isinstance(each, ast.Expr) for each in ast.parse(Path(file).read_bytes()).body)
    except (OSError, SyntaxError, ValueError):
        return True


def _find_in(folder: Path, name: str) -> ModuleSpec | None:
    *packages, last = name.split(".")
    # By its last part alone, since the path of a namespace package would look for its parent.
    found = PathFinder.find_spec(last, [str(folder.joinpath(*packages))])
    if found is None or (found.origin and not packages):
        return found
    if found.origin:
        return PathFinder.find_spec(name, [str(folder.joinpath(*packages))])
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = [str(folder.joinpath(*packages, last))]
    return spec


def _folders_open_to(frame: FrameType | None) -> Sequence[Path]:
    """Those from which the code that began this import may have a module."""
    while frame and str(frame.f_globals.get("__name__")).startswith(("importlib", "_frozen_importlib")):
        frame = frame.f_back
    importer = frame.f_globals if frame else {}
    if importer is globals():
        return _folders
    file = Path(importer.get("__file__") or "")
    depth = str(importer.get("__name__")).count(".") + (file.stem == "__init__")
    home = next(iter(file.parents[depth:]), None)
    return [home] if home in _folders and home != _INSTALLATION else []


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: ModuleType | None = None) -> ModuleSpec | None:
        package = name.rpartition(".")[0]
        if package not in ("", _SHIPPED):
            return None
        if package and (shipped := _find_in(_INSTALLATION, name)):
            return shipped
        reloaded = target is not None and name in _homes
        for folder in [_homes[name]] if reloaded else _folders_open_to(sys._getframe(1)):
            if spec := _find_in(folder, name):
                _homes[name] = folder
                return spec
        return None


sys.meta_path.append(_Finder)
