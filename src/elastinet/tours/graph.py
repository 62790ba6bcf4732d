"""What a local search knows of the cities: a distance, and each city's few nearest neighbours."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints
from elastinet.tours.cities import Cities
from elastinet.tours.metrics import METRICS, distance

_NEAREST = 8


class Graph(NamedTuple):
    """Nodes stand for the cities in ``rows``.

    An open path is a tour through one more node, ``joint``, whose distance to each node is in
    ``tolls``. With no such node, ``joint`` is -1.
    """

    metric: int
    data: Floats
    rows: Ints
    neighbours: Ints
    lengths: Floats
    joint: int
    tolls: Floats

    @classmethod
    def of(cls, cities: Cities, route: Ints, tolls: Floats | None = None) -> "Graph":
        """The graph whose node k is the city ``route[k]``.

        Besides the nearest, a node's neighbours include those on the route, which link clusters.
        """
        size, nodes = len(route), np.arange(len(route))[:, None]
        if cities.metric == "EXPLICIT":
            nearest = np.argsort(cities.data[np.ix_(route, route)], axis=1, kind="stable")[
                :, : _NEAREST + 1
            ]
        else:
            nearest = _nearest_places(cities.points[route])
        neighbours = np.sort(np.hstack([nearest, (nodes - 1) % size, (nodes + 1) % size]), axis=1)
        lengths = cities.between(route[:, None], route[neighbours])
        lengths[(neighbours == nodes) | (np.diff(neighbours, prepend=-1) == 0)] = np.inf
        if tolls is not None:
            neighbours = np.pad(neighbours, (0, 1), constant_values=size)
            lengths = np.pad(lengths, (0, 1), constant_values=np.inf)
            lengths[:size, -1] = tolls
        order = np.argsort(lengths, axis=1, kind="stable")
        neighbours, lengths = (np.take_along_axis(a, order, 1) for a in (neighbours, lengths))
        # Coordinates are copied into the route's order, so that a search stays in cache.
        data, rows = (
            (cities.data, route.copy())
            if cities.metric == "EXPLICIT"
            else (cities.data[route], nodes[:, 0].copy())
        )
        joint, tolls = (-1, np.zeros(0)) if tolls is None else (size, tolls)
        return cls(METRICS.index(cities.metric), data, rows, neighbours, lengths, joint, tolls)


def _nearest_places(points: Floats) -> Ints:
    """One node at each of the nearest places, so that duplicate cities cannot fill the list.

    Duplicates lie together on a route, so the first and the last of them take turns.
    """
    places, first = np.unique(points, axis=0, return_index=True)
    last = len(points) - 1 - np.unique(points[::-1], axis=0, return_index=True)[1]
    nearest = KDTree(places).query(points, list(range(1, min(_NEAREST + 1, len(places)) + 1)))[1]
    return np.where(np.indices(nearest.shape).sum(axis=0) % 2, first[nearest], last[nearest])


@kernel(inline=True, allocates=False)
def cost(graph: Graph, a: int, b: int) -> float:
    """The distance between two nodes."""
    if max(a, b) == graph.joint:
        return graph.tolls[min(a, b)]
    return distance(graph.metric, graph.data, graph.rows[a], graph.rows[b])
