"""Shortening one route, by iterated local search.

First 3-opt runs until no move helps. Then, again and again, the tour is kicked by a double bridge
and repaired by 3-opt; if it ends up longer, the kick is undone. A double bridge changes four links
in a way that no single 3-opt move can take back::

    A [B][C][D] E  ->  A [D][C][B] E

The textbook's kick cuts the tour anywhere. Here the four cuts are near one another on the map, so
the repair stays local and a kick takes the same time however many cities there are.
"""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints
from elastinet.tours.array_tour import ArrayTour, activate, clear_journal, reverse, undo
from elastinet.tours.cities import Cities
from elastinet.tours.graph import Graph, cost
from elastinet.tours.three_opt import Limits, descend

# A kick and its repair reverse no more of the tour than this, which bounds their cost.
_KICK_SPAN = 5000
# Cuts are this many random hops apart in the graph: too far for 3-opt to undo, yet still local.
_WALK_HOPS = 6
# Where the walks do not give four good cuts, the stretches B, C and D are at most this long.
_SHORT_STRETCH = 30
# Ctrl-C is heard only between batches of kicks, which take a fraction of a second each.
_KICKS_PER_BATCH = 20_000
# A gain below this share of the route's length may be only rounding.
_ROUNDING = 1e-12


class FixedEnds(NamedTuple):
    """Which ends of an open path must stay at their cities."""

    first: bool
    last: bool


def polish_route(
    cities: Cities, route: Ints, kicks: int, seed: int, fixed_ends: FixedEnds | None = None
) -> Ints:
    """A route that is no longer. Without ``fixed_ends`` it is closed, and keeps its start."""
    length = abs(cities.length(route))
    end_costs = None
    size = len(route)
    if fixed_ends is not None:
        end_costs = _end_costs(len(route), length, fixed_ends)
        size += 1  # for the dummy node
    if size < 4:  # there is only one tour of three nodes
        return route

    graph = Graph.of(cities, route, end_costs)
    tour = ArrayTour.in_order(size)
    least_gain = _ROUNDING * length
    descend(graph, tour, Limits(least_gain, span=size, undoable=False))
    after_kick = Limits(least_gain, span=_KICK_SPAN, undoable=True)
    rng = np.random.default_rng(seed)
    for done in range(0, kicks, _KICKS_PER_BATCH):
        batch = min(_KICKS_PER_BATCH, kicks - done)
        _kick_and_repair(graph, tour, after_kick, rng.integers(2**31, size=(batch, 4)))

    if fixed_ends is None:
        return route[tour.starting_at(0)]
    path = tour.starting_at(graph.dummy)[1:]
    starts_wrong = fixed_ends.first and path[0] != 0
    ends_wrong = fixed_ends.last and path[-1] != len(route) - 1
    if starts_wrong or ends_wrong:
        path = path[::-1]
    return route[path]


def _end_costs(size: int, length: float, fixed_ends: FixedEnds) -> Floats:
    """The cost of ending a path at each node: nothing at a fixed end, and too much elsewhere."""
    if not any(fixed_ends):
        return np.zeros(size)
    # It stays above zero even if all the cities are at one place.
    costs = np.full(size, 2 * length + 1e-300)
    if fixed_ends.first:
        costs[0] = 0
    if fixed_ends.last:
        costs[-1] = 0
    return costs


@kernel(allocates=False)
def _kick_and_repair(graph: Graph, tour: ArrayTour, limits: Limits, draws: Ints) -> None:
    """Try one kick for each row of ``draws``, which holds four random integers."""
    for kick in range(len(draws)):
        clear_journal(tour)
        added = _double_bridge(graph, tour, draws[kick])
        saved = descend(graph, tour, limits)
        if added > saved:
            undo(tour)


@kernel(allocates=False)
def _double_bridge(graph: Graph, tour: ArrayTour, draws: Ints) -> float:
    """Kick the tour, and return the length that this adds."""
    size = len(tour.order)
    # The tour is cut after the positions a < b < c < d, which count from `origin`.
    origin, a, b, c, d = _choose_cuts(graph, tour, draws)
    added = 0.0
    for cut in (a, b, c, d):
        before, after = _link_at(tour, origin + cut)
        added -= cost(graph, before, after)
        activate(tour, before)
        activate(tour, after)
    # Reversing each stretch, and then all three as one, puts them in the opposite order.
    for low, high in ((a, b), (b, c), (c, d), (a, d)):
        reverse(tour, (origin + low + 1) % size, high - low)
    for joint in (a, a + d - c, a + d - b, d):
        before, after = _link_at(tour, origin + joint)
        added += cost(graph, before, after)
    return added


@kernel(inline=True, allocates=False)
def _choose_cuts(graph: Graph, tour: ArrayTour, draws: Ints) -> tuple[int, int, int, int, int]:
    """A position to count from, and four rising positions: a random node's, and three near it."""
    size = len(tour.order)
    node = draws[0] % size
    # The node lies in the middle of the window within which the cuts must fall.
    origin = (tour.position[node] - min(size, _KICK_SPAN) // 2) % size
    a, b, c, d = _sorted_four(
        (tour.position[node] - origin) % size,
        (tour.position[_random_walk(graph, node, draws[1])] - origin) % size,
        (tour.position[_random_walk(graph, node, draws[2])] - origin) % size,
        (tour.position[_random_walk(graph, node, draws[3])] - origin) % size,
    )
    if not a < b < c < d < _KICK_SPAN:
        # Two walks met, or one left the window. Take three short stretches after the node.
        longest = min(_SHORT_STRETCH, (size - 1) // 3)
        a = tour.position[node] - origin + size
        b = a + 1 + draws[1] % longest
        c = b + 1 + draws[2] % longest
        d = c + 1 + draws[3] % longest
    return origin, a, b, c, d


@kernel(allocates=False)
def _random_walk(graph: Graph, node: int, draw: int) -> int:
    """Hop from neighbour to neighbour. Each hop uses up one digit of the random ``draw``."""
    for _ in range(_WALK_HOPS):
        draw, rank = divmod(draw, graph.neighbours.shape[1])
        node = graph.neighbours[node, rank]
    return node


@kernel(inline=True, allocates=False)
def _sorted_four(a: int, b: int, c: int, d: int) -> tuple[int, int, int, int]:
    """A sorting network, which needs no array."""
    a, b = min(a, b), max(a, b)
    c, d = min(c, d), max(c, d)
    a, c = min(a, c), max(a, c)
    b, d = min(b, d), max(b, d)
    b, c = min(b, c), max(b, c)
    return a, b, c, d


@kernel(inline=True, allocates=False)
def _link_at(tour: ArrayTour, position: int) -> tuple[int, int]:
    """The node at a position, which may be past the array's end, and the node after it."""
    size = len(tour.order)
    return tour.order[position % size], tour.order[(position + 1) % size]
