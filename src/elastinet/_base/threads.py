"""Running kernels on all cores.

Kernels release the GIL and run on one pool of plain threads. Numba's own thread pools are avoided
because they are unsafe either after a fork or under Dask's threads. While the pool works, BLAS is
held to one thread, since its idle threads spin and take the cores.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from elastinet._base.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_local = threading.local()


def thread_count() -> int:
    """Threads to use: a surrounding limit, else ``ELASTINET_THREADS``, else every usable core."""
    if limit := getattr(_local, "limit", None):
        return limit
    if text := os.environ.get("ELASTINET_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"ELASTINET_THREADS must be a positive whole number, not {text!r}.")
        return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Use ``count`` threads for the work that this thread starts."""
    before = getattr(_local, "limit", None)
    _local.limit = count
    try:
        yield
    finally:
        _local.limit = before


def shares(length: int, least: int = 1) -> list[slice]:
    """Cut ``range(length)`` into a slice for each thread, of ``least`` items or more."""
    count = max(1, min(thread_count(), length // max(least, 1)))
    return [slice(*ends) for ends in pairwise(length * k // count for k in range(count + 1))]


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply ``function`` to ``items`` on all cores. Calls nested inside it stay on one thread."""
    results: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))
    lock = threading.Lock()

    def work() -> None:
        with thread_limit(1):
            while True:
                with lock:
                    index = next(waiting, None)
                if index is None:
                    return
                results[index] = function(items[index])

    with serial_blas():
        count = min(thread_count(), len(items))
        helpers = [_pool().submit(work) for _ in range(count - 1)]
        try:
            work()
        finally:
            with lock:
                waiting = iter(())
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
        for helper in started:
            helper.result()
    return results


class _SerialBlas:
    """BLAS's thread count is global: the first thread in sets it, the last out restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = _blas().limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


@contextmanager
def serial_blas() -> Iterator[None]:
    """A context, or a decorator, under which BLAS uses one thread.

    Even setting up a run needs it: once woken, BLAS's threads spin for the first several steps.
    """
    with _keeper():
        yield


@cache
def _keeper() -> _SerialBlas:
    return _SerialBlas()


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="elastinet")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_keeper.cache_clear)
