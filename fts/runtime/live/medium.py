"""A live disk's blocks, in a file that outlives a SIGKILL."""

import sqlite3
from collections.abc import Iterator, MutableMapping
from pathlib import Path


class FileMedium(MutableMapping[int, bytes]):
    def __init__(self, path: Path) -> None:
        self._file = sqlite3.connect(path, isolation_level=None)
        # Processes die here, but the machine does not: the page cache is durable enough.
        self._file.executescript(
            "PRAGMA synchronous=OFF; PRAGMA journal_mode=WAL;"
            "CREATE TABLE IF NOT EXISTS blocks (number INTEGER PRIMARY KEY, data BLOB)"
        )

    def __getitem__(self, block: int) -> bytes:
        for (data,) in self._file.execute("SELECT data FROM blocks WHERE number = ?", (block,)).fetchall():
            return bytes(data)
        raise KeyError(block)

    def __setitem__(self, block: int, data: bytes) -> None:
        self._file.execute("REPLACE INTO blocks VALUES (?, ?)", (block, data))

    def __delitem__(self, block: int) -> None:
        if not self._file.execute("DELETE FROM blocks WHERE number = ?", (block,)).rowcount:
            raise KeyError(block)

    def __iter__(self) -> Iterator[int]:
        return iter([number for (number,) in self._file.execute("SELECT number FROM blocks")])

    def __len__(self) -> int:
        return int(self._file.execute("SELECT count(*) FROM blocks").fetchone()[0])

    def clear(self) -> None:
        self._file.execute("DELETE FROM blocks")
