"""Ordering centroids by where they lie, whatever their places in the net."""

import math

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints, Unsigned

# Finer cells would make a pack no more compact, and their counts would crowd the cache.
_CENTROIDS_IN_A_CELL = 4
# Further dimensions would leave each with too few bits to tell near from far.
_MOST_DIMENSIONS = 6


def z_order(centroids: Floats, dimensions: Ints, points: Floats) -> Unsigned:
    """Order D x M centroids along Morton's curve, on which a short run fills a small space.

    The curve runs through ``dimensions``, over the cube that holds ``points``, whose columns are
    those dimensions. A cell's number interleaves the bits of its coordinates. A poor order costs
    time, never accuracy.
    """
    dimensions = dimensions[:_MOST_DIMENSIONS]
    size = centroids.shape[1]
    cell_bits = math.log2(size / _CENTROIDS_IN_A_CELL)
    bits = max(1, math.ceil(cell_bits / len(dimensions)))
    corner = points.min(axis=0)
    side = (points - corner).max()

    # Between each two bits of a position, leave room for those of the other dimensions.
    positions = np.arange(2**bits)
    spread = sum(((positions >> bit) & 1) << (bit * len(dimensions)) for bit in range(bits))
    cells = np.zeros(size, np.uint32)
    for k, d in enumerate(dimensions):
        _add_position(centroids[d], corner[k], side, np.asarray(spread << k, np.uint32), cells)

    order = np.empty(size, np.uint64)
    counts = np.zeros(2 ** (bits * len(dimensions)), np.uint32)
    _counting_sort(cells, counts, order)
    return order


@kernel(allocates=False)
def _add_position(values: Floats, low: float, side: float, bits: Unsigned, cells: Unsigned) -> None:
    """Give each cell number the ``bits`` for its value's position between low and low + side."""
    last = len(bits) - 1.0
    for m in range(len(values)):
        position = (values[m] - low) * (len(bits) / side)
        if not position > 0:
            position = 0.0
        if position > last:
            position = last
        cells[m] |= bits[np.uint32(position)]


@kernel(allocates=False)
def _counting_sort(cells: Unsigned, counts: Unsigned, order: Unsigned) -> None:
    """Write the stable order of ``cells``. ``counts`` has a zero for each possible cell."""
    for m in range(len(cells)):
        counts[cells[m]] += 1
    # Turn each count into the next free place for that cell.
    place = 0
    for cell in range(len(counts)):
        count = counts[cell]
        counts[cell] = place
        place += count
    for m in range(len(cells)):
        order[counts[cells[m]]] = m
        counts[cells[m]] += 1
