"""The shipped examples, which run by name."""

import os
from pathlib import Path

from faultinject.words import recognise, suggest
from fts.errors import InputError


def examples() -> dict[str, Path]:
    """Every example by name. Scenarios lie at the top of the folder, other kinds in subfolders."""
    package = Path(__file__).parents[1]
    in_checkout = package.parent / "configs"
    folder = package / "configs" if (package / "configs").is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.rglob("*.*")) if path.is_file()}


def locate(source: str | Path) -> Path:
    """The file at this path, or else the example of this name."""
    path, shipped = Path(source), examples()
    name = recognise(str(source), shipped)
    if os.path.exists(path) and not (path.is_dir() and str(source) in shipped):
        return path
    if name in shipped:
        return shipped[name]
    hint = "" if path.suffix or len(path.parts) > 1 else f" or example; {suggest(source, shipped)}"
    raise InputError(f"{source}: no such file{hint}")
