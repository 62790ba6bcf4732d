"""A weighted sample that stands for all the rows, and is held in memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import add
from typing import Self

import numpy as np

from elastinet._base.types import AnyArray, Bools, Floats, Ints
from elastinet.points.sources import ByRow, LocalSource, Rows, Source, Total
from elastinet.points.survey import Survey

#: 128 MB of floats. A very wide table is sampled more thinly, but never below the fewest rows.
_MOST_VALUES = 2**24
_FEWEST_ROWS = 1000
#: 2^64 over the golden ratio, whose multiples spread evenly even over sorted or periodic rows.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows with positive weights, which add up to about the weight of the table they came from.

    ``share`` is the part of the table's rows that was taken.
    """

    points: Floats
    weights: Floats
    share: float = 1.0

    @classmethod
    def of(cls, data: Survey, size: int) -> "Sample":
        """About ``size`` of the rows; or all of them, if there are at most twice as many."""
        affordable = max(_MOST_VALUES // len(data.mean), _FEWEST_ROWS)
        if data.count <= min(2 * size, affordable):
            return cls(*_joined(data.source.reduce(partial(_drawn, 0.0))))
        threshold = data.weight / min(size, affordable)
        points, weights = _joined(data.source.reduce(partial(_drawn, threshold)))
        return cls(points, weights, len(points) / data.count)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def source(self) -> LocalSource:
        """The sample as the engine takes it."""
        return LocalSource(self.points, self.weights)

    @cached_property
    def distinct(self) -> Ints:
        """The number of one row for each set of equal rows.

        Rules that count these, and not rows or weight, treat a repeated row like a weighted one,
        and do not depend on the unit of the weights.
        """
        rows = np.ascontiguousarray(self.points)
        as_bytes = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
        return np.unique(as_bytes, return_index=True)[1]

    def select(self, keep: Bools | Ints) -> "Sample":
        """Some of the rows."""
        return replace(self, points=self.points[keep], weights=self.weights[keep])

    def without_empty_rows(self) -> "Sample":
        """Only the rows that have a value."""
        return self.select(~is_empty(self.points))

    def joined(self, other: "Sample") -> "Sample":
        """The rows of both samples, standing for both tables."""
        count = len(self) / self.share + len(other) / other.share
        points = np.concatenate([self.points, other.points])
        return Sample(points, np.concatenate([self.weights, other.weights]), len(points) / count)

    def thinned(self, size: int, seed: int) -> "Sample":
        """At most ``size`` rows, by priority sampling (Duffield, Lund and Thorup, 2007).

        Any sum over the rows keeps its expectation, however often a sample is joined and thinned.
        """
        if len(self) <= size:
            return self
        rng = np.random.default_rng([seed, round(len(self) / self.share)])
        priorities = self.weights / (1 - rng.random(len(self)))
        ranked = np.argsort(-priorities)
        kept = np.sort(ranked[:size])
        weights = np.maximum(self.weights[kept], priorities[ranked[size]])
        weights *= self.weights.sum() / weights.sum()
        return Sample(self.points[kept], weights, self.share * size / len(self))


@dataclass(frozen=True, eq=False)
class SampledSource(Source):
    """Another source's rows, passed through ``prepare``, with a sample of them already at hand."""

    rows: Source
    prepare: Callable[[Floats], Floats]
    sample: Sample | None = None

    @property
    def weights(self) -> object:  # type: ignore[override]
        return self.rows.weights

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape

    def weighted(self, weights: object) -> Self:
        return replace(self, rows=self.rows.weighted(weights), sample=None)

    def subset(self, keep: Bools) -> Self:
        return replace(self, rows=self.rows.subset(keep), sample=None)

    def divided(self, scale: Floats) -> Source:
        return SampledSource(self, lambda points: points / scale)

    def reduce(
        self, function: Callable[[Rows], Total], combine: Callable[[Total, Total], Total] = add
    ) -> Total:
        return self.rows.reduce(partial(_on_prepared, function, self.prepare), combine)

    def map_rows(self, function: Callable[[Floats], AnyArray]) -> ByRow:
        prepare = self.prepare
        return self.rows.map_rows(lambda points: function(prepare(points)))

    def kept_sample(self, share: float) -> Source | None:
        if self.sample is None:
            return None
        if share >= self.sample.share:
            return self.sample.source
        return self.sample.source.kept_sample(share / self.sample.share) or self.sample.source


def is_empty(points: Floats) -> Bools:
    """True for each row that has no value at all."""
    return np.asarray(np.isnan(points).all(axis=1))


def _drawn(threshold: float, rows: Rows) -> list[Rows]:
    """Take each row with a chance of its weight over ``threshold``, and make up for the rest."""
    numbers = np.arange(rows.start, rows.start + len(rows.points), dtype=np.uint64)
    uniform = (numbers * _GOLDEN) / 2.0**64
    chosen = rows.weights > uniform * threshold
    return [Rows(rows.points[chosen], np.maximum(rows.weights[chosen], threshold), rows.start)]


def _joined(parts: list[Rows]) -> tuple[Floats, Floats]:
    points = np.concatenate([part.points for part in parts])
    return points, np.concatenate([part.weights for part in parts])


def _on_prepared(
    function: Callable[[Rows], Total], prepare: Callable[[Floats], Floats], rows: Rows
) -> Total:
    return function(rows._replace(points=prepare(rows.points)))
