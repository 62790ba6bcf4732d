"""The kernel that visits only the centroids near each point.

A centroid is left out only if its Gaussian is below ``neglect / M`` of the point's largest. So each
point loses less than ``neglect`` of its responsibility, whatever the data. For total weight n, g
then errs by at most 2 n neglect in the sum of absolute values, and the energy by sigma n neglect.
"""

import math

import numpy as np

from elastinet._base.compiled import REORDER, kernel
from elastinet._base.threads import parallel_map, shares
from elastinet._base.types import Floats, Ints
from elastinet.fitness.exponential import least, soften
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.fitness.tree import LEAF


def neighbour_sums(points: Floats, weights: Floats, mixture: Mixture) -> Sums:
    """The sums of ``points``, given from the mixture's origin, to within ``mixture.neglect``."""
    order, leaves, boxes = mixture.tree
    margin = _margin(mixture)

    def share(rows: slice) -> tuple[Floats, float]:
        table = np.zeros_like(leaves)
        given = (leaves, boxes, mixture.sigma, margin)
        return table, _accumulate(points[rows], weights[rows], *given, table)

    parts, energies = zip(*parallel_map(share, shares(len(points), 200)), strict=True)
    table = np.zeros((leaves.shape[1], len(order)))
    for part in parts:
        _scatter(part, order, table)
    squares = np.einsum("n,nd,nd->", weights, points, points)
    return Sums.of("neighbours", mixture, table, sum(energies), squares)


def share_in_reach(points: Floats, mixture: Mixture) -> float:
    """Estimate, from a sample, the share of pairs that the kernel could not leave out."""
    sample = points[:: -(-len(points) // 16)]
    centroids = mixture.centroids[:, :: -(-mixture.centroids.shape[1] // 512)]
    costs = (centroids**2).sum(axis=0) - 2 * sample @ centroids
    return float((costs <= costs.min(axis=1, keepdims=True) + _margin(mixture)).mean())


def _margin(mixture: Mixture) -> float:
    """How far beyond the least squared distance a centroid can still matter."""
    return 2 * mixture.sigma**2 * math.log(mixture.centroids.shape[1] / mixture.neglect)


@kernel()
def _accumulate(
    points: Floats,
    weights: Floats,
    leaves: Floats,
    boxes: Floats,
    sigma: float,
    margin: float,
    table: Floats,
) -> float:
    dimension = points.shape[1]
    slots = len(boxes) // 2
    costs = np.empty(len(leaves) * LEAF)
    found = np.empty(len(leaves), np.int64)
    stack, gaps = np.empty(64, np.int64), np.empty(64)
    energy = 0.0
    for n in range(len(points)):
        # Search depth first, nearer child first, so that the bound tightens early.
        lowest, count, depth = np.inf, 0, 1
        stack[0], gaps[0] = 1, 0.0
        while depth:
            depth -= 1
            node = stack[depth]
            if gaps[depth] > lowest + margin or gaps[depth] == np.inf:
                continue
            if node >= slots:
                found[count] = node - slots
                lowest = min(lowest, _leaf_costs(points, n, leaves, node - slots, costs, count))
                count += 1
                continue
            left, right = _gap(points, n, boxes, 2 * node), _gap(points, n, boxes, 2 * node + 1)
            near = 2 * node + (right < left)
            stack[depth], gaps[depth] = near ^ 1, max(left, right)
            stack[depth + 1], gaps[depth + 1] = near, min(left, right)
            depth += 2
        total = soften(costs[: count * LEAF], lowest, sigma)
        energy += weights[n] * (0.5 * lowest / sigma - sigma * np.log(total))
        for d in range(dimension + 1):
            factor = weights[n] / total * (points[n, d] if d < dimension else 1.0)
            for k in range(count):
                _add_leaf(costs, k, factor, table, found[k], d)
    return energy


@kernel(fastmath={"contract"}, inline=True, allocates=False)
def _gap(points: Floats, n: int, boxes: Floats, node: int) -> float:
    gap = 0.0
    for d in range(points.shape[1]):
        gap += max(boxes[node, 0, d] - points[n, d], points[n, d] - boxes[node, 1, d], 0.0) ** 2
    return gap


@kernel(fastmath=REORDER, inline=True, allocates=False)
def _leaf_costs(points: Floats, n: int, leaves: Floats, leaf: int, out: Floats, slot: int) -> float:
    dimension = points.shape[1]
    costs = out[slot * LEAF : (slot + 1) * LEAF]
    for lane in range(LEAF):
        costs[lane] = leaves[leaf, dimension, lane]
    for d in range(dimension):
        value = points[n, d]
        for lane in range(LEAF):
            costs[lane] += (value - leaves[leaf, d, lane]) ** 2
    return least(costs)


@kernel(fastmath={"contract"}, inline=True, allocates=False)
def _add_leaf(
    gaussians: Floats, slot: int, factor: float, table: Floats, leaf: int, d: int
) -> None:
    source = gaussians[slot * LEAF :]
    for lane in range(LEAF):
        table[leaf, d, lane] += factor * source[lane]


@kernel()
def _scatter(part: Floats, order: Ints, table: Floats) -> None:
    for place in range(len(order)):
        for d in range(len(table)):
            table[d, order[place]] += part[place // LEAF, d, place % LEAF]
