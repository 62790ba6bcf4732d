"""The paper's iterative matrix methods: Jacobi, Gauss-Seidel and successive over-relaxation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from elastinet._base.checks import positive, whole
from elastinet._base.compiled import kernel
from elastinet._base.errors import DivergenceError, InputError
from elastinet._base.threads import parallel_map
from elastinet._base.types import Bools, Floats, Ints
from elastinet.nets import Net
from elastinet.solvers.base import Solution, Solve, System

_MOST_SWEEPS = 20_000
_CONVERGED, _STOPPED, _DIVERGED = range(3)


@dataclass(frozen=True)
class _Relaxation:
    name: ClassVar[str]
    _in_place: ClassVar[bool] = True
    sweeps: int | None = None
    tolerance: float = 1e-10

    def __post_init__(self) -> None:
        positive(self.tolerance, "tolerance")
        if self.sweeps is not None:
            whole(self.sweeps, "sweeps")

    def prepare(self, net: Net) -> Solve:
        """Take the rows of S."""
        matrix = net.tension
        starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        method = (self._in_place, float(getattr(self, "relaxation", 1)))
        limits = (self.sweeps or _MOST_SWEEPS, self.tolerance)
        diagonal = matrix.diagonal()

        def solve(system: System) -> Solution:
            step = np.zeros_like(system.force)

            def column(d: int) -> int:
                return _relax(
                    starts,
                    columns,
                    matrix.data,
                    diagonal,
                    net.free,
                    system.mass,
                    system.sigma_beta[d],
                    system.force[d],
                    *method,
                    *limits,
                    step[d],
                )

            worst = max(parallel_map(column, range(len(step))))
            if worst == _DIVERGED:
                raise DivergenceError(
                    f"The solver '{self.name}' diverged: the tension is too strong for it at this "
                    "order. Use solver='cholesky' or 'auto', or lower beta."
                )
            return Solution(step, self.name, worst == _CONVERGED or self.sweeps is not None)

        return solve


@dataclass(frozen=True)
class Jacobi(_Relaxation):
    """Jacobi's method. Above first order it diverges unless the tension is weak.

    Parameters
    ----------
    sweeps : int, optional
        Take at most this many for each update, as in the paper. By default, iterate to convergence.
    tolerance : float
        The estimated error allowed, relative to the step.
    """

    name: ClassVar[str] = "jacobi"
    _in_place: ClassVar[bool] = False


@dataclass(frozen=True)
class GaussSeidel(_Relaxation):
    """Gauss-Seidel, in the centroids' order. It never diverges. Options as for :class:`Jacobi`."""

    name: ClassVar[str] = "gauss-seidel"


@dataclass(frozen=True)
class SOR(_Relaxation):
    """Gauss-Seidel with each move multiplied by ``relaxation``, which lies between 0 and 2."""

    name: ClassVar[str] = "sor"
    relaxation: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if positive(self.relaxation, "relaxation") >= 2:
            raise InputError(f"relaxation must be below 2, or SOR diverges; not {self.relaxation}.")


@kernel()
def _relax(
    starts: Ints,
    columns: Ints,
    values: Floats,
    diagonal: Floats,
    free: Bools,
    mass: Floats,
    sigma_beta: float,
    force: Floats,
    in_place: bool,
    relaxation: float,
    sweeps: int,
    tolerance: float,
    step: Floats,
) -> int:
    first = last = 0.0
    for sweep in range(sweeps):
        known = step if in_place else step.copy()
        moved = reach = 0.0
        for m in range(len(step)):
            pivot = mass[m] + sigma_beta * diagonal[m]
            if free[m] and pivot > 0:
                pull = 0.0
                for k in range(starts[m], starts[m + 1]):
                    pull += values[k] * known[columns[k]]
                move = relaxation * (force[m] - mass[m] * known[m] - sigma_beta * pull) / pivot
                step[m] += move
                moved += pivot * move**2
                reach += pivot * step[m] ** 2
        if sweep == 0:
            first = last = moved
        # In this norm Jacobi's moves only shrink, unless it diverges.
        if not in_place and moved > 4 * first:
            return _DIVERGED
        # Moves that shrink by a factor q have a further move / (1 - q) to go.
        if (
            moved <= 1e-30 * reach
            or moved <= (tolerance * max(1 - moved / last, 0) / 2) ** 2 * reach
        ):
            return _CONVERGED
        last = moved
    return _STOPPED
