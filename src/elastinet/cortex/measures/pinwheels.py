"""Pinwheels, and how they lie among each other and the ocular dominance borders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.types import Bools, Floats, Ints
from elastinet.cortex.measures.maps import Field, Maps, shifted


@dataclass(frozen=True, eq=False)
class Pinwheels:
    """The points round which orientation runs through a half turn.

    Attributes
    ----------
    positions : (K, 2) array
        Row and column, to a fraction of a pixel.
    signs : (K,) array
        +1 where orientation increases from the column axis towards the row axis, else -1.
    cells : (K, 2) array
        The first of the four pixels that surround each.
    searched : bool array
        The cells whose four pixels are all in the mask. Their count is the area searched.
    """

    positions: Floats
    signs: Ints
    cells: Ints
    searched: Bools
    periodic: tuple[bool, ...]

    def __len__(self) -> int:
        return len(self.signs)

    def neighbour_distances(self, sign: int = 0) -> Floats:
        """From each to the nearest other: of any sign (0), the same (1) or the opposite (-1)."""
        distances = np.full(len(self), np.inf)
        for own in (1, -1):
            others = self.positions[(self.signs == own * sign) | (sign == 0)]
            mine = self.signs == own
            distances[mine] = self._nearest(others, self.positions[mine], 1 if sign < 0 else 2)
        return distances[np.isfinite(distances)]

    def border_distances(self, dominance: Floats) -> tuple[Floats, Floats]:
        """Distances to the nearest zero of ``dominance``: from pinwheels, and from every cell."""
        borders = zero_crossings(dominance, self.periodic)
        anywhere = np.argwhere(self.searched) + 0.5
        return self._nearest(borders, self.positions, 1), self._nearest(borders, anywhere, 1)

    def _nearest(self, targets: Floats, origins: Floats, rank: int) -> Floats:
        from scipy.spatial import KDTree

        # An open axis gets a period so long that no shortcut leads across it.
        box = np.where(self.periodic, 1, 4) * np.array(self.searched.shape)
        return KDTree(targets % box, boxsize=box).query(origins, [rank])[0][:, 0]


def find_pinwheels(maps: Maps) -> Pinwheels:
    """Find the cells of four pixels round which the orientation winds, if it has segregated."""
    if "orientation" not in maps.fields or maps.mask.ndim != 2:
        raise InputError("Pinwheels need a 2-D orientation map.")
    corners = cell_corners(maps.fields["orientation"], maps.periodic)
    here, right, below, across = np.angle(corners)

    def turn(start: Floats, end: Floats) -> Floats:
        return (end - start + np.pi) % (2 * np.pi) - np.pi

    # Each edge is measured in one direction only, so the windings of neighbouring cells add up.
    winding = turn(here, right) + turn(right, across) - turn(below, across) - turn(here, below)
    found = (np.abs(winding) > np.pi) & maps.is_segregated("orientation")
    cells = np.argwhere(found)
    positions = cells + _bilinear_zero(*corners[:, found])
    signs = np.sign(winding[found]).astype(np.int64)
    return Pinwheels(positions, signs, cells, np.isfinite(winding), maps.periodic)


def cell_corners(field: Field, periodic: Sequence[bool]) -> Field:
    """Each pixel with its neighbours in the next column, the next row, and both."""
    right = shifted(field, 1, 1, periodic)
    return np.array([field, right, shifted(field, 0, 1, periodic), shifted(right, 0, 1, periodic)])


def zero_crossings(field: Floats, periodic: Sequence[bool]) -> Floats:
    """The points between neighbouring pixels at which a real map changes sign."""
    points = []
    for axis in range(field.ndim):
        ahead = shifted(field, axis, 1, periodic)
        crosses = ((field > 0) != (ahead > 0)) & np.isfinite(field + ahead)
        found = np.argwhere(crosses).astype(float)
        found[:, axis] += field[crosses] / (field[crosses] - ahead[crosses])
        points.append(found)
    return np.concatenate(points)


def _bilinear_zero(here: Any, right: Any, below: Any, across: Any) -> Floats:
    """Where a + b x + c y + d x y vanishes in the unit cell, as (y, x)."""
    a, b, c, d = here, right - here, below - here, across - right - below + here
    # At the zero, a + c y and b + d y are parallel, which is a quadratic in y.
    square, linear = (c * d.conj()).imag, (a * d.conj() + c * b.conj()).imag
    constant = (a * b.conj()).imag
    root = np.sqrt(np.maximum(linear**2 - 4 * square * constant, 0))
    half = -(linear + np.copysign(root, linear)) / 2
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        y = np.array([constant / half, half / square])
        both = np.stack([y, -((a + c * y) / (b + d * y)).real], axis=-1)
    outside = np.nan_to_num(np.abs(both - 0.5).max(axis=-1), nan=np.inf)
    best = both[outside.argmin(axis=0), np.arange(len(a))]
    return np.clip(np.nan_to_num(best, nan=0.5), 0, 1)
