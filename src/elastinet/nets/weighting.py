"""S = D' diag(b) D for one D and many b, without a product of sparse matrices each time."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from elastinet._base.sparse import Sparse
from elastinet._base.types import Floats
from elastinet.nets.tension import MatrixTension


@dataclass(frozen=True, eq=False)
class RowWeighting:
    """Each entry of S is linear in b, so one sparse matrix takes b to all of them.

    Attributes
    ----------
    template : sparse array
        A matrix with the pattern of S.
    to_entries : sparse array
        A row for each stored entry of S, and a column for each row of D.
    """

    template: Sparse
    to_entries: Sparse

    @classmethod
    def of(cls, differences: Sparse) -> "RowWeighting":
        """Analyse D, which is in CSR form with no repeated entries."""
        count, size = differences.shape
        # List every ordered pair (first, second) of stored entries that share a row of D.
        lengths = np.diff(differences.indptr).astype(np.int64)
        row = np.repeat(np.arange(count), lengths**2)
        pairs_before = np.cumsum(lengths**2) - lengths**2
        within_row = np.arange(len(row)) - pairs_before[row]
        first = differences.indptr[row] + within_row // lengths[row]
        second = differences.indptr[row] + within_row % lengths[row]

        # A pair in columns (i, j) adds its product, times the row's b, to S[i, j].
        columns = differences.indices.astype(np.int64)
        places, entry = np.unique(columns[first] * size + columns[second], return_inverse=True)
        products = differences.data[first] * differences.data[second]
        to_entries = sparse.csr_array((products, (entry, row)), shape=(len(places), count))
        template = sparse.csr_array((np.ones(len(places)), divmod(places, size)), (size, size))
        return cls(template, to_entries)

    def tension(self, row_weights: Floats) -> MatrixTension:
        """S for these weights."""
        # A shallow copy shares the pattern, and skips the checks of SciPy's constructor.
        matrix = copy(self.template)
        matrix.data = self.to_entries @ row_weights
        return MatrixTension(matrix, is_transient=True)
