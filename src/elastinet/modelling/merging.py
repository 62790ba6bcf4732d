"""Merging neighbouring regions of a net, two at a time, until no two are neighbours.

This is Ward's method under the constraint that regions touch. Ward's cost alone favours round
clusters, and would rather jump a narrow gap than follow a long or curved cluster to its end. So
here the cost is also multiplied by a penalty that grows with the depth of the valley, in the
density of rows, that a merge would cross. scikit-learn's Ward has neither weights nor such a term.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from sklearn.neighbors import NearestNeighbors

from elastinet._base.types import Floats, Ints

# The density at a centroid is measured over the rows of this many typical centroids. Fewer would
# make it noisy, and more would fill in narrow gaps.
_CENTROIDS_PER_DENSITY = 5
# Those rows are looked for among this many of the nearest centroids that have any.
_NEIGHBOURS_SEARCHED = 48
# Depths are logarithms of a ratio of densities. Chance digs valleys about this deep.
_CHANCE_DEPTH = 0.5
# Beyond that, halving the density in the valley multiplies the cost by 2 to this power.
_VALLEY_POWER = 2
# A centroid with no rows weighs this share of the mean: it joins its nearest region early, and
# does not move that region's mean.
_IDLE_SHARE = 1e-3
# A centroid with less than this share of the mean weight has only the tails of other rows.
_LEAST_OCCUPIED_SHARE = 0.05
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The merges of ``size`` centroids, in order.

    A region is known by one of its centroids. Each row of ``pairs`` has the region that is kept
    and the one that it absorbs, and ``log_costs`` has the logarithm of that merge's cost.
    """

    size: int
    pairs: Ints
    log_costs: Floats

    @property
    def fewest(self) -> int:
        """The regions that are left at the end: one for each separate piece of the net."""
        return self.size - len(self.pairs)

    def regions(self, count: int) -> Ints:
        """Each centroid's region, when there are ``count`` of them."""
        regions = np.arange(self.size)
        for kept, absorbed in self.pairs[: self.size - count][::-1].tolist():
            regions[absorbed] = regions[kept]
        return regions

    def jump(self, count: int) -> float:
        """The log of how much dearer it is to leave ``count`` regions than it was to reach them."""
        merge = self.size - count
        return float(self.log_costs[merge] - self.log_costs[merge - 1])


def occupied_centroids(hits: Floats) -> Ints:
    """The centroids that have rows of their own."""
    return np.flatnonzero(hits > _LEAST_OCCUPIED_SHARE * hits.mean())


def weights_of(hits: Floats) -> Floats:
    """A weight above zero for every centroid, even an idle one."""
    return hits + _IDLE_SHARE * hits.mean()


def effective_count(hits: Floats) -> float:
    """How many equally weighted centroids would be as informative as these (Kish's formula)."""
    return float(hits.sum() ** 2 / (hits @ hits))


def merge_regions(centroids: Floats, hits: Floats, edges: Ints) -> Hierarchy:
    """The hierarchy of regions of M x D ``centroids``, which are neighbours along ``edges``."""
    regions = _Regions(centroids, hits, edges)
    queue = [
        offer
        for region, others in enumerate(regions.passes)
        for offer in regions.offers(region, [other for other in others if other > region])
    ]
    heapq.heapify(queue)
    pairs = []
    log_costs = []
    while queue:
        log_cost, kept, absorbed, made_at = heapq.heappop(queue)
        if max(regions.changed_at[kept], regions.changed_at[absorbed]) > made_at:
            continue
        pairs.append((kept, absorbed))
        log_costs.append(log_cost)
        regions.merge(kept, absorbed)
        for offer in regions.offers(kept, list(regions.passes[kept])):
            heapq.heappush(queue, offer)
    return Hierarchy(len(hits), np.array(pairs, dtype=np.int64).reshape(-1, 2), np.array(log_costs))


class _Regions:
    """The regions so far, seen as a landscape whose height is the log density of rows.

    Each has a mean, a weight and a peak. The pass between two neighbours is the lowest point on
    the highest way from one peak to the other.
    """

    def __init__(self, centroids: Floats, hits: Floats, edges: Ints) -> None:
        self.means = centroids.copy()
        self.weights = weights_of(hits)
        self.peaks = _log_densities(centroids, hits)
        self.passes: list[dict[int, float]] = [{} for _ in hits]
        heights = self.peaks[edges].min(axis=1)
        for (first, second), height in zip(edges.tolist(), heights.tolist(), strict=True):
            self.passes[first][second] = height
            self.passes[second][first] = height
        # Time is counted in merges, so that an offer can be seen to be out of date.
        self.time = 0
        self.changed_at = [0] * len(hits)

    def offers(self, region: int, others: list[int]) -> list[tuple[float, int, int, int]]:
        """For each of some neighbours: the log cost of merging, the two regions, and the time."""
        squared_distances = ((self.means[others] - self.means[region]) ** 2).sum(axis=1)
        ward = squared_distances / (1 / self.weights[others] + 1 / self.weights[region])
        lower_peaks = np.minimum(self.peaks[others], self.peaks[region])
        depths = lower_peaks - np.array([self.passes[region][other] for other in others])
        log_costs = np.log(ward + _TINY) + _VALLEY_POWER * np.maximum(depths - _CHANCE_DEPTH, 0)
        return [
            (log_cost, region, other, self.time)
            for log_cost, other in zip(log_costs.tolist(), others, strict=True)
        ]

    def merge(self, kept: int, absorbed: int) -> None:
        self.weights[kept] += self.weights[absorbed]
        share = self.weights[absorbed] / self.weights[kept]
        self.means[kept] += share * (self.means[absorbed] - self.means[kept])
        lower, higher = sorted((kept, absorbed), key=lambda region: self.peaks[region])
        self.peaks[kept] = self.peaks[higher]
        # From the higher peak, the way to the lower region's neighbours leads over their own pass.
        between = self.passes[kept][absorbed]
        passes = dict(self.passes[higher])
        for other, height in self.passes[lower].items():
            passes[other] = max(min(height, between), passes.get(other, -np.inf))
        del passes[kept], passes[absorbed]
        for other, height in passes.items():
            self.passes[other].pop(absorbed, None)
            self.passes[other][kept] = height
        self.passes[kept] = passes
        self.passes[absorbed] = {}
        self.time += 1
        self.changed_at[kept] = self.time
        self.changed_at[absorbed] = self.time


def _log_densities(centroids: Floats, hits: Floats) -> Floats:
    """The density of rows at each centroid, as one over the mean squared distance to the nearest.

    Each row is taken to lie at its centroid. Distances are those in the data, not along the net,
    so a place that the net passes twice is not mistaken for a sparse one.
    """
    occupied = occupied_centroids(hits)
    search = NearestNeighbors(n_neighbors=min(_NEIGHBOURS_SEARCHED, len(occupied)))
    distances, nearest = search.fit(centroids[occupied]).kneighbors(centroids)
    weights = hits[occupied][nearest]
    wanted = _CENTROIDS_PER_DENSITY * hits.sum() / effective_count(hits)
    still_wanted = wanted - (np.cumsum(weights, axis=1) - weights)
    mean_squares = np.average(distances**2, axis=1, weights=np.clip(still_wanted, 0, weights))
    # One centroid may hold all the rows that are wanted. They are not really at one point.
    least = np.median(mean_squares) / 100 + _TINY
    return -np.log(np.maximum(mean_squares, least))
