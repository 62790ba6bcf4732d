"""Factorising diag(d) + c S again and again, with the analysis of S's pattern done once."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Protocol, TypeAlias

import numpy as np
from scipy import linalg, sparse

from elastinet._base.extras import import_extra
from elastinet._base.limits import require_memory
from elastinet._base.sparse import Sparse, symmetric_lu
from elastinet._base.types import Floats, Ints
from elastinet.solvers.band_cholesky import factorise_band, solve_band

#: Solves for each row of its argument.
Inverse: TypeAlias = Callable[[Floats], Floats]

# LAPACK beats the general codes on a band this narrow; and SuperLU while the band fits this size.
_NARROW_BAND = 160
_COMPILED_BAND = 40
_LARGEST_BAND_ELEMENTS = 2**24


class Factoriser(Protocol):
    """Raises ``LinAlgError`` if the matrix is not positive definite."""

    def factorise(self, diagonal: Floats, sigma_beta: float) -> Inverse:
        """Factorise diag(diagonal) + sigma_beta * S."""


class Banded:
    """Band Cholesky, in whichever order makes the band narrower."""

    def __init__(self, matrix: Sparse) -> None:
        self._order, self.width = _narrowest_order(matrix)
        self._places = np.argsort(self._order)
        entries = matrix.tocoo()
        rows, columns = self._places[entries.row], self._places[entries.col]
        lower = rows >= columns
        self._slots = (columns * self.width + rows)[lower]
        self._values = entries.data[lower]

    def factorise(self, diagonal: Floats, sigma_beta: float) -> Inverse:
        require_memory(8 * (self.width + 1) * len(diagonal), "The band", "Use the solver 'cg'.")
        band = np.zeros((len(diagonal), self.width + 1))
        band.ravel()[self._slots] = sigma_beta * self._values
        band[:, 0] += diagonal[self._order]
        if self.width <= _COMPILED_BAND:
            if not factorise_band(band):
                raise np.linalg.LinAlgError("a pivot is not positive")
            return lambda rows: solve_band(band, self._order, np.ascontiguousarray(rows))
        factor = linalg.cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)

        def inverse(rows: Floats) -> Floats:
            columns = rows.take(self._order, axis=1).T
            solved = linalg.cho_solve_banded((factor, True), columns, check_finite=False)
            return solved.T.take(self._places, axis=1)

        return inverse


class SuperLU:
    """SciPy's sparse LU in symmetric mode, which keeps the first fill-reducing order it finds."""

    def __init__(self, matrix: Sparse) -> None:
        size = matrix.shape[0]
        _require_room_for_fill(matrix)
        dominant = matrix + sparse.diags_array(abs(matrix).sum(axis=1) + np.ones(size))
        self._places = symmetric_lu(dominant).perm_c
        self._order = np.argsort(self._places)
        self._matrix = matrix[self._order][:, self._order]

    def factorise(self, diagonal: Floats, sigma_beta: float) -> Inverse:
        matrix = sigma_beta * self._matrix + sparse.diags_array(diagonal[self._order])
        try:
            factor = symmetric_lu(matrix, "NATURAL")
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        return lambda rows: factor.solve(rows[:, self._order].T).T[:, self._places]


class Cholmod:
    """CHOLMOD, through cvxopt, with one symbolic factorisation."""

    def __init__(self, matrix: Sparse) -> None:
        self._cvxopt = import_extra("cvxopt", "cholmod", "The CHOLMOD backend")
        self._cholmod = import_extra("cvxopt.cholmod", "cholmod", "The CHOLMOD backend")
        _require_room_for_fill(matrix)
        lower = (sparse.tril(matrix, k=-1) + sparse.eye_array(matrix.shape[0])).tocsc()
        lower.sort_indices()
        self._diagonal_places = lower.indptr[:-1]
        self._values = lower.data.copy()
        self._values[self._diagonal_places] = matrix.diagonal()
        entries = lower.tocoo()
        pattern = (entries.data, entries.row.astype(np.int64), entries.col.astype(np.int64))
        self._matrix = self._cvxopt.spmatrix(*map(self._cvxopt.matrix, pattern), matrix.shape)
        self._factor = self._cholmod.symbolic(self._matrix)

    def factorise(self, diagonal: Floats, sigma_beta: float) -> Inverse:
        values = sigma_beta * self._values
        values[self._diagonal_places] += diagonal
        self._matrix.V = self._cvxopt.matrix(values)
        try:
            self._cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError as error:
            raise np.linalg.LinAlgError(str(error)) from None

        def inverse(rows: Floats) -> Floats:
            columns = self._cvxopt.matrix(np.asfortranarray(rows.T))
            self._cholmod.solve(self._factor, columns)
            return np.array(columns).T

        return inverse


def automatic(matrix: Sparse) -> Factoriser:
    """The factoriser that should be fastest for this pattern."""
    size, banded = matrix.shape[0], Banded(matrix)
    elements = size * banded.width
    if elements <= 2 * matrix.nnz or (banded.width <= _NARROW_BAND and elements <= 2**27):
        return banded
    if find_spec("cvxopt"):
        return Cholmod(matrix)
    compact = elements <= _LARGEST_BAND_ELEMENTS and banded.width**2 <= 64 * size
    return banded if compact else SuperLU(matrix)


BACKENDS: dict[str, Callable[[Sparse], Factoriser]] = {
    "auto": automatic,
    "banded": Banded,
    "superlu": SuperLU,
    "cholmod": Cholmod,
}


def _narrowest_order(matrix: Sparse) -> tuple[Ints, int]:
    """The given order or reverse Cuthill-McKee, whichever has the narrower band; and its width."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    entries = matrix.tocoo()

    def width(order: Ints) -> int:
        places = np.argsort(order)
        return int((places[entries.row] - places[entries.col]).max(initial=0))

    orders = [np.arange(matrix.shape[0]), reverse_cuthill_mckee(matrix, True).astype(np.int64)]
    return min(((order, width(order)) for order in orders), key=lambda pair: pair[1])


def _require_room_for_fill(matrix: Sparse) -> None:
    """A sheet's factor has about log2(M) times the entries of its matrix; a volume's has more."""
    size = 24 * matrix.nnz * np.log2(matrix.shape[0] + 1)
    require_memory(size, "The Cholesky factor", "Use the solver 'cg', or a smaller net.")
