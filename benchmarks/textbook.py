"""The paper's run, and the textbook implementation that speed is measured against."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

import elastinet as en

SIGMAS = np.geomspace(0.2, 0.05, 40)


def stimuli(positions: int = 10) -> en.ProductSet:
    """Visual field, ocular dominance and orientation."""
    field, angles = np.linspace(0, 1, positions), np.linspace(-np.pi, np.pi, 12, endpoint=False)
    ring = 0.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return en.ProductSet([field, field, [-0.14, 0.14], ring])


def start(side: int = 128) -> np.ndarray:
    """Retinotopic in the visual field, and random in the rest."""
    rng, size = np.random.default_rng(0), side * side
    field = np.indices((side, side)).reshape(2, -1).T / (side - 1)
    tuning = rng.uniform(0, 0.2, size) * np.exp(2j * np.pi * rng.random(size))
    return np.column_stack([field, rng.uniform(-0.14, 0.14, size), tuning.real, tuning.imag])


def baseline(
    points: np.ndarray, tension: sparse.sparray, centroids: np.ndarray, beta: float
) -> np.ndarray:
    """cdist, exp, the whole of W, and spsolve."""
    for sigma in SIGMAS:
        weights = np.exp(-cdist(points, centroids, "sqeuclidean") / (2 * sigma**2))
        weights /= weights.sum(axis=1, keepdims=True)
        matrix = sparse.diags_array(weights.sum(axis=0)) + sigma * beta * tension
        centroids = spsolve(matrix.tocsc(), weights.T @ points)
    return centroids
