"""The matrix that conjugate gradients invert, and what a preconditioner for it is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from elastinet._base.types import Floats
from elastinet.nets import Net


@dataclass(frozen=True)
class Preconditioner:
    """An approximate inverse.

    Attributes
    ----------
    apply : callable
        Multiplies a residual by roughly the inverse of A / mean_mass. That ratio has no units, so
        single precision can hold the result whatever the scale of the weights.
    first_step : callable or None
        Takes the force to a step from which the iteration must start; None to start from zero.
    """

    apply: Callable[[Floats], Floats]
    first_step: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Matrix:
    """A = G + sigma_beta S, among the centroids that move: those that are free and feel something.

    Attributes
    ----------
    inverse_diagonal : (M,) array
        One over A's diagonal; zero at a centroid that does not move.
    mean_mass : float
        Over the centroids that move.
    """

    net: Net
    mass: Floats
    sigma_beta: float
    inverse_diagonal: Floats
    mean_mass: float

    @classmethod
    def of(cls, net: Net, mass: Floats, sigma_beta: float) -> "Matrix":
        """The matrix for one value of sigma times beta."""
        diagonal = mass + sigma_beta * net.operator.diagonal
        moves = net.free & (diagonal > 0)
        if moves.all():
            return cls(net, mass, sigma_beta, 1 / diagonal, float(mass.sum()) / net.size)
        inverse_diagonal = np.divide(1, diagonal, out=np.zeros(net.size), where=moves)
        mean_mass = float(mass.sum(where=moves)) / max(int(np.count_nonzero(moves)), 1)
        return cls(net, mass, sigma_beta, inverse_diagonal, mean_mass)

    def times(self, vector: Floats) -> Floats:
        """A times a vector that is zero at the centroids that do not move."""
        product = self.mass * vector + self.sigma_beta * self.net.operator.apply(vector)
        return product * (self.inverse_diagonal > 0)
