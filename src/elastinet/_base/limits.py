"""Limits on sizes, checked before anything is allocated."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from elastinet._base.errors import TooLargeError

MAX_CENTROIDS = 2**25
MAX_DIMENSIONS = 2**20
MAX_STEPS = 10**7
MAX_ORDER = 64
#: Beyond this magnitude a squared distance can overflow.
LARGEST_VALUE = 1e140


@cache
def machine_memory() -> int:
    """Bytes of physical memory, or the container's share; 64 GB where the system does not say."""
    total = 64 * 10**9
    with suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse ``what`` if its ``size`` in bytes is more than the machine has."""
    if size > machine_memory():
        raise TooLargeError(
            f"{what} is too large for memory: it needs about {size / 1e9:,.1f} GB, and this "
            f"machine has {machine_memory() / 1e9:,.1f} GB. {remedy}"
        )


def require_computable_order(order: float) -> None:
    """Refuse a derivative order above the limit."""
    if order > MAX_ORDER:
        raise TooLargeError(
            f"The order {order} is too high to compute with; use at most {MAX_ORDER}."
        )


def require_at_most(count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse a ``count`` of ``what`` (a plural noun) above ``limit``."""
    if count > limit:
        raise TooLargeError(
            f"A size of {count:,} {what} is too large for memory; the limit is {limit:,}. {remedy}"
        )
