"""The second half of a step: from the fitness sums and the tension to new centroids.

``anneal`` takes a solver's name, or one of these objects to set its options.
"""

from elastinet.solvers.auto import Auto
from elastinet.solvers.cholesky import Cholesky
from elastinet.solvers.conjugate_gradients import ConjugateGradients
from elastinet.solvers.gradient import Gradient
from elastinet.solvers.relaxation import SOR, GaussSeidel, Jacobi

__all__ = ["SOR", "Auto", "Cholesky", "ConjugateGradients", "GaussSeidel", "Gradient", "Jacobi"]
