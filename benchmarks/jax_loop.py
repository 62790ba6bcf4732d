"""The paper's run as a modeller would write it in JAX: one jitted loop, in single precision."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg

# About as much as single precision can deliver.
_TOLERANCE = 1e-5


def jax_run(
    points: np.ndarray, init: np.ndarray, sigmas: np.ndarray, order: int, beta: float
) -> np.ndarray:
    """The final centroids of a square, open net. The first call for each order compiles."""
    return np.asarray(_anneal(points, init, sigmas, order, beta))


@partial(jax.jit, static_argnames="order")
def _anneal(
    points: jax.Array, init: jax.Array, sigmas: jax.Array, order: int, beta: float
) -> jax.Array:
    side = math.isqrt(len(init))
    power = 2 * math.comb(2 * order, order)

    def tension(centroids: jax.Array) -> jax.Array:
        grid = centroids.reshape(side, side, -1)
        squares = sum(jnp.sum(jnp.diff(grid, order, axis) ** 2) for axis in (0, 1))
        return squares / (2 * power)

    pull = jax.grad(tension)  # S times its argument

    def update(centroids: jax.Array, sigma: jax.Array) -> tuple[jax.Array, None]:
        # A point's own squared norm cancels in the softmax.
        exponents = (points @ centroids.T - jnp.sum(centroids**2, axis=1) / 2) / sigma**2
        responsibilities = jax.nn.softmax(exponents, axis=1)
        mass = responsibilities.sum(axis=0)[:, None]

        def matrix(vectors: jax.Array) -> jax.Array:
            return mass * vectors + sigma * beta * pull(vectors)

        force = (points.T @ responsibilities).T - matrix(centroids)
        step, _ = cg(matrix, force, tol=_TOLERANCE)
        return centroids + step, None

    return jax.lax.scan(update, init, sigmas)[0]
