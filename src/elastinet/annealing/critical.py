"""The first bifurcation: the sigma below which a collapsed net begins to expand."""

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.bisection import bisect_geometrically
from elastinet._base.types import Floats
from elastinet.annealing.problem import Problem, checked_beta
from elastinet.nets import Net
from elastinet.nets.eigen import lowest_eigenvalues
from elastinet.points.kinds import Points, Weights

# Enough to narrow the logarithm of sigma to the last bit.
_BISECTIONS = 55


def first_bifurcation(
    points: Points,
    net: Net,
    beta: ArrayLike,
    weights: Weights | None = None,
    mixing: ArrayLike | None = None,
) -> float:
    """The sigma above which the net collapses to the points' mean, and below which it expands.

    Parameters
    ----------
    points : (N, D) array, ProductSet, Chunked, or Dask array or data frame
        The data.
    net : Net
        The M centroids and their tension.
    beta : float or (D,) array
        The strength of the tension.
    weights : (N,) array, optional
        How much each point counts; one by default.
    mixing : (M,) array, optional
        The mixing proportions; equal by default.

    Returns
    -------
    float
        That sigma, in the units of the points; zero if they all coincide.

    Notes
    -----
    It solves (n / M) (lambda / sigma^2 - 1) = sigma beta nu_1, with n the total weight, lambda the
    largest variance of the points, and nu_1 the least eigenvalue of S orthogonal to the constant
    net. Mixing proportions and a beta per dimension enter through the same Hessian. A net that is
    anchored, tethered or not differential never collapses; for it this is the scale at which the
    free, collapsed net would turn unstable.

    Examples
    --------
    With no tension it is the first principal standard deviation.

    >>> import elastinet as en
    >>> en.first_bifurcation([[-2.0], [2.0]], en.Net.grid(5), beta=0)
    2.0
    """
    problem = Problem.checked(points, net, weights, mixing)
    return bifurcation_of(problem, checked_beta(beta, problem.dimension))


def bifurcation_of(problem: Problem, beta: Floats) -> float:
    """:func:`first_bifurcation` for checked arguments."""
    variances, axes = problem.data.principal
    resistance = _resistance(problem, beta)
    if variances[0] == 0 or not resistance.any():
        return float(np.sqrt(variances[0]))
    spreads = np.sqrt(variances)[:, None] * axes
    has_one_beta = np.ptp(beta) == 0

    def is_unstable(sigma: Floats) -> bool:
        """Whether the points, shrunk by the tension in each dimension, are wider than sigma."""
        shrinkage = 1 + sigma * resistance
        if has_one_beta:
            return bool(variances[0] > sigma**2 * shrinkage[0])
        return bool(np.linalg.norm(spreads / np.sqrt(shrinkage), 2) > sigma)

    stable = np.sqrt(variances[0])
    unstable = stable / np.sqrt(1 + stable * resistance.max())
    _, sigma = bisect_geometrically(is_unstable, unstable, stable, _BISECTIONS)
    return float(sigma)


def _resistance(problem: Problem, beta: Floats) -> Floats:
    """beta nu_1 M / n in each dimension: the softest bend's tension, for each unit of mass."""
    if not beta.any():
        return beta
    net = problem.net
    mixing = None if problem.mixing is None else problem.mixing[net.mask]
    lowest = lowest_eigenvalues(net, 1, mixing)
    if lowest.size == 0:  # a single centroid cannot bend
        return np.zeros_like(beta)
    return lowest[0] * net.mask.sum() / problem.data.weight * beta
