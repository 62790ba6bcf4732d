"""The forms that a covariance can take, and the second moments from which each is estimated.

Moments are flat vectors that are linear in the data, so they can be added, blended and shrunk
without knowing the form.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from elastinet._base.types import Floats
from elastinet.modelling.densities.covariances import Covariance, FactorCovariance, FullCovariance

#: Beyond this many columns a covariance is a few factors and a diagonal.
MOST_FULL_COLUMNS = 200
_MOST_FACTORS = 40
_ROWS_PER_FACTOR = 4
_SUBSPACE_PASSES = 3
#: Added to the diagonal as a share of it, so that rounding cannot make a matrix indefinite.
_LEAST_RIDGE = 1e-9


class Form(Protocol):
    """A family of covariances."""

    def moments(self, vectors: Floats, weights: Floats) -> Floats:
        """The weighted sum of the second moments of n x D ``vectors``."""

    def covariances(self, moments: Floats, ridge: float, floor: Floats) -> list[Covariance]:
        """A covariance for each row of mean ``moments``.

        Correlations are shrunk by the share ``ridge``, and ``floor`` is added to the variances.
        """


class FullForm:
    """Any matrix."""

    def moments(self, vectors: Floats, weights: Floats) -> Floats:
        return ((vectors.T * weights) @ vectors).ravel()

    def covariances(self, moments: Floats, ridge: float, floor: Floats) -> list[Covariance]:
        dimension = len(floor)
        diagonal = slice(None, None, dimension + 1)
        shrunk = (1 - ridge) * moments
        shrunk[:, diagonal] = (1 + _LEAST_RIDGE) * moments[:, diagonal] + floor
        roots = np.linalg.cholesky(shrunk.reshape(-1, dimension, dimension))
        return [FullCovariance(root) for root in roots]


@dataclass(frozen=True)
class DiagonalForm:
    """Independent columns; if it ``is_spherical``, of one variance."""

    is_spherical: bool = False

    def moments(self, vectors: Floats, weights: Floats) -> Floats:
        return weights @ vectors**2

    def covariances(self, moments: Floats, ridge: float, floor: Floats) -> list[Covariance]:
        variances = moments + floor
        if self.is_spherical:
            variances[:] = variances.mean(axis=1, keepdims=True)
        return [FactorCovariance(np.zeros((0, len(floor))), noise) for noise in variances]


@dataclass(frozen=True, eq=False)
class FactorForm:
    """Any matrix within a few directions, and independent columns for what those leave.

    ``basis`` is r x D, and orthonormal once each column is divided by its ``spreads``.
    """

    basis: Floats
    spreads: Floats

    @classmethod
    def of(cls, vectors: Floats, weights: Floats, floor: Floats) -> "FactorForm":
        """The leading directions of ``vectors``, by subspace iteration."""
        spreads = np.sqrt(weights @ vectors**2 / weights.sum() + floor)
        scaled = vectors / spreads * np.sqrt(weights)[:, None]
        rank = min(_MOST_FACTORS, len(vectors) // _ROWS_PER_FACTOR)
        basis = np.random.default_rng(0).standard_normal((len(spreads), rank))
        for _ in range(_SUBSPACE_PASSES):
            basis = np.linalg.qr(scaled.T @ (scaled @ basis))[0]
        return cls(basis.T, spreads)

    def moments(self, vectors: Floats, weights: Floats) -> Floats:
        scaled = vectors / self.spreads
        scores = scaled @ self.basis.T
        remainders = scaled - scores @ self.basis
        return np.concatenate([((scores.T * weights) @ scores).ravel(), weights @ remainders**2])

    def covariances(self, moments: Floats, ridge: float, floor: Floats) -> list[Covariance]:
        rank = len(self.basis)
        covariances: list[Covariance] = []
        for row in moments:
            variances, rotation = np.linalg.eigh(row[: rank**2].reshape(rank, rank))
            loadings = (rotation * np.sqrt(np.maximum(variances, 0))).T @ self.basis * self.spreads
            noise = row[rank**2 :] * self.spreads**2 + floor
            noise += max(ridge, _LEAST_RIDGE) * (loadings**2).sum(axis=0)
            covariances.append(FactorCovariance(np.sqrt(1 - ridge) * loadings, noise))
        return covariances
