"""Sharing the centroids among threads, in regions that each meet only the rows nearby."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from elastinet._base.simd import DOUBLES, aligned_empty, aligned_zeros, whole_packs
from elastinet._base.threads import parallel_map, shares
from elastinet._base.types import Floats, Ints
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.product.grid import Grid
from elastinet.fitness.product.ordering import z_order
from elastinet.fitness.product.passes import Search, Workspace, add_normalisers, write_moments

# Each pack tests every row near its region, and each region costs some calls from Python.
_REGION_CENTROIDS = 6144
# With no more points than this, sorting the centroids and narrowing the search cost more than they
# save. Packs then follow the net's own order, and each tests every row.
_FEW_POINTS = 4000
# With several batches of regions for each thread, a thread that is slowed takes fewer.
_BATCHES_PER_THREAD = 4
# Waking a thread takes about as long as this many pairs of a point and a centroid.
_PAIRS_PER_THREAD = 500_000
# Rounding must never make a shift larger than a squared distance that it is taken from.
_SAFELY_BELOW = 1 - 1e-13

#: Which centroids a region has.
_Members: TypeAlias = Ints | slice


@dataclass(frozen=True, eq=False)
class _Region:
    """Some centroids in the grid's dimensions, padded to whole packs by ones of no mixing."""

    members: _Members
    size: int
    centroids: Floats
    mixing: Floats

    @classmethod
    def of(cls, members: _Members, grid: Grid, mixture: Mixture) -> "_Region":
        coordinates = [mixture.centroids[d][members] for d in grid.dimensions]
        size = len(coordinates[0])
        centroids = aligned_empty((len(coordinates), whole_packs(size)))
        np.stack(coordinates, out=centroids[:, :size])
        centroids[:, size:] = centroids[:, size - 1 : size]
        mixing = np.zeros(centroids.shape[1])
        if mixture.relative_mixing is None:
            mixing[:size] = 1
        else:
            mixing[:size] = mixture.relative_mixing[members]
        return cls(members, size, centroids, mixing)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        return self.centroids.min(axis=1), self.centroids.max(axis=1)


class Regions:
    """A mixture's centroids, ready for passes over a grid of points.

    Every Gaussian of a point is multiplied by one factor, which cancels in its responsibilities:
    the point's squared distance from the box round all the centroids is taken off its distances. So
    a point far outside a bunched net still has a normaliser that a double can hold.

    ``reaches`` always has a shifted squared distance for each row. Beyond it, a centroid may be
    left out of that row's sums; a negative reach leaves the row out altogether.
    """

    def __init__(self, grid: Grid, mixture: Mixture) -> None:
        self._grid = grid
        self._mixture = mixture
        centroids = mixture.centroids
        low = centroids.min(axis=1)[grid.dimensions]
        high = centroids.max(axis=1)[grid.dimensions]
        self._level_shifts = _SAFELY_BELOW * grid.squared_gaps(low, high)

        self._has_many_points = grid.point_numbers.size > _FEW_POINTS
        self._batches = self._dealt_into_batches()
        self._regions: dict[int, list[_Region]] = {}

    def shifts(self) -> Floats:
        """What is taken off each point's squared distances, I x J."""
        of_lines = self._grid.of_lines(self._level_shifts)
        columns = self._grid.lines.columns
        return np.add.outer(of_lines[columns:], of_lines[:columns])

    def normalisers(self, reaches: Floats) -> Floats:
        """Each point's sum of shifted Gaussians, I x J."""
        lines = self._grid.lines
        everywhere = self._search(reaches)

        def of_batch(batch: int) -> Floats:
            work = Workspace.of(lines)
            sums = aligned_zeros((len(lines.pairs), whole_packs(lines.columns)))
            for region in self._regions_of(batch):
                search = self._narrowed(everywhere, region)
                add_normalisers(lines, search, work, region.centroids, region.mixing, sums)
            return sums[lines.columns :, : lines.columns]

        return np.sum(parallel_map(of_batch, range(len(self._batches))), axis=0)

    def moments(self, ratios: Floats, reaches: Floats) -> Floats:
        """XW and g as a (D + 1) x M table, given each point's weight over its normaliser."""
        lines = self._grid.lines
        everywhere = self._search(reaches)
        ratios_by_line = np.zeros((len(lines.pairs), lines.columns))
        ratios_by_line[lines.columns :] = ratios
        dimension = len(self._grid.dimensions)
        table = np.empty((dimension + 1, self._mixture.size))

        def of_batch(batch: int) -> None:
            work = Workspace.of(lines)
            for region in self._regions_of(batch):
                search = self._narrowed(everywhere, region)
                part = aligned_empty((dimension + 1, len(region.mixing)))
                write_moments(lines, search, work, region.centroids, ratios_by_line, part)
                for d, row in zip([*self._grid.dimensions, dimension], part, strict=True):
                    table[d][region.members] = row[: region.size]

        parallel_map(of_batch, range(len(self._batches)))
        if self._mixture.relative_mixing is not None:
            table *= self._mixture.relative_mixing
        return table

    def _dealt_into_batches(self) -> list[list[_Members]]:
        """Cut the centroids into regions, and deal those into batches.

        A batch has its own sums, so they round alike whichever thread happens to take it.
        """
        grid = self._grid
        size = self._mixture.size
        runs = shares(size, max(_PAIRS_PER_THREAD // grid.point_numbers.size, DOUBLES))
        if not self._has_many_points:
            return [[run] for run in runs]
        threads = len(runs)
        order = z_order(self._mixture.centroids, grid.row_dimensions, grid.row_coordinates)
        regions_per_thread = math.ceil(size / threads / _REGION_CENTROIDS)
        regions = np.array_split(order, threads * regions_per_thread)
        batches = threads * min(regions_per_thread, _BATCHES_PER_THREAD)
        return [list(regions[batch::batches]) for batch in range(batches)]

    def _regions_of(self, batch: int) -> list[_Region]:
        """The centroids are gathered in the first pass, so that the threads share that work."""
        if batch not in self._regions:
            self._regions[batch] = [
                _Region.of(members, self._grid, self._mixture) for members in self._batches[batch]
            ]
        return self._regions[batch]

    def _search(self, reaches: Floats) -> Search:
        lines = self._grid.lines
        line_reaches = np.concatenate([np.full(lines.columns, np.inf), reaches])
        return Search(
            levels=np.arange(len(lines.levels)),
            lines=np.flatnonzero(line_reaches >= 0),
            shifts=self._level_shifts,
            reaches=line_reaches,
            farthest=float(reaches.max()),
            precision=self._mixture.precision,
        )

    def _narrowed(self, search: Search, region: _Region) -> Search:
        """Leave out the rows that are out of reach of the region's whole box."""
        if not self._has_many_points:
            return search
        gaps = np.maximum(self._grid.squared_gaps(*region.box) - self._level_shifts, 0)
        lines = np.flatnonzero(self._grid.of_lines(gaps) <= search.reaches)
        is_used = np.zeros(len(gaps), bool)
        is_used[self._grid.lines.pairs[lines]] = True
        return search._replace(levels=np.flatnonzero(is_used), lines=lines)
