"""Arranging a product of points in rows and columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elastinet._base.simd import whole_packs
from elastinet._base.types import Floats, Ints
from elastinet.points.sets import ProductSet

# Forming a line's Gaussian in both passes, and its moments, costs about this many multiply-adds.
_LINE_COST = 20


class Lines(NamedTuple):
    """The grid's columns and then its rows, in the form that the compiled passes read.

    The factors of the rows are merged into two, and so are those of the columns. A *level* is one
    value of a merged factor, and a *line* is a row or a column. A line's Gaussian is therefore the
    product of the Gaussians of two levels, and only levels need an exponential.

    Attributes
    ----------
    levels : (L, D) array
        Each level's coordinates, which are zero outside its own dimensions.
    spans : (L, 2) int array
        Each level's first dimension, and the one after its last.
    pairs : (J + I, 2) int array
        The two levels of each line.
    coordinates : (J + I, D + 1) array
        Each line's coordinates, and then a one for the moment that is g.
    columns, column_levels, column_dimensions : int
        How many of the lines, the levels and the dimensions belong to columns. These come first.
    """

    levels: Floats
    spans: Ints
    pairs: Ints
    coordinates: Floats
    columns: int
    column_levels: int
    column_dimensions: int


@dataclass(frozen=True, eq=False)
class Grid:
    """A product of points as I rows by J columns.

    Attributes
    ----------
    dimensions : (D,) int array
        The points' dimensions, in the order in which ``lines`` has them.
    point_numbers : (I, J) int array
        Which point of the set lies at each place.
    squared_norms : (I, J) array
        Of those points.
    """

    lines: Lines
    dimensions: Ints
    point_numbers: Ints
    squared_norms: Floats

    @classmethod
    def of(cls, factors: Sequence[Floats], row_factors: Sequence[int]) -> "Grid":
        """The grid whose rows are the combinations of the factors numbered in ``row_factors``."""
        sizes = [len(factor) for factor in factors]
        column_factors = [k for k in range(len(factors)) if k not in row_factors]
        column_halves = _balanced_halves(column_factors, sizes)
        row_halves = _balanced_halves(row_factors, sizes)
        column_order = column_halves[0] + column_halves[1]
        row_order = row_halves[0] + row_halves[1]

        lines = _lines([_merged(factors, half) for half in (*column_halves, *row_halves)])
        starts = np.cumsum([0, *(factor.shape[1] for factor in factors)])
        dimensions = [d for k in column_order + row_order for d in range(starts[k], starts[k + 1])]
        numbers = np.arange(math.prod(sizes)).reshape(sizes).transpose(row_order + column_order)
        norms = (lines.coordinates[:, :-1] ** 2).sum(axis=1)
        return cls(
            lines=lines,
            dimensions=np.array(dimensions),
            point_numbers=numbers.reshape(-1, lines.columns),
            squared_norms=np.add.outer(norms[lines.columns :], norms[: lines.columns]),
        )

    @property
    def row_dimensions(self) -> Ints:
        """The dimensions of the points in which one row differs from another."""
        return self.dimensions[self.lines.column_dimensions :]

    @property
    def row_coordinates(self) -> Floats:
        """The rows' coordinates in those dimensions, with a row for each."""
        return self.lines.coordinates[self.lines.columns :, self.lines.column_dimensions : -1]

    def squared_gaps(self, low: Floats, high: Floats) -> Floats:
        """Each level's squared distance from a box, whose corners are in the grid's dimensions."""
        levels = self.lines.levels
        gaps = levels - np.minimum(np.maximum(levels, low), high)
        return (gaps * gaps * self._is_spanned).sum(axis=1)

    def of_lines(self, of_levels: Floats) -> Floats:
        """Add a quantity over the two levels of each line."""
        return of_levels[self.lines.pairs[:, 0]] + of_levels[self.lines.pairs[:, 1]]

    @cached_property
    def column_width(self) -> float:
        """The extent of the columns in their widest dimension."""
        return float(np.ptp(self.lines.coordinates[: self.lines.columns], axis=0).max())

    @cached_property
    def _is_spanned(self) -> Floats:
        """One where a dimension is a level's own, and zero elsewhere."""
        dimensions = np.arange(len(self.dimensions))
        first, stop = self.lines.spans.T[:, :, None]
        return ((first <= dimensions) & (dimensions < stop)).astype(float)


class GridChooser:
    """Finds the cheapest grid for a given reach. Only rows are skipped, so they should be wide."""

    def __init__(self, factors: Sequence[Floats]) -> None:
        self._factors = factors
        widths = [np.ptp(factor, axis=0).max() for factor in factors]
        self._widest_first = sorted(range(len(factors)), key=lambda k: -widths[k])
        self._squared_distances = [_from_most_central(factor) for factor in factors]
        self._grids: dict[int, Grid] = {}

    def cheapest(self, squared_reach: float) -> Grid:
        """Try the widest factor as the rows, then the widest two, and so on."""
        rows_in_reach = 1
        columns = math.prod(map(len, self._factors))
        costs = []
        for k in self._widest_first:
            rows_in_reach *= int(self._squared_distances[k].searchsorted(squared_reach, "right"))
            columns //= len(self._factors[k])
            # The first of the three products pads the columns to whole packs.
            products = rows_in_reach * (whole_packs(columns) + 2 * columns)
            costs.append(products + _LINE_COST * (rows_in_reach + columns))
        count = 1 + costs.index(min(costs))
        if count not in self._grids:
            self._grids[count] = Grid.of(self._factors, self._widest_first[:count])
        return self._grids[count]


def _from_most_central(factor: Floats) -> Floats:
    """The sorted squared distances of a factor's values from the one nearest to their mean."""
    central = factor[((factor - factor.mean(axis=0)) ** 2).sum(axis=1).argmin()]
    return np.sort(((factor - central) ** 2).sum(axis=1))


def _balanced_halves(factors: Sequence[int], sizes: Sequence[int]) -> tuple[list[int], list[int]]:
    """Deal the factors, largest first, to whichever half has fewer combinations so far."""
    halves: tuple[list[int], list[int]] = ([], [])
    for factor in sorted(factors, key=lambda k: -sizes[k]):
        smaller = min(halves, key=lambda half: math.prod(sizes[k] for k in half))
        smaller.append(factor)
    return halves


def _merged(factors: Sequence[Floats], chosen: Sequence[int]) -> Floats:
    """Every combination of the chosen factors. Of none there is one, which has no dimensions."""
    if not chosen:
        return np.zeros((1, 0))
    if len(chosen) == 1:
        return factors[chosen[0]]
    return ProductSet([factors[k] for k in chosen])[:]


def _lines(merged: Sequence[Floats]) -> Lines:
    """The lines of four merged factors: two for the columns, and then two for the rows."""
    level_starts = np.cumsum([0, *(len(factor) for factor in merged)])
    dimension_starts = np.cumsum([0, *(factor.shape[1] for factor in merged)])
    levels = np.zeros((level_starts[-1], dimension_starts[-1]))
    spans = np.zeros((len(levels), 2), np.int64)
    for k, factor in enumerate(merged):
        own_levels = slice(level_starts[k], level_starts[k + 1])
        levels[own_levels, dimension_starts[k] : dimension_starts[k + 1]] = factor
        spans[own_levels] = dimension_starts[k : k + 2]

    def pairs_from(k: int) -> Ints:
        combinations = np.indices((len(merged[k]), len(merged[k + 1]))).reshape(2, -1).T
        return combinations + level_starts[k : k + 2]

    pairs = np.ascontiguousarray(np.vstack([pairs_from(0), pairs_from(2)]))
    coordinates = np.ones((len(pairs), levels.shape[1] + 1))
    coordinates[:, :-1] = levels[pairs[:, 0]] + levels[pairs[:, 1]]
    return Lines(
        levels=levels,
        spans=spans,
        pairs=pairs,
        coordinates=coordinates,
        columns=len(merged[0]) * len(merged[1]),
        column_levels=int(level_starts[2]),
        column_dimensions=int(dimension_starts[2]),
    )
