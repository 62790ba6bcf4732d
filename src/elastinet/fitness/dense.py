"""The kernel that visits every pair of point and centroid, a block of points at a time.

Each point becomes a row of features: its coordinates, a one, and, if any value is missing, a flag
for each coordinate. Both the squared distances and the sums are then matrix products.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.threads import parallel_map, shares
from elastinet._base.types import Floats
from elastinet.fitness.exponential import least, soften
from elastinet.fitness.mixture import Mixture, Sums

Result = TypeVar("Result")

# The product form of a distance errs in the exponent by eps (radius / sigma)^2. Past this ratio,
# where that is 1e-11, distances are taken by subtraction.
_LARGEST_SQUARED_RATIO = 1e5
_BLOCK_ELEMENTS = 2**15
_PAIRS_PER_THREAD = 10**5
_TILE = 1024


def dense_sums(points: Floats, weights: Floats, mixture: Mixture) -> Sums:
    """The sums of ``points``, given from the mixture's origin. NaN is marginalised."""
    features, coefficients = _expand(points, mixture)
    squares = _squared_norms(features, points.shape[1])
    block = _block_rows(features, mixture)

    parts = _shares(points, mixture)
    tables = np.zeros((len(parts), features.shape[1], len(mixture.handicaps)))
    given = (mixture.centroids, mixture.handicaps, coefficients, mixture.sigma, block)

    def share(k: int) -> float:
        rows = parts[k]
        return _accumulate(features[rows], squares[rows], weights[rows], *given, tables[k])

    energies = parallel_map(share, range(len(parts)))
    table = tables.sum(axis=0)
    return Sums.of("dense", mixture, table, sum(energies), float(weights @ squares))


def map_responsibilities(
    function: Callable[[Floats, Floats], Result], points: Floats, mixture: Mixture
) -> list[Result]:
    """Call ``function(responsibilities, log_sums)`` on blocks of points, in order, on all cores.

    ``log_sums`` is each point's log of the sum over centroids of mixing * exp(-d^2 / 2 sigma^2).
    """
    features, coefficients = _expand(points, mixture)
    squares = _squared_norms(features, points.shape[1])
    block = 4 * _block_rows(features, mixture)

    def blocks(rows: slice) -> Iterator[Result]:
        for start in range(rows.start, rows.stop, block):
            part = slice(start, min(start + block, rows.stop))
            gaussians = np.empty((part.stop - start, len(mixture.handicaps)))
            given = (mixture.centroids, mixture.handicaps, coefficients, mixture.sigma)
            totals, energies = _gaussians(features[part], squares[part], *given, gaussians)
            gaussians /= totals[:, None]
            yield function(gaussians, -(energies + mixture.energy_offset) / mixture.sigma)

    parts = parallel_map(lambda rows: list(blocks(rows)), _shares(points, mixture))
    return [result for part in parts for result in part]


def _expand(points: Floats, mixture: Mixture) -> tuple[Floats, Floats]:
    """Features, and coefficients such that their product is d^2 - |x|^2 (empty if it is unsafe)."""
    missing = np.isnan(points)
    squared = mixture.centroids**2
    norms = squared.sum(axis=0)
    columns: list[Floats] = [points, np.ones((len(points), 1))]
    rows = [-2 * mixture.centroids, (norms + mixture.handicaps)[None]]
    if missing.any():
        columns = [np.where(missing, 0, points), columns[1], missing.astype(float)]
        rows.append(-squared)
    safe = norms.max() <= _LARGEST_SQUARED_RATIO * mixture.sigma**2
    return np.ascontiguousarray(np.hstack(columns)), np.vstack(rows) if safe else np.zeros((0, 0))


def _squared_norms(features: Floats, dimension: int) -> Floats:
    return np.einsum("nd,nd->n", features[:, :dimension], features[:, :dimension])


def _block_rows(features: Floats, mixture: Mixture) -> int:
    """Few enough rows to stay in cache, and enough to repay reading the coefficients."""
    cached = _BLOCK_ELEMENTS // len(mixture.handicaps)
    return 8 * max(1, cached // 8, min(features.shape[1] // 8, 32))


def _shares(points: Floats, mixture: Mixture) -> list[slice]:
    return shares(len(points), _PAIRS_PER_THREAD // len(mixture.handicaps))


@kernel()
def _accumulate(
    features: Floats,
    squares: Floats,
    weights: Floats,
    centroids: Floats,
    handicaps: Floats,
    coefficients: Floats,
    sigma: float,
    block: int,
    table: Floats,
) -> float:
    buffer = np.empty((min(block, len(features)), len(handicaps)))
    scaled = np.empty((len(buffer), features.shape[1]))
    part = np.empty_like(table)
    energy = 0.0
    for start in range(0, len(features), block):
        rows = features[start : start + block]
        gaussians = buffer[: len(rows)]
        totals, energies = _gaussians(
            rows, squares[start:], centroids, handicaps, coefficients, sigma, gaussians
        )
        for n in range(len(rows)):
            energy += weights[start + n] * energies[n]
            for k in range(rows.shape[1]):
                scaled[n, k] = rows[n, k] * (weights[start + n] / totals[n])
        np.dot(scaled[: len(rows)].T, gaussians, part)
        for k in range(len(table)):
            for m in range(len(handicaps)):
                table[k, m] += part[k, m]
    return energy


@kernel()
def _gaussians(
    features: Floats,
    squares: Floats,
    centroids: Floats,
    handicaps: Floats,
    coefficients: Floats,
    sigma: float,
    out: Floats,
) -> tuple[Floats, Floats]:
    """Fill ``out`` with unnormalised responsibilities; return each row's sum and energy."""
    totals, energies = np.empty(len(features)), np.empty(len(features))
    by_product = len(coefficients) > 0
    if by_product:
        np.dot(features, coefficients, out)
    for n in range(len(features)):
        if not by_product:
            _subtract(features[n], centroids, handicaps, out[n])
        lowest = least(out[n])
        totals[n] = soften(out[n], lowest, sigma)
        nearest = lowest + squares[n] if by_product else lowest
        energies[n] = 0.5 * nearest / sigma - sigma * np.log(totals[n])
    return totals, energies


@kernel(fastmath={"contract"}, allocates=False)
def _subtract(point: Floats, centroids: Floats, handicaps: Floats, out: Floats) -> None:
    dimension = len(centroids)
    for start in range(0, len(out), _TILE):
        costs, extra = out[start : start + _TILE], handicaps[start:]
        for m in range(len(costs)):
            costs[m] = extra[m]
        for d in range(dimension):
            if len(point) == dimension + 1 or point[dimension + 1 + d] == 0:
                value, along = point[d], centroids[d, start:]
                for m in range(len(costs)):
                    costs[m] += (value - along[m]) ** 2
