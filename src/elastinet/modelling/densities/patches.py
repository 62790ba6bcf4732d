"""Patches: groups of nearby centroids that hold enough rows to estimate a covariance."""

from dataclasses import dataclass

import numpy as np

from elastinet._base.types import Floats, Ints

_POWER_ITERATIONS = 3
#: Added to each centroid's rows, so that a patch with none still has a centre.
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Patches:
    """The leaves of a binary tree. Patches 2k and 2k + 1 are the halves of patch k a level up.

    ``numbers`` gives each centroid's patch. A patch may be empty.
    """

    numbers: Ints
    depth: int

    @classmethod
    def of(cls, centroids: Floats, weights: Floats, depth: int) -> "Patches":
        """Halve the centroids ``depth`` times, each time at the mean along the widest direction.

        The cuts are made in the data's space, not the net's, so they tend to fall in gaps between
        clusters, and they need nothing of the net's topology.
        """
        weights = weights + _LEAST_WEIGHT
        numbers = np.zeros(len(centroids), dtype=np.int64)
        for level in range(depth):
            members = (numbers == np.arange(2**level)[:, None]) * weights
            totals = np.maximum(members.sum(axis=1, keepdims=True), _LEAST_WEIGHT)
            offsets = centroids - (members @ centroids / totals)[numbers]
            # Start each patch's power iteration from the centroid that adds most to its scatter.
            farthest = (members * np.einsum("md,md->m", offsets, offsets)).argmax(axis=1)
            directions = offsets[farthest]
            for _ in range(_POWER_ITERATIONS):
                along = np.einsum("md,md->m", offsets, _unit(directions)[numbers])
                directions = members @ (along[:, None] * offsets)
            along = np.einsum("md,md->m", offsets, _unit(directions)[numbers])
            numbers = 2 * numbers + (along > 0)
        return cls(numbers, depth)

    @property
    def count(self) -> int:
        """The number of patches, empty ones included."""
        return 2**self.depth

    def rows_by_patch(self, centroids: Ints) -> list[Ints]:
        """For each patch, the numbers of the rows whose centroids lie in it."""
        patches = self.numbers[centroids]
        order = np.argsort(patches, kind="stable")
        return np.split(order, np.searchsorted(patches[order], np.arange(1, self.count)))

    def shrunk_means(self, sums: Floats, weights: Floats, prior: float) -> Floats:
        """Each patch's ``sums`` over its ``weights``, as if it had ``prior`` more of its parent's.

        The parent's mean is shrunk in the same way, up to the root. So a patch with few rows leans
        on its surroundings, as far out as it needs to.
        """
        means = sums.sum(axis=0, keepdims=True) / weights.sum()
        for level in range(1, self.depth + 1):
            level_sums = sums.reshape(2**level, -1, sums.shape[1]).sum(axis=1)
            level_weights = weights.reshape(2**level, -1).sum(axis=1, keepdims=True)
            means = (level_sums + prior * means.repeat(2, axis=0)) / (level_weights + prior)
        return means


def _unit(vectors: Floats) -> Floats:
    """Scaled by their largest entries, which cannot overflow as a length could."""
    largest = np.abs(vectors).max(axis=1, keepdims=True)
    return vectors / np.where(largest > 0, largest, 1)
