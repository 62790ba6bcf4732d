"""The sums of a product of points, and the bound on what is skipped.

A centroid is left out of a row only if its Gaussian is below ``neglect / M`` of the normaliser of
every weighted point in that row. So each point loses less than ``neglect`` of its normaliser, and
less than ``neglect`` of its responsibility, whatever the centroids. For total weight n, g then errs
by at most 2 n neglect in the sum of absolute values, and the energy by sigma n neglect.

The normalisers are not known until they have been summed. So the first pass starts from a guess at
them, and is repeated for any row whose normalisers prove smaller. What it found for that row is a
lower bound, so once is enough.
"""

import math

import numpy as np

from elastinet._base.types import Bools, Floats
from elastinet.fitness.arrays import array_sums
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.fitness.product.grid import Grid, GridChooser
from elastinet.fitness.product.passes import UNDERFLOW
from elastinet.fitness.product.regions import Regions
from elastinet.points.sets import ProductSet

# Beside a normaliser above this, the Gaussians that underflow are far below rounding error.
# A point with a smaller one goes to a kernel that rescales each point by its nearest centroid.
_SMALLEST_TRUSTED = 1e-100
# Once a net has unfolded, it has a centroid within five sigma of most points.
_SMALLEST_GUESS = math.exp(-(5**2) / 2)
_OUT_OF_REACH = -1.0


class ProductKernel:
    """The kernel for one product of points, measured from one origin."""

    def __init__(self, points: ProductSet, origin: Floats) -> None:
        self.origin = origin
        # A copy, so that a kernel which is cached under its points does not keep them alive.
        self._points = ProductSet(points.factors)
        ends = np.cumsum([factor.shape[1] for factor in points.factors])
        parts_of_origin = np.split(origin, ends[:-1])
        self._grids = GridChooser(
            [factor - part for factor, part in zip(points.factors, parts_of_origin, strict=True)]
        )

    def normalisers(self, mixture: Mixture) -> Floats:
        """Each of the N points' sum over centroids of mixing * exp(-d^2 / 2 sigma^2)."""
        grid, regions = self._arrange(mixture)
        everywhere = np.ones(grid.point_numbers.shape, bool)
        shifted = _bounded_normalisers(grid, regions, mixture, everywhere)
        exponents = -regions.shifts() * mixture.precision - mixture.energy_offset / mixture.sigma
        normalisers = np.empty(len(self._points))
        normalisers[grid.point_numbers] = shifted * np.exp(exponents)
        return normalisers

    def sums(self, weights: Floats, mixture: Mixture) -> Sums:
        """The sums of all the points, to within ``mixture.neglect``."""
        grid, regions = self._arrange(mixture)
        grid_weights = weights[grid.point_numbers]
        has_weight = grid_weights > 0
        normalisers = _bounded_normalisers(grid, regions, mixture, has_weight)

        is_served = has_weight & (normalisers > _SMALLEST_TRUSTED)
        served_weights = grid_weights * is_served
        reaches = _reaches_of_rows(normalisers, is_served, mixture)
        normalisers[~is_served] = 1
        table = regions.moments(served_weights / normalisers, reaches)
        energies = regions.shifts() / (2 * mixture.sigma) - mixture.sigma * np.log(normalisers)
        sums = Sums.of(
            "product",
            mixture,
            table,
            energy=float(np.vdot(served_weights, energies)),
            squares=float(np.vdot(served_weights, grid.squared_norms)),
        )

        far = grid.point_numbers[has_weight & ~is_served]
        if len(far):
            return sums + array_sums(self._points[far], weights[far], mixture)
        return sums

    def _arrange(self, mixture: Mixture) -> tuple[Grid, Regions]:
        typical_reach = float(_squared_reach(1.0, mixture))
        grid = self._grids.cheapest(typical_reach)
        return grid, Regions(grid, mixture)


def _bounded_normalisers(grid: Grid, regions: Regions, mixture: Mixture, wanted: Bools) -> Floats:
    """The I x J shifted normalisers. Where they are ``wanted``, they keep the bound."""
    guess = _squared_reach(_guessed_normaliser(grid, mixture), mixture)
    normalisers = regions.normalisers(np.where(wanted.any(axis=1), guess, _OUT_OF_REACH))
    needed = _reaches_of_rows(normalisers, wanted, mixture)
    fell_short = needed > guess
    if fell_short.any():
        repeated = regions.normalisers(np.where(fell_short, needed, _OUT_OF_REACH))
        normalisers[fell_short] = repeated[fell_short]
    return normalisers


def _guessed_normaliser(grid: Grid, mixture: Mixture) -> float:
    """A low guess, which affects only the time taken.

    It gives each row an equal share of the centroids, with features as wrong as if they all lay
    across the columns' widest dimension from the point.
    """
    columns = grid.lines.coordinates[: grid.lines.columns]
    width = float(np.ptp(columns, axis=0).max())
    share = mixture.size / len(grid.point_numbers)
    if mixture.relative_mixing is not None:
        share *= mixture.relative_mixing.mean()
    return max(share * math.exp(-(width**2) * mixture.precision), _SMALLEST_GUESS)


def _reaches_of_rows(normalisers: Floats, wanted: Bools, mixture: Mixture) -> Floats:
    """The squared reach that each row needs, given lower bounds on its points' normalisers."""
    smallest = normalisers.min(axis=1, where=wanted, initial=mixture.size)
    reaches = _squared_reach(np.maximum(smallest, _SMALLEST_TRUSTED), mixture)
    return np.where(wanted.any(axis=1), reaches, _OUT_OF_REACH)


def _squared_reach(normaliser: Floats | float, mixture: Mixture) -> Floats:
    """The squared distance at which a Gaussian is ``neglect / M`` of ``normaliser``.

    It need never pass the distance at which Gaussians underflow, even if nothing may be neglected.
    """
    negligible = mixture.neglect * normaliser / mixture.size
    return -np.log(np.maximum(negligible, math.exp(-UNDERFLOW))) / mixture.precision
