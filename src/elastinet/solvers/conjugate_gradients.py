"""Preconditioned conjugate gradients."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar, TypeAlias

import numpy as np

from elastinet._base.checks import positive, whole
from elastinet._base.compiled import REORDER, kernel
from elastinet._base.threads import parallel_map
from elastinet._base.types import Floats
from elastinet.nets import Net
from elastinet.nets.bands import Bands
from elastinet.solvers.base import Solution, Solve, System
from elastinet.solvers.mixed_precision import banded_cg
from elastinet.solvers.rim import Rim

#: Takes one dimension's force; returns its step, and whether that converged.
_Column: TypeAlias = Callable[[Floats], tuple[Floats, bool]]

# Past this condition number, a preconditioner in single precision would spoil convergence.
_SINGLE_PRECISION_LIMIT = 1e9
# Below about this condition number, many compiled iterations beat a few through the modes.
_WEAK_TENSION = 600
_LEAST_LOAD = 1e-6


@dataclass(frozen=True)
class ConjugateGradients:
    """Conjugate gradients, started from the current centroids.

    On a grid the preconditioner is mean(g) I + sigma beta S, inverted through the grid's modes.
    Under weak tension, and off a grid, it is the diagonal of A.

    Parameters
    ----------
    tolerance : float
        Stop when the error that the preconditioner estimates is this share of the step.
    iterations : int
        The most to spend on one solve.
    """

    name: ClassVar[str] = "cg"
    tolerance: float = 1e-9
    iterations: int = 5000

    def __post_init__(self) -> None:
        positive(self.tolerance, "tolerance")
        whole(self.iterations, "iterations")

    def prepare(self, net: Net) -> Solve:
        """The net already holds its modes and bands; a mask's rim is analysed when first needed."""
        rim = cache(partial(Rim.of, net))

        def solve(system: System) -> Solution:
            columns: dict[int, _Column] = {}
            for sigma_beta, dimensions in system.groups():
                columns |= dict.fromkeys(
                    dimensions, self._column(net, rim, system.mass, sigma_beta)
                )
            results = parallel_map(lambda d: columns[d](system.force[d]), sorted(columns))
            steps, converged = zip(*results, strict=True)
            return Solution(np.array(steps), self.name, all(converged))

        return solve

    def _column(
        self, net: Net, rim: Callable[[], Rim | None], mass: Floats, sigma_beta: float
    ) -> _Column:
        """Choose the preconditioner for one sigma_beta."""
        diagonal = mass + sigma_beta * net.operator.diagonal
        moving = net.free & (diagonal > 0)
        inverse = moving / np.where(moving, diagonal, 1)
        mean = float(mass @ moving / max(moving.sum(), 1))
        if sigma_beta == 0 or not moving.any():
            return lambda force: (force * inverse, True)
        matrix = _Matrix(net, mass, sigma_beta, inverse, mean)
        bands: Bands | None = getattr(net.operator, "bands", None)
        # Idle centroids hang on the tension alone, however weak, and are ill-conditioned.
        is_loaded = bands and np.all(mass * inverse >= _LEAST_LOAD * moving)
        if bands and is_loaded and sigma_beta * bands.work < _WEAK_TENSION * mean:
            return banded_cg(bands, mass, sigma_beta, inverse, self.tolerance)
        precondition: Callable[[Floats], Any] = partial(np.multiply, inverse * mean)
        if net.modes and mean > 0:
            gains = mean / (mean + sigma_beta * net.modes.half_spectrum)
            single = gains.min() * _SINGLE_PRECISION_LIMIT > 1
            precondition = partial(net.modes.filter, gains=gains.astype("f4") if single else gains)
            if bands and (edge := rim()):
                precondition = edge.corrected(precondition, mass, sigma_beta, mean)
        return partial(self._iterate, matrix, precondition)

    def _iterate(
        self, matrix: "_Matrix", precondition: Callable[[Floats], Any], force: Floats
    ) -> tuple[Floats, bool]:
        """``precondition`` approximates the inverse of A / mean(g)."""
        step, direction, product = (np.zeros_like(force) for _ in range(3))
        scale, curvature, reach = np.abs(force).max(), 1.0, 0.0
        if scale == 0:
            return step, True
        residual = force / scale
        for _ in range(self.iterations + 1):
            search = precondition(residual)
            error, local = _turn(search, residual, matrix.inverse, product, curvature, direction)
            # A smooth preconditioner can overlook one nearly idle centroid; the diagonal cannot.
            if max(error / matrix.mean**2, local) <= self.tolerance**2 * reach:
                return step * scale, True
            product = matrix.net.operator.apply(direction)
            given = (matrix.mass, matrix.sigma_beta, matrix.inverse, direction)
            curvature, reach = _advance(*given, product, residual, step)
            if not curvature > 0:
                break
        return step * scale, False


@dataclass(frozen=True)
class _Matrix:
    """A; ``inverse`` is that of its diagonal, and is zero at centroids that do not move."""

    net: Net
    mass: Floats
    sigma_beta: float
    inverse: Floats
    mean: float


@kernel(fastmath=REORDER)
def _turn(
    search: Floats,
    residual: Floats,
    inverse: Floats,
    product: Floats,
    curvature: float,
    direction: Floats,
) -> tuple[float, float]:
    """Make ``search`` conjugate to the last direction; return two squared estimates of the error.

    This form of the recurrence tolerates a preconditioner that is slightly inexact.
    """
    overlap = error = local = 0.0
    for i in range(len(direction)):
        overlap += search[i] * product[i]
    for i in range(len(direction)):
        value = np.float64(search[i]) if inverse[i] > 0 else 0.0
        error += value * value
        local += (residual[i] * inverse[i]) ** 2
        direction[i] = value - overlap / curvature * direction[i]
    return error, local


@kernel(fastmath=REORDER)
def _advance(
    mass: Floats,
    sigma_beta: float,
    inverse: Floats,
    direction: Floats,
    product: Floats,
    residual: Floats,
    step: Floats,
) -> tuple[float, float]:
    """Turn S times the direction into A times it, and move to the minimum along the direction."""
    curvature = slope = reach = 0.0
    for i in range(len(step)):
        value = mass[i] * direction[i] + sigma_beta * product[i]
        product[i] = value if inverse[i] > 0 else 0.0
        curvature += direction[i] * value
        slope += direction[i] * residual[i]
    length = slope / curvature if curvature > 0 else 0.0
    for i in range(len(step)):
        step[i] += length * direction[i]
        residual[i] -= length * product[i]
        reach += step[i] * step[i]
    return curvature, reach
