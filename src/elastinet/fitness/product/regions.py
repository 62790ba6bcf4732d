"""Sharing the centroids among threads, in regions that each meet only the rows nearby."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elastinet._base.simd import DOUBLES, aligned_zeros, whole_packs
from elastinet._base.threads import parallel_map, shares
from elastinet._base.types import Floats, Ints
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.product.grid import Grid
from elastinet.fitness.product.ordering import z_order
from elastinet.fitness.product.passes import Search, Workspace, add_normalisers, write_moments

# Each pack tests every row near its region, and each region costs some calls from Python.
_REGION_CENTROIDS = 6144
# With no more rows than this, it is quicker for each pack to test them all.
_FEW_ROWS = 256
# Waking a thread takes about as long as this many pairs of a point and a centroid.
_PAIRS_PER_THREAD = 500_000
# Rounding must never make a shift larger than a squared distance that it is taken from.
_SAFELY_BELOW = 1 - 1e-13


@dataclass(frozen=True, eq=False)
class _Region:
    """Some centroids in the grid's dimensions, padded to whole packs by ones of no mixing."""

    members: Ints
    centroids: Floats
    mixing: Floats

    @classmethod
    def of(cls, members: Ints, grid: Grid, mixture: Mixture) -> "_Region":
        count = len(members)
        centroids = aligned_zeros((len(grid.dimensions), whole_packs(count)))
        for row, d in zip(centroids, grid.dimensions, strict=True):
            mixture.centroids[d].take(members, out=row[:count], mode="clip")
        centroids[:, count:] = centroids[:, count - 1 : count]
        mixing = np.zeros(centroids.shape[1])
        if mixture.relative_mixing is None:
            mixing[:count] = 1
        else:
            mixing[:count] = mixture.relative_mixing[members]
        return cls(members, centroids, mixing)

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

    def __init__(self, grid: Grid, mixture: Mixture, squared_reach: float) -> None:
        self._grid = grid
        self._mixture = mixture
        centroids = mixture.centroids
        low = centroids.min(axis=1)[grid.dimensions]
        high = centroids.max(axis=1)[grid.dimensions]
        self._level_shifts = _SAFELY_BELOW * grid.squared_gaps(low, high)

        rows = grid.row_coordinates
        if np.ptp(rows, axis=0).max() ** 2 > squared_reach:
            order = z_order(centroids, grid.row_dimensions, rows)
        else:
            order = np.arange(mixture.size)  # too little would be skipped to repay the sorting
        self._members = self._deal(order)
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

        def of_thread(thread: int) -> Floats:
            work = Workspace.of(lines)
            sums = aligned_zeros((len(lines.pairs), whole_packs(lines.columns)))
            for region in self._regions_of(thread):
                search = self._narrowed(everywhere, region)
                add_normalisers(lines, search, work, region.centroids, region.mixing, sums)
            return sums[lines.columns :, : lines.columns]

        return np.sum(parallel_map(of_thread, range(len(self._members))), axis=0)

    def moments(self, ratios: Floats, reaches: Floats) -> Floats:
        """XW and g as a (D + 1) x M table, given each point's weight over its normaliser."""
        lines = self._grid.lines
        everywhere = self._search(reaches)
        ratios_by_line = np.zeros((len(lines.pairs), lines.columns))
        ratios_by_line[lines.columns :] = ratios
        dimension = len(self._grid.dimensions)
        table = np.empty((dimension + 1, self._mixture.size))

        def of_thread(thread: int) -> None:
            work = Workspace.of(lines)
            for region in self._regions_of(thread):
                search = self._narrowed(everywhere, region)
                part = np.empty((dimension + 1, len(region.mixing)))
                write_moments(lines, search, work, region.centroids, ratios_by_line, part)
                for d, row in zip([*self._grid.dimensions, dimension], part, strict=True):
                    table[d][region.members] = row[: len(region.members)]

        parallel_map(of_thread, range(len(self._members)))
        if self._mixture.relative_mixing is not None:
            table *= self._mixture.relative_mixing
        return table

    def _deal(self, order: Ints) -> list[list[Ints]]:
        """Cut the centroids into regions, and deal those to the threads in turn.

        The deal is fixed, and not first come, first served, so that sums always round alike.
        """
        fewest = max(_PAIRS_PER_THREAD // self._grid.point_numbers.size, DOUBLES)
        threads = len(shares(len(order), fewest))
        each = 1
        if self._has_many_rows:
            each = math.ceil(len(order) / threads / _REGION_CENTROIDS)
        regions = np.array_split(order, threads * each)
        return [regions[thread::threads] for thread in range(threads)]

    def _regions_of(self, thread: int) -> list[_Region]:
        """A thread gathers its own centroids, in its first pass."""
        if thread not in self._regions:
            self._regions[thread] = [
                _Region.of(members, self._grid, self._mixture) for members in self._members[thread]
            ]
        return self._regions[thread]

    @property
    def _has_many_rows(self) -> bool:
        return len(self._grid.point_numbers) > _FEW_ROWS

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
        if not self._has_many_rows:
            return search
        gaps = np.maximum(self._grid.squared_gaps(*region.box) - self._level_shifts, 0)
        lines = np.flatnonzero(self._grid.of_lines(gaps) <= search.reaches)
        is_used = np.zeros(len(gaps), bool)
        is_used[self._grid.lines.pairs[lines]] = True
        return search._replace(levels=np.flatnonzero(is_used), lines=lines)
