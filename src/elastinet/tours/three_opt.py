"""Local search by 3-opt: replacing two or three links of a tour with shorter ones.

The notation is Lin and Kernighan's. A move removes the links (t1, t2), (t3, t4) and perhaps
(t5, t6). It adds (t2, t3), perhaps (t4, t5), and a last link back to t1. In these diagrams the
tour runs from left to right, and brackets hold a stretch that stays whole.

Where t4 comes just before t3, the tour can be closed at once, or after a second 2-opt move::

    2-opt             t1 [t2 ... t4] t3             ->  t1 [t4 ... t2] t3

    chained 2-opt     t1 [t2 ... t5][t6 ... t4] t3  ->  t1 [t6 ... t4][t5 ... t2] t3
      or, for a t5    t1 [t2 ... t4][t3 ... t6] t5  ->  t1 [t6 ... t3][t2 ... t4] t5
      beyond t3

Where t4 comes just after t3, the link (t2, t3) makes a loop of [t2 ... t3], which the third
removal must open::

    segment swap      t1 [t2 ... t5][t6 ... t3] t4  ->  t1 [t6 ... t3][t2 ... t5] t4

    double reversal   t1 [t2 ... t6][t5 ... t3] t4  ->  t1 [t6 ... t2][t3 ... t5] t4

Together these include Or-opt, which moves a stretch elsewhere, at any length.

The textbook tries every three links. Here t3 is one of t2's few neighbours and t5 one of t4's,
nearest first, and the search stops once the links added are as long as those removed. Every
improving move can be ordered so that it gains at each stage, so that rule loses none.
"""

from typing import NamedTuple

from elastinet._base.compiled import kernel
from elastinet.tours.array_tour import (
    ArrayTour,
    any_active,
    clear_journal,
    exchange_links,
    journal_has_room,
    next_node,
    pop_active,
    steps_between,
)
from elastinet.tours.graph import Graph, cost

# A segment swap takes three reversals, and no move takes more.
_MOST_REVERSALS = 3


class Limits(NamedTuple):
    """Which moves a descent may make."""

    least_gain: float  # a smaller gain may be rounding, and to take it could loop for ever
    span: int  # t3 and t5 lie within this many steps of t2, one way or the other
    undoable: bool  # whether the journal must keep every move


class _Opening(NamedTuple):
    """The start of a move: (t1, t2) is removed, and (t2, t3) added."""

    t1: int
    t2: int
    t3: int
    direction: int  # from t1 to t2
    steps_to_t3: int  # from t2
    gain: float


@kernel(allocates=False)
def descend(graph: Graph, tour: ArrayTour, limits: Limits) -> float:
    """Make improving moves until no node is active, and return the length saved."""
    saved = 0.0
    while any_active(tour):
        node = pop_active(tour)
        if not limits.undoable:
            clear_journal(tour)
        for direction in (1, -1):
            if journal_has_room(tour, _MOST_REVERSALS):
                saved += _improve(graph, tour, node, direction, limits)
    return saved


@kernel(allocates=False)
def _improve(graph: Graph, tour: ArrayTour, t1: int, direction: int, limits: Limits) -> float:
    """Make the first improving move that removes the link after t1. Return its gain, or 0."""
    t2 = next_node(tour, t1, direction)
    removed = cost(graph, t1, t2)
    for rank in range(graph.neighbours.shape[1]):
        t3 = graph.neighbours[t2, rank]
        gain = removed - graph.lengths[t2, rank]
        if gain <= limits.least_gain:
            break
        steps_to_t3 = steps_between(tour, t2, t3, direction)
        already_linked = steps_to_t3 == 1 or t3 == t1
        if already_linked or _too_far(tour, steps_to_t3, limits):
            continue
        opening = _Opening(t1, t2, t3, direction, steps_to_t3, gain)
        saved = _try_two_opt(graph, tour, opening, limits)
        if saved == 0:
            saved = _try_swap_or_double_reversal(graph, tour, opening, limits)
        if saved > 0:
            return saved
    return 0.0


@kernel(inline=True, allocates=False)
def _try_two_opt(graph: Graph, tour: ArrayTour, opening: _Opening, limits: Limits) -> float:
    """Make a 2-opt move, plain or chained, if one gains. Return its gain, or 0."""
    t1, t2, t3, direction, steps_to_t3, gain = opening
    t4 = next_node(tour, t3, -direction)
    gain += cost(graph, t3, t4)
    saved = gain - cost(graph, t4, t1)
    if saved > limits.least_gain:
        exchange_links(tour, t1, t2, t4, t3)
        return saved

    for rank in range(graph.neighbours.shape[1]):
        t5 = graph.neighbours[t4, rank]
        gain_at_t5 = gain - graph.lengths[t4, rank]
        if gain_at_t5 <= limits.least_gain:
            break
        steps_to_t5 = steps_between(tour, t2, t5, direction)
        if t5 in (t1, t3) or _too_far(tour, steps_to_t5, limits):
            continue
        # t6 is on the side of t5 that faces t4. The other side would split the tour in two.
        towards_t4 = direction if steps_to_t5 < steps_to_t3 else -direction
        t6 = next_node(tour, t5, towards_t4)
        saved = gain_at_t5 + cost(graph, t5, t6) - cost(graph, t6, t1)
        if saved > limits.least_gain and t6 != t4:
            exchange_links(tour, t1, t2, t4, t3)
            exchange_links(tour, t1, t4, t6, t5)
            return saved
    return 0.0


@kernel(inline=True, allocates=False)
def _try_swap_or_double_reversal(
    graph: Graph, tour: ArrayTour, opening: _Opening, limits: Limits
) -> float:
    """Make a segment swap or a double reversal, if one gains. Return its gain, or 0."""
    t1, t2, t3, direction, steps_to_t3, gain = opening
    t4 = next_node(tour, t3, direction)
    if t4 == t1:
        return 0.0
    gain += cost(graph, t3, t4)

    for rank in range(graph.neighbours.shape[1]):
        t5 = graph.neighbours[t4, rank]
        gain_at_t5 = gain - graph.lengths[t4, rank]
        if gain_at_t5 <= limits.least_gain:
            break
        steps_to_t5 = steps_between(tour, t2, t5, direction)
        inside_loop = steps_to_t5 < steps_to_t3
        if not inside_loop or _too_far(tour, steps_to_t5, limits):
            continue

        t6 = next_node(tour, t5, direction)
        saved = gain_at_t5 + cost(graph, t5, t6) - cost(graph, t6, t1)
        if saved > limits.least_gain:
            # Segment swap: reverse both stretches as one, and then each on its own.
            exchange_links(tour, t1, t2, t3, t4)
            exchange_links(tour, t1, t3, t6, t5)
            exchange_links(tour, t3, t5, t2, t4)
            return saved

        if t5 == t2:
            continue
        t6 = next_node(tour, t5, -direction)
        saved = gain_at_t5 + cost(graph, t5, t6) - cost(graph, t6, t1)
        if saved > limits.least_gain:
            # Double reversal: reverse each stretch where it lies.
            exchange_links(tour, t1, t2, t6, t5)
            exchange_links(tour, t2, t5, t3, t4)
            return saved
    return 0.0


@kernel(inline=True, allocates=False)
def _too_far(tour: ArrayTour, steps: int, limits: Limits) -> bool:
    return limits.span < steps < len(tour.order) - limits.span
