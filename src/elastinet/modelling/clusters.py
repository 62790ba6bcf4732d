"""Dividing a fitted net into clusters, each a connected region of it."""

import heapq

import numpy as np

from elastinet._base.arguments import argument
from elastinet._base.checks import whole
from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Ints
from elastinet.nets import Net

_MOST_CHOSEN = 12


def cluster_net(net: Net, centroids: Floats, hits: Floats, n_clusters: int | None = None) -> Ints:
    """The cluster of each of M centroids: from 0, heaviest first, and -1 where it is masked.

    Neighbouring regions are merged by Ward's rule, with the centroids weighed by their ``hits``.
    """
    present = np.flatnonzero(net.mask)
    weights = hits + 1e-3 * hits[present].mean()
    merges, costs = _ward(net, centroids, weights)
    fewest = len(present) - len(merges)
    if n_clusters is None:
        last = costs[::-1][:_MOST_CHOSEN]
        drops = last[:-1] / np.maximum(last[1:], 1e-300)
        n_clusters = fewest + 1 + int(drops.argmax()) if len(drops) else fewest
    elif not fewest <= whole(n_clusters, argument("n_clusters")) <= len(present):
        raise InputError(
            f"{argument('n_clusters')} must be from {fewest} to {len(present)} on this net."
        )
    regions = np.arange(net.size)
    for kept, absorbed in merges[: len(present) - n_clusters]:
        regions[regions == absorbed] = kept
    members = np.unique(regions[present], return_inverse=True)[1]
    order = np.argsort(-np.bincount(members, weights[present]), kind="stable")
    labels = np.full(net.size, -1)
    labels[present] = np.argsort(order)[members]
    return labels


def _ward(net: Net, centroids: Floats, hits: Floats) -> tuple[list[tuple[int, int]], Floats]:
    means = centroids.copy()
    weights = hits.copy()
    neighbours: list[set[int]] = [set() for _ in range(net.size)]
    for first, second in net.edges.tolist():
        neighbours[first].add(second)
        neighbours[second].add(first)

    def cost(first: int, second: int) -> float:
        weight = weights[first] * weights[second] / (weights[first] + weights[second])
        return float(weight * np.sum((means[first] - means[second]) ** 2))

    queue = [(cost(first, second), first, second) for first, second in net.edges.tolist()]
    heapq.heapify(queue)
    merges = []
    costs = []
    while queue:
        price, kept, absorbed = heapq.heappop(queue)
        if absorbed not in neighbours[kept] or price != cost(kept, absorbed):
            continue
        merges.append((kept, absorbed))
        costs.append(price)
        means[kept] = np.average(means[[kept, absorbed]], 0, weights[[kept, absorbed]])
        weights[kept] += weights[absorbed]
        neighbours[kept] = (neighbours[kept] | neighbours[absorbed]) - {kept, absorbed}
        neighbours[absorbed] = set()
        for other in neighbours[kept]:
            neighbours[other] = neighbours[other] - {absorbed} | {kept}
            heapq.heappush(queue, (cost(kept, other), kept, other))
    return merges, np.array(costs)
