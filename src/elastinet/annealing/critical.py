"""The first bifurcation: the sigma below which a collapsed net begins to expand."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.types import Floats
from elastinet.annealing.problem import Problem, checked_beta
from elastinet.nets import Net
from elastinet.nets.eigen import lowest_eigenvalues


def first_bifurcation(
    points: Any, net: Net, beta: ArrayLike, weights: Any = None, mixing: ArrayLike | None = None
) -> float:
    """sigma_0: above it the net collapses to the mean of the points, and below it expands.

    Notes
    -----
    It solves (n / M) (lambda / sigma^2 - 1) = sigma beta nu_1, with n the total weight, lambda the
    largest variance of the points, and nu_1 the least eigenvalue of S orthogonal to the constant
    net. Mixing proportions and a beta per dimension enter through the same Hessian. A net that is
    anchored, or not differential, never collapses; for it this is the scale at which the free,
    collapsed net would turn unstable. It is zero if all the points coincide.
    """
    problem = Problem.checked(points, net, weights, mixing)
    return bifurcation_of(problem, checked_beta(beta, problem.dimension))


def bifurcation_of(problem: Problem, beta: Floats) -> float:
    """:func:`first_bifurcation` for checked arguments."""
    net, (variances, axes) = problem.net, problem.data.principal
    mixing = None if problem.mixing is None else problem.mixing[net.mask]
    softest = lowest_eigenvalues(net, 1, mixing).sum() if beta.any() else 0.0
    resistance = softest * net.mask.sum() / problem.data.weight * beta
    if variances[0] == 0 or not resistance.any():
        return float(np.sqrt(variances[0]))
    spreads = np.sqrt(variances)[:, None] * axes

    def is_unstable(sigma: float) -> bool:
        if np.ptp(beta) == 0:
            return variances[0] > sigma**2 * (1 + sigma * resistance[0])
        return bool(np.linalg.norm(spreads / np.sqrt(1 + sigma * resistance), 2) > sigma)

    high = np.sqrt(variances[0])
    low = high / np.sqrt(1 + high * resistance.max())
    for _ in range(55):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if is_unstable(middle) else (low, middle)
    return float(high)
