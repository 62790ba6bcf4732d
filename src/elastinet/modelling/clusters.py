"""Dividing a fitted net into clusters, each a connected region of it, and choosing how many."""

import numpy as np
from scipy.spatial.distance import cdist

from elastinet._base.arguments import argument
from elastinet._base.checks import whole
from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Ints
from elastinet.modelling.borders import adjust_borders
from elastinet.modelling.merging import (
    Hierarchy,
    effective_count,
    merge_regions,
    occupied_centroids,
)
from elastinet.nets import Net

# The number that is chosen is at most this, and leaves the clusters five rows each on average.
_MOST_CHOSEN = 30
_FEWEST_ROWS_EACH = 5
# Adjusting borders takes a number for every centroid and cluster, so it has a limit too.
_MOST_ADJUSTED = 200
# Within one cloud of rows, a merge seldom costs five times as much as the one before it.
_CLEAR_JUMP = np.log(5)
# Silhouettes need the distance between every two centroids, so a large net is thinned to this.
_MOST_COMPARED = 2000
# A net that is folded through one cloud in many dimensions shows dips, but scores below this.
_LEAST_SILHOUETTE = 0.3
# Groups show in the first few divisions. Testing more would only give chance more tries.
_DIVISIONS_TESTED = 4
# Rows are blurred by this share of the distance between two clusters' means, to hide the grid.
_BLUR = 0.15
# The square root of a count has a standard deviation of a half, so this is two of those.
_LEAST_DIP = 1.0


def cluster_net(net: Net, centroids: Floats, hits: Floats, n_clusters: int | None = None) -> Ints:
    """The cluster of each of M centroids: from 0, heaviest first, and -1 where it is masked.

    ``centroids`` are M x D, after any standardisation, and ``hits`` is the weight of the rows on
    each. If ``n_clusters`` is None it is chosen, and is 1 if the rows show no groups.
    """
    present = np.flatnonzero(net.mask)
    points = centroids[present] - centroids[present].mean(axis=0)
    weights = hits[present].astype(float)
    edges = net.edges[net.mask[net.edges].all(axis=1) & (net.edges[:, 0] != net.edges[:, 1])]
    edges = np.searchsorted(present, edges)
    hierarchy = merge_regions(points, weights, edges)
    if n_clusters is None:
        count = _chosen_count(hierarchy, points, weights, edges)
    else:
        count = _checked_count(n_clusters, hierarchy)

    members = np.unique(hierarchy.regions(count), return_inverse=True)[1]
    if 1 < count <= _MOST_ADJUSTED:
        members = adjust_borders(points, weights, edges, members)
    heaviest_first = np.argsort(-np.bincount(members, weights), kind="stable")
    clusters = np.full(net.size, -1)
    clusters[present] = np.argsort(heaviest_first)[members]
    return clusters


def _checked_count(n_clusters: int, hierarchy: Hierarchy) -> int:
    name = argument("n_clusters")
    count = whole(n_clusters, name)
    if count > hierarchy.size:
        raise InputError(f"{name} can be at most {hierarchy.size}, the number of centroids.")
    if count < hierarchy.fewest:
        raise InputError(
            f"The net is in {hierarchy.fewest} separate pieces, and a cluster cannot span two. "
            f"Make {name} at least {hierarchy.fewest}."
        )
    return count


def _chosen_count(hierarchy: Hierarchy, centroids: Floats, hits: Floats, edges: Ints) -> int:
    """The finest division that is clear; failing that, the best one, if the rows support it."""
    occupied = occupied_centroids(hits)
    rows = max(hits.sum(), len(occupied))  # weights may have been scaled to sum to one
    most = min(_MOST_CHOSEN, len(occupied), int(rows // _FEWEST_ROWS_EACH))
    counts = range(hierarchy.fewest + 1, most + 1)
    if not counts:
        return hierarchy.fewest
    for count in reversed(counts):
        # There is always a jump once the idle centroids are used up, and it means nothing.
        has_jump = count < len(occupied) and hierarchy.jump(count) >= _CLEAR_JUMP
        if has_jump and _has_thin_borders(hierarchy.regions(count), hits, edges):
            return count

    compared = occupied[:: 1 + len(occupied) // _MOST_COMPARED]
    distances = cdist(centroids[compared], centroids[compared])
    silhouettes = [
        _silhouette(distances, hits[compared], hierarchy.regions(count)[compared])
        for count in counts
    ]
    best = counts[int(np.argmax(silhouettes))]
    tested = [count for count in counts[:_DIVISIONS_TESTED] if count <= best]
    has_dip = any(_dip(hierarchy, count, centroids, hits) >= _LEAST_DIP for count in tested)
    if has_dip and max(silhouettes) >= _LEAST_SILHOUETTE:
        return best
    return hierarchy.fewest


def _has_thin_borders(regions: Ints, hits: Floats, edges: Ints) -> bool:
    """Whether rows are sparser at the borders than elsewhere, unlike in a long cloud cut in two."""
    crowding = hits[edges].min(axis=1)
    is_border = regions[edges[:, 0]] != regions[edges[:, 1]]
    return bool(crowding[is_border].mean() <= crowding.mean())


def _silhouette(distances: Floats, weights: Floats, regions: Ints) -> float:
    """Rousseeuw's mean silhouette, of centroids with these ``weights``. A lone one scores zero."""
    names, members = np.unique(regions, return_inverse=True)
    if len(names) < 2:
        return 0.0
    is_member = members[:, None] == np.arange(len(names))
    sums = distances @ (is_member * weights[:, None])
    totals = np.bincount(members, weights)
    between = np.where(is_member, np.inf, sums / totals).min(axis=1)
    fellows = totals[members] - weights
    within = np.divide(sums[is_member], fellows, out=between.copy(), where=fellows > 0)
    larger = np.maximum(within, between)
    return float(np.average((between - within) / np.where(larger > 0, larger, 1), weights=weights))


def _dip(hierarchy: Hierarchy, count: int, centroids: Floats, hits: Floats) -> float:
    """How far the rows thin out between the next two of ``count`` regions to be merged.

    The rows of both are projected onto the line between their means, which pools them all and so
    finds a shallow valley that no one centroid shows. The dip is in square roots of counts.
    """
    regions = hierarchy.regions(count)
    first, second = (regions == region for region in hierarchy.pairs[hierarchy.size - count])
    if not (hits[first].any() and hits[second].any()):
        return 0.0
    start = np.average(centroids[first], axis=0, weights=hits[first])
    line = np.average(centroids[second], axis=0, weights=hits[second]) - start
    if not line.any():
        return 0.0
    both = first | second
    along = (centroids[both] - start) @ line / (line @ line)
    # Weights need not be counts, so each typical centroid is counted as one row.
    counts = hits[both] * effective_count(hits) / hits.sum()
    stations = np.linspace(0, 1, 21)
    heights = np.sqrt(np.exp(-0.5 * ((stations[:, None] - along) / _BLUR) ** 2) @ counts)
    highest_before = np.maximum.accumulate(heights)
    highest_after = np.maximum.accumulate(heights[::-1])[::-1]
    return float((np.minimum(highest_before, highest_after) - heights).max())
