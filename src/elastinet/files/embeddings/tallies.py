"""What is kept of a pass over a table, in memory that does not grow with its rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from elastinet._base.types import Floats, Ints
from elastinet.files.embeddings.passes import DescribedChunk


class Totals:
    """Counts and sums over all the rows. Rows with no values are counted, and nothing more."""

    def __init__(self, centroids: int) -> None:
        self.hits = np.zeros(centroids, dtype=np.int64)
        self.empty_rows = 0
        self.missing_cells = 0
        self.weight = 0.0
        self.log_density = 0.0
        self.distance = 0.0

    def add(self, chunk: DescribedChunk) -> None:
        described = chunk.description
        filled = ~described.empty
        weighed = filled & (chunk.weights > 0)
        self.hits += np.bincount(described.centroids[filled], minlength=len(self.hits))
        self.empty_rows += int(described.empty.sum())
        self.missing_cells += int(np.isnan(chunk.values).sum(axis=1)[filled].sum())
        self.weight += float(chunk.weights[weighed].sum())
        self.log_density += float(chunk.weights[weighed] @ described.log_density[weighed])
        self.distance += float(described.distances[filled].sum())


class ClusterMoments:
    """The weighted sums, for each cluster and column, that give means and spreads.

    Values are measured from ``origin``, a typical row, so that far-off data keep their digits.
    """

    def __init__(self, clusters: Ints, origin: Floats) -> None:
        self.clusters = clusters
        self.origin = origin
        shape = (int(clusters.max()) + 1, len(origin))
        self.weights = np.zeros(shape)
        self.sums = np.zeros(shape)
        self.squares = np.zeros(shape)

    def add(self, chunk: DescribedChunk) -> None:
        rows = np.flatnonzero(~chunk.description.empty)
        clusters = self.clusters[chunk.description.centroids[rows]]
        shape = (len(self.sums), len(chunk.values))
        membership = sparse.csr_array((chunk.weights[rows], (clusters, rows)), shape=shape)
        offsets = np.nan_to_num(chunk.values - self.origin)
        self.weights += membership @ ~np.isnan(chunk.values)
        self.sums += membership @ offsets
        self.squares += membership @ offsets**2

    def means(self) -> Floats:
        """Each cluster's mean of each column; NaN where it has no value."""
        return self.origin + _ratio(self.sums, self.weights)

    def deviations(self) -> Floats:
        """The means less the table's, in the table's standard deviations; 0 if it has no spread."""
        weight = self.weights.sum(axis=0)
        mean = _ratio(self.sums.sum(axis=0), weight)
        mean_square = _ratio(self.squares.sum(axis=0), weight)
        variance = mean_square - mean**2
        is_constant = ~(variance > 1e-12 * mean_square)  # what is left is rounding error
        spread = np.sqrt(np.where(is_constant, np.inf, variance))
        return (_ratio(self.sums, self.weights) - mean) / spread


@dataclass(frozen=True, eq=False)
class KeptRows:
    """Some rows: their places in the table, counted from 0, and their features."""

    rows: Ints
    values: Floats


class Highest:
    """The ``count`` rows with the highest keys so far, highest first."""

    def __init__(self, count: int, width: int) -> None:
        self.count = count
        self.keys: Floats = np.zeros(0)
        self.kept = KeptRows(np.zeros(0, dtype=np.int64), np.zeros((0, width)))

    def add(self, chunk: DescribedChunk, keys: Floats) -> None:
        """Offer each row of a chunk that has values."""
        least = self.keys[-1] if len(self.keys) == self.count else -np.inf
        offered = np.flatnonzero(~chunk.description.empty & (keys > least))
        offered = offered[np.argsort(-keys[offered], kind="stable")[: self.count]]
        all_keys = np.concatenate([self.keys, keys[offered]])
        rows = np.concatenate([self.kept.rows, chunk.start + offered])
        values = np.concatenate([self.kept.values, chunk.values[offered]])
        best = np.argsort(-all_keys, kind="stable")[: self.count]
        self.keys = all_keys[best]
        self.kept = KeptRows(rows[best], values[best])


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.nan)
