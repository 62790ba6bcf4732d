"""Where points come from. Everything asked of them is a sum over chunks of rows."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from elastinet._base.checks import non_negative_array, real_array
from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_DIMENSIONS, require_at_most
from elastinet._base.types import Floats
from elastinet.points.sets import Chunked

Total = TypeVar("Total")

_CHUNK_ELEMENTS = 2**20
_LARGEST_KEPT_SAMPLE = 2**23
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Rows(NamedTuple):
    """A chunk of points, their weights, and the number of its first row."""

    points: Floats
    weights: Floats
    start: int

    def with_weight(self) -> "Rows":
        """Without the rows of zero weight."""
        keep = self.weights > 0
        return self if keep.all() else Rows(self.points[keep], self.weights[keep], self.start)


class Source(ABC):
    """N weighted points in D dimensions, wherever they are kept."""

    weights: Any

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """(N, D)."""

    @abstractmethod
    def weighted(self, weights: Any) -> Self:
        """The same points with these weights, or with unit weights for None."""

    @abstractmethod
    def divided(self, scale: Floats) -> "Source":
        """The same points with each dimension divided by its ``scale``, as they are read."""

    @abstractmethod
    def reduce(
        self, function: Callable[[Rows], Total], combine: Callable[[Total, Total], Total] = add
    ) -> Total:
        """Apply ``function`` to every chunk, and combine the results in order."""

    @abstractmethod
    def map_rows(self, function: Callable[[Floats], Any]) -> Any:
        """Apply a function that gives a result for each row, and join the results."""

    def kept_sample(self, share: float) -> "Source | None":
        """An evenly spread ``share`` of the rows, held in memory; None if it is not kept."""
        return None


@dataclass(frozen=True, eq=False)
class LocalSource(Source):
    """An array, which may be mapped from a file, or chunks that this process reads."""

    points: Any
    weights: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.points.shape

    def weighted(self, weights: Any) -> Self:
        if weights is not None:
            weights = non_negative_array(weights, "weights", self.shape[:1])
        return replace(self, weights=weights)

    def divided(self, scale: Floats) -> Source:
        points = Chunked(lambda: (rows.points / scale for rows in self.chunks()), self.shape)
        return LocalSource(points, self.weights)

    def reduce(
        self, function: Callable[[Rows], Total], combine: Callable[[Total, Total], Total] = add
    ) -> Total:
        return reduce(combine, map(function, self.chunks()))

    def map_rows(self, function: Callable[[Floats], Any]) -> Any:
        return np.concatenate([function(rows.points) for rows in self.chunks()])

    def kept_sample(self, share: float) -> Source | None:
        if share * math.prod(self.shape) > _LARGEST_KEPT_SAMPLE:
            return None
        if share not in self._samples:
            points, weights, _ = zip(
                *(sampled_rows(share, rows) for rows in self.chunks()), strict=True
            )
            self._samples[share] = LocalSource(np.concatenate(points), np.concatenate(weights))
        return self._samples[share]

    @cached_property
    def _samples(self) -> dict[float, "LocalSource"]:
        """A sample is kept, so that a file is not read again for every step on it."""
        return {}

    def chunks(self) -> Iterator[Rows]:
        """The rows, in order."""
        start = 0
        blocks: Any = self.points.read() if isinstance(self.points, Chunked) else [self.points]
        for block in blocks:
            if np.shape(block)[1:] != self.shape[1:] or start + len(block) > self.shape[0]:
                raise InputError(f"A chunk of shape {np.shape(block)} does not fit {self.shape}.")
            yield from split(block, self.weights, start, weights_start=start)
            start += len(block)
        if start != self.shape[0]:
            raise InputError(
                f"The chunks hold {start} rows, not {self.shape[0]}. Each pass must give them all."
            )


@dataclass(frozen=True, eq=False)
class ProductSource(LocalSource):
    """A :class:`ProductSet`, whose weights may come in the shape of its factors."""

    def weighted(self, weights: Any) -> Self:
        return super().weighted(
            np.ravel(weights) if np.shape(weights) == self.points.sizes else weights
        )


def is_dask(value: Any) -> bool:
    """Whether ``value`` is a Dask collection; decided without importing Dask."""
    return "dask" in sys.modules and hasattr(value, "__dask_graph__")


def require_points_shape(shape: tuple[int, ...]) -> None:
    """Refuse anything but N x D, with N and D above zero."""
    if 0 in shape:
        raise InputError(f"points is empty, with shape {shape}. Give at least one point.")
    if len(shape) != 2:
        raise InputError(
            f"points must have shape (N, D), a row for each point, not {shape}. "
            "For one dimension, use points.reshape(-1, 1)."
        )
    require_at_most(shape[1], MAX_DIMENSIONS, "dimensions", "Give a row for each point.")


def split(block: Any, weights: Any, start: int, weights_start: int = 0) -> Iterator[Rows]:
    """Cut a block of rows into chunks of bounded size, in float64."""
    length = max(1, _CHUNK_ELEMENTS // np.shape(block)[1])
    for low in range(0, len(block), length):
        points = real_array(block[low : low + length], "points")
        part = slice(weights_start + low, weights_start + low + len(points))
        yield Rows(points, np.ones(len(points)) if weights is None else weights[part], start + low)


def sampled_rows(share: float, rows: Rows) -> Rows:
    """Multiples of the golden ratio spread evenly, even over sorted or periodic rows."""
    if share < 1:
        numbers = np.arange(rows.start, rows.start + len(rows.points), dtype=np.uint64)
        rows = rows._replace(weights=rows.weights * (numbers * _GOLDEN < share * 2.0**64) / share)
    return rows.with_weight()
