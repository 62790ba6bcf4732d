"""Rows measured from a net that has not seen them.

A net lies closer to its own rows than to new ones, and a density fitted to those residuals would
be too narrow. So the rows are dealt into folds, and each fold is measured from the net as it
settles on the others.
"""

from dataclasses import dataclass

import numpy as np

from elastinet._base.types import Bools, Floats, Ints
from elastinet.modelling.annealed import Annealed
from elastinet.modelling.latent import Latent
from elastinet.modelling.projection import NetMap
from elastinet.modelling.samples import Sample

#: With fewer rows than this, none can be spared.
FEWEST_ROWS = 10
_FOLDS = 5
# A score is taken on as many folds as it needs to have the fewest rows, and on at most the most.
_FEWEST_SCORED_ROWS = 250
_MOST_SCORED_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Fold:
    """Which rows were left out, and the M x D centroids that the others gave."""

    is_held: Bools
    centroids: Floats

    @property
    def scored(self) -> Ints:
        """The numbers of the rows on which a density is tried, spread evenly over the fold."""
        held = np.flatnonzero(self.is_held)
        return held[:: -(-len(held) // _MOST_SCORED_ROWS)]


def scored_fold_count(rows: int) -> int:
    """How many of the folds a score needs."""
    return min(_FOLDS, -(-_FEWEST_SCORED_ROWS * _FOLDS // rows))


def folds_of(sample: Sample, annealed: Annealed, seed: int, count: int = _FOLDS) -> list[Fold]:
    """The first ``count`` folds; none for a very small sample."""
    if len(sample) < FEWEST_ROWS:
        return []
    dealt = np.random.default_rng(seed).permutation(len(sample)) % _FOLDS
    return [
        Fold(dealt == number, annealed.refitted(sample.select(dealt != number)))
        for number in range(count)
    ]


def held_out_residuals(
    sample: Sample, folds: list[Fold], latent: Latent, centroids: Floats
) -> tuple[Ints, Floats]:
    """Each row's nearest centroid in its fold's net, and its offset from there.

    With no folds, a new row is taken to lie as far from the net as the rows do from their mean.
    """
    points = sample.points
    unit = np.ones(points.shape[1])
    if not folds:
        nearest = NetMap(latent, centroids, unit).nearest(points)
        return nearest, points - centroids[nearest].mean(axis=0)
    nearest = np.empty(len(points), dtype=np.int64)
    residuals = np.empty(points.shape)
    for fold in folds:
        held = points[fold.is_held]
        own = NetMap(latent, fold.centroids, unit).nearest(held)
        nearest[fold.is_held] = own
        residuals[fold.is_held] = held - fold.centroids[own]
    return nearest, residuals
