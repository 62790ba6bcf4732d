"""The direct solver."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from elastinet._base.checks import one_of
from elastinet._base.errors import DivergenceError
from elastinet._base.types import Floats
from elastinet.nets import Net
from elastinet.solvers.base import Solution, Solve, System
from elastinet.solvers.factorisers import BACKENDS, Factoriser

# The least mass that a centroid is given, as a share of its tension. The larger ones are for an S
# that rounding has left slightly indefinite.
_FLOORS = (1e-12, 1e-9, 1e-6)
_REFINEMENTS = 4


@dataclass(frozen=True)
class Cholesky:
    """Sparse Cholesky factorisation, with the analysis of the pattern reused at every step.

    Parameters
    ----------
    backend : {"auto", "banded", "superlu", "cholmod"}
        ``"cholmod"`` needs the extra of that name; ``"auto"`` uses it if it is there and helps.

    Notes
    -----
    A is singular when centroids with no responsibility can move at no cost in tension. Those get a
    tiny mass that holds them where they are, and refinement removes its effect on everything else.
    """

    name: ClassVar[str] = "cholesky"
    backend: str = "auto"

    def __post_init__(self) -> None:
        one_of(self.backend, BACKENDS, "backend")

    def prepare(self, net: Net) -> Solve:
        """Analyse the pattern of S among the free centroids."""
        free = slice(None) if net.free.all() else np.flatnonzero(net.free)
        matrix = net.tension if net.free.all() else net.tension[free][:, free]
        factoriser, diagonal = BACKENDS[self.backend](matrix), matrix.diagonal()

        def solve(system: System) -> Solution:
            step = np.zeros_like(system.force)
            for sigma_beta, dimensions in system.groups():
                force = system.force[dimensions][:, free]
                solved = _solve(factoriser, system.mass[free], sigma_beta, diagonal, force)
                step[dimensions if net.free.all() else np.ix_(dimensions, net.free)] = solved
            return Solution(step, self.name)

        return solve


def _solve(
    factoriser: Factoriser, mass: Floats, sigma_beta: float, diagonal: Floats, force: Floats
) -> Floats:
    for floor in _FLOORS:
        raised = np.maximum(mass, floor * sigma_beta * diagonal)
        extra = raised - mass
        raised[raised == 0] = 1  # a centroid that feels nothing has no force either
        try:
            inverse = factoriser.factorise(raised, sigma_beta)
        except np.linalg.LinAlgError:
            continue
        step = change = inverse(force)
        for _ in range(_REFINEMENTS if extra.any() else 0):
            change = inverse(extra * change)
            step = step + change
            if np.abs(change).max() <= 1e-6 * np.abs(step).max():
                break
        return step
    raise DivergenceError("Cholesky factorisation failed. Check that S is positive semidefinite.")
