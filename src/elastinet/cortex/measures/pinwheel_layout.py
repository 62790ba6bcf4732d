"""How pinwheels are laid out: among themselves, allowing for edges, and in the eyes' columns."""

import math

import numpy as np

from elastinet._base.types import Floats, Ints
from elastinet.cortex.measures.pinwheels import Pinwheels, nearest_neighbours
from elastinet.cortex.measures.pixels import cell_corners, shifted, tree_of

EYE_BINS = 5
# If the map is too small to tell more than this share of the distances, their mean is unknown.
_MOST_UNKNOWN = 0.25
# The areas, in squared spacings, of the discs in which pinwheels are counted.
_DISC_AREAS = 2.0 ** np.arange(-1, 7)
# Discs larger than this share of the map overlap so much that their counts hardly differ.
_LARGEST_DISC = 0.125
# Discs are centred on a grid of about this many points.
_DISC_CENTRES = 4096
# Ties in dominance can make the groups unequal. Beyond this factor, a fifth is no guide to chance.
_MOST_UNEQUAL = 1.5


def edge_distances(pinwheels: Pinwheels, points: Floats) -> Floats:
    """How far each point is from the edge of the area searched; infinite if that has no edge."""
    searched = pinwheels.searched.astype(float)
    rim = []
    for axis, direction in enumerate(np.eye(2)):
        for step in (-1, 1):
            has_neighbour = shifted(searched, axis, step, pinwheels.periodic) == 1
            centres = np.argwhere(pinwheels.searched & ~has_neighbour) + 0.5
            rim.append(centres + step * direction / 2)
    return tree_of(np.concatenate(rim), searched.shape, pinwheels.periodic).query(points)[0]


def corrected_neighbour_distance(pinwheels: Pinwheels, sign: int) -> float | None:
    """The mean distance to the nearest pinwheel, as it would be on a map with no edge.

    A pinwheel that is nearer to the edge than to any neighbour may have a nearer one outside: all
    that is known is that its distance exceeds that to the edge. This is the censoring of survival
    analysis, so the mean is the area under the Kaplan-Meier curve. None if too little is known.
    """
    to_neighbour = nearest_neighbours(pinwheels, sign)
    if not np.isfinite(to_neighbour).any():
        return None
    to_edge = edge_distances(pinwheels, pinwheels.positions)
    known_clear = np.minimum(to_neighbour, to_edge)
    order = np.argsort(known_clear)
    met_neighbour = (to_neighbour < to_edge)[order]

    still_looking = np.arange(len(order), 0, -1)
    survival = np.cumprod(1 - met_neighbour / still_looking)
    if survival[-1] > _MOST_UNKNOWN or not np.isfinite(known_clear).all():
        return None
    intervals = np.diff(known_clear[order], prepend=0)
    return float(intervals[0] + intervals[1:] @ survival[:-1])


def density_deviations(pinwheels: Pinwheels, spacing: float) -> tuple[Floats, Floats]:
    """Areas, and the standard deviation of pinwheel density among discs of each area.

    Areas are in squared spacings, and densities are per squared spacing. Only discs that lie wholly
    inside the map are counted, and areas too large for the map are left out.
    """
    searched = pinwheels.searched
    whole_area = searched.sum()
    stride = math.ceil(math.sqrt(whole_area / _DISC_CENTRES))
    centres = stride * np.argwhere(searched[::stride, ::stride]) + 0.5
    room = edge_distances(pinwheels, centres)
    # On a sheet that wraps round, a disc must not meet itself.
    room = np.minimum(room, min(searched.shape) / 2)
    tree = tree_of(pinwheels.positions, searched.shape, pinwheels.periodic)

    areas = []
    deviations = []
    for area in _DISC_AREAS[_DISC_AREAS * spacing**2 <= _LARGEST_DISC * whole_area]:
        radius = spacing * math.sqrt(area / math.pi)
        fitting = centres[room >= radius]
        # The centres must range over a disc's own area, or all the discs are much the same one.
        if len(fitting) * stride**2 >= area * spacing**2 and len(fitting) > 1:
            counts = tree.query_ball_point(fitting, radius, return_length=True)
            areas.append(area)
            deviations.append(counts.std() / area)
    return np.array(areas), np.array(deviations)


def variability_law(
    areas: Floats, deviations: Floats, density: float
) -> tuple[float, float] | None:
    """The c and gamma that best fit deviation = c (density / area)^gamma; None for too few areas.

    Points scattered independently have c = 1 and gamma = 0.5.
    """
    usable = deviations > 0
    if usable.sum() < 3:
        return None
    exponent, intercept = np.polyfit(np.log(density / areas[usable]), np.log(deviations[usable]), 1)
    return math.exp(intercept), float(exponent)


def eye_bin_counts(pinwheels: Pinwheels, dominance: Floats) -> list[int] | None:
    """The pinwheels in each of five equal areas, from the centres of eye columns to their borders.

    Each eye's pixels are split into five groups by the strength of their dominance, and a pinwheel
    belongs to the group of its nearest pixel. None if ties prevent equal groups, as in a map that
    holds only two values.
    """
    groups: Ints = np.full(dominance.shape, -1)
    for eye in (dominance <= 0, dominance > 0):
        if eye.any():
            weakness = -np.abs(dominance[eye])
            limits = np.quantile(weakness, np.arange(1, EYE_BINS) / EYE_BINS)
            groups[eye] = np.searchsorted(limits, weakness)
    sizes = np.bincount(groups[groups >= 0], minlength=EYE_BINS)
    if sizes.max() > _MOST_UNEQUAL * sizes.mean():
        return None
    rows, columns = (np.rint(pinwheels.positions).astype(int) % dominance.shape).T
    return np.bincount(groups[rows, columns], minlength=EYE_BINS).tolist()


def shares_on_border(pinwheels: Pinwheels, dominance: Floats) -> tuple[float, float]:
    """The share of pinwheels whose cell a border between the eyes crosses, and of all cells."""
    right_eye = cell_corners(dominance, pinwheels.periodic) > 0
    crossed = np.asarray(right_eye.any(axis=0) & ~right_eye.all(axis=0))
    rows, columns = pinwheels.cells.T
    return float(crossed[rows, columns].mean()), float(crossed[pinwheels.searched].mean())
