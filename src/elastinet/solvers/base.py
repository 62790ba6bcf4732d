"""What a solver is given, and what it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from elastinet._base.types import Floats, Ints
from elastinet.nets import Net


@dataclass(frozen=True, eq=False)
class System:
    """(G + sigma_beta S) step = force, once for each data dimension.

    Attributes
    ----------
    mass : (M,) array
        g, the diagonal of G.
    force : (D, M) array
        Minus sigma times the energy's gradient; zero at masked and anchored centroids, where the
        step must be zero too.
    sigma_beta : (D,) array
        Sigma times beta.
    """

    mass: Floats
    force: Floats
    sigma_beta: Floats

    @property
    def stiffness(self) -> Floats:
        """Another name for ``sigma_beta``, which outside solvers may use."""
        return self.sigma_beta

    def groups(self) -> Iterator[tuple[float, Ints]]:
        """Each distinct sigma_beta, with the dimensions that share its matrix."""
        for value in sorted(set(self.sigma_beta.tolist())):
            yield value, np.flatnonzero(self.sigma_beta == value)


@dataclass(frozen=True, eq=False)
class Solution:
    """The D x M step, the name of the method that found it, and whether it met its tolerance."""

    step: Floats
    method: str
    converged: bool = True


Solve: TypeAlias = Callable[[System], Solution]


class Solver(Protocol):
    """A method's options. It is prepared once for a net, and then solves at every step."""

    @property
    def name(self) -> str:
        """The name by which ``anneal`` knows the method."""

    def prepare(self, net: Net) -> Solve:
        """Do the work that depends on the net alone."""
