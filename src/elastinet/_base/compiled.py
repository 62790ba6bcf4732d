"""The one way in which kernels are compiled."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

#: Lets sums be reordered, and so vectorised. NaN and infinity keep their meaning.
REORDER = frozenset({"reassoc", "contract"})


def kernel(
    *, fastmath: Collection[str] = (), inline: bool = False
) -> Callable[[Function], Function]:
    """Compile a function on first call. It releases the GIL, and is cached on disk if possible."""

    def decorate(function: Function) -> Function:
        compiled = numba.njit(
            function, nogil=True, error_model="numpy", fastmath=set(fastmath), forceinline=inline
        )
        # With no writable folder for a cache, each process compiles for itself.
        with suppress(RuntimeError, AttributeError):
            compiled.enable_caching()
        return cast(Function, compiled)

    return decorate
