"""Cholesky on a narrow band, where LAPACK spends its time on a call for every column.

``band[j, k]`` holds the matrix's entry (j + k, j). The factorisation is L D L', which needs no
square roots: afterwards ``band[j, 0]`` is D's entry j, and the rest of the row is L's column j.
"""

import numpy as np

from elastinet._base.compiled import REORDER, kernel
from elastinet._base.types import Floats, Ints

# The inner loops run along the band if it is this many times wider than the right-hand sides are
# many, and across those otherwise. A short loop takes as long as one of about this length.
_LONG_LOOP = 4


@kernel(fastmath={"contract"}, allocates=False)
def factorise_band(band: Floats) -> bool:
    """Factorise in place. Return False if the matrix is not positive definite."""
    size, width = band.shape
    for j in range(size):
        if not band[j, 0] > 0:
            return False
        reach = min(width, size - j)
        for k in range(1, reach):
            multiplier = band[j, k] / band[j, 0]
            for i in range(reach - k):
                band[j + k, i] -= multiplier * band[j, k + i]
            band[j, k] = multiplier
    return True


def solve_band(band: Floats, order: Ints, rows: Floats) -> Floats:
    """Solve for each of ``rows``, given the factor of the matrix permuted into ``order``."""
    solutions = np.empty_like(rows)
    if band.shape[1] > _LONG_LOOP * len(rows):
        _substitute_each(band, order, rows, np.empty(len(band)), solutions)
    else:
        _substitute_together(band, order, rows, np.empty(rows.shape[::-1]), solutions)
    return solutions


@kernel(fastmath=REORDER, allocates=False)
def _substitute_each(
    band: Floats, order: Ints, rows: Floats, work: Floats, solutions: Floats
) -> None:
    """One right-hand side at a time, with inner loops along the band."""
    size, width = band.shape
    for d in range(len(rows)):
        for j in range(size):
            work[j] = rows[d, order[j]]

        # Forwards, through L.
        for j in range(size):
            known = work[j]
            later = work[j + 1 : j + width]
            for k in range(len(later)):
                later[k] -= band[j, k + 1] * known

        # Backwards, through D and L'.
        for j in range(size - 1, -1, -1):
            wanted = work[j] / band[j, 0]
            later = work[j + 1 : j + width]
            for k in range(len(later)):
                wanted -= band[j, k + 1] * later[k]
            work[j] = wanted
            solutions[d, order[j]] = wanted


@kernel(fastmath={"contract"}, allocates=False)
def _substitute_together(
    band: Floats, order: Ints, rows: Floats, work: Floats, solutions: Floats
) -> None:
    """``work`` has a row for each centroid, so that the inner loops run over right-hand sides."""
    size, width = band.shape
    count = len(rows)
    for j in range(size):
        for d in range(count):
            work[j, d] = rows[d, order[j]]

    # Forwards, through L.
    for j in range(size):
        known = work[j]
        for k in range(1, min(width, size - j)):
            multiplier = band[j, k]
            later = work[j + k]
            for d in range(count):
                later[d] -= multiplier * known[d]

    # Backwards, through D and L'.
    for j in range(size - 1, -1, -1):
        wanted = work[j]
        for d in range(count):
            wanted[d] /= band[j, 0]
        for k in range(1, min(width, size - j)):
            multiplier = band[j, k]
            known = work[j + k]
            for d in range(count):
                wanted[d] -= multiplier * known[d]
        for d in range(count):
            solutions[d, order[j]] = wanted[d]
