"""A symmetric matrix stored by its diagonals, which a grid's S multiplies fastest in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elastinet._base.compiled import REORDER, kernel
from elastinet._base.sparse import Sparse
from elastinet._base.types import Floats, Ints

_TILE = 1024


@dataclass(frozen=True, eq=False)
class Bands:
    """``values[k, i]`` is the entry at (i, i + offsets[k]), and at its mirror image."""

    main: Floats
    offsets: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> "Bands | None":
        """The bands of a symmetric CSR matrix; None if they would be mostly zeros."""
        entries = matrix.tocoo()
        size, above = matrix.shape[0], entries.col > entries.row
        rows = entries.row[above]
        lags = entries.col[above] - rows
        offsets = np.flatnonzero(np.bincount(lags))
        if len(offsets) * size > 4 * len(lags):
            return None
        values = np.zeros((len(offsets), size))
        values[np.searchsorted(offsets, lags), rows] = entries.data[above]
        return cls(matrix.diagonal(), offsets, values)

    @cached_property
    def work(self) -> float:
        """The squared cost of inverting I + S by products, in units where a plain sheet's is 2."""
        return 2 * self.main.max() * ((4 + len(self.offsets)) / 6) ** 2

    def apply(self, vectors: Floats) -> Floats:
        """The matrix times a vector, or times each row of an array."""
        rows = np.ascontiguousarray(vectors).reshape(-1, len(self.main))
        return _multiply(self.main, self.offsets, self.values, rows).reshape(vectors.shape)


@kernel(fastmath=REORDER, allocates=False)
def add_off_diagonals(offsets: Ints, values: Floats, vector: Floats, out: Floats) -> None:
    """Add the off-diagonal part of the product to ``out``, a cache-sized tile at a time."""
    size = len(vector)
    for start in range(0, size, _TILE):
        stop = min(start + _TILE, size)
        for k, offset in enumerate(offsets):
            # Where the tile has both mirror images, one sweep serves for the two.
            first = min(max(start, offset), stop)
            last = max(min(stop, size - offset), first)
            target, above, below = out[first:last], values[k, first:], values[k, first - offset :]
            ahead, behind = vector[first + offset :], vector[first - offset :]
            for i in range(last - first):
                target[i] += above[i] * ahead[i] + below[i] * behind[i]
            target, above, ahead = out[start:first], values[k, start:], vector[start + offset :]
            for i in range(min(len(target), len(ahead))):
                target[i] += above[i] * ahead[i]
            target, below, behind = (
                out[last:stop],
                values[k, last - offset :],
                vector[last - offset :],
            )
            for i in range(len(target)):
                target[i] += below[i] * behind[i]


@kernel()
def _multiply(main: Floats, offsets: Ints, values: Floats, rows: Floats) -> Floats:
    out = np.empty_like(rows)
    for row in range(len(rows)):
        for i in range(len(main)):
            out[row, i] = main[i] * rows[row, i]
        add_off_diagonals(offsets, values, rows[row], out[row])
    return out
