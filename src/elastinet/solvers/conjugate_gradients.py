"""Preconditioned conjugate gradients."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from elastinet._base.allocator import recycled_zeros
from elastinet._base.checks import positive, whole
from elastinet._base.compiled import kernel
from elastinet._base.types import Floats
from elastinet.nets import Net
from elastinet.nets.band_product import multiply_bands
from elastinet.solvers.base import Solution, Solve, System, require_fit
from elastinet.solvers.iteration import CONVERGED, UNFINISHED, Equations, Progress, iteration_with
from elastinet.solvers.preconditioners.chebyshev import Sweeps, apply_sweeps
from elastinet.solvers.preconditioners.choice import Preconditioners
from elastinet.solvers.preconditioners.matrix import Matrix, Preconditioner
from elastinet.solvers.turns import take_turns

# A thread's turn is as many iterations as visit this many centroids: about a millisecond's work.
_CENTROIDS_IN_A_TURN = 50_000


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
        require_fit(system, net)
        tolerance = float(max(self.tolerance, system.tolerance))
        step = recycled_zeros(system.force.shape)
        tasks = []
        for sigma_beta, dimensions in system.groups():
            matrix = Matrix.of(net, system.mass, sigma_beta)
            if sigma_beta == 0 or not matrix.inverse_diagonal.any():
                step[dimensions] = system.force[dimensions] * matrix.inverse_diagonal
                continue
            preconditioner = preconditioners.best_for(matrix, tolerance)
            for d in dimensions:
                tasks.append(
                    self._task(matrix, preconditioner, tolerance, system.force[d], step[d])
                )
        converged = all(take_turns(tasks))
        return Solution(step, self.name, converged)

    def _task(
        self,
        matrix: Matrix,
        preconditioner: Sweeps | Preconditioner,
        tolerance: float,
        force: Floats,
        step: Floats,
    ) -> Generator[None, None, bool]:
        """Fill in one dimension's step of zeros, a turn at a time. Return whether it converged."""
        if isinstance(preconditioner, Preconditioner) and preconditioner.first_step is not None:
            step[:] = preconditioner.first_step(force)
            force = force - matrix.times(step)
        equations = Equations(
            mass=matrix.mass,
            sigma_beta=matrix.sigma_beta,
            inverse_diagonal=matrix.inverse_diagonal,
            mean_mass=matrix.mean_mass,
            tolerance=tolerance,
            force=force,
        )
        net = matrix.net
        progress = Progress.towards(step)
        if isinstance(preconditioner, Sweeps):
            bands = net.operator.bands
            assert bands is not None
            sweeps = (preconditioner, preconditioner.workspace())
            iterate = partial(_iterate_compiled, equations, sweeps, bands.product, progress)
        else:
            iterate = partial(_iterate_in_python, equations, preconditioner, net, progress)

        turn = max(1, _CENTROIDS_IN_A_TURN // net.size)
        for done in range(0, self.iterations, turn):
            outcome = iterate(min(turn, self.iterations - done))
            if outcome != UNFINISHED:
                break
            yield
        step *= progress.scale
        return outcome == CONVERGED


def _precondition(preconditioner: Preconditioner, residual: Floats, out: Floats) -> None:
    out[:] = preconditioner.apply(residual)


def _multiply(net: Net, vector: Floats, out: Floats) -> None:
    bands = net.operator.bands
    if bands is None:
        out[:] = net.operator.apply(vector)
    else:
        multiply_bands(bands.product, vector, out)


_iterate_in_python = iteration_with(_precondition, _multiply)
# With sweeps, an iteration on the paper's cortex is so short that threads which came back to Python
# between its parts would spend much of their time waiting for the interpreter's lock.
_iterate_compiled = kernel(allocates=False)(iteration_with(apply_sweeps, multiply_bands))
