"""How two maps' contours and gradients relate."""

from collections.abc import Sequence

import numpy as np

from elastinet._base.types import Floats
from elastinet.cortex.measures.pixels import Field, shifted

# A difference that is smaller than this share of the whole is only rounding.
_ROUNDING = 1e-9


def map_gradient(field: Field, periodic: Sequence[bool]) -> Floats:
    """Central differences along each axis, of the phase if the map is complex; NaN at edges."""
    parts = []
    for axis in range(field.ndim):
        behind = shifted(field, axis, -1, periodic)
        ahead = shifted(field, axis, 1, periodic)
        if np.iscomplexobj(field):
            # Two single steps, since a double one could turn by more than half a circle.
            change = np.angle(ahead * field.conj()) + np.angle(field * behind.conj())
        else:
            change = np.where(np.isnan(field), np.nan, ahead - behind)
        parts.append(change / 2)
    return np.array(parts)


def crossing_angles(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Degrees from 0 to 90 between two 2-D gradients, and the products of their lengths.

    The gradients have their two components first. Places where either is unknown are left out.
    """
    cross = first[0] * second[1] - first[1] * second[0]
    dot = (first * second).sum(axis=0)
    known = np.isfinite(dot)
    angles = np.arctan2(np.abs(cross[known]), np.abs(dot[known]))
    return np.degrees(angles), np.hypot(cross[known], dot[known])


def intersection_weights(angles: Floats, steepness: Floats) -> Floats | None:
    """How often two maps' contours intersect at each pixel, given :func:`crossing_angles`.

    Evenly spaced contours of both maps make a mesh of parallelograms, with one intersection each.
    Their number in a pixel is in proportion to the cross product of the gradients. So this counts
    the intersections of all contours, without the chance of which few are drawn. None if the
    contours never meet.
    """
    weights = steepness * np.sin(np.radians(angles))
    if weights.sum() <= _ROUNDING * steepness.sum():
        return None
    return weights


def gradient_correlation(first: Floats, second: Floats) -> float | None:
    """Pearson's correlation between the lengths of two gradients; None if either is constant."""
    lengths = np.array([np.linalg.norm(first, axis=0), np.linalg.norm(second, axis=0)])
    known = lengths[:, np.isfinite(lengths).all(axis=0)]
    if known.shape[1] < 3 or (known.std(axis=1) <= _ROUNDING * known.mean(axis=1)).any():
        return None
    return float(np.corrcoef(known)[0, 1])
