"""Sparse matrices: taking them from users, and factorising symmetric ones."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from elastinet._base.checks import finite_array, grid_shape
from elastinet._base.errors import InputError

#: A SciPy sparse array.
Sparse: TypeAlias = Any


def sparse_matrix(value: Any, name: str, *, square: bool = False) -> Sparse:
    """Copy a user's dense or sparse matrix, which has a column per centroid, to float64 CSR."""
    given = value if sparse.issparse(value) else finite_array(value, name)
    if given.ndim != 2 or given.shape[1] == 0 or (square and given.shape[0] != given.shape[1]):
        kind = "a square matrix" if square else "a matrix"
        raise InputError(f"{name} must be {kind} with a column per centroid, not {given.shape}.")
    grid_shape(given.shape[1])
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = finite_array(matrix.data, name)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def symmetric_lu(matrix: Sparse, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU with no pivoting, which for a symmetric matrix is L D L': U's diagonal holds D."""
    from scipy.sparse.linalg import splu

    columns = sparse.csc_array(matrix)
    columns.indices, columns.indptr = np.intc(columns.indices), np.intc(columns.indptr)
    return splu(columns, permc_spec=ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
