"""The paper's run, and the textbook implementation that speed is measured against.

Only public names of elastinet are used, so that any release can run these.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

import elastinet as en

SIGMAS = np.geomspace(0.2, 0.05, 40)
#: The beta at which each order is timed. A higher order needs more for columns of the same width.
BETAS = {1: 10, 2: 100, 3: 100, 4: 1000}
# The paper's cortex is this many centroids wide, and sees this many positions a unit across.
SIDE = 128
POSITIONS = 10


def field_positions(side: int) -> np.ndarray:
    """The positions along one axis of the visual field, at the paper's density."""
    return np.arange(POSITIONS * side // SIDE) / (POSITIONS - 1)


def stimuli(side: int = SIDE) -> en.ProductSet:
    """Visual field, ocular dominance and orientation, for a cortex of this side."""
    field = field_positions(side)
    angles = np.linspace(-np.pi, np.pi, 12, endpoint=False)
    ring = 0.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return en.ProductSet([field, field, [-0.14, 0.14], ring])


def start(side: int = SIDE) -> np.ndarray:
    """Retinotopic in the visual field, and random in the rest."""
    rng = np.random.default_rng(0)
    size = side * side
    field = np.indices((side, side)).reshape(2, -1).T / (side - 1) * field_positions(side)[-1]
    tuning = rng.uniform(0, 0.2, size) * np.exp(2j * np.pi * rng.random(size))
    return np.column_stack([field, rng.uniform(-0.14, 0.14, size), tuning.real, tuning.imag])


def sheet(side: int, order: int, *, masked: bool = False) -> en.Net:
    """An open square cortex; if ``masked``, a disc with a lesion at its centre."""
    mask = None
    if masked:
        radii = np.hypot(*(np.indices((side, side)) - (side - 1) / 2)) / side
        mask = (radii > 0.06) & (radii < 0.48)
    return en.Net.grid((side, side), en.stencils.forward(order), mask=mask)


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
