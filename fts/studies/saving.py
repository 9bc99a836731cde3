"""The folder that a study is saved in. It has one writer, and its files appear whole or not at all."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from fts.errors import InputError, RunError
from fts.files.writing import replace_whole, require_writable_folder
from fts.results import Result

MANIFEST_FILE, SCENARIO_FILE = "campaign.json", "scenario.yaml"
TRIALS_FILE, RESULT_FILE = "trials.jsonl", "result.json"
FILES = (RESULT_FILE, TRIALS_FILE, MANIFEST_FILE, SCENARIO_FILE)

Options = ParamSpec("Options")
Found = TypeVar("Found")


class UnsavedError(RunError):
    """The study was carried out, but its folder could not be written."""

    def __init__(self, problem: str, result: Result) -> None:
        super().__init__(problem)
        self.result = result


def holds_a_result(folder: Path) -> bool:
    return any((folder / name).exists() for name in FILES)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and be its only writer. The lock ends with the process, however that ends."""
    require_writable_folder(folder)
    busy = InputError(f"{folder}: another campaign is writing here now, or another lifetime or comparison")
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if sys.platform == "win32":  # it cannot lock a folder, but removes this file once it is closed
                try:
                    held.callback(
                        os.close, os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
                    )
                except FileExistsError:
                    raise busy from None
            else:
                import fcntl

                held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise busy from None
                except OSError:
                    pass  # some network file systems have no locks
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None
        yield


def claims_out(study: Callable[Options, Found]) -> Callable[Options, Found]:
    """The study has the folder in its keyword `out` to itself, from before its work until it returns."""

    @wraps(study)
    def claiming(*arguments: Options.args, **options: Options.kwargs) -> Found:
        out = options.get("out")
        if not (out and isinstance(out, str | os.PathLike)):
            return study(*arguments, **options)
        folder, is_new = Path(out), not os.path.lexists(out)
        with locked(folder):
            if holds_a_result(folder):
                raise InputError(f"{folder}: it already holds a result; choose another folder")
            try:
                return study(*arguments, **options)
            except BaseException:
                if is_new:
                    with suppress(OSError):
                        folder.rmdir()
                raise

    return claiming


def write_whole(path: Path, text: str) -> None:
    """In a locked folder. The draft has one name, so the next write clears up after a killed one."""
    replace_whole(path, text.encode(), path.with_name(f".{path.name}.part"))


def save_result(folder: Path, result: Result, others: Mapping[str, str] | None = None) -> None:
    """All of the files or none, and over no file that is there."""
    files = {**(others or {}), RESULT_FILE: result.to_json() + "\n"}
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise UnsavedError(f"{folder}: it already has a {taken[0]}, which is kept", result)
    try:
        with ExitStack() as undo:
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                write_whole(folder / name, text)
                undo.callback((folder / name).unlink)
            undo.pop_all()
    except OSError as error:
        raise UnsavedError(f"{folder}: {error.strerror}", result) from None
