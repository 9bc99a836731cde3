"""The compiled libraries, which an installation may lack or be unable to cache for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from fts.errors import RunError

Function = TypeVar("Function", bound=Callable[..., object])

_NEEDED_FOR = {
    "relibmss": "the decision diagrams of this model; with a Rust compiler, pip install 'fts-testbed[bdd]'",
    "numba": "Monte Carlo and very large chains; pip install numba",
}


def compiled(function: Function, **options: Any) -> Function:
    """By numba. With no folder to cache in, as in a read-only installation, each process compiles anew."""
    import numba

    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


@contextmanager
def naming_what_is_lacking() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name not in _NEEDED_FOR:
            raise
        raise RunError(
            f"{error.name} is not installed, and is needed for {_NEEDED_FOR[error.name]}"
        ) from None
