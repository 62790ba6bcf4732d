"""A symmetric matrix stored by its diagonals, which is how a grid's S multiplies fastest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.sparse import Sparse
from elastinet._base.types import Floats, Ints

# This many entries of the product stay in the nearest cache while every diagonal is added to them.
_TILE = 1024
# With more stored values than this for each nonzero one, compressed rows are faster.
_MOST_PADDING = 4


@dataclass(frozen=True, eq=False)
class Bands:
    """The diagonals of a symmetric M x M matrix that are not all zero.

    Attributes
    ----------
    main : (M,) array
        The main diagonal.
    offsets : (K,) int array
        How far above it each of the others lies, in increasing order.
    values : (K, M) array
        ``values[k, i]`` is the entry at (i, i + offsets[k]), and at its mirror image.
    """

    main: Floats
    offsets: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> "Bands | None":
        """The bands of a symmetric CSR matrix; None if they would be mostly zeros."""
        entries = matrix.tocoo()
        size = matrix.shape[0]
        is_above = entries.col > entries.row
        rows = entries.row[is_above]
        lags = entries.col[is_above] - rows
        offsets = np.flatnonzero(np.bincount(lags))
        if len(offsets) * size > _MOST_PADDING * len(lags):
            return None
        values = np.zeros((len(offsets), size))
        values[np.searchsorted(offsets, lags), rows] = entries.data[is_above]
        return cls(matrix.diagonal(), offsets, values)

    @cached_property
    def row_sums(self) -> Floats:
        """The sum of the absolute values in each row."""
        sums = np.abs(self.main)
        for offset, values in zip(self.offsets, self.values, strict=True):
            magnitudes = np.abs(values[:-offset])
            sums[:-offset] += magnitudes
            sums[offset:] += magnitudes
        return sums

    @cached_property
    def largest_row_sum(self) -> float:
        """A bound on the eigenvalues, which a forward difference on a grid nearly attains."""
        return float(self.row_sums.max())

    def apply(self, vectors: Floats) -> Floats:
        """The matrix times a vector, or times each row of an array."""
        rows = np.require(vectors, np.float64, ["C", "W"]).reshape(-1, len(self.main))
        products = np.empty_like(rows)
        _multiply(self.main, self.offsets, self.values, rows, products)
        return products.reshape(vectors.shape)


@kernel(fastmath={"contract"}, allocates=False)
def _multiply(main: Floats, offsets: Ints, values: Floats, rows: Floats, products: Floats) -> None:
    """The indices are unsigned, since a test for negative ones would stop the loops vectorising."""
    size = len(main)
    for row in range(len(rows)):
        for start in range(0, size, _TILE):
            stop = start + _TILE if start + _TILE < size else size
            for m in range(start, stop):
                i = np.uint64(m)
                products[row, i] = main[i] * rows[row, i]
            for k in range(2 * len(offsets)):
                # Each band is added twice: as it lies above the diagonal, and then below.
                band = k // 2
                lag = offsets[band] if k % 2 == 0 else -offsets[band]
                stored_lag = 0 if k % 2 == 0 else lag
                first = start if start + lag >= 0 else -lag
                last = stop if stop + lag <= size else size - lag
                for m in range(first, last):
                    entry = values[band, np.uint64(m + stored_lag)]
                    products[row, np.uint64(m)] += entry * rows[row, np.uint64(m + lag)]
