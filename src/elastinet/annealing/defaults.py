"""A start, a beta and a schedule, derived from the points and the net."""

import math

import numpy as np

from elastinet._base.checks import one_of
from elastinet._base.types import Floats
from elastinet.annealing.critical import bifurcation_of
from elastinet.annealing.problem import Problem
from elastinet.annealing.schedules import geometric_schedule
from elastinet.nets import Net
from elastinet.nets.eigen import lowest_eigenvalues, lowest_modes

# The default beta as a share of `unit_beta`: the softest bend then shrinks by about this share.
_BETA_SHARE = 0.03
# The ratio of each sigma to the one before, and the least ratio of the first to the last.
_COOLING = 0.95
_LEAST_FALL = 10
# Enough eigenvalues to get past the polynomials that a sheet of fourth order leaves free.
_LOW_EIGENVALUES = 24
# At high orders the longest waves cost next to nothing, and would set no scale. So the softest
# bend counts as at least this share of a typical diagonal entry of S.
_LEAST_EIGENVALUE = 1e-6
# In standard deviations of the data: it lets a flat start leave its plane.
_START_NOISE = 1e-3
# A function over the net that varies by less than this is constant but for rounding.
_LEAST_VARIATION = 1e-9


def default_beta(problem: Problem) -> float:
    """Enough tension to keep the net in order, and too little to shrink it much."""
    return _BETA_SHARE * unit_beta(problem)


def unit_beta(problem: Problem) -> float:
    """n / (M s nu_1): where, at sigma = s, the softest bend pulls as hard as the points do.

    n is the points' total weight, s their first principal standard deviation, and nu_1 the least
    positive eigenvalue of S.
    """
    net = problem.net
    typical = net.operator.diagonal.mean(where=net.mask)
    if typical == 0:
        return 0.0
    softest = max(_least_positive_eigenvalue(net), _LEAST_EIGENVALUE * typical)
    return float(problem.data.weight / net.mask.sum() / problem.data.scale / softest)


def default_sigmas(problem: Problem, beta: Floats) -> Floats:
    """From the first bifurcation down to half the distance between centroids, or less."""
    net = problem.net
    scale = problem.data.scale
    start = bifurcation_of(problem, beta)
    if start == 0:  # all the points coincide
        start = scale
    long_axes = max(1, sum(length > 1 for length in net.shape))
    centroids_across = net.mask.sum() ** (1 / min(long_axes, problem.dimension))
    stop = min(start / _LEAST_FALL, scale / (2 * centroids_across))
    steps = 1 + math.ceil(math.log(stop / start) / math.log(_COOLING))
    return geometric_schedule(start, stop, steps)


def named_start(name: str, problem: Problem, rng: np.random.Generator) -> Floats:
    """The M x D centroids of the start that a user asked for by name."""
    starts = {"pca": principal_start, "random": random_start}
    return starts[one_of(name, starts, "init")](problem, rng)


def principal_start(problem: Problem, rng: np.random.Generator) -> Floats:
    """The net laid flat along the principal axes, its longest axis along the first."""
    variances, axes = problem.data.principal
    layout = _layout(problem.net)[: len(axes)]
    used = len(layout)
    spreads = np.sqrt(variances[:used, None]) * axes[:used]
    noise = _START_NOISE * np.sqrt(problem.data.variances) * _normal(problem, rng)
    return problem.data.mean + layout.T @ spreads + noise


def random_start(problem: Problem, rng: np.random.Generator) -> Floats:
    """Independent Gaussian centroids with the data's mean and variances."""
    return problem.data.mean + np.sqrt(problem.data.variances) * _normal(problem, rng)


def _least_positive_eigenvalue(net: Net) -> float:
    """Zero if there is none among the lowest. Most nets need only the first, which is cheaper."""
    for count in (1, _LOW_EIGENVALUES):
        eigenvalues = lowest_eigenvalues(net, count)
        positive = eigenvalues[eigenvalues > 0]
        if positive.size:
            return float(positive[0])
    return 0.0


def _normal(problem: Problem, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((problem.net.size, problem.dimension))


def _layout(net: Net) -> Floats:
    """Smooth functions over the net, as rows of zero mean and unit variance."""
    if net.coordinates is None:
        functions = _softest_bends(net)
    else:
        functions = _axis_functions(net, net.coordinates)
    rows = []
    for function in functions:
        deviation = function.std(where=net.mask)
        if deviation > _LEAST_VARIATION:
            rows.append((function - function.mean(where=net.mask)) / deviation)
    return np.reshape(rows, (-1, net.size))


def _softest_bends(net: Net) -> list[Floats]:
    """The two lowest modes of S, which stand in for the axes that a graph lacks."""
    _, vectors = lowest_modes(net, 2)
    bends = np.zeros((vectors.shape[1], net.size))
    bends[:, net.mask] = vectors.T
    return list(bends)


def _axis_functions(net: Net, coordinates: Floats) -> list[Floats]:
    """The position along each axis, longest first. A periodic axis gives a circle."""
    functions = []
    for axis in sorted(range(len(net.shape)), key=lambda axis: -net.shape[axis]):
        position = coordinates[:, axis]
        if net.periodic[axis]:
            angle = 2 * np.pi * position / net.periods[axis]
            functions += [np.cos(angle), np.sin(angle)]
        else:
            functions.append(position)
    return functions
