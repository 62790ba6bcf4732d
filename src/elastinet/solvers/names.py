"""Solvers by name."""

from collections.abc import Callable

from elastinet._base.checks import one_of
from elastinet.solvers import SOR, Auto, Cholesky, ConjugateGradients, GaussSeidel, Gradient, Jacobi
from elastinet.solvers.base import Solver

SOLVERS: dict[str, Callable[[], Solver]] = {
    kind.name: kind
    for kind in (Auto, Cholesky, ConjugateGradients, Jacobi, GaussSeidel, SOR, Gradient)
}


def as_solver(solver: str | Solver) -> Solver:
    """The solver of this name with its default options, or the solver itself."""
    if isinstance(solver, str) or not hasattr(solver, "prepare"):
        return SOLVERS[one_of(solver, SOLVERS, "solver")]()
    return solver
