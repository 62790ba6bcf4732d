"""Annealing a ring, a chain or several rings onto the cities, growing them as sigma falls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from elastinet._base.threads import serial_blas
from elastinet._base.types import Floats, Ints
from elastinet.annealing.loop import anneal
from elastinet.nets import Net
from elastinet.stencils import BaseStencil, central, forward

# The pull along a strand, beta times its spacing, in units of one city's pull at a distance sigma.
_LINE_TENSION = 0.7
_SPACING = 0.35  # between centroids, in sigmas, until there are this many for each city:
_CENTROIDS_PER_CITY = 2.5
_FEWEST_CENTROIDS = 24
_COOLING = 0.99
_STEPS_PER_GROWTH = 10
_FINAL_SIGMA = 0.2  # of the median distance to the nearest city
_JITTER = 1e-3
# Only the order of the cities is read from the net, so faint responsibilities can go.
_NEGLECT = 1e-2
# Another stencil is scaled to cost what a first difference does at this frequency.
_TYPICAL_FREQUENCY = 1 / 16


@dataclass(frozen=True)
class Rigging:
    """The net's topology. ``first`` and ``last`` are where each strand's ends are anchored."""

    strands: int
    closed: bool
    first: Floats | None
    last: Floats | None
    stencil: BaseStencil
    interleaved: bool

    def net(self, length: int) -> Net:
        """The net whose strands have ``length`` centroids each."""
        count, stencil = (2, central(1)) if self.interleaved else (1, self.stencil)
        net = Net.grid(count * length, stencil, self.closed, normalise=False, allow_sawtooth=True)
        for rows, position in ((np.arange(count), self.first), (np.array([-1]), self.last)):
            if position is not None:
                net = net.anchored(rows, np.tile(position, (len(rows), 1)))
        return net if self.strands == count else Net.union([net] * self.strands)

    @property
    def gain(self) -> float:
        """The factor on beta that gives each strand the tension of a first difference."""
        if self.interleaved:
            return 4.0
        power = float(self.stencil.power(_TYPICAL_FREQUENCY)) or float(self.stencil.squared_modulus)
        return float(forward(1).power(_TYPICAL_FREQUENCY)) / power


@serial_blas()
def unfold(
    cities: Floats,
    rigging: Rigging,
    seed: int,
    watch: Callable[[Floats, int, int], object],
) -> Floats:
    """Return the final strands, K x L x D. ``watch`` gets them after each stage, and its number."""
    distinct = np.unique(cities, axis=0)
    tree = KDTree(distinct)
    points = distinct[tree.indices]  # near points together, whatever the order that they came in
    scale = np.linalg.norm(points - points.mean(axis=0), 2) / np.sqrt(len(points))
    strands = _first_strands(points, rigging)
    if len(points) < 2:
        return strands
    stop = _FINAL_SIGMA * np.median(tree.query(distinct, [2])[0])
    start = scale * (0.8 if rigging.strands == 1 else 0.4)
    stages = max(
        1, int(np.log(np.clip(stop / start, 1e-9, 1)) / np.log(_COOLING) / _STEPS_PER_GROWTH) + 1
    )
    most = _FEWEST_CENTROIDS + _CENTROIDS_PER_CITY * len(points) / rigging.strands
    reach = getattr(rigging.stencil, "coefficients", np.zeros(1)).size
    net, rng = None, np.random.default_rng(seed)
    for stage in range(stages):
        sigmas = start * _COOLING ** (stage * _STEPS_PER_GROWTH + np.arange(_STEPS_PER_GROWTH))
        extent = np.linalg.norm(np.diff(strands, axis=1), axis=2).sum(axis=1).mean()
        length = int(max(strands.shape[1], reach, min(extent / (_SPACING * sigmas[0]), most)))
        if net is None or length > strands.shape[1]:
            strands, net = _resampled(strands, length, rigging.closed), rigging.net(length)
        rows = strands.swapaxes(0, 1) if rigging.interleaved else strands
        run = anneal(
            points,
            net,
            init=rows.reshape(net.size, -1),
            sigmas=sigmas,
            # A collapsed strand counts as one sigma in radius, which keeps beta finite.
            beta=rigging.gain * _LINE_TENSION * length / (extent + 2 * np.pi * sigmas[0]),
            jitter=_JITTER,
            neglect=_NEGLECT,
            seed=int(rng.integers(2**31)),
        )
        rows = run.centroids.reshape(rows.shape)
        strands = rows.swapaxes(0, 1) if rigging.interleaved else rows
        watch(strands, stage + 1, stages)
    return strands


def read_routes(cities: Floats, strands: Floats, *, closed: bool) -> list[Ints]:
    """Give each city to its nearest centroid, and order those of a strand along it.

    If there are cities enough, a strand that wins none takes the nearest that can be spared.
    """
    count, length, dimension = strands.shape
    centroids = strands.reshape(-1, dimension)
    nearest = KDTree(centroids).query(cities)[1]
    for strand in np.setdiff1d(np.arange(count), nearest // length) if len(cities) >= count else ():
        gaps, places = KDTree(strands[strand]).query(cities)
        spare = np.flatnonzero(np.bincount(nearest // length)[nearest // length] > 1)
        city = spare[gaps[spare].argmin()]
        nearest[city] = strand * length + places[city]
    tangents = (
        np.roll(strands, -1, 1) - np.roll(strands, 1, 1) if closed else np.gradient(strands, axis=1)
    )
    along = ((cities - centroids[nearest]) * tangents.reshape(-1, dimension)[nearest]).sum(axis=1)
    order = np.lexsort((along, nearest))
    return np.split(order, np.searchsorted(nearest[order], length * np.arange(1, count)))


def _first_strands(points: Floats, rigging: Rigging) -> Floats:
    """A line along the first principal axis, or a small loop in each of equal sectors of cities."""
    centre = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - centre, full_matrices=False)
    plane = np.eye(2, len(axes)) @ axes
    radius = 0.3 * spreads[0] / np.sqrt(len(points))
    if not rigging.closed:
        ends = [centre - radius * plane[0], centre + radius * plane[0]]
        given = (rigging.first, rigging.last)
        if rigging.first is not None and (rigging.first - centre) @ plane[0] > 0:
            ends.reverse()
        first, last = (end if held is None else held for end, held in zip(ends, given, strict=True))
        return np.linspace(first, last, _FEWEST_CENTROIDS)[None]
    hub = centre if rigging.first is None else rigging.first
    turn = np.linspace(0, 2 * np.pi, _FEWEST_CENTROIDS, endpoint=False)[:, None]
    loop = radius * (np.cos(turn) * plane[0] + np.sin(turn) * plane[1]) / rigging.strands
    middles = np.array(
        [points[rows].mean(axis=0) for rows in _sectors((points - hub) @ plane.T, rigging.strands)]
    )
    if rigging.first is None:
        return middles[:, None] + loop
    return hub + (middles - hub)[:, None] * np.sin(turn / 2) + loop * np.sin(turn / 2)


def _sectors(offsets: Floats, count: int) -> Sequence[Ints]:
    """Equal shares of the rows by angle, starting from the widest gap. None is empty."""
    angles = np.arctan2(offsets[:, 1], offsets[:, 0])
    order = np.argsort(angles)
    gaps = np.diff(angles[order], prepend=angles[order[-1]] - 2 * np.pi)
    return np.array_split(np.resize(np.roll(order, -gaps.argmax()), max(count, len(order))), count)


def _resampled(strands: Floats, length: int, closed: bool) -> Floats:
    """Interpolate by index, which keeps the centroids dense where the cities have drawn them."""
    size = strands.shape[1]
    places = np.linspace(0, size if closed else size - 1, length, endpoint=not closed)
    low = places.astype(int)
    share = (places - low)[:, None]
    return (1 - share) * strands[:, low] + share * strands[:, (low + 1) % size]
