"""The sums of an array of points, by whichever kernel should be faster."""

from elastinet._base.types import Floats
from elastinet.fitness.dense import dense_sums, has_nan
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.fitness.neighbours import neighbour_sums, share_in_reach

# A tree repays the cost of building it only with this many points and centroids, and with this many
# pairs of them for each dimension.
_FEWEST_POINTS = 200
_FEWEST_CENTROIDS = 400
_FEWEST_PAIRS = 50_000
# Its boxes exclude less in each further dimension. So the share of pairs in reach must be below
# this number over the dimension, and beyond some dimension it is not worth estimating.
_LARGEST_SHARE = 0.3
_MOST_DIMENSIONS = 16


def array_sums(points: Floats, weights: Floats, mixture: Mixture) -> Sums:
    """The sums of N x D weighted points."""
    if _tree_repays(points, mixture):
        return neighbour_sums(points, weights, mixture)
    return dense_sums(points, weights, mixture)


def _tree_repays(points: Floats, mixture: Mixture) -> bool:
    count, dimension = points.shape
    if mixture.neglect == 0 or dimension > _MOST_DIMENSIONS:
        return False
    if count < _FEWEST_POINTS or mixture.size < _FEWEST_CENTROIDS:
        return False
    if count * mixture.size < _FEWEST_PAIRS * dimension:
        return False
    return not has_nan(points) and share_in_reach(points, mixture) * dimension < _LARGEST_SHARE
