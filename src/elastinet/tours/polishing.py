"""Shortening one route: 3-opt over neighbour lists, iterated with double-bridge kicks.

Sequential 3-opt includes 2-opt and Or-opt moves of any length. Every move is a few reversals of an
array, written in a journal so that a kick that leads nowhere can be undone.
"""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Bools, Ints
from elastinet.tours.cities import Cities
from elastinet.tours.graph import Graph, cost

# After a kick, no move spans more of the route than this, so a kick's cost does not grow with N.
_KICK_SPAN = 5000
_JOURNAL = 4096
_WALK = 6


class _Tour(NamedTuple):
    order: Ints
    place: Ints
    waiting: Ints  # a stack of the nodes to look at
    is_waiting: Bools
    journal: Ints
    counts: Ints  # the lengths of `waiting` and of `journal`


def polish_route(
    cities: Cities, route: Ints, kicks: int, seed: int, fixed_ends: tuple[bool, bool] | None = None
) -> Ints:
    """A route that is no longer. Without ``fixed_ends`` it is closed, and keeps its start."""
    length, size = cities.length(route), len(route)
    if size + (fixed_ends is not None) < 4:
        return route
    tolls = None
    if fixed_ends is not None:
        tolls = np.full(size, 2 * abs(length) + 1e-300 if any(fixed_ends) else 0.0)
        tolls[np.array([0, -1])[list(fixed_ends)]] = 0
    graph = Graph.of(cities, route, tolls)
    nodes = np.arange(len(graph.neighbours))
    journal, counts = np.zeros((_JOURNAL, 2), np.int64), np.array([len(nodes), 0])
    tour = _Tour(nodes, nodes.copy(), nodes.copy(), np.ones(len(nodes), bool), journal, counts)
    slack, rng = 1e-12 * abs(length), np.random.default_rng(seed)
    _descend(graph, tour, slack, after_kick=False)
    # Kicks come in batches, between which Ctrl-C is heard.
    for done in range(0, kicks, 20_000):
        _iterate(graph, tour, slack, rng.integers(2**31, size=(min(20_000, kicks - done), 4)))
    if fixed_ends is None:
        return route[np.roll(tour.order, -tour.place[0])]
    path = np.roll(tour.order, -tour.place[size])[1:]
    backwards = (fixed_ends[0] and path[0] != 0) or (fixed_ends[1] and path[-1] != size - 1)
    return route[path[::-1] if backwards else path]


@kernel(allocates=False)
def _iterate(graph: Graph, tour: _Tour, slack: float, draws: Ints) -> None:
    for kick in range(len(draws)):
        tour.counts[1] = 0
        change = _kick(graph, tour, draws[kick])
        change -= _descend(graph, tour, slack, after_kick=True)
        if change > 0:
            for entry in range(tour.counts[1] - 1, -1, -1):
                _reverse(tour, tour.journal[entry, 0], tour.journal[entry, 1])


@kernel(allocates=False)
def _kick(graph: Graph, tour: _Tour, draws: Ints) -> float:
    """Cut after four nearby nodes, and turn the pieces B C D between the cuts into D C B."""
    size = len(tour.order)
    node = draws[0] % size
    start = (tour.place[node] - min(size, _KICK_SPAN) // 2) % size
    a = (tour.place[node] - start) % size
    b = (tour.place[_walk(graph, node, draws[1])] - start) % size
    c = (tour.place[_walk(graph, node, draws[2])] - start) % size
    d = (tour.place[_walk(graph, node, draws[3])] - start) % size
    a, b, c, d = min(a, b), max(a, b), min(c, d), max(c, d)
    a, b, c, d = min(a, c), min(max(a, c), min(b, d)), max(max(a, c), min(b, d)), max(b, d)
    if not a < b < c < d < _KICK_SPAN:
        a, reach = tour.place[node] - start + size, min(30, (size - 1) // 3)
        b = a + 1 + draws[1] % reach
        c = b + 1 + draws[2] % reach
        d = c + 1 + draws[3] % reach
    change = 0.0
    for cut in (a, b, c, d):
        before, after = tour.order[(start + cut) % size], tour.order[(start + cut + 1) % size]
        change -= cost(graph, before, after)
        _wake(tour, before)
        _wake(tour, after)
    for low, high in ((a, b), (b, c), (c, d), (a, d)):
        _record(tour, (start + low + 1) % size, high - low)
    for cut in (a, a + d - c, a + d - b, d):
        change += cost(
            graph, tour.order[(start + cut) % size], tour.order[(start + cut + 1) % size]
        )
    return change


@kernel(allocates=False)
def _walk(graph: Graph, node: int, draw: int) -> int:
    for _ in range(_WALK):
        draw, k = divmod(draw, graph.neighbours.shape[1])
        node = graph.neighbours[node, k]
    return node


@kernel(allocates=False)
def _descend(graph: Graph, tour: _Tour, slack: float, after_kick: bool) -> float:
    """Improve until no node is waiting, and return the gain."""
    total, span = 0.0, _KICK_SPAN if after_kick else len(tour.order)
    while tour.counts[0]:
        tour.counts[0] -= 1
        node = tour.waiting[tour.counts[0]]
        tour.is_waiting[node] = False
        if not after_kick:
            tour.counts[1] = 0  # the first descent is never undone
        for way in (1, -1):
            if tour.counts[1] + 3 <= _JOURNAL:
                total += _improve(graph, tour, node, way, slack, span)
    return total


@kernel(allocates=False)
def _improve(graph: Graph, tour: _Tour, t1: int, way: int, slack: float, span: int) -> float:
    """Make the first improving move that removes (t1, t2), (t3, t4) and perhaps (t5, t6)."""
    size, t2 = len(tour.order), _next(tour, t1, way)
    removed = cost(graph, t1, t2)
    for i in range(graph.neighbours.shape[1]):
        t3, first = graph.neighbours[t2, i], removed - graph.lengths[t2, i]
        if first <= slack:
            break
        at3 = _ahead(tour, t2, t3, way)
        if at3 == 1 or t3 == t1 or span < at3 < size - span:
            continue
        for back in (True, False):
            t4 = _next(tour, t3, -way if back else way)
            opened = first + cost(graph, t3, t4)
            if back and opened - cost(graph, t4, t1) > slack:
                _flip(tour, t1, t2, t4, t3)
                return opened - cost(graph, t4, t1)
            for j in range(graph.neighbours.shape[1]):
                t5, second = graph.neighbours[t4, j], opened - graph.lengths[t4, j]
                if second <= slack:
                    break
                at5 = _ahead(tour, t2, t5, way)
                if (
                    t5 in (t1, t3)
                    or span < at5 < size - span
                    or (not back and (at5 > at3 or t4 == t1))
                ):
                    continue
                for side in (way, -way):
                    if (side == way) != (at5 < at3) if back else (side != way and t5 == t2):
                        continue
                    t6 = _next(tour, t5, side)
                    gain = second + cost(graph, t5, t6) - cost(graph, t6, t1)
                    if gain <= slack or t6 == t4:
                        continue
                    if back:
                        _flip(tour, t1, t2, t4, t3)
                        _flip(tour, t1, t4, t6, t5)
                    elif side == way:
                        _flip(tour, t1, t2, t3, t4)
                        _flip(tour, t1, t3, t6, t5)
                        _flip(tour, t3, t5, t2, t4)
                    else:
                        _flip(tour, t1, t2, t6, t5)
                        _flip(tour, t2, t5, t3, t4)
                    return gain
    return 0.0


@kernel(inline=True, allocates=False)
def _next(tour: _Tour, node: int, way: int) -> int:
    at = tour.place[node] + way
    return tour.order[0 if at == len(tour.order) else at]


@kernel(inline=True, allocates=False)
def _ahead(tour: _Tour, origin: int, node: int, way: int) -> int:
    steps = (tour.place[node] - tour.place[origin]) * way
    return steps + len(tour.order) if steps < 0 else steps


@kernel(inline=True, allocates=False)
def _wake(tour: _Tour, node: int) -> None:
    if not tour.is_waiting[node]:
        tour.is_waiting[node], tour.waiting[tour.counts[0]] = True, node
        tour.counts[0] += 1


@kernel(allocates=False)
def _flip(tour: _Tour, a: int, b: int, c: int, d: int) -> None:
    """Replace the links (a, b) and (c, d), which run the same way, by (a, c) and (b, d)."""
    for node in (a, b, c, d):
        _wake(tour, node)
    if _next(tour, a, 1) != b:
        a, b, c, d = d, c, b, a
    inner, size = _ahead(tour, b, c, 1) + 1, len(tour.order)
    if 2 * inner <= size:
        _record(tour, tour.place[b], inner)
    else:
        _record(tour, tour.place[d], size - inner)


@kernel(allocates=False)
def _record(tour: _Tour, start: int, length: int) -> None:
    tour.journal[tour.counts[1], 0], tour.journal[tour.counts[1], 1] = start, length
    tour.counts[1] += 1
    _reverse(tour, start, length)


@kernel(allocates=False)
def _reverse(tour: _Tour, start: int, length: int) -> None:
    order, size = tour.order, len(tour.order)
    i, j = start, (start + length - 1) % size
    for _ in range(length // 2):
        order[i], order[j] = order[j], order[i]
        tour.place[order[i]], tour.place[order[j]] = i, j
        i, j = i + 1 if i + 1 < size else 0, j - 1 if j else size - 1
