"""The iteration of conjugate gradients, for one data dimension.

It differs from the textbook's in two ways.

- Each direction is made conjugate to the last one explicitly (the "flexible" form), which tolerates
  a preconditioner that is computed in single precision.
- It stops on an estimate of the error in the step, not on the size of the residual. Under strong
  tension the two differ by many orders of magnitude.

The error is about the preconditioned residual over the mean mass. That estimate has two blind
spots. An idle region is far softer than the mean, which shows in the curvature along the search
directions, so the least of those stands in for the mass. A single idle centroid shows in the *local
error*, which is the residual over the diagonal.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from elastinet._base.allocator import recycled_empty
from elastinet._base.compiled import REORDER, kernel
from elastinet._base.types import Floats

Approximation = TypeVar("Approximation")
Tension = TypeVar("Tension")

# Even a net with no idle region has directions this many times softer than its mean mass.
_ORDINARY_SOFTNESS = 3

# How a stretch of iterations ended.
CONVERGED = 0
UNFINISHED = 1
BROKEN_DOWN = 2

# The rows of the working vectors.
_RESIDUAL = 0
_SEARCH = 1
_DIRECTION = 2
_PRODUCT = 3  # the matrix times the direction
_VECTORS = 4

# The numbers that are carried from one iteration to the next.
_CURVATURE = 0  # along the last direction; zero before the first
_LEAST_MASS = 1
_ALLOWED_RESIDUAL = 2  # the norm that would meet the tolerance; negative if none would
_SCALE = 3
_NUMBERS = 4


class Equations(NamedTuple):
    """The diagonal parts of a :class:`Matrix`, and what is asked of a solve with it."""

    mass: Floats
    sigma_beta: float
    inverse_diagonal: Floats
    mean_mass: float
    tolerance: float
    force: Floats


class Progress(NamedTuple):
    """A solve part of the way through: its step so far, and its working memory."""

    step: Floats
    vectors: Floats
    numbers: Floats

    @classmethod
    def towards(cls, step: Floats) -> "Progress":
        """A solve that will add to ``step``."""
        numbers = np.zeros(_NUMBERS)
        numbers[_SCALE] = 1
        return cls(step, recycled_empty((_VECTORS, len(step))), numbers)

    @property
    def scale(self) -> float:
        """What the force and the step are divided by, so that single precision holds a residual."""
        return float(self.numbers[_SCALE])


def iteration_with(
    precondition: Callable[[Approximation, Floats, Floats], None],
    multiply: Callable[[Tension, Floats, Floats], None],
) -> Callable[[Equations, Approximation, Tension, Progress, int], int]:
    """The function that takes up to a given number of iterations, and says how they ended.

    ``precondition`` and ``multiply`` (by S) each take their own data, a vector, and the array for
    their result. If both are kernels, the function can be compiled too.
    """

    def iterate(
        equations: Equations,
        approximation: Approximation,
        tension: Tension,
        progress: Progress,
        iterations: int,
    ) -> int:
        numbers = progress.numbers
        residual = progress.vectors[_RESIDUAL]
        search = progress.vectors[_SEARCH]
        direction = progress.vectors[_DIRECTION]
        product = progress.vectors[_PRODUCT]
        inverse_diagonal = equations.inverse_diagonal
        if numbers[_CURVATURE] == 0:
            scale = _mean_magnitude(equations.force)
            if scale == 0:
                return CONVERGED
            _begin(equations.force, scale, residual, direction, product, progress.step)
            numbers[_SCALE] = scale
            numbers[_CURVATURE] = 1.0
            numbers[_LEAST_MASS] = equations.mean_mass
            numbers[_ALLOWED_RESIDUAL] = -1.0

        for _ in range(iterations):
            precondition(approximation, residual, search)
            search_norm = _turn(search, product, numbers[_CURVATURE], inverse_diagonal, direction)
            if search_norm <= numbers[_ALLOWED_RESIDUAL]:
                return CONVERGED

            multiply(tension, direction, product)
            curvature, slope, squared_direction = _complete_product(
                equations.mass, equations.sigma_beta, direction, residual, product
            )
            if not curvature > 0:
                return BROKEN_DOWN
            step_norm, residual_norm, local_error = _advance(
                slope / curvature,
                direction,
                product,
                inverse_diagonal,
                residual,
                progress.step,
            )

            numbers[_CURVATURE] = curvature
            felt_mass = _ORDINARY_SOFTNESS * curvature / squared_direction
            if felt_mass < numbers[_LEAST_MASS]:
                numbers[_LEAST_MASS] = felt_mass
            allowed_error = equations.tolerance * step_norm
            numbers[_ALLOWED_RESIDUAL] = -1.0
            if local_error <= allowed_error:
                numbers[_ALLOWED_RESIDUAL] = allowed_error * numbers[_LEAST_MASS]
            # Preconditioning only shrinks the residual, so this often saves its last application.
            if residual_norm <= numbers[_ALLOWED_RESIDUAL]:
                return CONVERGED
        return UNFINISHED

    return iterate


@kernel(fastmath=REORDER, allocates=False)
def _mean_magnitude(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += abs(values[i])
    return total / len(values)


@kernel(allocates=False)
def _begin(
    force: Floats, scale: float, residual: Floats, direction: Floats, product: Floats, step: Floats
) -> None:
    for i in range(len(force)):
        residual[i] = force[i] / scale
        step[i] /= scale
        direction[i] = 0.0
        product[i] = 0.0


@kernel(fastmath=REORDER, allocates=False)
def _turn(
    search: Floats, product: Floats, curvature: float, inverse_diagonal: Floats, direction: Floats
) -> float:
    """Replace ``direction`` by the part of ``search`` that is conjugate to it.

    Return the norm of ``search``. Centroids that do not move are left out throughout.
    """
    overlap = 0.0
    for i in range(len(direction)):
        overlap += search[i] * product[i] * (inverse_diagonal[i] > 0)
    share = overlap / curvature
    squared_search = 0.0
    for i in range(len(direction)):
        value = search[i] * (inverse_diagonal[i] > 0)
        squared_search += value * value
        direction[i] = value - share * direction[i]
    return math.sqrt(squared_search)


@kernel(fastmath=REORDER, allocates=False)
def _complete_product(
    mass: Floats, sigma_beta: float, direction: Floats, residual: Floats, product: Floats
) -> tuple[float, float, float]:
    """Turn S times the direction into A times it. Return its curvature, slope and squared norm."""
    curvature = 0.0
    slope = 0.0
    squared_direction = 0.0
    for i in range(len(direction)):
        value = mass[i] * direction[i] + sigma_beta * product[i]
        product[i] = value
        curvature += direction[i] * value
        slope += direction[i] * residual[i]
        squared_direction += direction[i] * direction[i]
    return curvature, slope, squared_direction


@kernel(fastmath=REORDER, allocates=False)
def _advance(
    length: float,
    direction: Floats,
    product: Floats,
    inverse_diagonal: Floats,
    residual: Floats,
    step: Floats,
) -> tuple[float, float, float]:
    """Move along the direction. Return the norms of the step, the residual and the local error."""
    squared_step = 0.0
    squared_residual = 0.0
    squared_local_error = 0.0
    for i in range(len(step)):
        moved = step[i] + length * direction[i]
        remaining = (residual[i] - length * product[i]) * (inverse_diagonal[i] > 0)
        local_error = remaining * inverse_diagonal[i]
        step[i] = moved
        residual[i] = remaining
        squared_step += moved * moved
        squared_residual += remaining * remaining
        squared_local_error += local_error * local_error
    return math.sqrt(squared_step), math.sqrt(squared_residual), math.sqrt(squared_local_error)
