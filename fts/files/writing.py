"""Writing a file whole or not at all, and finding out before the work whether it can be written."""

import errno
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from fts.errors import InputError, RunError


def replace_whole(path: Path, contents: bytes, draft: Path) -> None:
    """The old contents stay until all of the new are on the disk."""
    try:
        with draft.open("wb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_file(path: Path, contents: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if _is_stream(path) or not _replaced(Path(os.path.realpath(path)), contents):
            path.write_bytes(contents)
    except BrokenPipeError:
        pass  # its reader has had enough
    except OSError as error:
        raise RunError(f"{path}: {error.strerror}") from None


def _replaced(path: Path, contents: bytes) -> bool:
    """False for a file that cannot be swapped: in a folder that is not ours, or mounted on its own."""
    if path.exists():
        path.open("ab").close()  # a read-only file is to be kept
    try:
        replace_whole(path, contents, path.with_name(f".fts-{os.urandom(6).hex()}.part"))
    except OSError as error:
        if path.exists() and error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS):
            return False
        raise
    return True


def _is_stream(path: Path) -> bool:
    """A device, a pipe, or a name for something that is open already."""
    if path.as_posix().startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/")):
        return True
    return path.exists() and not (path.is_file() or path.is_dir())


def require_writable_file(path: Path) -> None:
    """It leaves nothing behind."""
    try:
        if _is_stream(path):
            return
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder; name a file")
        path.open("ab").close()
    except FileNotFoundError:
        _require_room_in(Path(os.path.realpath(path)).parent, path)
    except OSError as error:
        raise InputError(f"{path}: it cannot be written: {error.strerror}") from None


def require_writable_folder(folder: Path) -> None:
    """It need not exist yet, and is not made."""
    if os.path.isfile(folder):
        raise InputError(f"{folder}: this is a file; --out takes a folder")
    _require_room_in(folder.absolute(), folder)


def _require_room_in(folder: Path, wanted: Path) -> None:
    """By trying, since permissions say nothing of read-only mounts, quotas or root."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    try:
        with suppress(FileNotFoundError):
            folder.stat()  # a name may be too long
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise InputError(f"{wanted}: it cannot be written: {error.strerror}") from None


def refuse_other_kinds(path: Path, *suffixes: str) -> None:
    """A forgotten argument, as in `--html a.yaml b.yaml`, must not cost the user a file."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder; name a file, such as {path / 'report'}{suffixes[0]}")
    if os.path.isfile(path) and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: this file exists and is not {suffixes[0]}, so it is kept; name another")
