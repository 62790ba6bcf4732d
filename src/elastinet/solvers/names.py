"""Solvers by name."""

from collections.abc import Callable
from typing import Literal, TypeAlias

from elastinet._base.checks import one_of
from elastinet.solvers.auto import Auto
from elastinet.solvers.base import Solver
from elastinet.solvers.cholesky import Cholesky
from elastinet.solvers.conjugate_gradients import ConjugateGradients
from elastinet.solvers.gradient import Gradient
from elastinet.solvers.relaxation import SOR, GaussSeidel, Jacobi

#: The names that stand for the built-in solvers with their default options.
SolverName: TypeAlias = Literal[
    "auto", "cholesky", "cg", "jacobi", "gauss-seidel", "sor", "gradient"
]

SOLVERS: dict[str, Callable[[], Solver]] = {
    kind.name: kind
    for kind in (Auto, Cholesky, ConjugateGradients, Jacobi, GaussSeidel, SOR, Gradient)
}


def as_solver(solver: str | Solver) -> Solver:
    """The solver of this name with its default options, or the solver itself."""
    if not isinstance(solver, str) and hasattr(solver, "prepare"):
        return solver
    name = one_of(solver, SOLVERS, "solver")
    return SOLVERS[name]()
