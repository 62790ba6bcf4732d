"""A k-d tree whose leaves are short, contiguous runs of centroids."""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints

LEAF = 32


class Tree(NamedTuple):
    """A complete binary tree in an array: node k has children 2k and 2k + 1, and 1 is the root.

    ``leaves[j]`` is node ``len(boxes) // 2 + j``. It holds a row for each coordinate and one of
    handicaps, which are infinite in the unused places of the last leaf. ``order`` gives the
    centroid in each place, and ``boxes[k]`` the lower and upper corners of node k.
    """

    order: Ints
    leaves: Floats
    boxes: Floats

    @classmethod
    def of(cls, centroids: Floats, handicaps: Floats) -> "Tree":
        """Build the tree of D x M centroids."""
        dimension, size = centroids.shape
        count = -(-size // LEAF)
        slots = 1 << (count - 1).bit_length()
        boxes = np.empty((2 * slots, 2, dimension))
        boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
        order, leaves = np.arange(size), np.zeros((count, dimension + 1, LEAF))
        leaves[-1, -1] = np.inf
        _build(centroids, handicaps, order, leaves, boxes)
        return cls(order, leaves, boxes)


@kernel()
def _build(
    centroids: Floats, handicaps: Floats, order: Ints, leaves: Floats, boxes: Floats
) -> None:
    dimension, size = centroids.shape
    slots = len(boxes) // 2
    keys = np.empty(size)
    span = slots * LEAF
    while span > LEAF:
        for start in range(0, size - span // 2, span):
            run = order[start : start + span]
            along = centroids[_widest_axis(centroids, run)]
            for i in range(len(run)):
                keys[i] = along[run[i]]
            _select(keys, run, span // 2)
        span //= 2
    for place in range(size):
        leaf, lane = divmod(place, LEAF)
        leaves[leaf, dimension, lane] = handicaps[order[place]]
        for d in range(dimension):
            value = leaves[leaf, d, lane] = centroids[d, order[place]]
            boxes[slots + leaf, 0, d] = min(boxes[slots + leaf, 0, d], value)
            boxes[slots + leaf, 1, d] = max(boxes[slots + leaf, 1, d], value)
    for node in range(slots - 1, 0, -1):
        for d in range(dimension):
            boxes[node, 0, d] = min(boxes[2 * node, 0, d], boxes[2 * node + 1, 0, d])
            boxes[node, 1, d] = max(boxes[2 * node, 1, d], boxes[2 * node + 1, 1, d])


@kernel()
def _widest_axis(centroids: Floats, run: Ints) -> int:
    """Judged on a sample: a poor choice costs time, never accuracy."""
    best, widest = 0, -1.0
    for d in range(len(centroids)):
        low, high = np.inf, -np.inf
        for i in range(0, len(run), len(run) // 16):
            low, high = min(low, centroids[d, run[i]]), max(high, centroids[d, run[i]])
        if high - low > widest:
            best, widest = d, high - low
    return best


@kernel()
def _select(keys: Floats, run: Ints, rank: int) -> None:
    """Quickselect: reorder ``run`` so that its first ``rank`` entries have the smallest keys."""
    low, high = 0, len(run) - 1
    draw = 1
    while low < high:
        draw = draw * 48271 % 2147483647
        pivot, i, j = keys[low + draw % (high - low + 1)], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j] = keys[j], keys[i]
                run[i], run[j] = run[j], run[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
