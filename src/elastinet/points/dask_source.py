"""Points kept on Dask's workers. Only centroids go out, and only sums come back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import accumulate
from operator import add
from typing import Any, Self

import numpy as np

from elastinet._base.checks import non_negative_array
from elastinet._base.errors import InputError
from elastinet._base.extras import import_extra
from elastinet._base.threads import thread_limit
from elastinet._base.types import Floats
from elastinet.points.sources import Rows, Source, Total, is_dask, require_points_shape, split

_FAN_IN = 8


@dataclass(frozen=True, eq=False)
class DaskSource(Source):
    """A Dask array with whole rows in each block, and weights cut into the same blocks."""

    points: Any
    weights: Any = None

    @classmethod
    def of(cls, collection: Any) -> "DaskSource":
        """Wrap a Dask array or data frame."""
        points = _sized_array(collection)
        require_points_shape(points.shape)
        return cls(_kept(points.rechunk({1: -1})))

    @property
    def shape(self) -> tuple[int, int]:
        return self.points.shape

    def weighted(self, weights: Any) -> Self:
        if weights is None:
            return replace(self, weights=None)
        if is_dask(weights):
            weights = _sized_array(weights)
        else:
            weights = _dask("array").from_array(non_negative_array(weights, "weights"))
        if weights.shape != self.shape[:1]:
            raise InputError(f"weights must have shape {self.shape[:1]}, not {weights.shape}.")
        return replace(self, weights=_kept(weights.rechunk(self.points.chunks[:1])))

    def divided(self, scale: Floats) -> Source:
        return replace(self, points=self.points / scale)

    def reduce(
        self, function: Callable[[Rows], Total], combine: Callable[[Total, Total], Total] = add
    ) -> Total:
        delayed = _dask("delayed").delayed
        # As one task, the function and the centroids inside it travel once to each worker.
        job = delayed(partial(_reduce_block, function, combine), traverse=False)
        lengths = self.points.chunks[0]
        weights = [None] * len(lengths) if self.weights is None else self.weights.to_delayed()
        blocks = zip(
            self.points.to_delayed()[:, 0], weights, accumulate(lengths, initial=0), strict=False
        )
        tasks = [delayed(_call)(job, *block) for block, n in zip(blocks, lengths, strict=True) if n]
        while len(tasks) > 1:
            groups = (tasks[k : k + _FAN_IN] for k in range(0, len(tasks), _FAN_IN))
            tasks = [delayed(reduce)(combine, group) for group in groups]
        return tasks[0].compute()

    def map_rows(self, function: Callable[[Floats], Any]) -> Any:
        example = function(np.zeros((1, self.shape[1])))[:0]
        return self.points.map_blocks(
            partial(_map_block, function, example),
            chunks=(self.points.chunks[0], *example.shape[1:]),
            drop_axis=[] if example.ndim == 2 else [1],
            meta=example,
        )


def _dask(module: str) -> Any:
    return import_extra(f"dask.{module}", "dask", "Training on a Dask collection")


def _sized_array(collection: Any) -> Any:
    if hasattr(collection, "to_dask_array"):
        return _kept(collection).to_dask_array(lengths=True)
    unknown = any(length != length for length in collection.shape)
    return _kept(collection).copy().compute_chunk_sizes() if unknown else collection


def _kept(collection: Any) -> Any:
    """On a cluster, compute the blocks once and leave them there. Otherwise they stream."""
    try:
        _dask("distributed").get_client()
    except (ImportError, ValueError):
        return collection
    return collection.persist()


def _call(job: Callable[..., Total], *arguments: Any) -> Total:
    return job(*arguments)


def _map_block(function: Callable[[Floats], Any], empty: Any, block: Any) -> Any:
    with thread_limit(1):
        return np.concatenate([empty, *(function(rows.points) for rows in split(block, None, 0))])


def _reduce_block(
    function: Callable[[Rows], Total],
    combine: Callable[[Total, Total], Total],
    block: Any,
    weights: Any,
    start: int,
) -> Total:
    checked = None if weights is None else non_negative_array(weights, "weights")
    with thread_limit(1):  # Dask already runs a task on each of its threads
        return reduce(combine, map(function, split(block, checked, start)))
