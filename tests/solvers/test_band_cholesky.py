"""The compiled band factorisation, against a dense solve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from elastinet.solvers.band_cholesky import factorise_band, solve_band


@pytest.mark.parametrize(("size", "width"), [(1, 1), (9, 1), (5, 5), (60, 2), (60, 21)])
@pytest.mark.parametrize("count", [1, 3, 4, 24, 25, 61])
def test_any_number_of_right_hand_sides(size, width, count, rng):
    band = rng.uniform(-1, 1, (size, width))
    band[:, 0] = 2 * width
    lower = sum(np.diag(band[: size - k, k], -k) for k in range(width))
    order = rng.permutation(size)
    matrix = np.empty((size, size))
    matrix[np.ix_(order, order)] = lower + np.tril(lower, -1).T
    rows = rng.normal(size=(count, size))
    assert factorise_band(band)
    assert_allclose(solve_band(band, order, rows), np.linalg.solve(matrix, rows.T).T, atol=1e-14)
