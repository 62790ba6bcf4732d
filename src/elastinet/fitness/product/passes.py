"""The two compiled passes over a batch of regions, a pack of centroids at a time.

No matrix is formed whole, and BLAS is not used: a pack's Gaussians are made, multiplied and summed
while they are in the nearest cache. Each product takes a few rows or columns at once, so that every
value that is loaded serves several multiplications.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from elastinet._base.compiled import kernel
from elastinet._base.simd import (
    DOUBLES,
    add_into,
    aligned_empty,
    aligned_zeros,
    filled,
    load,
    store,
    total,
    whole_packs,
)
from elastinet._base.types import Floats, Ints, Unsigned
from elastinet.fitness.product.grid import Layout
from elastinet.fitness.product.row_sums import sum_any_rows, sum_evenly_spaced_rows
from elastinet.fitness.product.search import (
    ROWS_AT_ONCE,
    Centroids,
    Search,
    Surroundings,
    enter_pack,
    enter_region,
    row_gaussians,
)


class Batch(NamedTuple):
    """Some regions. Each is ``length`` centroids of ``order``, from one of ``starts``."""

    order: Unsigned
    starts: Ints
    length: int


class Workspace(NamedTuple):
    """One thread's working memory.

    Attributes
    ----------
    transposed : (pack, padded J) array
        V'.
    rows : (4, pack) array
        Four rows of U.
    column_sums : (padded J, pack) array
        R' U.
    moments : (D + 1, padded length) array
        The region's XW and g.
    """

    around: Surroundings
    transposed: Floats
    rows: Floats
    column_sums: Floats
    moments: Floats

    @classmethod
    def of(cls, layout: Layout, length: int) -> "Workspace":
        """Enough for regions of up to ``length`` centroids."""
        around = Surroundings.of(layout, length)
        return cls(
            around=around,
            transposed=aligned_zeros((DOUBLES, whole_packs(len(layout.columns)))),
            rows=aligned_empty((ROWS_AT_ONCE, DOUBLES)),
            column_sums=aligned_zeros(around.columns.shape),
            moments=aligned_empty(around.region.shape),
        )


RowSummer: TypeAlias = Callable[[Layout, Floats, Surroundings, int, Floats, Floats, int], None]
SecondPass: TypeAlias = Callable[
    [Layout, Centroids, Search, Batch, Workspace, Floats, Floats], float
]


@kernel(allocates=False)
def add_normalisers(
    layout: Layout,
    centroids: Centroids,
    search: Search,
    batch: Batch,
    work: Workspace,
    sums: Floats,
) -> None:
    """The first pass: add U V' to ``sums``, which has I rows of J, padded to whole packs."""
    around = work.around
    for region_start in batch.starts:
        members = batch.order[region_start : region_start + batch.length]
        level_count = enter_region(layout, centroids, search, members, around)
        for start in range(0, len(members), DOUBLES):
            row_count = enter_pack(layout, search, around, level_count, start)
            for j in range(len(layout.columns)):
                for m in range(DOUBLES):
                    work.transposed[m, j] = around.columns[j, m]
            for i in range(0, row_count, ROWS_AT_ONCE):
                for k in range(ROWS_AT_ONCE):
                    store(work.rows, (k, 0), row_gaussians(around, i + k))
                _add_products(work.rows, work.transposed, around.row_numbers[i:], sums)


@kernel(allocates=False, inline=True)
def _add_products(rows: Floats, transposed: Floats, numbers: Unsigned, sums: Floats) -> None:
    """Add four ``rows`` of U times V' to the rows of ``sums`` that ``numbers`` starts with."""
    for j in range(0, transposed.shape[1], DOUBLES):
        sum_0 = sum_1 = sum_2 = sum_3 = filled(0.0)
        for m in range(DOUBLES):
            columns = load(transposed, (m, j))
            sum_0 += rows[0, m] * columns
            sum_1 += rows[1, m] * columns
            sum_2 += rows[2, m] * columns
            sum_3 += rows[3, m] * columns
        add_into(sums, (numbers[0], j), sum_0)
        add_into(sums, (numbers[1], j), sum_1)
        add_into(sums, (numbers[2], j), sum_2)
        add_into(sums, (numbers[3], j), sum_3)


def _second_pass_with(sum_rows: RowSummer) -> SecondPass:
    """The second pass: it fills the batch's columns of ``table`` with XW and g.

    ``ratios`` is R, padded like V. It returns the centroids' part of the scatter, which is the sum
    of g |y|^2 - 2 XW . y.
    """

    def write_moments(
        layout: Layout,
        centroids: Centroids,
        search: Search,
        batch: Batch,
        work: Workspace,
        ratios: Floats,
        table: Floats,
    ) -> float:
        around = work.around
        moments = work.moments
        dimension = len(centroids.dimensions)
        scatter = filled(0.0)
        for region_start in batch.starts:
            members = batch.order[region_start : region_start + batch.length]
            level_count = enter_region(layout, centroids, search, members, around)
            for start in range(0, len(members), DOUBLES):
                row_count = enter_pack(layout, search, around, level_count, start)
                for d in range(dimension):
                    store(moments, (d, start), filled(0.0))
                sum_rows(layout, ratios, around, row_count, work.column_sums, moments, start)

                # Each column's total responsibility is (R' U) * V, and these add up to g.
                mass = filled(0.0)
                for j in range(len(layout.columns)):
                    share = load(work.column_sums, (j, 0)) * load(around.columns, (j, 0))
                    store(work.column_sums, (j, 0), filled(0.0))
                    mass += share
                    for d in range(layout.columns.shape[1]):
                        add_into(moments, (d, start), layout.columns[j, d] * share)
                store(moments, (dimension, start), mass)

                for d in range(dimension):
                    position = load(around.region, (d, start))
                    scatter += position * (mass * position - 2.0 * load(moments, (d, start)))

            for d in range(dimension + 1):
                target = centroids.dimensions[d] if d < dimension else dimension
                for m in range(len(members)):
                    table[target, members[m]] = moments[d, m]
        return total(scatter)

    return kernel(allocates=False)(write_moments)


write_moments_of_any_rows = _second_pass_with(sum_any_rows)
write_moments_of_evenly_spaced_rows = _second_pass_with(sum_evenly_spaced_rows)
