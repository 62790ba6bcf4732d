"""A correction to the grid's preconditioner along the edge of a mask.

A mask drops rows of D, so near its edge the net is far softer than the full grid whose modes
precondition it. Solving that rim exactly, and adding the result, removes the slowest errors.
"""

from collections.abc import Callable

import numpy as np

from elastinet._base.types import Floats, Ints
from elastinet.nets import Net
from elastinet.solvers.factorisers import Banded
from elastinet.solvers.pattern import Pattern

_WIDTH = 3
# A rim that is more of the net than this would cost as much as factorising it all.
_LARGEST_SHARE = 0.4


class Rim:
    """The free centroids within a few steps of a masked one."""

    @classmethod
    def of(cls, net: Net) -> "Rim | None":
        """The net's rim, if it has one worth solving."""
        near = ~net.mask.reshape(net.shape)
        for axis in range(near.ndim):
            near = np.any(
                [np.roll(near, step, axis) for step in range(-_WIDTH, _WIDTH + 1)], axis=0
            )
        rows = np.flatnonzero(near.ravel() & net.free)
        return cls(net, rows) if 0 < len(rows) < _LARGEST_SHARE * net.free.sum() else None

    def __init__(self, net: Net, rows: Ints) -> None:
        self.rows = rows
        chosen = np.zeros(net.size, bool)
        chosen[rows] = True
        pattern = Pattern.of(net.tension, chosen)
        values = pattern.values(net.tension)
        self._diagonal = pattern.diagonal(values)
        self._factoriser = Banded(pattern, values)

    def corrected(
        self, smooth: Callable[[Floats], Floats], mass: Floats, sigma_beta: float, mean: float
    ) -> Callable[[Floats], Floats]:
        """Add ``mean`` times the inverse of the rim's block of A to a preconditioner."""
        floor = 1e-3 * mean + 1e-12 * sigma_beta * self._diagonal
        inverse = self._factoriser.factorise(np.maximum(mass[self.rows], floor), sigma_beta)

        def precondition(residual: Floats) -> Floats:
            search = smooth(residual)
            search[self.rows] += mean * inverse(residual[None, self.rows])[0]
            return search

        return precondition
