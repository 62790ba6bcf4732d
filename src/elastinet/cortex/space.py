"""The stimulus space: which columns of a centroid hold which feature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elastinet._base.types import Floats
from elastinet.points.sets import ProductSet

FIELD_AXES = ("field_0", "field_1")


@dataclass(frozen=True)
class Axis:
    """One feature. Its value lies in [low, high): on a line, or round a circle of ``radius``.

    ``count`` is the number of stimulus values; zero for direction, which follows orientation.
    """

    name: str
    low: float
    high: float
    count: int
    radius: float | None = None

    @property
    def scale(self) -> float:
        """How far the stimuli reach from their centre."""
        return self.radius or (self.high - self.low) / 2

    def grid(self) -> Floats:
        """The evenly spaced stimulus values."""
        return np.linspace(self.low, self.high, self.count, endpoint=self.radius is None)

    def draw(self, shape: tuple[int, ...], axis: int, rng: np.random.Generator) -> Floats:
        """A random value in each of ``count`` equal cells along ``axis`` of an array."""
        centred = 0.5 if self.radius else 0.0
        cells = np.indices(shape)[axis] + rng.random(shape) - centred
        return self.low + cells.ravel() * (self.high - self.low) / self.count

    def embed(self, values: Floats) -> Floats:
        """Values as rows of one coordinate, or of two on the circle."""
        if self.radius is None:
            return values[:, None]
        phase = 2 * np.pi * values / (self.high - self.low)
        return self.radius * np.column_stack([np.cos(phase), np.sin(phase)])


@dataclass(frozen=True)
class Space:
    """The features in the order of their columns: the visual field first."""

    axes: tuple[Axis, ...]

    @classmethod
    def from_tables(cls, tables: Sequence[Mapping[str, Any]]) -> "Space":
        """Rebuild a space from a run's metadata."""
        return cls(tuple(Axis(**table) for table in tables))

    @property
    def field(self) -> tuple[Axis, ...]:
        """The axes of the visual field."""
        return tuple(axis for axis in self.axes if axis.name in FIELD_AXES)

    @property
    def columns(self) -> dict[str, slice]:
        """The columns of each feature."""
        ends = np.cumsum([2 if axis.radius else 1 for axis in self.axes]).tolist()
        return {a.name: slice(*span) for a, *span in zip(self.axes, [0, *ends], ends, strict=False)}

    def stimuli(self, rng: np.random.Generator | None = None) -> ProductSet:
        """The grid of stimuli; or, given a generator, a random one in each of its cells.

        A linear feature with two values, such as the eyes, keeps them.
        """
        if rng is None:
            factors = [axis.embed(axis.grid()) for axis in self.field]
        else:
            cells = tuple(axis.count for axis in self.field)
            factors = [
                np.hstack([a.embed(a.draw(cells, k, rng)) for k, a in enumerate(self.field)])
            ]
        values: Floats = np.zeros(0)
        for axis in self.axes[len(self.field) :]:
            if axis.count == 0:
                moving = axis.embed(np.add.outer(values, [-np.pi / 2, np.pi / 2]).ravel())
                factors[-1] = np.hstack([np.repeat(factors[-1], 2, axis=0), moving])
                continue
            drawn = rng if axis.radius or axis.count > 2 else None
            values = axis.draw((axis.count,), 0, drawn) if drawn else axis.grid()
            factors.append(axis.embed(values))
        return ProductSet(factors)

    def weights(self, by_feature: Mapping[str, Floats]) -> Floats:
        """A weight for each stimulus: the product of those given for its features' values."""
        weights = np.ones(1)
        for axis in self.axes:
            weights = np.outer(weights, by_feature.get(axis.name, np.ones(axis.count or 2))).ravel()
        return weights

    def even_retinotopy(self, shape: Sequence[int], periodic: Sequence[bool]) -> Floats:
        """The visual field spread evenly over a sheet: ``shape``, and then a position.

        A periodic axis over a field that is not wrapped runs out and back.
        """
        lines = []
        for axis, length, wraps in zip(self.field, shape, periodic, strict=True):
            along = np.linspace(0, 1, length, endpoint=not (wraps or axis.radius))
            along = 1 - np.abs(1 - 2 * along) if wraps and not axis.radius else along
            lines.append(axis.low + (axis.high - axis.low) * along)
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    def centroids(self, retinotopy: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Centroids at these positions: with uniform random preferences, or with none."""
        positions = retinotopy.reshape(-1, len(self.field))
        columns = [axis.embed(along) for axis, along in zip(self.field, positions.T, strict=True)]
        size = len(positions)
        for axis in self.axes[len(self.field) :]:
            values = rng.uniform(axis.low, axis.high, size) if rng else np.zeros(size)
            selectivity = (rng.random((size, 1)) if axis.radius else 1) if rng else 0
            columns.append(axis.embed(values) * selectivity)
        return np.hstack(columns)

    def split(self, centroids: Floats) -> dict[str, NDArray[Any]]:
        """Each feature's values: real, or complex for a circle."""
        parts = {name: centroids[..., columns] for name, columns in self.columns.items()}
        return {k: v[..., 0] if v.shape[-1] == 1 else v @ [1, 1j] for k, v in parts.items()}
