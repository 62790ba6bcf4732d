"""The two ways of holding S: as a sparse matrix, or through its eigenvectors."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.sparse import Sparse, symmetric_lu
from elastinet._base.types import Bools, Floats
from elastinet.nets.bands import Bands
from elastinet.nets.modes import Modes


@dataclass(frozen=True, eq=False)
class MatrixTension:
    """S as a symmetric sparse matrix."""

    matrix: Sparse

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of S."""
        return self.matrix.diagonal()

    @cached_property
    def bands(self) -> Bands | None:
        """S by its diagonals, if it has few enough for that to be the faster form."""
        return Bands.of(self.matrix)

    def apply(self, vectors: Floats) -> Floats:
        """S times a vector, or times each row of an array."""
        return self.bands.apply(vectors) if self.bands else (self.matrix @ vectors.T).T


@dataclass(frozen=True, eq=False)
class SpectralTension:
    """An S that is not sparse, applied through fast transforms.

    With ``rows``, S = D' diag(rows) D, where D is the even square root of the full grid's S. The
    coefficients of D that fall on masked centroids move to the centre of their row, so a constant
    net costs what it did.
    """

    modes: Modes
    mask: Bools
    rows: Floats | None

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of S: exact on a full torus, and close elsewhere."""
        mean = self.modes.eigenvalues.mean()
        return mean * (np.ones(self.mask.size) if self.rows is None else self.rows)

    def apply(self, vectors: Floats) -> Floats:
        """S times a vector, or times each row of an array."""
        if vectors.ndim == 2:
            return np.array([self.apply(vector) for vector in vectors])
        if self.rows is None:
            return self.modes.filter(vectors, self.modes.half_spectrum)
        return self._differences(self.rows * self._differences(vectors))

    @cached_property
    def matrix(self) -> Sparse:
        """S written out column by column, less the entries that are rounding error."""
        size = self.mask.size
        columns: list[Sparse] = []
        for index in range(size):
            column = self.apply(np.eye(1, size, index)[0])
            present = np.abs(column) > 1e-15 * self.modes.eigenvalues.max()
            columns.append(sparse.csr_array((column * present)[None]))
            require_memory(48 * size * columns[-1].nnz, "This net's S", "Use the solver 'cg'.")
        return symmetrised(sparse.vstack(columns, format="csr"))

    @cached_property
    def _root(self) -> Floats:
        return np.sqrt(self.modes.half_spectrum)

    @cached_property
    def _lost(self) -> Floats:
        return self.modes.filter(~self.mask, self._root)

    def _differences(self, vector: Floats) -> Floats:
        return self.mask * (self.modes.filter(self.mask * vector, self._root) + self._lost * vector)


Tension: TypeAlias = MatrixTension | SpectralTension


def symmetrised(matrix: Sparse) -> Sparse:
    """(S + S')/2 in canonical CSR form: the only part of S that the energy sees."""
    result = sparse.csr_array((matrix + matrix.T) / 2)
    result.eliminate_zeros()
    result.sort_indices()
    return result


def require_semidefinite(matrix: Sparse) -> None:
    """Refuse a symmetric matrix with an eigenvalue that is negative beyond rounding."""
    row_sums = abs(matrix).sum(axis=1)
    slack = 1e-10 * row_sums.max()
    if (2 * matrix.diagonal() + slack >= row_sums).all():
        return
    shifted = matrix + slack * sparse.eye_array(matrix.shape[0])
    try:
        factor = symmetric_lu(shifted)
        definite = (factor.U.diagonal() > 0).all() and (factor.perm_r == factor.perm_c).all()
    except RuntimeError:
        definite = False
    if not definite:
        raise InputError(
            "S is indefinite: it has a negative eigenvalue, so the energy has no minimum. Give a "
            "positive semidefinite S, or give D to Net.from_differences."
        )
