"""The layout of a grid: its shape, its boundaries, its mask, and who neighbours whom."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from elastinet._base.checks import finite_array, grid_shape, non_negative_array
from elastinet._base.errors import InputError
from elastinet._base.types import Bools, Floats, Ints, Shape

#: Whether a grid wraps round: one answer, or one for each axis.
Periodic: TypeAlias = bool | Sequence[bool]
#: A number of steps along each axis.
Offset: TypeAlias = Sequence[int] | Ints

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Lattice:
    """A grid whose centroids are numbered in C order. ``mask`` is flat, and True where present."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    mask: Bools

    @classmethod
    def checked(cls, shape: Shape, periodic: Periodic, mask: ArrayLike | None) -> "Lattice":
        """Validate a user's description of a grid."""
        lengths = grid_shape(shape)
        wraps = list(periodic) if np.iterable(periodic) else [periodic] * len(lengths)
        if len(wraps) != len(lengths) or not all(wrap in (True, False) for wrap in wraps):
            raise InputError(
                f"periodic must be True, False, or one of them for each of the {len(lengths)} axes."
            )
        return cls(lengths, tuple(map(bool, wraps)), checked_mask(mask, lengths))

    @property
    def size(self) -> int:
        """The number of centroids, masked ones included."""
        return self.mask.size

    def look(self, values: NDArray[_Scalar], offset: Offset, outside: float) -> NDArray[_Scalar]:
        """The value at ``offset`` from each centroid, or ``outside`` past an open edge."""
        seen = values.reshape(self.shape)
        for axis, step in enumerate(offset):
            if step == 0:
                continue
            seen = np.roll(seen, -step, axis)
            if not self.periodic[axis]:
                wrapped = slice(-step, None) if step > 0 else slice(None, -step)
                seen.swapaxes(0, axis)[wrapped] = outside
        return seen.ravel()

    def reach(self, offset: Offset) -> Ints:
        """The centroid at ``offset`` from each centroid; -1 where it is outside or masked."""
        numbers = np.arange(self.size, dtype=np.int64)
        numbers[~self.mask] = -1
        return self.look(numbers, offset, outside=-1)

    def links(self, offset: Offset, where: Bools | bool = True) -> Ints:
        """The pairs of distinct, unmasked centroids ``offset`` apart that start in ``where``."""
        ends = self.reach(offset)
        is_link = self.mask & (ends >= 0) & (ends != np.arange(self.size)) & where
        return np.column_stack([np.flatnonzero(is_link), ends[is_link]])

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
    values = per_centroid(finite_array(mask, "mask"), shape, "mask")
    if ((values < 0) | (values != np.round(values))).any():
        # Such as a blurred outline, or -1 for absent: any choice of ours would be a guess.
        raise InputError(
            "The mask holds fractions or negative numbers, so it is unclear which centroids are "
            "present. Give True and False, as in mask > 0.5."
        )
    present = values != 0
    if not present.any():
        raise InputError("The mask leaves no centroid. Mark those that are present with True.")
    return present


def checked_strength(strength: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    """A flat, non-negative strength of tension for each centroid."""
    if strength is None:
        return None
    return per_centroid(non_negative_array(strength, "strength"), shape, "strength")


def per_centroid(values: NDArray[_Scalar], shape: tuple[int, ...], name: str) -> NDArray[_Scalar]:
    """Flatten ``values``, which must be in the net's shape or already flat."""
    if values.shape not in (shape, (math.prod(shape),)):
        raise InputError(f"{name} must have the net's shape {shape}, not {values.shape}.")
    return values.flatten()
