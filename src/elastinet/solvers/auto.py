"""Choosing a solver."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from elastinet.nets import Net
from elastinet.nets.tension import MatrixTension
from elastinet.solvers.base import Solution, Solve, System
from elastinet.solvers.cholesky import Cholesky
from elastinet.solvers.conjugate_gradients import ConjugateGradients

_FEWEST_CENTROIDS = 1000
# Per centroid, a factorisation costs about the squared width of the grid; an iteration costs about
# this much for each data dimension.
_ITERATION_COST = 20
_FEWEST_ITERATIONS = 10


@dataclass(frozen=True)
class Auto:
    """Conjugate gradients on large grids and for stencils that are not sparse; else Cholesky.

    If conjugate gradients fail to converge in the time that a factorisation would take, that step
    and the rest are solved by Cholesky. ``history.solver`` says which served at each step.
    """

    name: ClassVar[str] = "auto"

    def prepare(self, net: Net) -> Solve:
        """The choice waits for the first system, since it depends on the data's dimension."""
        return _Choice(net)


@dataclass
class _Choice:
    net: Net
    given_up: bool = False
    iterative: Solve | None = None

    def __call__(self, system: System) -> Solution:
        if not self.given_up and self.iterative is None:
            iterations = self._affordable_iterations(len(system.force))
            self.given_up = iterations < _FEWEST_ITERATIONS
            self.iterative = ConjugateGradients(
                iterations=max(iterations, 6 * _FEWEST_ITERATIONS)
            ).prepare(self.net)
        if self.iterative and not self.given_up:
            solution = self.iterative(system)
            if solution.converged:
                return solution
            self.given_up = True
        return self._direct(system)

    @cached_property
    def _direct(self) -> Solve:
        return Cholesky().prepare(self.net)

    def _affordable_iterations(self, dimension: int) -> int:
        net, most = self.net, ConjugateGradients().iterations
        if net.size < _FEWEST_CENTROIDS:
            return 0
        if not isinstance(net.operator, MatrixTension):
            return most
        reach = max(1, net.tension.nnz / net.mask.sum() / (2 * len(net.shape) + 1))
        width = net.size / max(net.shape) * reach
        return min(int(width**2 / (_ITERATION_COST * dimension)), most)
