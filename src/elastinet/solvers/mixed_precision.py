"""Conjugate gradients for a well-conditioned banded matrix, compiled whole.

Its speed is set by the cache, so corrections are found in single precision. The residual that they
correct, and so the answer, is in double.
"""

from collections.abc import Callable

import numpy as np

from elastinet._base.compiled import REORDER, kernel
from elastinet._base.types import Floats, Ints
from elastinet.nets.bands import Bands, add_off_diagonals

_ROUNDS = 6
_ITERATIONS = 500
# As far as single precision can be trusted to shrink a residual.
_ROUND_GAIN = 4e-6


def banded_cg(
    bands: Bands, mass: Floats, sigma_beta: float, inverse_diagonal: Floats, tolerance: float
) -> Callable[[Floats], tuple[Floats, bool]]:
    """Scale A to a unit diagonal, and return the function that solves for one force."""
    root = np.sqrt(inverse_diagonal)
    values = bands.values * (sigma_beta * root)
    for row, offset in zip(values, bands.offsets, strict=True):
        row[:-offset] *= root[offset:]
    single = values.astype(np.float32)
    # The diagonal underestimates a smooth error by the ratio of the whole diagonal to the mass.
    strict = tolerance * float(mass @ inverse_diagonal / np.count_nonzero(root))

    def solve(force: Floats) -> tuple[Floats, bool]:
        step = np.zeros_like(force)
        return step, _refine(bands.offsets, values, single, root, force, strict, step)

    return solve


@kernel(fastmath=REORDER)
def _refine(
    offsets: Ints,
    values: Floats,
    single: Floats,
    root: Floats,
    force: Floats,
    tolerance: float,
    step: Floats,
) -> bool:
    size = len(step)
    solution, product = np.zeros(size), np.zeros(size)
    residual, correction = np.empty(size, np.float32), np.empty(size, np.float32)
    for _ in range(_ROUNDS):
        squared = error = reach = 0.0
        for i in range(size):
            product[i] = force[i] * root[i] - product[i]
            squared += product[i] ** 2
            error += (product[i] * root[i]) ** 2
            step[i] = solution[i] * root[i]
            reach += step[i] ** 2
        if error <= tolerance**2 * reach:
            return True
        norm = np.sqrt(squared)
        for i in range(size):
            residual[i], correction[i] = product[i] * (1 / norm), 0
        gain = max(_ROUND_GAIN, 0.5 * tolerance * np.sqrt(reach / error))
        _iterate(offsets, single, residual, correction, gain**2)
        for i in range(size):
            product[i] = solution[i] = solution[i] + norm * correction[i]
        add_off_diagonals(offsets, values, solution, product)
    return False


@kernel(fastmath=REORDER)
def _iterate(offsets: Ints, values: Floats, residual: Floats, step: Floats, target: float) -> None:
    """Shrink the squared norm of ``residual`` from one to ``target``."""
    direction, product = residual.copy(), residual.copy()
    squared = np.float32(1)
    for _ in range(_ITERATIONS):
        add_off_diagonals(offsets, values, direction, product)
        curvature = np.float32(0)
        for i in range(len(step)):
            curvature += direction[i] * product[i]
        if not curvature > 0:
            return
        length, before, squared = squared / curvature, squared, np.float32(0)
        for i in range(len(step)):
            residual[i] -= length * product[i]
            squared += residual[i] * residual[i]
        turn = squared / before
        for i in range(len(step)):
            step[i] += length * direction[i]
            direction[i] = product[i] = residual[i] + turn * direction[i]
        if squared <= target:
            return
