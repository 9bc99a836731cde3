"""CURVE key pairs, in the files that ZeroMQ's own tools read: `NAME.key` and `NAME.key_secret`."""

import os
import re
import struct
from pathlib import Path

import zmq

from fts.errors import InputError, RunError
from fts.files.text import read_text
from fts.results import Result

_MOST_BYTES = 65_536


class KeygenResult(Result, kw_only=True, tag="keygen"):
    public_key: str
    public_file: str
    secret_file: str


def new_pair() -> tuple[str, str]:
    """The public key and the secret one."""
    require_curve()
    public, secret = zmq.curve_keypair()
    return public.decode(), secret.decode()


def require_curve() -> None:
    if not zmq.has("curve"):
        raise RunError("runs across hosts need a ZeroMQ with CURVE; pyzmq's own wheels have it")


def keygen(name: str | Path) -> KeygenResult:
    """Write a new key pair to `NAME.key` and `NAME.key_secret`. It never overwrites a key."""
    public, secret = new_pair()
    public_file, secret_file = Path(f"{name}.key"), Path(f"{name}.key_secret")
    for path in (public_file, secret_file):
        if os.path.lexists(path):
            raise InputError(f"{path}: it exists already; choose another name, or delete the old pair")
    text = f'curve\n    public-key = "{public}"\n'
    try:
        public_file.parent.mkdir(parents=True, exist_ok=True)
        _create(secret_file, f'# Keep this on its own host.\n{text}    secret-key = "{secret}"\n', 0o600)
        _create(public_file, f"# Give this to the other side.\n{text}", 0o644)
    except OSError as error:
        raise RunError(f"{error.filename or name}: {error.strerror}") from None
    return KeygenResult(public_key=public, public_file=str(public_file), secret_file=str(secret_file))


def _create(path: Path, text: str, mode: int) -> None:
    with open(path, "x", encoding="ascii", opener=lambda file, flags: os.open(file, flags, mode)) as file:
        file.write(text)


def read_public(path: Path) -> str:
    return _read(path, "public", "NAME.key")


def read_secret(path: Path) -> str:
    return _read(path, "secret", "NAME.key_secret")


def _read(path: Path, half: str, file: str) -> str:
    from zmq.utils import z85

    found = re.search(rf'^\s*{half}-key\s*=\s*"(.{{40}})"', read_text(path, _MOST_BYTES), re.MULTILINE)
    if not found:
        raise InputError(f"{path}: it holds no {half} key; give the {file} that `fts keygen NAME` writes")
    try:
        z85.decode(found[1])
    except (KeyError, ValueError, struct.error):
        raise InputError(f"{path}: its {half} key is damaged") from None
    return found[1]
