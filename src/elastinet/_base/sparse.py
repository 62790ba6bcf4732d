"""Sparse matrices: taking them from users, and factorising symmetric ones."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy import sparse

from elastinet._base.checks import finite_array, grid_shape
from elastinet._base.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

Sparse: TypeAlias = sparse.sparray


def sparse_matrix(value: object, name: str, *, square: bool = False) -> Sparse:
    """Copy a user's dense or sparse matrix, which has a column per centroid, to float64 CSR."""
    given: Sparse = value if sparse.issparse(value) else finite_array(value, name)
    if given.ndim != 2 or given.shape[1] == 0 or (square and given.shape[0] != given.shape[1]):
        kind = "a square matrix" if square else "a matrix"
        raise InputError(f"{name} must be {kind} with a column per centroid, not {given.shape}.")
    grid_shape(given.shape[1])  # refuses too many centroids
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = finite_array(matrix.data, name)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def symmetric_lu(matrix: Sparse, ordering: str = "MMD_AT_PLUS_A") -> "SuperLU":
    """SuperLU with no pivoting, which for a symmetric matrix is L D L': U's diagonal holds D."""
    from scipy.sparse.linalg import splu

    columns = sparse.csc_array(matrix)
    # SuperLU takes only C's own integers.
    columns.indices = columns.indices.astype(np.intc, copy=False)
    columns.indptr = columns.indptr.astype(np.intc, copy=False)
    return splu(columns, permc_spec=ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
