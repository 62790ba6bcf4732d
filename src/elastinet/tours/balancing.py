"""Shortening the longest of several routes, by moving cities within and between them.

Each round takes out a few strings of nearby cities and puts them back where they cost least, and is
kept by the rule of simulated annealing. The cost of a route is a little for its length, and much
more for what exceeds a target just under the best longest route so far.
"""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints
from elastinet.tours.cities import Cities
from elastinet.tours.graph import Graph, cost

_TARGET = 0.99
_LONGEST_STRING = 10
_STRINGS = 3
_SKIP = 0.05  # the chance of passing over a place, which varies the rebuilding
# Temperatures at the first and last rounds, in mean distances between cities on a route.
_HOT, _COLD = 1.0, 0.003
_BATCHES = 200
_AFTER, _BEFORE, _ROUTE = range(3)


class _Routes(NamedTuple):
    links: Ints  # for each node: the next, the previous, and its route or -1 while it is out
    lengths: Floats
    sizes: Ints
    depots: Ints  # each route's own copy of the depot; empty if there is none
    journal: Ints  # the nodes taken out, each with the one it followed; then those put back
    best: Ints
    scores: Floats  # the longest and the total length in `best`
    thrift: float


def balance_routes(
    cities: Cities, routes: list[Ints], rounds: int, thrift: float, seed: int, *, depot: bool
) -> list[Ints]:
    """Closed routes whose longest is no longer. With a ``depot``, each keeps its first city.

    ``thrift`` is the cost of length, beside a cost of one for length past the target.
    """
    rows, sizes = np.concatenate(routes), np.array([len(route) for route in routes])
    starts = np.cumsum(sizes) - sizes
    parts = np.split(np.arange(len(rows)), starts[1:])
    links = np.vstack(
        [
            np.column_stack([np.roll(p, -1), np.roll(p, 1), np.full(len(p), k)])
            for k, p in enumerate(parts)
        ]
    )
    lengths = np.array([cities.length(route) for route in routes])
    state = _Routes(
        links,
        lengths,
        sizes,
        starts if depot else starts[:0],
        np.zeros((2 * _STRINGS * _LONGEST_STRING, 2), np.int64),
        links.copy(),
        np.array([lengths.max(), lengths.sum()]),
        thrift,
    )
    graph, rng = Graph.of(cities, rows), np.random.default_rng(seed)
    for temperature in np.geomspace(_HOT, _COLD, _BATCHES) * lengths.sum() / len(rows):
        _search(graph, state, rounds // _BATCHES, temperature, rng)

    following, found = state.best[:, _AFTER].tolist(), []
    for first in starts if depot else np.unique(state.best[:, _ROUTE], return_index=True)[1]:
        nodes = [first]
        while following[nodes[-1]] != first:
            nodes.append(following[nodes[-1]])
        found.append(rows[nodes])
    return found


@kernel()
def _search(
    graph: Graph, state: _Routes, rounds: int, temperature: float, rng: np.random.Generator
) -> None:
    size = len(state.links)
    for turn in range(rounds):
        target = _TARGET * state.scores[0]
        before = _objective(state, target)
        count = _ruin(graph, state, rng)
        for k in range(count):
            state.journal[count + k, 0] = state.journal[k, 0]
        for k in range(count):
            pick = count + k + int(rng.random() * (count - k))
            node, state.journal[pick, 0] = state.journal[pick, 0], state.journal[count + k, 0]
            state.journal[count + k, 0] = node
            _link(
                graph, state, node, _cheapest_place(graph, state, node, count, target, rng.random())
            )
        if _objective(state, target) - before > -temperature * np.log(1 - rng.random()):
            for k in range(2 * count - 1, count - 1, -1):
                _unlink(graph, state, state.journal[k, 0])
            for k in range(count - 1, -1, -1):
                _link(graph, state, state.journal[k, 0], state.journal[k, 1])
        # Copying takes time in proportion to the size, so a large state is looked at less often.
        if turn % (1 + size // 200) == 0:
            _keep_if_best(state)


@kernel(allocates=False)
def _keep_if_best(state: _Routes) -> None:
    longest = total = 0.0
    for length in state.lengths:
        longest, total = max(longest, length), total + length
    tie = 1e-9 * state.scores[0]
    if longest < state.scores[0] - tie or (
        longest <= state.scores[0] + tie and total < state.scores[1]
    ):
        state.scores[0], state.scores[1] = min(longest, state.scores[0]), total
        for node in range(len(state.links)):
            for field in range(3):
                state.best[node, field] = state.links[node, field]


@kernel(allocates=False)
def _objective(state: _Routes, target: float) -> float:
    total = 0.0
    for length in state.lengths:
        total += state.thrift * length + max(length - target, 0.0)
    return total


@kernel()
def _ruin(graph: Graph, state: _Routes, rng: np.random.Generator) -> int:
    """Take out strings that start near one another; every route keeps a city."""
    count, centre = 0, int(rng.random() * len(state.links))
    for _ in range(1 + int(rng.random() * _STRINGS)):
        node, way = centre, _AFTER if rng.random() < 0.5 else _BEFORE
        route = state.links[node, _ROUTE]
        for _ in range(1 + int(rng.random() * _LONGEST_STRING) if route >= 0 else 0):
            if state.sizes[route] <= (2 if len(state.depots) else 1):
                break
            if len(state.depots) and node == state.depots[route]:
                node = state.links[node, way]
            following = state.links[node, way]
            state.journal[count, 0], state.journal[count, 1] = node, state.links[node, _BEFORE]
            _unlink(graph, state, node)
            node, count = following, count + 1
        for _ in range(2):
            centre = graph.neighbours[centre, int(rng.random() * graph.neighbours.shape[1])]
    return count


@kernel(allocates=False)
def _cheapest_place(
    graph: Graph, state: _Routes, node: int, count: int, target: float, draw: float
) -> int:
    """The node to follow: beside a neighbour, a depot, a gap just made or a city just put back."""
    best, least = -1, np.inf
    near, depots = graph.neighbours.shape[1], len(state.depots)
    for k in range(near + depots + 2 * count):
        if k < near + depots:
            other = graph.neighbours[node, k] if k < near else state.depots[k - near]
        else:
            other = state.journal[(k - near - depots) // 2, (k - near - depots) % 2]
        route = state.links[other, _ROUTE]
        draw = (draw * 9973.0) % 1.0
        if route < 0 or (best >= 0 and draw < _SKIP):
            continue
        toward, room = cost(graph, other, node), max(target - state.lengths[route], 0.0)
        for way in (_AFTER, _BEFORE):
            beyond = state.links[other, way]
            added = toward + cost(graph, node, beyond) - cost(graph, other, beyond)
            price = state.thrift * added + max(added - room, 0.0)
            if price < least:
                best, least = other if way == _AFTER else beyond, price
    return best


@kernel(allocates=False)
def _unlink(graph: Graph, state: _Routes, node: int) -> None:
    links = state.links
    after, before, route = links[node, _AFTER], links[node, _BEFORE], links[node, _ROUTE]
    links[before, _AFTER], links[after, _BEFORE], links[node, _ROUTE] = after, before, -1
    state.lengths[route] -= _detour(graph, before, node, after)
    state.sizes[route] -= 1


@kernel(allocates=False)
def _link(graph: Graph, state: _Routes, node: int, before: int) -> None:
    links = state.links
    after, route = links[before, _AFTER], links[before, _ROUTE]
    links[node, _AFTER], links[node, _BEFORE], links[node, _ROUTE] = after, before, route
    links[before, _AFTER] = links[after, _BEFORE] = node
    state.lengths[route] += _detour(graph, before, node, after)
    state.sizes[route] += 1


@kernel(allocates=False)
def _detour(graph: Graph, before: int, node: int, after: int) -> float:
    return cost(graph, before, node) + cost(graph, node, after) - cost(graph, before, after)
