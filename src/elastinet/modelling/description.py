"""All that a model says about some rows."""

from dataclasses import dataclass

from elastinet._base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class RowDescription:
    """What :meth:`GeneralisedElasticNet.describe` finds for N rows.

    A row with no values has NaN for each number, and -1 for its centroid.

    Attributes
    ----------
    places : (N, L) array
        Where each row lies in the net, as from ``transform``.
    centroids : (N,) int array
        Each row's centroid, as from ``predict``.
    log_density : (N,) array
        As from ``score_samples``.
    outlier_scores : (N,) array
        As from ``outlier_scores``.
    distances : (N,) array
        From each row to its nearest centroid, after any standardisation.
    empty : (N,) bool array
        True for a row with no values.
    """

    places: Floats
    centroids: Ints
    log_density: Floats
    outlier_scores: Floats
    distances: Floats
    empty: Bools
