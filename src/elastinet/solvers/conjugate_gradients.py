"""Preconditioned conjugate gradients.

It differs from the textbook's method in two ways.

- Each direction is made conjugate to the last one explicitly (the "flexible" form), which tolerates
  a preconditioner that is computed in single precision.
- It stops on an estimate of the error in the step, not on the size of the residual. Under strong
  tension the two differ by many orders of magnitude.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from elastinet._base.checks import positive, whole
from elastinet._base.compiled import REORDER, kernel
from elastinet._base.types import Floats
from elastinet.nets import Net
from elastinet.solvers.base import Solution, Solve, System
from elastinet.solvers.preconditioners.choice import Preconditioners
from elastinet.solvers.preconditioners.matrix import Matrix, Preconditioner
from elastinet.solvers.turns import take_turns

# Even a net with no idle region has directions this many times softer than its mean mass.
_ORDINARY_SOFTNESS = 3


@dataclass(frozen=True)
class ConjugateGradients:
    """Conjugate gradients, started from the current centroids.

    Parameters
    ----------
    tolerance : float, default 1e-9
        Stop when the estimated error is this share of the step, in each data dimension.
    iterations : int, default 5000
        The most to spend on one solve.

    Notes
    -----
    On a grid under moderate tension, the preconditioner is a Chebyshev polynomial in the matrix,
    whose cost is linear in the number of centroids. Under strong tension it is the matrix with
    every mass replaced by the mean, inverted through the grid's modes. On a net with no such
    structure it is the diagonal.
    """

    name: ClassVar[str] = "cg"
    tolerance: float = 1e-9
    iterations: int = 5000

    def __post_init__(self) -> None:
        positive(self.tolerance, "tolerance")
        whole(self.iterations, "iterations")

    def prepare(self, net: Net) -> Solve:
        """Get ready to solve. Each preconditioner is analysed when it is first needed.

        Parameters
        ----------
        net : Net
            The net whose systems will be solved.

        Returns
        -------
        callable
            Takes a :class:`System` and returns its :class:`Solution`.
        """
        preconditioners = Preconditioners(net, self.iterations)
        return lambda system: self._solve(net, preconditioners, system)

    def _solve(self, net: Net, preconditioners: Preconditioners, system: System) -> Solution:
        tolerance = max(self.tolerance, system.tolerance)
        step = np.zeros(system.force.shape)
        tasks = []
        for sigma_beta, dimensions in system.groups():
            matrix = Matrix.of(net, system.mass, sigma_beta)
            if sigma_beta == 0 or not matrix.inverse_diagonal.any():
                step[dimensions] = system.force[dimensions] * matrix.inverse_diagonal
                continue
            preconditioner = preconditioners.best_for(matrix, tolerance)
            iteration = _Iteration(matrix, preconditioner, tolerance, self.iterations)
            tasks += [iteration.solve(system.force[d], step[d]) for d in dimensions]
        converged = take_turns(tasks)
        return Solution(step, self.name, all(converged))


@dataclass(frozen=True, eq=False)
class _Iteration:
    matrix: Matrix
    preconditioner: Preconditioner
    tolerance: float
    limit: int

    def solve(self, force: Floats, step: Floats) -> Generator[None, None, bool]:
        """Fill one dimension's ``step``, which starts at zero. Return whether it converged.

        It yields between iterations, so that another dimension can have a turn.
        """
        # At this scale the residual neither overflows nor underflows in single precision.
        scale = max(force.max(), -force.min())
        if scale == 0:
            return True
        residual = force / scale
        if self.preconditioner.first_step is not None:
            step += self.preconditioner.first_step(residual)
            residual -= self.matrix.times(step)
        converged = yield from self._iterate(residual, step)
        step *= scale
        return converged

    def _iterate(self, residual: Floats, step: Floats) -> Generator[None, None, bool]:
        matrix = self.matrix
        direction = np.zeros(len(step))
        product: Floats = direction  # A times the direction
        curvature = 1.0
        test = _StoppingTest(self.tolerance, matrix.mean_mass)
        for _ in range(self.limit):
            search = self.preconditioner.apply(residual)
            squared_search = _turn(search, product, curvature, matrix.inverse_diagonal, direction)
            if test.is_met_by(squared_search):
                return True

            product = matrix.net.operator.apply(direction)
            curvature, slope, squared_direction = _complete_product(
                matrix.mass, matrix.sigma_beta, direction, residual, product
            )
            if not curvature > 0:
                return not residual.any()
            squared_step, squared_residual, squared_local_error = _advance(
                slope / curvature, direction, product, matrix.inverse_diagonal, residual, step
            )
            test.record(squared_step, squared_local_error, curvature / squared_direction)
            # Preconditioning only shrinks the residual, so this often saves its last application.
            if test.is_met_by(squared_residual):
                return True
            yield
        return False


class _StoppingTest:
    """Estimates the error in a step, and compares it with the tolerance.

    The error is about the preconditioned residual over the mean mass. That estimate has two blind
    spots. An idle region is far softer than the mean, which shows in the curvature along the search
    directions, so the least of those stands in for the mass. A single idle centroid shows in the
    local error, which is the residual over the diagonal.
    """

    def __init__(self, tolerance: float, mean_mass: float) -> None:
        self._tolerance = tolerance
        self._mass = mean_mass
        self._allowed_error = 0.0
        self._local_error = math.inf

    def record(self, squared_step: float, squared_local_error: float, curvature: float) -> None:
        """Take note of an iteration, along a direction of this curvature for each unit length."""
        self._allowed_error = self._tolerance * math.sqrt(squared_step)
        self._local_error = math.sqrt(squared_local_error)
        self._mass = min(self._mass, _ORDINARY_SOFTNESS * curvature)

    def is_met_by(self, squared_residual: float) -> bool:
        """Whether the step is good enough, given the squared norm of a preconditioned residual."""
        is_small = math.sqrt(squared_residual) <= self._allowed_error * self._mass
        return is_small and self._local_error <= self._allowed_error


@kernel(fastmath=REORDER, allocates=False)
def _turn(
    search: Floats, product: Floats, curvature: float, inverse_diagonal: Floats, direction: Floats
) -> float:
    """Replace ``direction`` by the part of ``search`` that is conjugate to it.

    Return the squared norm of ``search``. Centroids that do not move are left out throughout.
    """
    overlap = 0.0
    for i in range(len(direction)):
        overlap += search[i] * product[i] * (inverse_diagonal[i] > 0)
    share = overlap / curvature
    squared_search = 0.0
    for i in range(len(direction)):
        value = np.float64(search[i]) * (inverse_diagonal[i] > 0)
        squared_search += value * value
        direction[i] = value - share * direction[i]
    return squared_search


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
    """Move along the direction. Return the squared step, residual, and residual over diagonal."""
    squared_step = 0.0
    squared_residual = 0.0
    squared_local_error = 0.0
    for i in range(len(step)):
        moved = step[i] + length * direction[i]
        remaining = (residual[i] - length * product[i]) * (inverse_diagonal[i] > 0)
        local = remaining * inverse_diagonal[i]
        step[i] = moved
        residual[i] = remaining
        squared_step += moved * moved
        squared_residual += remaining * remaining
        squared_local_error += local * local
    return squared_step, squared_residual, squared_local_error
