"""The second half of a step: from the fitness sums and the tension to new centroids.

``anneal`` takes a solver's name, or one of these objects to set its options. To write a solver of
your own, see :class:`Solver`.
"""

from elastinet.solvers.auto import Auto
from elastinet.solvers.base import Solution, Solve, Solver, System
from elastinet.solvers.cholesky import Cholesky
from elastinet.solvers.conjugate_gradients import ConjugateGradients
from elastinet.solvers.gradient import Gradient
from elastinet.solvers.names import SolverName
from elastinet.solvers.relaxation import SOR, GaussSeidel, Jacobi

__all__ = [
    "SOR",
    "Auto",
    "Cholesky",
    "ConjugateGradients",
    "GaussSeidel",
    "Gradient",
    "Jacobi",
    "Solution",
    "Solve",
    "Solver",
    "SolverName",
    "System",
]
