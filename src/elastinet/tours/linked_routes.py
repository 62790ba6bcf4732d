"""Several closed routes held as doubly linked lists, so that a city can be moved at once."""

from typing import NamedTuple

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints
from elastinet.tours.graph import Graph, cost

# The columns of `LinkedRoutes.links`. They share a row, so one read of memory brings all three.
NEXT = 0
PREVIOUS = 1
ROUTE = 2
#: The route of a node that has been taken out.
NO_ROUTE = -1


class LinkedRoutes(NamedTuple):
    """Routes over nodes that are numbered through the first route, then the second, and so on."""

    links: Ints  # for each node: the next, the previous, and its route
    lengths: Floats  # of each route
    sizes: Ints  # the number of nodes on each route
    depots: Ints  # each route has its own node for the depot; empty if there is no depot

    @classmethod
    def of(cls, sizes: Ints, lengths: Floats, *, has_depot: bool) -> "LinkedRoutes":
        """Routes of these ``sizes`` and ``lengths``. A depot is the first node of each."""
        firsts = np.cumsum(sizes) - sizes
        links = np.empty((sizes.sum(), 3), np.int64)
        for route, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
            nodes = np.arange(first, first + size)
            links[nodes, NEXT] = np.roll(nodes, -1)
            links[nodes, PREVIOUS] = np.roll(nodes, 1)
            links[nodes, ROUTE] = route
        depots = firsts if has_depot else np.zeros(0, np.int64)
        return cls(links, lengths, sizes, depots)


def follow_links(links: Ints, depots: Ints) -> list[list[int]]:
    """The nodes of each route in order, from its depot or else from its lowest node."""
    firsts = depots
    if not len(depots):
        _, firsts = np.unique(links[:, ROUTE], return_index=True)
    following = links[:, NEXT].tolist()
    routes = []
    for first in firsts.tolist():
        nodes = [first]
        while following[nodes[-1]] != first:
            nodes.append(following[nodes[-1]])
        routes.append(nodes)
    return routes


@kernel(allocates=False)
def remove(graph: Graph, routes: LinkedRoutes, node: int) -> None:
    """Take a node out of its route, and close the gap."""
    links = routes.links
    after = links[node, NEXT]
    before = links[node, PREVIOUS]
    route = links[node, ROUTE]
    links[before, NEXT] = after
    links[after, PREVIOUS] = before
    links[node, ROUTE] = NO_ROUTE
    routes.lengths[route] -= _detour(graph, before, node, after)
    routes.sizes[route] -= 1


@kernel(allocates=False)
def insert(graph: Graph, routes: LinkedRoutes, node: int, before: int) -> None:
    """Put a node that is on no route just after the node ``before``."""
    links = routes.links
    after = links[before, NEXT]
    route = links[before, ROUTE]
    links[node, NEXT] = after
    links[node, PREVIOUS] = before
    links[node, ROUTE] = route
    links[before, NEXT] = node
    links[after, PREVIOUS] = node
    routes.lengths[route] += _detour(graph, before, node, after)
    routes.sizes[route] += 1


@kernel(inline=True, allocates=False)
def _detour(graph: Graph, before: int, node: int, after: int) -> float:
    """How much longer it is to go from ``before`` to ``after`` by way of ``node``."""
    return cost(graph, before, node) + cost(graph, node, after) - cost(graph, before, after)
