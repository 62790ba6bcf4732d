"""Distances from complete rows to all the components of a mixture with full covariances.

This is the usual case, and a patch is too little work to repay a dozen calls into NumPy. So one
kernel visits every patch, with a pack of rows at a time.
"""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.simd import (
    DOUBLES,
    aligned_empty,
    aligned_zeros,
    filled,
    load,
    store,
    whole_packs,
)
from elastinet._base.types import Floats, Ints
from elastinet.modelling.densities.covariances import log_determinants_of


class FullComponents(NamedTuple):
    """M components in P patches, each of which has one covariance.

    Attributes
    ----------
    means : (D, M + pack) array
        Patch by patch, and then zeros, so that a pack can start at any component.
    starts : (P + 1,) int array
        Each patch's first component, and then M.
    roots : (P, D, D) array
        The lower Cholesky factor of each patch's covariance.
    """

    means: Floats
    starts: Ints
    roots: Floats

    @classmethod
    def of(cls, means: Floats, starts: Ints, roots: Floats) -> "FullComponents":
        """Lay out M x D ``means``, given the first component of each patch."""
        padded = np.zeros((means.shape[1], len(means) + DOUBLES))
        padded[:, : len(means)] = means.T
        return cls(padded, np.append(starts, len(means)), np.ascontiguousarray(roots))

    def log_determinants(self) -> Floats:
        """Of each component's covariance."""
        return log_determinants_of(self.roots).repeat(np.diff(self.starts))

    def squares(self, rows: Floats) -> Floats:
        """The squared Mahalanobis distances of n x D ``rows``, M x n."""
        dimension, padded_size = self.means.shape
        points = aligned_zeros((dimension, whole_packs(len(rows))))
        points[:, : len(rows)] = rows.T
        whitened_means = np.empty((dimension, padded_size))
        whitened_points = aligned_empty((dimension, DOUBLES))
        squares = aligned_empty((padded_size - DOUBLES, points.shape[1]))
        _write_squares(self, points, whitened_means, whitened_points, squares)
        return squares[:, : len(rows)]


@kernel(allocates=False)
def _write_squares(
    components: FullComponents,
    points: Floats,
    whitened_means: Floats,
    whitened_points: Floats,
    squares: Floats,
) -> None:
    means, starts, roots = components
    for patch in range(len(roots)):
        first = starts[patch]
        stop = starts[patch + 1]
        # Measuring from one of the patch's own means keeps the digits of a narrow covariance.
        origin = means[:, first]
        for start in range(first, stop, DOUBLES):
            _whiten(roots[patch], origin, means, start, whitened_means, start)
        for start in range(0, points.shape[1], DOUBLES):
            _whiten(roots[patch], origin, points, start, whitened_points, 0)
            for m in range(first, stop):
                square = filled(0.0)
                for d in range(len(points)):
                    difference = load(whitened_points, (d, 0)) - whitened_means[d, m]
                    square += difference * difference
                store(squares, (m, start), square)


@kernel(allocates=False, inline=True)
def _whiten(
    root: Floats, origin: Floats, vectors: Floats, start: int, out: Floats, place: int
) -> None:
    """Solve root z = x - origin for the pack of columns x at ``start``, and put z at ``place``."""
    for d in range(len(root)):
        remainder = load(vectors, (d, start)) - origin[d]
        for earlier in range(d):
            remainder -= root[d, earlier] * load(out, (earlier, place))
        store(out, (d, place), remainder * (1 / root[d, d]))
