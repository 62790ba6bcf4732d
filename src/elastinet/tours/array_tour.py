"""A closed tour held in an array, which changes only by reversing a stretch of it.

Each reversal is written in a journal. A reversal is its own inverse, so playing the journal
backwards undoes a change that led nowhere.
"""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Bools, Ints

# Ample for the repair of one kick, which is cut short if the journal does fill.
_JOURNAL_ROWS = 4096
# The entries of `ArrayTour.counts`. A kernel cannot assign to a tuple's field, only into an array.
_ACTIVE = 0
_JOURNALLED = 1


class ArrayTour(NamedTuple):
    """The tour, and the nodes that are active: those near which a move may yet be found.

    A node is examined once, and not again until one of its links changes (don't-look bits).
    """

    order: Ints  # the node at each position
    position: Ints  # the position of each node
    active: Ints  # a stack of nodes
    is_active: Bools
    journal: Ints  # each reversal's first position and length
    counts: Ints  # how much of `active` and of `journal` is in use

    @classmethod
    def in_order(cls, size: int) -> "ArrayTour":
        """The tour 0, 1, 2, ..., with every node active."""
        return cls(
            order=np.arange(size),
            position=np.arange(size),
            active=np.arange(size),
            is_active=np.ones(size, bool),
            journal=np.zeros((_JOURNAL_ROWS, 2), np.int64),
            counts=np.array([size, 0]),
        )

    def starting_at(self, node: int) -> Ints:
        """The nodes in order, from ``node``."""
        return np.roll(self.order, -self.position[node])


@kernel(inline=True, allocates=False)
def next_node(tour: ArrayTour, node: int, direction: int) -> int:
    """The node after ``node`` in a ``direction`` of 1 or -1."""
    at = tour.position[node] + direction
    if at == len(tour.order):
        at = 0
    return tour.order[at]  # a position of -1 wraps by itself


@kernel(inline=True, allocates=False)
def steps_between(tour: ArrayTour, origin: int, node: int, direction: int) -> int:
    """How many steps in a ``direction`` lead from ``origin`` to ``node``."""
    steps = (tour.position[node] - tour.position[origin]) * direction
    if steps < 0:
        steps += len(tour.order)
    return steps


@kernel(inline=True, allocates=False)
def activate(tour: ArrayTour, node: int) -> None:
    """Mark a node to be examined."""
    if not tour.is_active[node]:
        tour.is_active[node] = True
        tour.active[tour.counts[_ACTIVE]] = node
        tour.counts[_ACTIVE] += 1


@kernel(inline=True, allocates=False)
def any_active(tour: ArrayTour) -> bool:
    """Whether a node is waiting to be examined."""
    return tour.counts[_ACTIVE] > 0


@kernel(inline=True, allocates=False)
def pop_active(tour: ArrayTour) -> int:
    """Take the node that was activated last."""
    tour.counts[_ACTIVE] -= 1
    node = tour.active[tour.counts[_ACTIVE]]
    tour.is_active[node] = False
    return node


@kernel(allocates=False)
def exchange_links(tour: ArrayTour, a: int, b: int, c: int, d: int) -> None:
    """A 2-opt move: turn ``a [b ... c] d`` into ``a [c ... b] d``, in either direction."""
    for node in (a, b, c, d):
        activate(tour, node)
    if next_node(tour, a, 1) != b:
        a, b, c, d = d, c, b, a
    # Reversing all the rest gives the same tour, so the shorter stretch is the one reversed.
    size = len(tour.order)
    inside = steps_between(tour, b, c, 1) + 1
    if 2 * inside <= size:
        reverse(tour, tour.position[b], inside)
    else:
        reverse(tour, tour.position[d], size - inside)


@kernel(allocates=False)
def reverse(tour: ArrayTour, start: int, length: int) -> None:
    """Reverse ``length`` nodes from the position ``start``, and write that in the journal."""
    row = tour.counts[_JOURNALLED]
    tour.journal[row, 0] = start
    tour.journal[row, 1] = length
    tour.counts[_JOURNALLED] += 1
    _reverse_stretch(tour, start, length)


@kernel(inline=True, allocates=False)
def journal_has_room(tour: ArrayTour, reversals: int) -> bool:
    """Whether this many more reversals can be written down."""
    return tour.counts[_JOURNALLED] + reversals <= _JOURNAL_ROWS


@kernel(inline=True, allocates=False)
def clear_journal(tour: ArrayTour) -> None:
    """Keep the changes so far for good."""
    tour.counts[_JOURNALLED] = 0


@kernel(inline=True, allocates=False)
def undo(tour: ArrayTour) -> None:
    """Go back to the tour as it was when the journal was last cleared."""
    for row in range(tour.counts[_JOURNALLED] - 1, -1, -1):
        _reverse_stretch(tour, tour.journal[row, 0], tour.journal[row, 1])


@kernel(allocates=False)
def _reverse_stretch(tour: ArrayTour, start: int, length: int) -> None:
    order = tour.order
    size = len(order)
    left = start
    right = (start + length - 1) % size
    for _ in range(length // 2):
        order[left], order[right] = order[right], order[left]
        tour.position[order[left]] = left
        tour.position[order[right]] = right
        # The stretch may run over the array's end. A comparison is quicker here than `%`.
        left += 1
        if left == size:
            left = 0
        if right == 0:
            right = size
        right -= 1
