"""The layout of a grid: its shape, its boundaries, its mask, and who neighbours whom."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, grid_shape, non_negative_array
from elastinet._base.errors import InputError
from elastinet._base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Lattice:
    """A grid whose centroids are numbered in C order."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    mask: Bools

    @classmethod
    def checked(cls, shape: Any, periodic: Any, mask: ArrayLike | None) -> "Lattice":
        """Validate a user's description of a grid."""
        shape = grid_shape(shape)
        wraps = list(periodic) if np.ndim(periodic) else [periodic] * len(shape)
        if len(wraps) != len(shape) or not all(wrap in (True, False) for wrap in wraps):
            raise InputError(
                f"periodic must be True, False, or one of them for each of the {len(shape)} axes."
            )
        return cls(shape, tuple(map(bool, wraps)), checked_mask(mask, shape))

    @property
    def size(self) -> int:
        """The number of centroids, masked ones included."""
        return self.mask.size

    def reach(self, offset: Sequence[int]) -> Ints:
        """The centroid at ``offset`` from each centroid; -1 where it is outside or masked."""
        index = np.zeros((1,) * len(self.shape), dtype=np.int64)
        inside = np.ones_like(index, dtype=bool)
        for length, wraps, step, along in zip(
            self.shape, self.periodic, offset, np.indices(self.shape, sparse=True), strict=True
        ):
            moved = along + step
            inside = inside & (wraps | ((moved >= 0) & (moved < length)))
            index = index * length + moved % length
        return np.where(inside.ravel() & self.mask[index.ravel()], index.ravel(), -1)

    def links(self, offset: Sequence[int], where: Bools | bool = True) -> Ints:
        """The pairs of distinct, unmasked centroids ``offset`` apart that start in ``where``."""
        start, end = np.arange(self.size), self.reach(offset)
        return np.column_stack([start, end])[self.mask & (end >= 0) & (end != start) & where]

    def axis_links(self) -> Ints:
        """The pairs of centroids that are next to each other along an axis."""
        steps = np.eye(len(self.shape), dtype=int).tolist()
        return np.concatenate([self.links(step) for step in steps])

    def coordinates(self) -> Floats:
        """Each centroid's index along each axis."""
        return np.indices(self.shape, dtype=float).reshape(len(self.shape), -1).T


def checked_mask(mask: ArrayLike | None, shape: tuple[int, ...]) -> Bools:
    """A flat mask that is True where a centroid is present."""
    if mask is None:
        return np.ones(math.prod(shape), dtype=bool)
    present = per_centroid(finite_array(mask, "mask"), shape, "mask") != 0
    if not present.any():
        raise InputError("The mask leaves no centroid. Mark those that are present with True.")
    return present


def checked_strength(strength: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    """A flat, non-negative strength of tension for each centroid."""
    if strength is None:
        return None
    return per_centroid(non_negative_array(strength, "strength"), shape, "strength")


def per_centroid(values: Floats, shape: tuple[int, ...], name: str) -> Floats:
    """Flatten ``values``, which must be in the net's shape or already flat."""
    if values.shape not in (shape, (math.prod(shape),)):
        raise InputError(f"{name} must have the net's shape {shape}, not {values.shape}.")
    return values.flatten()
