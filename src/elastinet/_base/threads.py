"""Running kernels on all cores.

Kernels release the GIL and run on a pool of plain threads. Numba's own thread pools are avoided
because they are unsafe either after a fork or under Dask's threads. While the pool works, BLAS is
held to one thread, since its idle threads spin and take the cores.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.resources import usable_cores

if TYPE_CHECKING:
    from threadpoolctl import LibController

    from elastinet._base.spinning import Handover

Item = TypeVar("Item")
Result = TypeVar("Result")


class _ThreadState(threading.local):
    limit: int | None = None
    stays_awake = False


_local = _ThreadState()
# How many times work has been submitted. It is an array so that a compiled wait can watch it.
_submissions = np.zeros(1, np.int64)


def thread_count() -> int:
    """The number of threads to use.

    The first of these decides: a surrounding :func:`thread_limit`; ``ELASTINET_THREADS``; one, on a
    joblib worker that has no share of its own; the usable cores, or ``OMP_NUM_THREADS`` if fewer.
    """
    if _local.limit:
        return _local.limit
    if text := os.environ.get("ELASTINET_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"ELASTINET_THREADS must be a positive whole number, not {text!r}.")
        return int(text)
    if _is_unrationed_worker():
        return 1
    cores = usable_cores()
    # OpenMP allows a count for each level of nesting, as in "4,2", and ignores what it cannot read.
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return min(cores, int(outermost))
    return cores


def _is_unrationed_worker() -> bool:
    """Whether this is a job of joblib's, in a worker that was not told its share of the cores.

    joblib tells its default workers, loky's processes, through ``OMP_NUM_THREADS``. It does not
    tell its threads, or the processes of other backends.
    """
    if "joblib" not in sys.modules:
        return False
    import multiprocessing

    process = multiprocessing.current_process().name
    if process == "MainProcess" and threading.current_thread() is threading.main_thread():
        return False  # the usual case, and asking joblib is slow
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend()
    nesting = backend.nesting_level or 0
    if process.startswith("LokyProcess"):
        return nesting > 1
    return nesting > 0


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Use ``count`` threads for the work that this thread starts."""
    before = _local.limit
    _local.limit = count
    try:
        yield
    finally:
        _local.limit = before


@contextmanager
def staying_awake() -> Iterator[None]:
    """For a quick series of maps from this thread: between them, threads wait without sleeping."""
    before = _local.stays_awake
    _local.stays_awake = hasattr(os, "sched_yield")  # Windows has none
    try:
        yield
    finally:
        _local.stays_awake = before


def shares(length: int, least: int = 1) -> list[slice]:
    """Cut ``range(length)`` into a slice for each thread, of ``least`` items or more."""
    most = length // max(least, 1)
    if most <= 1:
        return [slice(0, length)]
    count = min(thread_count(), most)
    edges = [length * share // count for share in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply ``function`` to ``items`` on all cores. Calls nested inside it stay on one thread."""
    threads = thread_count() if len(items) > 1 else 1
    results: dict[int, Result] = {}
    waiting = list(reversed(range(len(items))))

    def work() -> None:
        with thread_limit(1):
            while True:
                try:
                    index = waiting.pop()  # atomic, so no two threads take the same item
                except IndexError:
                    return
                results[index] = function(items[index])

    with _blas_keeper():
        helpers = [_pool(threads - 1).submit(work) for _ in range(min(threads, len(items)) - 1)]
        try:
            handover = _handover(helpers)
            work()
            if handover is not None:
                handover.await_helpers()
        finally:
            # After an error or Ctrl-C, let the helpers finish only the items that they hold.
            waiting.clear()
            started = [helper for helper in helpers if not helper.cancel()]
            if not all(helper.done() for helper in started):
                wait(started)
        for helper in started:
            helper.result()  # raises a helper's error
    return [results[index] for index in range(len(items))]


def _handover(helpers: Sequence[Future[None]]) -> "Handover | None":
    """Tell any thread that is awake of new work. Return a handover if they are to stay awake."""
    if not helpers:
        return None
    _submissions[0] += 1
    if not _local.stays_awake:
        return None
    from elastinet._base.spinning import Handover  # late, since it imports Numba

    return Handover(helpers, _submissions)


class _BlasKeeper:
    """BLAS's thread count is global: the first thread in sets it, and the last out restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._counts_before: dict[LibController, int] = {}

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                for library in _blas_libraries():
                    self._counts_before[library] = library.num_threads
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for library, count in self._counts_before.items():
                    library.set_num_threads(count or 1)


@contextmanager
def serial_blas() -> Iterator[None]:
    """A context, or a decorator, under which BLAS uses one thread.

    Even setting up a run needs it: once woken, BLAS's threads spin for the first several steps.
    """
    with _blas_keeper():
        yield


@cache
def _blas_keeper() -> _BlasKeeper:
    return _BlasKeeper()


@cache
def _blas_libraries() -> "list[LibController]":
    """The copies of BLAS in this process."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own copy, so that it is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    """A spare thread would be woken for work in place of one that is awake, so there is none."""
    return ThreadPoolExecutor(size, thread_name_prefix="elastinet")


if hasattr(os, "register_at_fork"):
    # A forked child has none of its parent's threads, and may hold their locks.
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_blas_keeper.cache_clear)
