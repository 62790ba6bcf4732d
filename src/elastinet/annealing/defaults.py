"""A start, a beta and a schedule, derived from the points and the net."""

import math

import numpy as np

from elastinet._base.types import Floats
from elastinet.annealing.critical import bifurcation_of
from elastinet.annealing.problem import Problem
from elastinet.annealing.schedules import geometric_schedule
from elastinet.nets import Net
from elastinet.nets.eigen import lowest_eigenvalues, lowest_modes

_STIFFNESS = 0.03
_COOLING = 0.95


def default_beta(problem: Problem) -> float:
    """Enough tension to keep the net in order, and too little to shrink it much."""
    return _STIFFNESS * unit_beta(problem)


def unit_beta(problem: Problem) -> float:
    """n / (M s nu_1): where, at sigma = s, the softest bend pulls as hard as the points do.

    s is the first principal standard deviation, and nu_1 the least positive eigenvalue of S.
    """
    net = problem.net
    typical = net.operator.diagonal.mean(where=net.mask)
    if typical == 0:
        return 0.0
    low = lowest_eigenvalues(net, 1)
    low = low if low.any() else lowest_eigenvalues(net, 24)
    # At high orders the longest waves cost next to nothing, and would set no scale.
    softest = max(low[low > 0][:1].sum(), 1e-6 * typical)
    return float(problem.data.weight / net.mask.sum() / problem.data.scale / softest)


def default_sigmas(problem: Problem, beta: Floats) -> Floats:
    """From the first bifurcation down to a fraction of the distance between centroids."""
    net, scale = problem.net, problem.data.scale
    start = bifurcation_of(problem, beta) or scale
    axes = min(max(1, sum(length > 1 for length in net.shape)), problem.dimension)
    stop = min(start / 10, scale / (2 * net.mask.sum() ** (1 / axes)))
    return geometric_schedule(
        start, stop, 1 + math.ceil(math.log(stop / start) / math.log(_COOLING))
    )


def principal_start(problem: Problem, rng: np.random.Generator) -> Floats:
    """The net laid flat along the principal axes, its longest axis along the first."""
    variances, axes = problem.data.principal
    layout = _layout(problem.net)[: len(axes)]
    spreads = np.sqrt(variances[: len(layout), None]) * axes[: len(layout)]
    noise = 1e-3 * np.sqrt(problem.data.variances) * _normal(problem, rng)
    return problem.data.mean + layout.T @ spreads + noise


def random_start(problem: Problem, rng: np.random.Generator) -> Floats:
    """Independent Gaussian centroids with the data's mean and variances."""
    return problem.data.mean + np.sqrt(problem.data.variances) * _normal(problem, rng)


def _normal(problem: Problem, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((problem.net.size, problem.dimension))


def _layout(net: Net) -> Floats:
    """Smooth functions over the net, as rows of unit variance. A periodic axis gives a circle."""
    rows: list[Floats] = []
    if net.coordinates is None:
        vectors = lowest_modes(net, 2)[1]
        modes = np.zeros((vectors.shape[1], net.size))
        modes[:, net.mask] = vectors.T
        rows = list(modes)
    else:
        for axis in sorted(range(len(net.shape)), key=lambda axis: -net.shape[axis]):
            along = net.coordinates[:, axis]
            angle = 2 * np.pi * along / net.periods[axis]
            rows += [np.cos(angle), np.sin(angle)] if net.periodic[axis] else [along]
    varying = [row for row in rows if row.std(where=net.mask) > 1e-9]
    scaled = [(row - row.mean(where=net.mask)) / row.std(where=net.mask) for row in varying]
    return np.reshape(scaled, (-1, net.size))
