"""The kernel for a Cartesian product of points.

The factors are dealt into two groups, whose Gaussians are U and V, each with a column per centroid.
Every point's normaliser is an entry of Z = U V'. With R = weights / Z, the responsibilities summed
over one group are (R V) * U, and over the other (R' U) * V. So a step takes three matrix products
and one exponential for each row of each factor.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.threads import parallel_map, shares
from elastinet._base.types import Floats, Ints
from elastinet.fitness.choice import array_sums
from elastinet.fitness.exponential import exp_negative
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.points.sets import ProductSet

_BLOCK = 64
# Entries of U and V below exp(_FLOOR) become zero, so that no product of two is denormal. That is
# negligible beside a normaliser above _TRUSTED. The other points go to a kernel that rescales.
_FLOOR = -300.0
_TINY = math.exp(_FLOOR)
_TRUSTED = 1e-100


class _Group(NamedTuple):
    """``values`` stacks the factors' rows, each in its own columns of a row of D."""

    values: Floats
    row_starts: Ints
    dimensions: Ints  # the first and the past-the-end dimension of each factor
    features: Floats  # the group's own points as columns, and then a row of ones
    targets: Ints  # the row of the table that each row of features goes to


class ProductKernel:
    """The parts of the product form that depend on the points and the origin alone."""

    def __init__(self, points: ProductSet, origin: Floats) -> None:
        self._points = points
        ends = np.cumsum([factor.shape[1] for factor in points.factors])
        spans = np.column_stack([[0, *ends[:-1]], ends])
        factors = [f - origin[a:b] for f, (a, b) in zip(points.factors, spans, strict=True)]
        first, second = _balanced(points.sizes)
        self._groups = [
            _group([factors[k] for k in members], spans[members], len(origin), with_mass=with_mass)
            for members, with_mass in ((first, False), (second, True))
        ]
        numbers = np.arange(len(points)).reshape(points.sizes).transpose(first + second)
        self._numbers = numbers.reshape(self._groups[0].features.shape[1], -1)
        u, v = (group.features**2 for group in self._groups)
        self._squares = u.sum(axis=0)[:, None] + v[:-1].sum(axis=0)

    def normalisers(self, mixture: Mixture) -> Floats:
        """Z: every point's sum of Gaussians, with a row for each point of the first group."""
        return np.sum(self._on_all_cores(_normalisers, mixture), axis=0)

    def sums(self, weights: Floats, mixture: Mixture) -> Sums:
        """The sums of all the points."""
        normalisers, size = self.normalisers(mixture), mixture.centroids.shape[1]
        grid = weights[self._numbers]
        trusted = normalisers > _TRUSTED
        normalisers[~trusted] = 1
        kept = grid * trusted
        ratios, table = kept / normalisers, np.zeros((len(mixture.centroids) + 1, size))
        if trusted.any():
            self._on_all_cores(_accumulate, mixture, ratios, table)
        energy = -mixture.sigma * np.vdot(kept, np.log(normalisers))
        sums = Sums.of("product", mixture, table, energy, np.vdot(kept, self._squares))
        rest = self._numbers[grid > kept]
        return sums + array_sums(self._points[rest], weights[rest], mixture) if len(rest) else sums

    def _on_all_cores(
        self, sweep: Callable[..., Any], mixture: Mixture, *more: Floats
    ) -> list[Any]:
        size, sigma = mixture.centroids.shape[1], mixture.sigma
        mixing = np.ones(size) if mixture.mixing is None else mixture.mixing / mixture.mixing.max()
        given = (*self._groups, mixture.centroids, mixing, min(0.5 / sigma / sigma, 1e300))
        parts = shares(size, 200_000 // self._numbers.size)
        return parallel_map(lambda part: sweep(*given, part.start, part.stop, *more), parts)


def _balanced(sizes: tuple[int, ...]) -> tuple[list[int], list[int]]:
    """Deal the factors, largest first, to whichever group has fewer points so far."""
    groups: tuple[list[int], list[int]] = ([], [])
    for factor in sorted(range(len(sizes)), key=lambda k: -sizes[k]):
        min(groups, key=lambda group: (math.prod(sizes[k] for k in group), len(group))).append(
            factor
        )
    return groups


def _group(factors: list[Floats], spans: Ints, dimension: int, *, with_mass: bool) -> _Group:
    starts = np.cumsum([0, *map(len, factors)])
    values = np.zeros((starts[-1], dimension))
    for factor, start, (low, high) in zip(factors, starts, spans, strict=False):
        values[start : start + len(factor), low:high] = factor
    features = ProductSet(factors)[:].T if factors else np.zeros((0, 1))
    targets = [d for low, high in spans for d in range(low, high)]
    if with_mass:
        features, targets = np.vstack([features, np.ones(features.shape[1])]), [*targets, dimension]
    return _Group(values, starts, spans.copy(), np.ascontiguousarray(features), np.array(targets))


@kernel()
def _normalisers(
    first: _Group,
    second: _Group,
    centroids: Floats,
    mixing: Floats,
    precision: float,
    start: int,
    stop: int,
) -> Floats:
    u, v = np.empty((first.features.shape[1], _BLOCK)), np.empty((second.features.shape[1], _BLOCK))
    normalisers, part = np.zeros((len(u), len(v))), np.empty((len(v), len(u)))
    turned = np.empty((_BLOCK, len(u)))  # BLAS is faster by a third with no transposed operand
    block = np.zeros((len(centroids) + 3, _BLOCK))
    for low in range(start, stop, _BLOCK):
        _both_groups(first, second, centroids, mixing, precision, low, stop, block, u, v)
        for m in range(_BLOCK):
            for i in range(len(u)):
                turned[m, i] = u[i, m]
        np.dot(v, turned, part)
        for i in range(len(u)):
            for j in range(len(v)):
                normalisers[i, j] += part[j, i]
    return normalisers


@kernel()
def _accumulate(
    first: _Group,
    second: _Group,
    centroids: Floats,
    mixing: Floats,
    precision: float,
    start: int,
    stop: int,
    ratios: Floats,
    table: Floats,
) -> None:
    u, v = np.empty((len(ratios), _BLOCK)), np.empty((ratios.shape[1], _BLOCK))
    over_v, over_u = np.empty_like(u), np.empty_like(v)
    block = np.zeros((len(centroids) + 3, _BLOCK))
    for low in range(start, stop, _BLOCK):
        _both_groups(first, second, centroids, mixing, precision, low, stop, block, u, v)
        _add_moments(first, np.dot(ratios, v, over_v), u, table, low, stop)
        _add_moments(second, np.dot(ratios.T, u, over_u), v, table, low, stop)


@kernel(allocates=False)
def _both_groups(
    first: _Group,
    second: _Group,
    centroids: Floats,
    mixing: Floats,
    precision: float,
    low: int,
    stop: int,
    block: Floats,
    u: Floats,
    v: Floats,
) -> None:
    """Fill U and V for one block of centroids; columns past ``stop`` are zero in V."""
    for m in range(_BLOCK):
        inside = low + m < stop
        u[0, m], v[0, m] = 1.0, mixing[low + m] if inside else 0.0
    for d in range(len(centroids)):
        source = centroids[d, low:stop]
        for m in range(min(_BLOCK, len(source))):
            block[d, m] = source[m]
    _gaussians(first, block, precision, u)
    _gaussians(second, block, precision, v)


@kernel(fastmath={"contract"}, allocates=False)
def _gaussians(group: _Group, block: Floats, precision: float, out: Floats) -> None:
    """Multiply ``out[0]`` out over the group's factors, in place, the last factor first."""
    filled = 1
    single = block[-1]
    for factor in range(len(group.dimensions) - 1, -1, -1):
        start = group.row_starts[factor]
        count = group.row_starts[factor + 1] - start
        for row in range(count - 1, -1, -1):
            for m in range(_BLOCK):
                single[m] = 0.0
            for d in range(group.dimensions[factor, 0], group.dimensions[factor, 1]):
                value = group.values[start + row, d]
                for m in range(_BLOCK):
                    single[m] += (value - block[d, m]) ** 2
            for m in range(_BLOCK):
                single[m] = exp_negative(-precision * single[m], _FLOOR)
            for known in range(filled):
                for m in range(_BLOCK):
                    product = out[known, m] * single[m]
                    out[row * filled + known, m] = product if product > _TINY else 0.0
        filled *= count


@kernel()
def _add_moments(
    group: _Group, summed: Floats, gaussians: Floats, table: Floats, low: int, stop: int
) -> None:
    for i in range(len(summed)):
        for m in range(_BLOCK):
            summed[i, m] *= gaussians[i, m]
    moments = np.dot(group.features, summed)
    for k, target in enumerate(group.targets):
        row = table[target, low:stop]
        for m in range(min(_BLOCK, len(row))):
            row[m] = moments[k, m]
