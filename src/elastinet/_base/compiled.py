"""The one way in which kernels are compiled."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

#: Lets sums be reordered, and so vectorised. NaN and infinity keep their meaning.
REORDER = frozenset({"reassoc", "contract"})


class _ForgivingCache(FunctionCache):
    """Numba's own cache would let a full disk end the run."""

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def kernel(
    *, fastmath: Collection[str] = (), inline: bool = False, allocates: bool = True
) -> Callable[[Function], Function]:
    """Compile a function on first call. It releases the GIL, and is cached on disk if possible.

    A kernel that ``allocates`` no array is spared reference counting, which is slow in inner loops.
    """

    def decorate(function: Function) -> Function:
        options = {"fastmath": set(fastmath), "forceinline": inline, "_nrt": allocates}
        compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
        # With no writable folder for a cache, each process compiles for itself.
        with suppress(RuntimeError):
            compiled._cache = _ForgivingCache(function)
        return cast(Function, compiled)

    return decorate
