"""Moving the borders between clusters to where they best part the rows.

Merging is greedy, so an early mistake leaves a ragged border for good. Here centroids are assigned
again, as in k-means, but with distances measured by the clusters' shared covariance, which suits
clusters that are stretched alike. This is the classification EM of Celeux and Govaert.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from elastinet._base.types import Floats, Ints
from elastinet.modelling.merging import weights_of

# The assignment nearly always stops changing within a few rounds.
_MOST_ROUNDS = 20
# Centroids lie on a thin sheet, so this share of their covariance is replaced by a sphere.
_SHRINKAGE = 0.1
# The sheet bends through few directions, and a covariance of thousands would be dear.
_MOST_DIRECTIONS = 50
# Straight borders cut through curved clusters, which shows as many more rows along the borders.
# They are kept unless those rows rise by this factor, and by this share of all the rows.
_MOST_CROWDING = 2
_NEGLIGIBLE_SHARE = 0.01


def adjust_borders(centroids: Floats, hits: Floats, edges: Ints, clusters: Ints) -> Ints:
    """As many connected clusters, with better borders; or the same, if none are found.

    ``centroids`` are M x D and centred, and ``clusters`` numbers each from 0.
    """
    weights = weights_of(hits)
    assigned = _assign(_leading_directions(centroids), weights, clusters)
    adjusted = _reconnect(centroids, weights, edges, assigned)
    if not np.array_equal(np.unique(adjusted), np.unique(clusters)):
        return clusters
    allowed = _MOST_CROWDING * _crowding(hits, edges, clusters) + _NEGLIGIBLE_SHARE * hits.sum()
    return adjusted if _crowding(hits, edges, adjusted) <= allowed else clusters


def _leading_directions(centroids: Floats) -> Floats:
    if centroids.shape[1] <= _MOST_DIRECTIONS:
        return centroids
    vectors, lengths, _ = np.linalg.svd(centroids, full_matrices=False)
    return (vectors * lengths)[:, :_MOST_DIRECTIONS]


def _assign(points: Floats, weights: Floats, clusters: Ints) -> Ints:
    """Each point's likeliest cluster, repeatedly, but never so as to leave a cluster empty."""
    count = int(clusters.max()) + 1
    identity = np.eye(points.shape[1])
    for _ in range(_MOST_ROUNDS):
        membership = sparse.csr_array((weights, (clusters, np.arange(len(points)))))
        totals = membership.sum(axis=1)
        means = membership @ points / totals[:, None]
        residuals = points - means[clusters]
        covariance = (residuals.T * weights) @ residuals / weights.sum()
        variance = np.trace(covariance) / len(identity)
        if variance == 0:
            break
        covariance = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * variance * identity
        slopes = np.linalg.solve(covariance, means.T)
        scores = points @ slopes - (means.T * slopes).sum(axis=0) / 2 + np.log(totals)
        likeliest = scores.argmax(axis=1)
        if np.array_equal(likeliest, clusters) or len(np.unique(likeliest)) < count:
            break
        clusters = likeliest
    return clusters


def _reconnect(centroids: Floats, weights: Floats, edges: Ints, clusters: Ints) -> Ints:
    """Keep each cluster's heaviest piece, and give the rest to the nearest piece along the net.

    A centroid that no such piece can reach gets -1.
    """
    shape = (len(clusters), len(clusters))
    inner = edges[clusters[edges[:, 0]] == clusters[edges[:, 1]]]
    links = sparse.csr_array((np.ones(len(inner)), inner.T), shape=shape)
    pieces = connected_components(links, directed=False)[1]
    piece_weights = np.bincount(pieces, weights)[pieces]
    is_kept = np.zeros(len(clusters), dtype=bool)
    for cluster in np.unique(clusters):
        heaviest = np.where(clusters == cluster, piece_weights, -1).argmax()
        is_kept |= pieces == pieces[heaviest]

    lengths = np.linalg.norm(centroids[edges[:, 0]] - centroids[edges[:, 1]], axis=1)
    lengths += np.finfo(float).tiny  # to SciPy, a length of zero is no link
    graph = sparse.csr_array((lengths, edges.T.astype(np.int32)), shape=shape)
    sources = np.flatnonzero(is_kept)
    nearest = dijkstra(graph, False, sources, return_predecessors=True, min_only=True)[2]
    reached = np.where(nearest < 0, -1, clusters[np.maximum(nearest, 0)])
    return np.where(is_kept, clusters, reached)


def _crowding(hits: Floats, edges: Ints, clusters: Ints) -> float:
    """The weight of rows that face one another across a border."""
    crossing = edges[clusters[edges[:, 0]] != clusters[edges[:, 1]]]
    return float(hits[crossing].min(axis=1).sum())
