"""What a fitness kernel is given, and what it returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.limits import LARGEST_VALUE
from elastinet._base.types import Floats
from elastinet.fitness.tree import Tree

#: The default bound on the share of each point's responsibility that a kernel may leave out.
NEGLECT = 1e-12


@dataclass(frozen=True, eq=False)
class Mixture:
    """Isotropic Gaussians of one width.

    Attributes
    ----------
    centroids : (D, M) array
        A row per dimension, measured from ``origin``, so that far-off data keep their digits.
    mixing : (M,) array or None
        Positive proportions. None gives every component a factor of one.
    neglect : float
        The share of each point's responsibility that may be left out; zero for none.
    """

    centroids: Floats
    origin: Floats
    sigma: float
    mixing: Floats | None = None
    neglect: float = 0.0

    def __post_init__(self) -> None:
        if self.sigma > LARGEST_VALUE:
            raise InputError(f"sigma must be below {LARGEST_VALUE:g}. Rescale the data.")

    @cached_property
    def handicaps(self) -> Floats:
        """The mixing proportions as non-negative additions to the squared distances."""
        if self.mixing is None:
            return np.zeros(self.centroids.shape[1])
        return 2 * self.sigma**2 * np.log(self.mixing.max() / self.mixing)

    @property
    def energy_offset(self) -> float:
        """The energy per unit of weight that :attr:`handicaps` leave out."""
        return 0.0 if self.mixing is None else -self.sigma * float(np.log(self.mixing.max()))

    @cached_property
    def tree(self) -> Tree:
        """A search tree over the centroids."""
        return Tree.of(self.centroids, self.handicaps)


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over points. Those of separate chunks add.

    Attributes
    ----------
    table : (D + 1, M) array
        The rows of XW, measured from the mixture's origin, and then g.
    energy : float
        The fitness term.
    scatter, observed : float
        The expected squared distance from point to centroid, and the weighted number of
        coordinates that it is summed over.
    """

    table: Floats
    energy: float
    scatter: float
    observed: float
    kernels: frozenset[str]

    @classmethod
    def of(
        cls, kernel: str, mixture: Mixture, table: Floats, energy: float, squares: float
    ) -> "Sums":
        """Complete a kernel's result, given the weighted sum of the points' squared norms.

        ``table`` may have D more rows: the responsibility for points that lack each coordinate. A
        missing value's expectation is the centroid's own, which keeps the update an EM step.
        """
        centroids = mixture.centroids
        size = len(centroids)
        mass, missing = table[size], table[size + 1 :]
        observed = size * mass.sum() - missing.sum()
        scatter = (
            squares + np.vdot(centroids, mass * centroids) - 2 * np.vdot(table[:size], centroids)
        )
        if len(missing):
            scatter -= np.vdot(centroids, missing * centroids)
            table[:size] += missing * centroids
        energy += mixture.energy_offset * mass.sum()
        return cls(table[: size + 1], energy, max(scatter, 0.0), observed, frozenset([kernel]))

    @property
    def mass(self) -> Floats:
        """g, each centroid's total responsibility."""
        return self.table[-1]

    @property
    def moment(self) -> Floats:
        """XW, as D x M."""
        return self.table[:-1]

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.table + other.table,
            self.energy + other.energy,
            self.scatter + other.scatter,
            self.observed + other.observed,
            self.kernels | other.kernels,
        )
