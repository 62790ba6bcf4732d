"""Limits on sizes, checked before anything is allocated."""

from elastinet._base.errors import TooLargeError
from elastinet._base.resources import usable_memory

# Each is far beyond any real use, and is there to stop a slip of the keyboard or a damaged file.
MAX_CENTROIDS = 2**25
MAX_DIMENSIONS = 2**20
MAX_STEPS = 10**7
#: The coefficients of a difference grow as 2^order, and past this no digit of the result is left.
MAX_ORDER = 64
#: Beyond this magnitude a squared distance can overflow, and within its inverse, underflow.
LARGEST_VALUE = 1e140


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse ``what`` if its ``size`` in bytes is more than this process may have."""
    usable = usable_memory()
    if size > usable:
        raise TooLargeError(
            f"{what} is too large for memory: it needs about {_in_words(size)}, and this "
            f"process can use {_in_words(usable)}. {remedy}"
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


def _in_words(size: float) -> str:
    if size < 1e9:
        return f"{size / 1e6:,.0f} MB"
    if size < 1e18:
        return f"{size / 1e9:,.1f} GB"
    return "a billion GB or more"
