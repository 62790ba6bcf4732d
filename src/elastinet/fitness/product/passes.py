"""The compiled passes over the centroids of one region, a pack at a time.

No matrix is formed whole, and BLAS is not used: a pack's Gaussians are made, multiplied and summed
while they are in the nearest cache. Each product takes a few rows at once, so that every value
that is loaded serves several multiplications.
"""

import math
from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.simd import (
    DOUBLES,
    add_into,
    aligned_empty,
    aligned_zeros,
    filled,
    least,
    load,
    store,
    total,
    whole_packs,
    zero_below,
)
from elastinet._base.types import Floats, Ints
from elastinet.fitness.exponential import gaussian
from elastinet.fitness.product.grid import Lines

#: A Gaussian below exp(-UNDERFLOW) is zero, so that no product of two is a slow denormal number.
UNDERFLOW = 300.0
_SMALLEST = math.exp(-UNDERFLOW)
# The products take up to this many rows at once, so the last few may be padding.
_ROWS_AT_ONCE = 4


class Centroids(NamedTuple):
    """All the centroids: D x M ``coordinates``, whose rows the grid takes as ``dimensions``.

    ``mixing`` has a relative proportion for each centroid, or is empty if all are one.
    """

    coordinates: Floats
    dimensions: Ints
    mixing: Floats


class Search(NamedTuple):
    """What a pass looks for around the centroids of one region.

    Attributes
    ----------
    members : int array
        The region's centroids, in the order in which they are packed.
    are_consecutive : bool
        Whether they are a run of the net's own order, so that whole packs can be copied.
    levels, lines : int arrays
        Those that may be in reach of the region, in order. All the columns' are among them.
    shifts : (L,) array
        Subtracted from each level's squared distances.
    reaches : (J + I,) array
        A line is visited if it is within this shifted squared distance of a pack's centroid.
    farthest : float
        The largest of the rows' reaches.
    precision : float
        1 / (2 sigma^2).
    """

    members: Ints
    are_consecutive: bool
    levels: Ints
    lines: Ints
    shifts: Floats
    reaches: Floats
    farthest: float
    precision: float


class Workspace(NamedTuple):
    """One thread's working memory for a pack of centroids.

    Attributes
    ----------
    pack : (D + 1, pack) array
        The centroids' coordinates, and then their mixing.
    moments : (D + 1, pack) array
        Their XW and g.
    level_gaussians : (L, pack) array
    nearest : (L,) array
        Each level's shifted squared distance from its nearest centroid.
    found : int array
        The lines in reach: every column, and then some rows.
    gaussians : array
        A pack for each of those lines. These are V, and then some rows of U.
    transposed : (pack, J) array
        V', padded to whole packs.
    column_sums : (J, pack) array
        R' U.
    """

    pack: Floats
    moments: Floats
    level_gaussians: Floats
    nearest: Floats
    found: Ints
    gaussians: Floats
    transposed: Floats
    column_sums: Floats

    @classmethod
    def of(cls, lines: Lines) -> "Workspace":
        """Enough for every line to be in reach."""
        most_lines = len(lines.pairs) + _ROWS_AT_ONCE
        return cls(
            pack=aligned_empty((lines.coordinates.shape[1], DOUBLES)),
            moments=aligned_empty((lines.coordinates.shape[1], DOUBLES)),
            level_gaussians=aligned_empty((len(lines.levels), DOUBLES)),
            nearest=np.zeros(len(lines.levels)),
            found=np.zeros(most_lines, np.int64),
            gaussians=aligned_empty((most_lines, DOUBLES)),
            transposed=aligned_zeros((DOUBLES, whole_packs(lines.columns))),
            column_sums=aligned_zeros((lines.columns, DOUBLES)),
        )


@kernel(allocates=False)
def add_normalisers(
    lines: Lines, centroids: Centroids, search: Search, work: Workspace, sums: Floats
) -> None:
    """The first pass: add U V' to ``sums``, which has a row for each line and padded columns."""
    gaussians = work.gaussians
    transposed = work.transposed
    for start in range(0, len(search.members), DOUBLES):
        count = _gaussians_in_reach(lines, centroids, search, work, start)
        for j in range(lines.columns):
            for m in range(DOUBLES):
                transposed[m, j] = gaussians[j, m]

        for i in range(lines.columns, count, 4):
            for j in range(0, lines.columns, DOUBLES):
                first = second = third = fourth = filled(0.0)
                for m in range(DOUBLES):
                    columns = load(transposed, (m, j))
                    first += gaussians[i, m] * columns
                    second += gaussians[i + 1, m] * columns
                    third += gaussians[i + 2, m] * columns
                    fourth += gaussians[i + 3, m] * columns
                add_into(sums, (work.found[i], j), first)
                add_into(sums, (work.found[i + 1], j), second)
                add_into(sums, (work.found[i + 2], j), third)
                add_into(sums, (work.found[i + 3], j), fourth)


@kernel(allocates=False)
def write_moments(
    lines: Lines,
    centroids: Centroids,
    search: Search,
    work: Workspace,
    ratios: Floats,
    table: Floats,
) -> float:
    """The second pass: fill the region's columns of ``table`` with XW and g.

    ``ratios`` is R, with a row for each line. Return the centroids' part of the scatter, which is
    the sum of g |y|^2 - 2 XW . y.
    """
    dimension = len(centroids.dimensions)
    scatter = filled(0.0)
    gaussians = work.gaussians
    column_sums = work.column_sums
    for start in range(0, len(search.members), DOUBLES):
        count = _gaussians_in_reach(lines, centroids, search, work, start)

        # Replace each line's Gaussian by its total responsibility: first the rows', by (R V) * U.
        for i in range(lines.columns, count, 2):
            first_line = work.found[i]
            second_line = work.found[i + 1]
            first_gaussian = load(gaussians, (i, 0))
            second_gaussian = load(gaussians, (i + 1, 0))
            first_sum = second_sum = filled(0.0)
            for j in range(lines.columns):
                first_ratio = ratios[first_line, j]
                second_ratio = ratios[second_line, j]
                column = load(gaussians, (j, 0))
                first_sum += first_ratio * column
                second_sum += second_ratio * column
                column_sum = load(column_sums, (j, 0)) + first_ratio * first_gaussian
                store(column_sums, (j, 0), column_sum + second_ratio * second_gaussian)
            store(gaussians, (i, 0), first_sum * first_gaussian)
            store(gaussians, (i + 1, 0), second_sum * second_gaussian)
        # Then the columns', by (R' U) * V.
        for j in range(lines.columns):
            store(gaussians, (j, 0), load(column_sums, (j, 0)) * load(gaussians, (j, 0)))
            store(column_sums, (j, 0), filled(0.0))

        # A dimension's moment comes from the lines that span it, and g from the columns.
        for d in range(dimension + 1):
            begin = 0
            end = lines.columns
            if lines.column_dimensions <= d < dimension:
                begin = lines.columns
                end = count
            moment = filled(0.0)
            for k in range(begin, end):
                moment += lines.coordinates[work.found[k], d] * load(gaussians, (k, 0))
            store(work.moments, (d, 0), moment)

        mass = load(work.moments, (dimension, 0))
        for d in range(dimension):
            position = load(work.pack, (d, 0))
            scatter += position * (mass * position - 2.0 * load(work.moments, (d, 0)))
        members = search.members[start : start + DOUBLES]
        for d in range(dimension + 1):
            row = centroids.dimensions[d] if d < dimension else dimension
            if search.are_consecutive and len(members) == DOUBLES:
                store(table, (row, members[0]), load(work.moments, (d, 0)))
            else:
                for m in range(len(members)):
                    table[row, members[m]] = work.moments[d, m]
    return total(scatter)


@kernel(allocates=False)
def _gaussians_in_reach(
    lines: Lines, centroids: Centroids, search: Search, work: Workspace, start: int
) -> int:
    """Fill ``work.found`` and ``work.gaussians`` for one pack, and return the number of lines."""
    # A short last pack is made up with copies of its first centroid, which have no mixing.
    dimension = len(centroids.dimensions)
    members = search.members[start : start + DOUBLES]
    for d in range(dimension):
        row = centroids.dimensions[d]
        if search.are_consecutive and len(members) == DOUBLES:
            store(work.pack, (d, 0), load(centroids.coordinates, (row, members[0])))
        else:
            store(work.pack, (d, 0), filled(centroids.coordinates[row, members[0]]))
            for m in range(len(members)):
                work.pack[d, m] = centroids.coordinates[row, members[m]]
    store(work.pack, (dimension, 0), filled(0.0))
    for m in range(len(members)):
        work.pack[dimension, m] = centroids.mixing[members[m]] if len(centroids.mixing) else 1.0

    level_gaussians = work.level_gaussians
    for k in range(len(search.levels)):
        level = search.levels[k]
        squared = filled(-search.shifts[level])
        for d in range(lines.spans[level, 0], lines.spans[level, 1]):
            difference = load(work.pack, (d, 0)) - lines.levels[level, d]
            squared += difference * difference
        nearest = least(squared)
        work.nearest[level] = nearest
        if nearest <= search.farthest or level < lines.column_levels:
            store(level_gaussians, (level, 0), gaussian(squared, search.precision, UNDERFLOW))

    # No centroid is nearer to a line than the sum of its levels' least squared distances.
    count = 0
    for k in range(len(search.lines)):
        line = search.lines[k]
        first = lines.pairs[line, 0]
        second = lines.pairs[line, 1]
        if work.nearest[first] + work.nearest[second] <= search.reaches[line]:
            product = load(level_gaussians, (first, 0)) * load(level_gaussians, (second, 0))
            store(work.gaussians, (count, 0), zero_below(product, _SMALLEST))
            work.found[count] = line
            count += 1

    mixing = load(work.pack, (dimension, 0))
    for j in range(lines.columns):
        store(work.gaussians, (j, 0), load(work.gaussians, (j, 0)) * mixing)
    # Whichever lines the padding is taken for, it adds nothing to them.
    for k in range(count, count + _ROWS_AT_ONCE):
        store(work.gaussians, (k, 0), filled(0.0))
    return count
