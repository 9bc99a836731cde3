"""From a file's bytes to its text, whatever program saved it."""

import codecs
import logging
import os
import re
import unicodedata
from pathlib import Path

from fts.errors import InputError

MAX_BYTES = 32_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY = re.compile(r"[\udc80-\udcff]")
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """With `\\n` for every kind of line end, and accents composed, so that equal names compare equal."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB")
    if raw.startswith(_PACKED):
        advice = "save it as plain text, a table as CSV or as .xlsx without a password"
        raise InputError(f"{path}: this is a workbook or an archive that cannot be read here; {advice}")
    text = _decode(raw, path).replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}:{line}: this is not a text file, for it holds a NUL; save it as plain text")
    return _unfenced(unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n")))


def _unfenced(text: str) -> str:
    """Without the Markdown fence that came along when it was copied, and with each line in its place."""
    opening = re.match(r"(\s*)```\w* *(?=\n)", text)
    return opening[1] + text[opening.end() :].rstrip().removesuffix("```") if opening else text


def one_line(message: str) -> str:
    """For a message that quotes a user's text, which may be long, or hold what a terminal would obey."""
    shown = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda odd: repr(odd[0])[1:-1], message)
    return shown if len(shown) <= 1200 else f"{shown[:600]} ... {shown[-600:]}"


def _decode(raw: bytes, path: Path) -> str:
    evident = _evident_encoding(raw)
    try:
        return raw.decode(evident or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    stated = os.environ.get("FTS_ENCODING")
    encoding = evident or stated or _likely_code_page(raw)
    advice = "save the file as UTF-8, or set FTS_ENCODING to its code page"
    try:
        text = raw.decode(encoding) if evident or stated else _with_stray_bytes(raw, encoding)
    except UnicodeDecodeError:
        raise InputError(f"{path}:{line}: this is not valid {encoding} text; {advice}") from None
    except LookupError:
        raise InputError(f"FTS_ENCODING: '{stated}' is not an encoding; write for example cp1250") from None
    if not stated:
        # Code pages agree on digits and punctuation, so a wrong guess can spoil names but no number.
        logging.getLogger(__name__).warning(
            "%s:%d: not UTF-8, so read as %s; if names look wrong, %s", path, line, encoding, advice
        )
    return text


def _with_stray_bytes(raw: bytes, code_page: str) -> str:
    """A UTF-8 file into which a few letters were pasted from a code page keeps its other letters."""
    text = raw.decode("utf-8", "surrogateescape")
    if len(_STRAY.findall(text)) >= len(re.findall(r"[^\0-\x7f\udc80-\udcff]", text)):
        return raw.decode(code_page)
    return _STRAY.sub(lambda byte: byte[0].encode("utf-8", "surrogateescape").decode(code_page), text)


def _evident_encoding(raw: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if raw.startswith(mark)), None):
        return marked
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if abs(even - odd) > min(len(raw), 2000) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likely_code_page(raw: bytes) -> str:
    """Cyrillic fills whole words with high bytes; Western languages only sprinkle them."""
    return "cp1251" if re.search(rb"[\xc0-\xff]{4}", raw) else "cp1252"
