"""The net of a routing problem: a strand of centroids for each salesman, as a ring or a chain.

Strands are held as a (K, L, D) array: K strands, of L centroids each, in D dimensions.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from elastinet._base.types import Floats, Ints
from elastinet.nets import Net
from elastinet.stencils import BaseStencil, central, forward

#: A strand starts with this many centroids, which is enough for a smooth loop.
FEWEST_CENTROIDS = 24
# The first strands reach this share of the cities' spread, so that they grow outwards.
_FIRST_RADIUS = 0.3
# Another stencil is scaled to cost what a first difference does at this frequency, in cycles per
# centroid. At about three centroids to a sigma, it is that of the bends that are just forming.
_TYPICAL_FREQUENCY = 1 / 16


@dataclass(frozen=True, kw_only=True)
class Topology:
    """How the strands are tied.

    ``first`` and ``last`` are the points, if any, at which the ends of every strand are anchored.
    Two ``interleaved`` strands are the even and odd centroids of one central-difference ring.
    """

    strands: int
    closed: bool
    first: Floats | None
    last: Floats | None
    stencil: BaseStencil
    interleaved: bool

    def net(self, length: int) -> Net:
        """The net whose strands have ``length`` centroids each."""
        if self.interleaved:
            return self._anchored_grid(central(1), length, strands=2)
        strand = self._anchored_grid(self.stencil, length, strands=1)
        if self.strands == 1:
            return strand
        return Net.union([strand] * self.strands)

    def _anchored_grid(self, stencil: BaseStencil, length: int, strands: int) -> Net:
        net = Net.grid(strands * length, stencil, self.closed, normalise=False, allow_sawtooth=True)
        if self.first is not None:
            net = net.anchored(np.arange(strands), np.tile(self.first, (strands, 1)))
        if self.last is not None:
            net = net.anchored(np.array([-1]), self.last[None])
        return net

    @property
    def beta_factor(self) -> float:
        """The factor on beta that gives each strand the tension of a first difference."""
        if self.interleaved:
            return 4.0  # along a strand, the central difference is half of a first difference
        power = float(self.stencil.power(_TYPICAL_FREQUENCY))
        if power == 0:
            power = float(self.stencil.squared_modulus)
        return float(forward(1).power(_TYPICAL_FREQUENCY)) / power

    def as_centroids(self, strands: Floats) -> Floats:
        """The strands as rows in the net's order."""
        if self.interleaved:
            strands = strands.swapaxes(0, 1)
        return strands.reshape(-1, strands.shape[2])

    def as_strands(self, centroids: Floats) -> Floats:
        """The inverse of :meth:`as_centroids`."""
        dimensions = centroids.shape[1]
        if self.interleaved:
            return centroids.reshape(-1, self.strands, dimensions).swapaxes(0, 1)
        return centroids.reshape(self.strands, -1, dimensions)


def first_strands(points: Floats, topology: Topology) -> Floats:
    """Where annealing starts: small strands in the plane in which the cities spread most."""
    centre = points.mean(axis=0)
    _, singular_values, axes = np.linalg.svd(points - centre, full_matrices=False)
    plane = np.eye(2, len(axes)) @ axes  # for cities on a line, the second axis is zero
    radius = _FIRST_RADIUS * singular_values[0] / np.sqrt(len(points))
    if topology.closed:
        return _first_loops(points, plane, radius, topology)
    return _first_chain(centre, plane[0], radius, topology)


def _first_chain(centre: Floats, axis: Floats, radius: float, topology: Topology) -> Floats:
    """A straight line along the ``axis``, but for the ends that are anchored."""
    first = centre - radius * axis
    last = centre + radius * axis
    if topology.first is not None:
        if (topology.first - centre) @ axis > 0:
            last = first  # the free end points away from the anchored one
        first = topology.first
    if topology.last is not None:
        last = topology.last
    return np.linspace(first, last, FEWEST_CENTROIDS)[None]


def _first_loops(points: Floats, plane: Floats, radius: float, topology: Topology) -> Floats:
    """A small loop in each of equal sectors of the cities; from a depot, a petal into each."""
    depot = topology.first
    hub = points.mean(axis=0) if depot is None else depot
    angles = np.linspace(0, 2 * np.pi, FEWEST_CENTROIDS, endpoint=False)[:, None]
    loop = radius * (np.cos(angles) * plane[0] + np.sin(angles) * plane[1]) / topology.strands
    sectors = _sectors((points - hub) @ plane.T, topology.strands)
    middles = np.array([points[rows].mean(axis=0) for rows in sectors])
    if depot is None:
        return middles[:, None] + loop
    outwards = np.sin(angles / 2)  # 0 at the depot, and 1 half-way round
    return depot + (middles - depot)[:, None] * outwards + loop * outwards


def _sectors(offsets: Floats, count: int) -> list[Ints]:
    """Equal shares of the rows by angle, starting from the widest gap. None is empty."""
    angles = np.arctan2(offsets[:, 1], offsets[:, 0])
    order = np.argsort(angles)
    gaps = np.diff(angles[order], prepend=angles[order[-1]] - 2 * np.pi)
    order = np.roll(order, -gaps.argmax())
    if len(order) < count:
        order = np.resize(order, count)  # which repeats rows
    return np.array_split(order, count)


def resampled(strands: Floats, length: int, closed: bool) -> Floats:
    """Strands of ``length`` centroids along the same paths.

    Interpolating by index, not by distance, keeps centroids dense where cities have drawn them.
    """
    size = strands.shape[1]
    if closed:
        places = np.linspace(0, size, length, endpoint=False)
    else:
        places = np.linspace(0, size - 1, length)
    before = places.astype(int)
    share = (places - before)[:, None]
    return (1 - share) * strands[:, before] + share * strands[:, (before + 1) % size]


def read_routes(cities: Floats, strands: Floats, *, closed: bool) -> list[Ints]:
    """Give each city to its nearest centroid, and order the cities of each strand along it."""
    count, length, dimensions = strands.shape
    centroids = strands.reshape(-1, dimensions)
    _, nearest = KDTree(centroids).query(cities)
    if len(cities) >= count:
        _give_every_strand_a_city(nearest, cities, strands)

    # Cities that share a centroid are ordered by how far they lie along the strand's tangent.
    if closed:
        tangents = np.roll(strands, -1, axis=1) - np.roll(strands, 1, axis=1)
    else:
        tangents = np.asarray(np.gradient(strands, axis=1))
    tangents = tangents.reshape(-1, dimensions)
    along = ((cities - centroids[nearest]) * tangents[nearest]).sum(axis=1)
    order = np.lexsort((along, nearest))
    strand_starts = np.searchsorted(nearest[order], length * np.arange(1, count))
    return np.split(order, strand_starts)


def _give_every_strand_a_city(nearest: Ints, cities: Floats, strands: Floats) -> None:
    """Change ``nearest``, so that a strand that won no city has the closest that can be spared."""
    count, length, _ = strands.shape
    for strand in np.setdiff1d(np.arange(count), nearest // length):
        owners = nearest // length
        spare = np.flatnonzero(np.bincount(owners)[owners] > 1)
        gaps, places = KDTree(strands[strand]).query(cities)
        city = spare[gaps[spare].argmin()]
        nearest[city] = strand * length + places[city]
