"""Cholesky on a narrow band, where LAPACK spends its time on a call for every column."""

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints


@kernel(fastmath={"contract"}, allocates=False)
def factorise_band(band: Floats) -> bool:
    """L D L' in place, where ``band[j, k]`` is entry (j + k, j); False if it is not definite."""
    size, width = band.shape
    for j in range(size):
        if not band[j, 0] > 0:
            return False
        reach = min(width, size - j)
        for k in range(1, reach):
            ratio = band[j, k] / band[j, 0]
            for i in range(reach - k):
                band[j + k, i] -= ratio * band[j, k + i]
            band[j, k] = ratio
    return True


@kernel(fastmath={"contract"})
def solve_band(band: Floats, order: Ints, rows: Floats) -> Floats:
    """Solve for each of ``rows``, given the factor of the matrix permuted into ``order``."""
    (size, width), count = band.shape, len(rows)
    work, out = np.empty((size, count)), np.empty((count, size))
    for j in range(size):
        for d in range(count):
            work[j, d] = rows[d, order[j]]
    for j in range(size):
        for k in range(1, min(width, size - j)):
            ratio, known, later = band[j, k], work[j], work[j + k]
            for d in range(count):
                later[d] -= ratio * known[d]
    for j in range(size - 1, -1, -1):
        wanted = work[j]
        for d in range(count):
            wanted[d] /= band[j, 0]
        for k in range(1, min(width, size - j)):
            ratio, known = band[j, k], work[j + k]
            for d in range(count):
                wanted[d] -= ratio * known[d]
        for d in range(count):
            out[d, order[j]] = wanted[d]
    return out
