"""Standard output and error that cannot end a command, whatever reads them and in whichever encoding."""

import codecs
import errno
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from fts.errors import RunError

_READER_LEFT = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # Windows gives the last
_IN_ASCII = {
    "≥": ">=", "≤": "<=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "→": "->",
    "…": "...", "µ": "u", "μ": "u", "λ": "lambda", "σ": "sigma", "∞": "inf",
}  # fmt: skip


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(each) or ascii(each)[1:-1] for each in lacking), error.end


codecs.register_error("fts", _spell_in_ascii)


class _Patient:
    """A stream that keeps its trouble for later. rich and typer would exit 1 on a broken pipe."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.trouble: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # or typer would write around this
            raise AttributeError(name)
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # typer tries bytes, to tell the kind of stream
            raise TypeError("write() takes text")
        encoding = self._stream.encoding or "utf-8"
        with self._noting_trouble():
            self._stream.write(text.encode(encoding, "fts").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self._noting_trouble():
            self._stream.flush()

    @contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.trouble = self.trouble or error
            # What is left in its buffer would fail again as Python exits, and change the status.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def patient_streams() -> Iterator[None]:
    """A reader that leaves is no error. Output that could not be stored is one, once the work is done."""
    with open(os.devnull, "w", encoding="utf-8") as nowhere:
        out: Any = _Patient(sys.stdout or nowhere)
        err: Any = _Patient(sys.stderr or nowhere)
        with redirect_stdout(out), redirect_stderr(err):
            try:
                yield
            finally:
                out.flush()
                err.flush()


def require_output_stored() -> None:
    sys.stdout.flush()
    trouble = getattr(sys.stdout, "trouble", None)
    if trouble and trouble.errno not in _READER_LEFT:
        raise RunError(f"standard output: {trouble.strerror}")


def print_json(text: str) -> None:
    """JSON is UTF-8. In any other encoding it keeps to ASCII, so that it reads the same either way."""
    if codecs.lookup(sys.stdout.encoding or "utf-8").name != "utf-8":
        text = re.sub(r"[^\0-\x7f]+", lambda found: json.dumps(found[0])[1:-1], text)
    print(text)
