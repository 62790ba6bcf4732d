"""Sharing the centroids among threads, in regions that each meet only the rows nearby."""

import math
import threading
from weakref import WeakKeyDictionary

import numpy as np

from elastinet._base.simd import DOUBLES, aligned_zeros, whole_packs
from elastinet._base.threads import parallel_map, thread_count
from elastinet._base.types import Floats, Ints
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.product.grid import Grid
from elastinet.fitness.product.ordering import z_order
from elastinet.fitness.product.passes import (
    Centroids,
    Search,
    Workspace,
    add_normalisers,
    write_moments,
)

# Each pack tests every row near its region, and each region costs some calls from Python.
_REGION_CENTROIDS = 6144
# With no more points than this, sorting the centroids and narrowing the search cost more than they
# save. Packs then follow the net's own order, and each tests every row.
_FEW_POINTS = 4000
# With several batches of regions for each thread, a thread that is slowed takes fewer.
_BATCHES_PER_THREAD = 4
# Handing out a batch takes about a fifth as long as this many pairs of a point and a centroid.
_PAIRS_IN_A_BATCH = 1_000_000
# Rounding must never make a shift larger than a squared distance that it is taken from.
_SAFELY_BELOW = 1 - 1e-13


class _Workspaces(threading.local):
    """Each thread keeps its working memory for a grid for as long as the grid exists."""

    def __init__(self) -> None:
        self._by_grid: WeakKeyDictionary[Grid, Workspace] = WeakKeyDictionary()

    def of(self, grid: Grid) -> Workspace:
        if grid not in self._by_grid:
            self._by_grid[grid] = Workspace.of(grid.lines)
        return self._by_grid[grid]


_workspaces = _Workspaces()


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
        self._precision = mixture.precision
        coordinates = np.require(mixture.centroids, np.float64, ["C", "W"])
        mixing = np.zeros(0) if mixture.relative_mixing is None else mixture.relative_mixing
        self._centroids = Centroids(coordinates, grid.dimensions, mixing)
        self._level_shifts = _SAFELY_BELOW * grid.squared_gaps(*self._box_round(coordinates))
        self._has_many_points = grid.point_numbers.size > _FEW_POINTS
        self._batches = self._dealt_into_batches()
        # The box round each region, by its first member, once a thread has found it.
        self._boxes: dict[int, tuple[Floats, Floats]] = {}

    def shifts(self) -> Floats:
        """What is taken off each point's squared distances, I x J."""
        of_lines = self._grid.of_lines(self._level_shifts)
        columns = self._grid.lines.columns
        return of_lines[columns:, None] + of_lines[:columns]

    def normalisers(self, reaches: Floats) -> Floats:
        """Each point's sum of shifted Gaussians, I x J."""
        lines = self._grid.lines
        everywhere = self._search(reaches)
        sums = aligned_zeros((len(self._batches), len(lines.pairs), whole_packs(lines.columns)))

        def of_batch(batch: int) -> None:
            work = _workspaces.of(self._grid)
            for members in self._batches[batch]:
                search = self._narrowed(everywhere, members)
                add_normalisers(lines, self._centroids, search, work, sums[batch])

        parallel_map(of_batch, range(len(self._batches)))
        return sums[:, lines.columns :, : lines.columns].sum(axis=0)

    def moments(self, ratios: Floats, reaches: Floats) -> tuple[Floats, float]:
        """XW and g as a (D + 1) x M table, given each point's weight over its normaliser.

        With it comes the sum over the centroids y of g |y|^2 - 2 XW . y.
        """
        lines = self._grid.lines
        everywhere = self._search(reaches)
        ratios_by_line = np.zeros((len(lines.pairs), lines.columns))
        ratios_by_line[lines.columns :] = ratios
        dimension, size = self._centroids.coordinates.shape
        table = np.empty((dimension + 1, size))

        def of_batch(batch: list[Ints]) -> float:
            work = _workspaces.of(self._grid)
            scatter = 0.0
            for members in batch:
                search = self._narrowed(everywhere, members)
                scatter += write_moments(
                    lines, self._centroids, search, work, ratios_by_line, table
                )
            return scatter

        return table, sum(parallel_map(of_batch, self._batches))

    def _box_round(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The lower and upper corners, in the grid's dimensions."""
        dimensions = self._grid.dimensions
        return coordinates.min(axis=1)[dimensions], coordinates.max(axis=1)[dimensions]

    def _dealt_into_batches(self) -> list[list[Ints]]:
        """Cut the centroids into regions, and deal those into batches.

        A batch has its own sums, so they round alike whichever thread happens to take it.
        """
        grid = self._grid
        coordinates = self._centroids.coordinates
        size = coordinates.shape[1]
        fewest = max(_PAIRS_IN_A_BATCH // grid.point_numbers.size, DOUBLES)
        batches = max(1, min(_BATCHES_PER_THREAD * thread_count(), size // fewest))
        if self._has_many_points:
            order = z_order(coordinates, grid.row_dimensions, grid.row_coordinates)
            count = batches * math.ceil(size / batches / _REGION_CENTROIDS)
        else:
            order = np.arange(size)
            count = batches
        length = whole_packs(math.ceil(size / count))
        regions = [order[start : start + length] for start in range(0, size, length)]
        return [regions[batch::batches] for batch in range(min(batches, len(regions)))]

    def _search(self, reaches: Floats) -> Search:
        """The search of a region that has yet to be given its members."""
        lines = self._grid.lines
        line_reaches = np.full(len(lines.pairs), np.inf)
        line_reaches[lines.columns :] = reaches
        return Search(
            members=np.arange(0),
            are_consecutive=not self._has_many_points,
            levels=np.arange(len(lines.levels)),
            lines=np.arange(len(lines.pairs)),
            shifts=self._level_shifts,
            reaches=line_reaches,
            farthest=float(reaches.max()),
            precision=self._precision,
        )

    def _narrowed(self, search: Search, members: Ints) -> Search:
        """The search of one region, without the rows that are out of reach of its whole box."""
        if not self._has_many_points:
            return search._replace(members=members)
        first = int(members[0])
        if first not in self._boxes:
            self._boxes[first] = self._box_round(self._centroids.coordinates.take(members, axis=1))
        gaps = self._grid.squared_gaps(*self._boxes[first])
        shifted = np.maximum(gaps - self._level_shifts, 0)
        lines = np.flatnonzero(self._grid.of_lines(shifted) <= search.reaches)
        is_used = np.zeros(len(gaps), bool)
        is_used[self._grid.lines.pairs[lines]] = True
        return search._replace(members=members, levels=np.flatnonzero(is_used), lines=lines)
