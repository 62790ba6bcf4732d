"""A fitted mixture, and what it says about rows of data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from elastinet._base.types import Floats, Ints
from elastinet.fitness.dense import map_responsibilities
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.summing import fitness_sums
from elastinet.modelling.latent import Latent
from elastinet.points.sources import Source
from elastinet.points.survey import survey


@dataclass(frozen=True, eq=False)
class Density:
    """Gaussians at ``centroids``, of width ``sigma`` once each dimension is divided by ``scale``.

    Methods take a chunk of rows in the data's own units, and work through it in small blocks.
    """

    latent: Latent
    centroids: Floats
    mixing: Floats
    sigma: float
    scale: Floats

    @cached_property
    def rows(self) -> Ints:
        """The centroids that can explain a point."""
        return np.flatnonzero(self.mixing)

    @cached_property
    def mixture(self) -> Mixture:
        """The kernels' view, in standardised units."""
        present = self.centroids[self.rows] / self.scale
        origin = np.median(present, axis=0)
        return Mixture((present - origin).T.copy(), origin, self.sigma, self.mixing[self.rows])

    def log_density(self, points: Floats) -> Floats:
        """The log of the normalised density of each row's observed values."""
        return self.describe(points, "mode")[2]

    def mean_log_density(self, source: Source) -> float:
        """The weighted mean of :meth:`log_density`, wherever the points are kept."""
        data = survey(source, missing=True)
        log_sum = -fitness_sums(source.divided(self.scale), self.mixture).energy / self.sigma
        return float(log_sum - data.observed @ self._log_widths) / data.weight

    def responsibilities(self, points: Floats) -> Floats:
        """The N x M posterior."""
        posterior = np.zeros((len(points), len(self.mixing)))
        posterior[:, self.rows] = self._map(lambda shares, _: shares, points)
        return posterior

    def mode(self, points: Floats) -> Ints:
        """The most probable centroid."""
        return self.describe(points, "mode")[1]

    def embed(self, points: Floats, embedding: str) -> Floats:
        """The posterior "mean" or "mode" in the latent space."""
        return self.describe(points, embedding)[0]

    def describe(self, points: Floats, embedding: str) -> tuple[Floats, Ints, Floats]:
        """:meth:`embed`, :meth:`mode` and :meth:`log_density`, in one pass."""

        def all_three(shares: Floats, logs: Floats) -> Floats:
            return np.column_stack(
                [self.latent.mean(shares, self.rows), shares.argmax(axis=1), logs]
            )

        table = self._map(all_three, points)
        modes = self.rows[table[:, -2].astype(int)]
        places = self.latent.coordinates[modes] if embedding == "mode" else table[:, :-2]
        return places, modes, table[:, -1] - ~np.isnan(points) @ self._log_widths

    def impute(self, points: Floats) -> Floats:
        """Replace each NaN by its expectation given the row's other values."""
        filled, missing = points.copy(), np.isnan(points)
        gappy, present = np.asarray(missing.any(axis=1)), self.centroids[self.rows]
        if gappy.any():
            filled[missing] = self._map(lambda shares, _: shares @ present, points[gappy])[
                missing[gappy]
            ]
        return filled

    def errors(self, points: Floats) -> Floats:
        """For each row: the distance to its nearest centroid, and 1 if the next is no neighbour."""

        def nearest_two(shares: Floats, _: Floats) -> Ints:
            best = shares.argmax(axis=1)
            shares[np.arange(len(shares)), best] = -1
            return np.column_stack([best, shares.argmax(axis=1)])

        # Broad and equal Gaussians rank centroids by distance, and the runner-up cannot underflow.
        reach = max(self.sigma, np.abs(self.mixture.centroids).max())
        broad = replace(self.mixture, sigma=10 * reach, mixing=None)
        first, second = self.rows[self._map(nearest_two, points, broad)].T
        distances = np.sqrt(np.nansum(((points - self.centroids[first]) / self.scale) ** 2, axis=1))
        return np.column_stack([distances, ~self.latent.are_adjacent(first, second)])

    @cached_property
    def _log_widths(self) -> Floats:
        return np.log(np.sqrt(2 * np.pi) * self.sigma * self.scale)

    def _map(
        self,
        function: Callable[[Floats, Floats], NDArray[np.generic]],
        points: Floats,
        mixture: Mixture | None = None,
    ) -> np.ndarray:
        centred = points / self.scale - self.mixture.origin
        return np.concatenate(map_responsibilities(function, centred, mixture or self.mixture))
