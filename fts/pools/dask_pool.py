"""A Dask cluster as a pool of workers. When one of them dies, Dask gives its batches to the others."""

import re
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, KilledWorker

from fts.errors import InputError, RunError
from fts.plugins import installed
from fts.plugins.edits import is_library, module_files
from fts.pools.parcels import Packer, Parcel
from fts.runtime.system import ARCHITECTURES, WORKLOADS
from fts.version import __version__

Done = TypeVar("Done")

# With no host, Dask would guess one, or start a cluster of its own.
_ADDRESS = re.compile(r"(tcp://|tls://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})")
_POLL_S = 0.25

_LOADED: dict[str, int | None] = {}
"""On a worker, the checksum of each module as it was when loaded. A worker outlives edits to the files."""


def _note_sources(checksums: dict[str, int | None]) -> dict[str, int | None]:
    """Add the modules that decide a result: fts, its plug-ins, and whatever is not an installed library."""
    plugins = [*installed(ARCHITECTURES).values(), *installed(WORKLOADS).values()]
    packages = {"fts", "faultinject", *(re.split("[.:]", plugin)[0] for plugin in plugins)}
    for name, file in module_files():
        if name not in checksums:
            checksums[name] = None
            if name.partition(".")[0] in packages or not is_library(file):
                with suppress(OSError):
                    checksums[name] = zlib.crc32(Path(file).read_bytes().replace(b"\r\n", b"\n"))
    return checksums


def _call(version: str, sources: Mapping[str, int], parcel: Parcel) -> Any:
    if version != __version__:
        raise RunError(f"a worker has fts {__version__}, and this is {version}; install the same on all")
    call = parcel.open()
    _note_sources(_LOADED)
    if others := sorted(name for name in sources if _LOADED.get(name) not in (None, sources[name])):
        raise RunError(f"a worker runs other code for {others[0]}; install the same, and restart the workers")
    parcel.refuse_edited(_LOADED)
    try:
        return call()
    finally:
        _note_sources(_LOADED)


class _DaskPool:
    def __init__(self, client: Client, address: str, patience_s: float) -> None:
        self._executor: Executor = client.get_executor(pure=False)
        self._client, self._address, self._patience_s = client, address, patience_s
        self._packer = Packer()
        self._sources = {
            name: checksum for name, checksum in _note_sources({}).items() if checksum is not None
        }

    def submit(self, call: Callable[[], Done]) -> Future[Done]:
        return self._executor.submit(_call, __version__, self._sources, self._packer.pack(call))

    def size(self) -> int:
        give_up_s = time.monotonic() + self._patience_s
        while not (threads := self._threads()):
            if time.monotonic() > give_up_s:
                raise RunError(
                    f"{self._address}: the cluster has had no worker for {self._patience_s:g} s; "
                    f"start one with `dask worker {self._address}`"
                )
            time.sleep(_POLL_S)
        return threads

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            return sum(self._client.nthreads().values())
        except (OSError, AttributeError):  # the client drops its `scheduler` when the connection ends
            raise self._lost() from None

    def _lost(self) -> RunError:
        return RunError(f"{self._address}: the connection to the Dask scheduler was lost")

    def result(self, future: Future[Done]) -> Done:
        while not wait([future], _POLL_S).done:
            self.size()  # Dask itself would wait for a worker for ever
        try:
            return future.result()
        except CancelledError:
            raise self._lost() from None
        except KilledWorker:
            raise RunError(f"{self._address}: one batch of trials killed each worker that took it") from None
        except ModuleNotFoundError as error:
            raise RunError(f"{self._address}: {error}; install fts on the scheduler and workers") from None


@contextmanager
def dask_pool(address: str) -> Iterator[_DaskPool]:
    """It waits for the scheduler, and for a worker, as long as Dask is set to wait for a connection."""
    if not (parts := _ADDRESS.fullmatch(address)) or not 0 < int(parts["port"]) < 2**16:
        raise InputError(f"--cluster: '{address}' is not an address such as tcp://127.0.0.1:8786")
    patience_s = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    try:
        client = Client(address, timeout=patience_s, set_as_default=False)
    except OSError:
        raise RunError(
            f"{address}: no Dask scheduler answered in {patience_s:g} s; start one with `dask scheduler`"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--cluster {address}: {error}") from None
    try:
        yield _DaskPool(client, address, patience_s)
    finally:
        client.close()
