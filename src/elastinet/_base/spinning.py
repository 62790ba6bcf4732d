"""Waiting for another thread without going to sleep.

A core whose thread sleeps is slow to come back: a tenth of a millisecond at best, and several
milliseconds on a virtual machine whose host is busy. The paper's run hands work between threads six
times in ten milliseconds. So through a short wait a thread keeps its core, as OpenMP's do, though
it gives way to any other that wants to run.

These waits are only hints. Each gives up after a while, and a real lock always follows it.
"""

import threading
from collections.abc import Sequence
from concurrent.futures import Future
from functools import cache, partial

import numpy as np
from numba import types

from elastinet._base.compiled import kernel
from elastinet._base.types import Ints

# A look takes under a microsecond, so a thread gives up within a few milliseconds.
_MOST_LOOKS = 6000

_give_way = types.ExternalFunction("sched_yield", types.int32())


class Handover:
    """Work that has just been submitted to the pool, as ``helpers``.

    Once they have done it, they wait for the one number in ``submissions`` to change.
    """

    def __init__(self, helpers: Sequence[Future[None]], submissions: Ints) -> None:
        self._caller = threading.get_ident()
        self._flags = {helper: np.zeros(1, np.int64) for helper in helpers}
        self._submissions = submissions
        self._number = int(submissions[0])
        _compile_the_wait()
        for helper, flag in self._flags.items():
            helper.add_done_callback(partial(self._await_more_work, flag))

    def await_helpers(self) -> None:
        """Return when the helpers that started have finished, or after a while."""
        for helper, flag in self._flags.items():
            if helper.running():
                _wait_for_change(flag, 0, np.zeros(1, np.int64))

    def _await_more_work(self, flag: Ints, _: Future[None]) -> None:
        # The caller runs the callback of a helper that it cancelled, or that was done already.
        if threading.get_ident() != self._caller:
            _wait_for_change(self._submissions, self._number, flag)


@cache
def _compile_the_wait() -> None:
    """Otherwise a helper could be left compiling it, unseen, after its work is done."""
    _wait_for_change(np.ones(1, np.int64), 0, np.zeros(1, np.int64))


@kernel(allocates=False)
def _wait_for_change(watched: Ints, value: int, is_waiting: Ints) -> None:
    """Raise the flag ``is_waiting``, and then look at ``watched`` until it is not ``value``.

    The flag goes up here, without the GIL, so the thread that sees it finds the GIL free.
    """
    is_waiting[0] = 1
    for _ in range(_MOST_LOOKS):
        if watched[0] != value:
            return
        _give_way()
