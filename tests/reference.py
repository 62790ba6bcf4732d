"""A slow, dense elastic net, written straight from the equations."""

import numpy as np
from scipy.special import logsumexp


def responsibilities(points, centroids, sigma, mixing=None):
    """W without the weights, and each point's log normaliser. NaN coordinates are left out."""
    exponents = -np.nansum((points[:, None] - centroids) ** 2, axis=2) / (2 * sigma**2)
    if mixing is not None:
        with np.errstate(divide="ignore"):
            exponents = exponents + np.log(mixing / mixing.sum())
    normalisers = logsumexp(exponents, axis=1)
    shares = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True), normalisers


def energy(points, net, centroids, sigma, beta, weights=None, mixing=None):
    live = net.mask
    weights = np.ones(len(points)) if weights is None else weights
    present, tension = centroids[live], net.tension.toarray()[live][:, live]
    logs = responsibilities(points, present, sigma, None if mixing is None else mixing[live])[1]
    return -sigma * weights @ logs + np.sum(beta * present * (tension @ present)) / 2


def anneal(points, net, init, sigmas, beta, weights=None, mixing=None):
    live, free, tension = net.mask, net.free, net.tension.toarray()
    weights = np.ones(len(points)) if weights is None else weights
    centroids = np.where(live[:, None], init, 0.0)
    if len(net.anchors):
        centroids[net.anchors] = net.anchor_positions
    for sigma in sigmas:
        shares = np.zeros((len(points), net.size))
        proportions = None if mixing is None else mixing[live]
        shares[:, live] = responsibilities(points, centroids[live], sigma, proportions)[0]
        shares *= weights[:, None]
        for d, strength in enumerate(np.broadcast_to(beta, points.shape[1])):
            matrix = np.diag(shares.sum(axis=0)) + sigma * strength * tension
            right = shares.T @ points[:, d] - matrix[:, ~free] @ centroids[~free, d]
            centroids[free, d] = np.linalg.solve(matrix[free][:, free], right[free])
    return np.where(live[:, None], centroids, np.nan)


def circulant(row):
    return np.array([np.roll(row, shift) for shift in range(len(row))])
