"""Spreading independent jobs over local processes or a Dask cluster.

Each job gets one thread, so its result does not depend on where it ran.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack
from typing import Any, TypeVar

from elastinet._base.checks import whole
from elastinet._base.errors import InputError
from elastinet._base.extras import import_extra
from elastinet._base.threads import serial_blas, thread_count, thread_limit

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


def spread(
    function: Callable[[Job], Result],
    jobs: Mapping[int, Job],
    *,
    workers: int | None = None,
    scheduler: Any = None,
) -> Iterator[tuple[int, Result | Exception]]:
    """Yield each job's key with its result, or with the error that it raised, as they finish."""
    count = min(thread_count() if workers is None else whole(workers, "workers"), len(jobs))
    if scheduler is not None and jobs:
        yield from _on_cluster(function, jobs, scheduler)
    elif count <= 1:
        yield from ((key, _attempt(function, job)) for key, job in jobs.items())
    else:
        waiting = dict(jobs)
        while waiting:
            yield from _in_processes(function, waiting, count)
            # A process died and took the pool with it. Try the likely culprits one by one.
            for key in list(waiting)[: 2 * count + 1]:
                alone = {key: waiting.pop(key)}
                yield from _in_processes(function, alone, 1)
                if alone:
                    yield key, RuntimeError("its process died, perhaps for lack of memory")


def _attempt(function: Callable[[Job], Result], job: Job) -> Result | Exception:
    try:
        with thread_limit(1), serial_blas():
            return function(job)
    except Exception as error:
        return error


def _in_processes(
    function: Callable[[Job], Result], waiting: dict[int, Job], count: int
) -> Iterator[tuple[int, Result | Exception]]:
    """Remove jobs from ``waiting`` as they finish; stop early if the pool breaks."""
    # Unlike the standard library's pool, loky's does not import the user's script again.
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),))
    try:
        futures = {pool.submit(_attempt, function, job): key for key, job in waiting.items()}
        for future in as_completed(futures):
            result, key = future.result(), futures.pop(future)
            del waiting[key]
            yield key, result
    except BrokenExecutor:
        return
    finally:
        pool.shutdown(kill_workers=bool(waiting))


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[Job], Result], jobs: Mapping[int, Job], scheduler: Any
) -> Iterator[tuple[int, Result | Exception]]:
    distributed = import_extra("distributed", "dask", "Running on a cluster")
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot reach a Dask scheduler at {scheduler} ({error}). Check the address."
                ) from None
            stack.enter_context(client)
        futures = {
            client.submit(_attempt, function, job, pure=False): key for key, job in jobs.items()
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # the job has killed every worker that tried it
                outcome = error
            yield futures.pop(future), outcome
