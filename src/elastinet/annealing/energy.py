"""The energy, its gradient and the prior, for any centroids."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import positive
from elastinet._base.types import Floats
from elastinet.annealing.problem import (
    Forces,
    Problem,
    checked_beta,
    checked_centroids,
    require_net,
)
from elastinet.nets import Net
from elastinet.nets.eigen import log_pseudo_determinant


def energy(
    points: Any,
    net: Net,
    centroids: ArrayLike,
    sigma: float,
    beta: ArrayLike,
    weights: Any = None,
    mixing: ArrayLike | None = None,
    *,
    missing: str = "error",
) -> float:
    """The energy that annealing lowers. Arguments are as for :class:`Annealer`.

    Notes
    -----
    E = -sigma sum_n w_n log sum_m pi_m exp(-|x_n - y_m|^2 / 2 sigma^2) + (beta / 2) tr(Y' S Y).
    Without ``mixing`` every pi_m is one, as in the paper; with it they are scaled to sum to one.
    """
    forces = _forces(points, net, centroids, sigma, beta, weights, mixing, missing)
    return float(forces.sums.energy + forces.tension)


def gradient(
    points: Any,
    net: Net,
    centroids: ArrayLike,
    sigma: float,
    beta: ArrayLike,
    weights: Any = None,
    mixing: ArrayLike | None = None,
    *,
    missing: str = "error",
) -> Floats:
    """The M x D gradient of :func:`energy` with respect to the centroids; zero in masked rows."""
    return -_forces(points, net, centroids, sigma, beta, weights, mixing, missing).force.T / sigma


def log_prior(net: Net, centroids: ArrayLike, beta: ArrayLike) -> float:
    """The log density of the prior exp(-(beta / 2) tr(Y' S Y)), with its normalising constant.

    Along the null space of a singular S the density is taken as one. With anchors it is the density
    of the free centroids, given the anchored ones.
    """
    require_net(net)
    rows = checked_centroids(centroids, net, None, "centroids")
    betas = checked_beta(beta, rows.shape[1])
    positive(betas.min(), "For the prior to have a density, beta")
    if net.anchors.size:
        # Measured from the prior's mode, where the anchors alone place the net.
        from elastinet.solvers import Cholesky
        from elastinet.solvers.base import System

        force = -net.operator.apply(rows.T) * net.free
        system = System(np.zeros(net.size), force, np.ones(len(force)))
        rows = -Cholesky().prepare(net)(system).step.T if net.free.any() else 0 * rows
    elif net.is_differential:
        rows = rows - rows[net.mask].mean(axis=0)
    log_determinant, rank = log_pseudo_determinant(net)
    tensions = np.einsum("md,dm->d", rows, net.operator.apply(rows.T))
    return float(
        np.sum(rank * np.log(betas / (2 * np.pi)) + log_determinant - betas * tensions) / 2
    )


def _forces(
    points: Any,
    net: Net,
    centroids: ArrayLike,
    sigma: float,
    beta: ArrayLike,
    weights: Any,
    mixing: ArrayLike | None,
    missing: str,
) -> Forces:
    sigma = positive(sigma, "sigma")
    weights = weights(sigma) if callable(weights) else weights
    problem = Problem.checked(points, net, weights, mixing, missing)
    inside, betas = problem.inward(centroids, "centroids"), checked_beta(beta, problem.dimension)
    return problem.forces(inside, sigma, betas, problem.mixing, problem.data.source)
