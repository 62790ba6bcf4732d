"""What can be told about a Dask collection from its graph: whether its rows keep their order.

A shuffle lies behind ``shuffle``, ``merge``, ``set_index`` and ``sort_values``. It leaves each
partition's rows in the order in which they happened to arrive, which differs each time that it
runs. Rows and weights then stay together only if both come from the same run of it.
"""

import sys
from typing import TYPE_CHECKING, Protocol, TypeGuard

from elastinet._base.errors import InputError

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd

#: How the names of tasks start: those that feed a shuffle of unfixed order, and those that end one.
_SHUFFLE_FEEDS = ("zpartd-", "shuffle-transfer-", "hash-join-transfer-")
_SHUFFLE_ENDS = ("diskshuffle-", "p2pshuffle-", "hashjoinp2p-")


class DaskCollection(Protocol):
    """A Dask array, data frame or series."""

    def __dask_graph__(self) -> object:
        """The tasks that compute the collection."""


def is_dask(value: object) -> TypeGuard[DaskCollection]:
    """Whether ``value`` is a Dask array, data frame or series; decided without importing Dask."""
    arrays = sys.modules.get("dask.array")
    return is_dask_frame(value) or (arrays is not None and isinstance(value, arrays.Array))


def is_dask_frame(value: object) -> "TypeGuard[dd.DataFrame]":
    """Whether ``value`` is a Dask data frame or series."""
    frames = sys.modules.get("dask.dataframe")
    return frames is not None and isinstance(value, frames.DataFrame | frames.Series)


def shuffles(collection: object) -> set[str]:
    """The names of the shuffles that must run to compute ``collection``."""
    if is_dask_frame(collection):
        collection = collection.to_delayed(optimize_graph=False)[0]
    elif not is_dask(collection):
        return set()
    keys = dict(collection.__dask_graph__())  # type: ignore[attr-defined]
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    # A persisted collection keeps the names of the ends, but nothing feeds them.
    if not any(name.startswith(_SHUFFLE_FEEDS) for name in names):
        return set()
    return {name for name in names if name.startswith(_SHUFFLE_ENDS)}


def require_fixed_order(points: object, weights: object) -> None:
    """Refuse to match weights to points by position, if either comes in a new order each time."""
    for collection in (points, weights):
        if shuffles(collection) and not _is_sorted_by_unique_index(collection):
            raise InputError(
                "The weights cannot be matched to the rows, because Dask's shuffle, merge, "
                "set_index and sort_values order the rows anew each time that they are computed. "
                "Give the points and the weights as columns of one Dask data frame, or call that "
                "frame's persist() before taking them from it."
            )


def _is_sorted_by_unique_index(collection: object) -> bool:
    if not is_dask_frame(collection) or not collection.known_divisions:
        return False
    from dask import compute, delayed

    return all(compute(*map(delayed(_index_rises), collection.to_delayed())))


def _index_rises(partition: "pd.DataFrame") -> bool:
    return partition.index.is_unique and partition.index.is_monotonic_increasing
