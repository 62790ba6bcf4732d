"""Ordering centroids by where they lie, whatever their places in the net."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from elastinet._base.types import Floats, Ints

# NumPy sorts whole numbers of this many bits by radix, in linear time.
_DIGIT_BITS = 16
# A sheet of the most centroids that a net may have has two to a cell at this many bits a side.
_MOST_BITS = 12
# Further dimensions would leave each with too few bits to tell near from far.
_MOST_DIMENSIONS = 6


def z_order(centroids: Floats, dimensions: Ints, points: Floats) -> Ints:
    """Order D x M centroids along Morton's curve, on which a short run fills a small space.

    The curve runs through ``dimensions``, over the cube that holds ``points``, whose columns are
    those dimensions. A cell's number interleaves the bits of its coordinates. A poor order costs
    time, never accuracy.
    """
    dimensions = dimensions[:_MOST_DIMENSIONS]
    size = centroids.shape[1]
    needs_two_digits = size > 2**_DIGIT_BITS
    key_bits = 2 * _DIGIT_BITS if needs_two_digits else _DIGIT_BITS
    bits = min(key_bits // len(dimensions), _MOST_BITS)
    spread_bits = _spread_bits(bits, len(dimensions))
    corner = points.min(axis=0)
    side = (points - corner).max()

    keys = np.zeros(size, np.uint32)
    for k, d in enumerate(dimensions):
        position = centroids[d] - corner[k]
        position.clip(0, side, out=position)
        position *= (2**bits - 1) / side
        keys |= spread_bits[k].take(position.astype(np.intp), mode="clip")

    order = keys.astype(np.uint16).argsort(kind="stable")
    if needs_two_digits:
        high_digits = (keys >> _DIGIT_BITS).astype(np.uint16)
        order = order.take(high_digits.take(order).argsort(kind="stable"))
    return order


@cache
def _spread_bits(bits: int, count: int) -> NDArray[np.uint32]:
    """For each of ``count`` dimensions and each position along it, the bits that it gives a key."""
    positions = np.arange(2**bits)
    spread = sum(((positions >> bit) & 1) << (bit * count) for bit in range(bits))
    return np.array([spread << k for k in range(count)], np.uint32)
