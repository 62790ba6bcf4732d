"""Shortening the longest of several routes, by moving cities within and between them.

The method is ruin and recreate. Each round takes out a few strings of nearby cities, and puts them
back one at a time where each costs least. Simulated annealing decides whether the round is kept.

The longest route alone would be a poor guide, since most changes leave it as it is. So the search
minimises a smoother objective, summed over the routes::

    length_weight * length  +  max(length - target, 0)

The target lies just under the best longest route so far.
"""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints
from elastinet.tours.cities import Cities
from elastinet.tours.graph import Graph, cost
from elastinet.tours.linked_routes import (
    NEXT,
    NO_ROUTE,
    PREVIOUS,
    ROUTE,
    LinkedRoutes,
    follow_links,
    insert,
    remove,
)

# The target, as a share of the best longest route: near enough to reach, so always worth chasing.
_TARGET = 0.99
# A round takes out about ten cities: enough to rearrange a neighbourhood, and still cheap.
_MOST_STRINGS = 3
_LONGEST_STRING = 10
# The chance of passing over a place for a city. Without it, rebuilding would repeat itself.
_SKIP_CHANCE = 0.05
# Temperatures, in mean lengths of a leg. At first a round may add a whole leg; at last, nothing.
_FIRST_TEMPERATURE = 1.0
_LAST_TEMPERATURE = 0.003
# The temperature falls between batches of rounds, and Ctrl-C is heard there.
_BATCHES = 200
# Saving the best routes copies every node, so it is tried one round later for each 200 nodes.
_NODES_PER_ROUND = 200
# Running totals drift, so longest routes within this share of each other count as equal.
_TIE = 1e-9
# The entries of `_Search.best_scores`.
_LONGEST = 0
_TOTAL = 1


class _Search(NamedTuple):
    length_weight: float
    removed: Ints  # the nodes taken out in this round, each beside the node that it followed
    inserted: Ints  # the same nodes, in the order in which they were put back
    best_links: Ints
    best_scores: Floats  # the longest route in `best_links`, and the total length


def balance_routes(
    cities: Cities,
    routes: list[Ints],
    rounds: int,
    length_weight: float,
    seed: int,
    *,
    has_depot: bool,
) -> list[Ints]:
    """Closed routes whose longest is no longer. With a depot, each keeps its first city.

    ``length_weight`` is the cost of any length, beside a cost of one for length past the target.
    """
    rows = np.concatenate(routes)
    graph = Graph.of(cities, rows)
    sizes = np.array([len(route) for route in routes])
    lengths = np.array([cities.length(route) for route in routes])
    linked = LinkedRoutes.of(sizes, lengths, has_depot=has_depot)
    most_removed = _MOST_STRINGS * _LONGEST_STRING
    search = _Search(
        length_weight=length_weight,
        removed=np.zeros((most_removed, 2), np.int64),
        inserted=np.zeros(most_removed, np.int64),
        best_links=linked.links.copy(),
        best_scores=np.array([lengths.max(), lengths.sum()]),
    )
    cooling = np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _BATCHES)
    rng = np.random.default_rng(seed)
    for temperature in cooling * lengths.sum() / len(rows):
        _run_rounds(graph, linked, search, rounds // _BATCHES, temperature, rng)
    return [rows[nodes] for nodes in follow_links(search.best_links, linked.depots)]


@kernel()
def _run_rounds(
    graph: Graph,
    routes: LinkedRoutes,
    search: _Search,
    rounds: int,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    saving_interval = 1 + len(routes.links) // _NODES_PER_ROUND
    for turn in range(rounds):
        target = _TARGET * search.best_scores[_LONGEST]
        before = _objective(routes, search.length_weight, target)
        count = _ruin(graph, routes, search.removed, rng)

        # Recreate, in a random order: a Fisher-Yates shuffle, dealt one node at a time.
        for k in range(count):
            search.inserted[k] = search.removed[k, 0]
        for k in range(count):
            pick = k + int(rng.random() * (count - k))
            node = search.inserted[pick]
            search.inserted[pick] = search.inserted[k]
            search.inserted[k] = node
            place = _cheapest_place(graph, routes, search, node, count, target, rng.random())
            insert(graph, routes, node, place)

        worsening = _objective(routes, search.length_weight, target) - before
        allowed = -temperature * np.log(1 - rng.random())  # Metropolis's rule
        if worsening > allowed:
            _undo_round(graph, routes, search, count)
        if turn % saving_interval == 0:
            _save_if_best(routes, search)


@kernel(inline=True, allocates=False)
def _objective(routes: LinkedRoutes, length_weight: float, target: float) -> float:
    total = 0.0
    for length in routes.lengths:
        total += length_weight * length + max(length - target, 0.0)
    return total


@kernel()
def _ruin(graph: Graph, routes: LinkedRoutes, removed: Ints, rng: np.random.Generator) -> int:
    """Take out strings that start near one another. List them in ``removed``, and count them."""
    count = 0
    start = int(rng.random() * len(routes.links))
    for _ in range(1 + int(rng.random() * _MOST_STRINGS)):
        direction = NEXT if rng.random() < 0.5 else PREVIOUS
        if routes.links[start, ROUTE] != NO_ROUTE:
            length = 1 + int(rng.random() * _LONGEST_STRING)
            count = _remove_string(graph, routes, start, direction, length, removed, count)
        # The next string starts two hops away, which may be on another route.
        for _ in range(2):
            start = graph.neighbours[start, int(rng.random() * graph.neighbours.shape[1])]
    return count


@kernel(inline=True, allocates=False)
def _remove_string(
    graph: Graph,
    routes: LinkedRoutes,
    node: int,
    direction: int,
    length: int,
    removed: Ints,
    count: int,
) -> int:
    """Take out up to ``length`` nodes in a row, but leave the depot and one city. Count on."""
    route = routes.links[node, ROUTE]
    has_depot = len(routes.depots) > 0
    fewest_nodes = 2 if has_depot else 1
    for _ in range(length):
        if routes.sizes[route] <= fewest_nodes:
            break
        if has_depot and node == routes.depots[route]:
            node = routes.links[node, direction]
        following = routes.links[node, direction]
        removed[count, 0] = node
        removed[count, 1] = routes.links[node, PREVIOUS]
        count += 1
        remove(graph, routes, node)
        node = following
    return count


@kernel(inline=True, allocates=False)
def _cheapest_place(
    graph: Graph,
    routes: LinkedRoutes,
    search: _Search,
    node: int,
    count: int,
    target: float,
    draw: float,
) -> int:
    """The node after which ``node`` adds least to the objective. ``draw`` is uniform in [0, 1)."""
    best_place = -1
    least_price = np.inf
    for k in range(graph.neighbours.shape[1] + len(routes.depots) + 2 * count):
        other = _candidate(graph, routes, search.removed, node, k)
        route = routes.links[other, ROUTE]
        # The later digits of one draw stand in for fresh ones, which would cost more than the rest.
        draw = (draw * 9973.0) % 1.0
        skipped = best_place >= 0 and draw < _SKIP_CHANCE
        if route == NO_ROUTE or skipped:
            continue
        to_other = cost(graph, other, node)
        room = max(target - routes.lengths[route], 0.0)
        for side in (NEXT, PREVIOUS):
            beyond = routes.links[other, side]
            added = to_other + cost(graph, node, beyond) - cost(graph, other, beyond)
            price = search.length_weight * added + max(added - room, 0.0)
            if price < least_price:
                least_price = price
                best_place = other if side == NEXT else beyond
    return best_place


@kernel(inline=True, allocates=False)
def _candidate(graph: Graph, routes: LinkedRoutes, removed: Ints, node: int, k: int) -> int:
    """The k-th node beside which ``node`` might go.

    First come its neighbours, then the depots, then each node taken out in this round (which may
    be back already) and the node that it followed.
    """
    if k < graph.neighbours.shape[1]:
        return graph.neighbours[node, k]
    k -= graph.neighbours.shape[1]
    if k < len(routes.depots):
        return routes.depots[k]
    k -= len(routes.depots)
    return removed[k // 2, k % 2]


@kernel(inline=True, allocates=False)
def _undo_round(graph: Graph, routes: LinkedRoutes, search: _Search, count: int) -> None:
    for k in range(count - 1, -1, -1):
        remove(graph, routes, search.inserted[k])
    for k in range(count - 1, -1, -1):
        insert(graph, routes, search.removed[k, 0], search.removed[k, 1])


@kernel(allocates=False)
def _save_if_best(routes: LinkedRoutes, search: _Search) -> None:
    """Save the routes if their longest is the shortest yet, or ties and their total is less."""
    longest = 0.0
    total = 0.0
    for length in routes.lengths:
        longest = max(longest, length)
        total += length
    best_longest = search.best_scores[_LONGEST]
    tie = _TIE * best_longest
    wins = longest < best_longest - tie
    wins_the_tie = longest <= best_longest + tie and total < search.best_scores[_TOTAL]
    if wins or wins_the_tie:
        search.best_scores[_LONGEST] = min(longest, best_longest)
        search.best_scores[_TOTAL] = total
        for node in range(len(routes.links)):
            for column in (NEXT, PREVIOUS, ROUTE):
                search.best_links[node, column] = routes.links[node, column]
