"""A net's own space, in which data are embedded."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from elastinet._base.types import Bools, Floats, Ints
from elastinet.nets import Net
from elastinet.nets.eigen import lowest_modes
from elastinet.nets.lattice import Lattice


@dataclass(frozen=True, eq=False)
class Latent:
    """``coordinates`` has a row per centroid: a grid's own, or else the net's two lowest modes."""

    net: Net
    coordinates: Floats

    @classmethod
    def of(cls, net: Net) -> "Latent":
        """The latent space of any net."""
        if net.coordinates is not None:
            return cls(net, net.coordinates)
        vectors = lowest_modes(net, 2)[1]
        coordinates = np.zeros((net.size, 2))
        coordinates[net.mask, : vectors.shape[1]] = vectors * np.sqrt(len(vectors))
        return cls(net, coordinates)

    @cached_property
    def periods(self) -> Floats:
        """Each latent axis's period; zero if it is open."""
        return np.zeros(2) if self.net.coordinates is None else self.net.periods * self.net.periodic

    @cached_property
    def is_grid(self) -> bool:
        """Whether the coordinates are the indices of a square grid."""
        return np.array_equal(self.coordinates, self._lattice.coordinates())

    def mean(self, responsibilities: Floats, rows: Ints) -> Floats:
        """The mean position under responsibilities for ``rows``; circular on a periodic axis."""
        means = responsibilities @ self.coordinates[rows]
        for axis in np.flatnonzero(self.periods):
            period = self.periods[axis]
            phases = 2 * np.pi * self.coordinates[rows, axis] / period
            angles = np.arctan2(
                responsibilities @ np.sin(phases), responsibilities @ np.cos(phases)
            )
            means[:, axis] = (angles / (2 * np.pi) * period + period) % period
        return means

    def interpolate(self, values: Floats, places: Floats) -> Floats:
        """``values``, given at the centroids, at any places: multilinear on a grid."""
        result, total = np.zeros((len(places), values.shape[1])), np.zeros(len(places))
        if self.is_grid:
            shape, wraps = np.array(self.net.shape), self.periods > 0
            inside = np.where(wraps, places % shape, np.clip(places, 0, shape - 1))
            low = np.floor(inside).astype(int)
            for corner in product((0, 1), repeat=len(shape)):
                rows = np.ravel_multi_index(tuple((low + corner).T), self.net.shape, mode="wrap")
                weights = np.prod(1 - np.abs(inside - low - corner), axis=1) * self.net.mask[rows]
                result += weights[:, None] * np.nan_to_num(values[rows])
                total += weights
        lost = total == 0
        result[~lost] /= total[~lost, None]
        if lost.any():
            result[lost] = self._from_nearest(values, places[lost])
        return result

    def are_adjacent(self, first: Ints, second: Ints) -> Bools:
        """Whether centroids are neighbours; on a square grid, diagonally too."""
        if self.is_grid:
            gaps = np.abs(self.coordinates[first] - self.coordinates[second])
            gaps = np.where(self.periods > 0, np.minimum(gaps, self.periods - gaps), gaps)
            return np.asarray(gaps.max(axis=1) <= 1)
        keys = [
            np.sort(pairs, axis=1) @ [self.net.size, 1]
            for pairs in (np.column_stack([first, second]), self.net.edges)
        ]
        return np.isin(keys[0], keys[1])

    @property
    def _lattice(self) -> Lattice:
        return Lattice(self.net.shape, self.net.periodic, self.net.mask)

    def _from_nearest(self, values: Floats, places: Floats) -> Floats:
        """Weigh the nearest few centroids so that the result is continuous, and exact on them."""
        from scipy.spatial import KDTree

        known, wraps = self.coordinates[self.net.mask], self.periods > 0
        spans = np.where(wraps, self.periods, np.inf)
        known, places = (np.where(wraps, array % spans, array) for array in (known, places))
        count = min(len(known), known.shape[1] + 2)
        distances, rows = KDTree(known, boxsize=self.periods).query(
            places, list(range(1, count + 1))
        )
        inverse = 1 / np.maximum(distances, 1e-100)
        weights = inverse - inverse[:, -1:] * (1 - 1e-9)
        return np.einsum(
            "nk,nkd->nd", weights / weights.sum(axis=1, keepdims=True), values[self.net.mask][rows]
        )
