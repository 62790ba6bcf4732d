"""Choosing the kernel for an array of points."""

import numpy as np

from elastinet._base.types import Floats
from elastinet.fitness.dense import dense_sums
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.fitness.neighbours import neighbour_sums, share_in_reach

# A tree repays its cost only with this many points and centroids, in this few dimensions, and
# with this small a share of pairs in reach, divided by the dimension.
_FEWEST_POINTS = 200
_FEWEST_CENTROIDS = 400
_FEWEST_PAIRS = 50_000  # for each dimension
_MOST_DIMENSIONS = 16
_LARGEST_SHARE = 0.3


def array_sums(points: Floats, weights: Floats, mixture: Mixture) -> Sums:
    """The sums of N x D points, by whichever kernel should be faster."""
    centred = np.subtract(points, mixture.origin, order="C")
    size, dimension = centred.shape
    sparse = (
        mixture.neglect > 0
        and size >= _FEWEST_POINTS
        and mixture.centroids.shape[1] >= _FEWEST_CENTROIDS
        and size * mixture.centroids.shape[1] >= _FEWEST_PAIRS * dimension
        and dimension <= _MOST_DIMENSIONS
        and not np.isnan(centred).any()
        and share_in_reach(centred, mixture) * dimension < _LARGEST_SHARE
    )
    weights = np.require(weights, requirements=["C", "W"])
    return (neighbour_sums if sparse else dense_sums)(centred, weights, mixture)
