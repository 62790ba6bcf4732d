"""How two maps' gradients relate."""

from collections.abc import Sequence

import numpy as np

from elastinet._base.types import Floats
from elastinet.cortex.measures.maps import Field, shifted


def map_gradient(field: Field, periodic: Sequence[bool]) -> Floats:
    """Central differences along each axis, of the phase if the map is complex; NaN at edges."""
    parts = []
    for axis in range(field.ndim):
        behind, ahead = (shifted(field, axis, step, periodic) for step in (-1, 1))
        if np.iscomplexobj(field):
            parts.append((np.angle(ahead * field.conj()) + np.angle(field * behind.conj())) / 2)
        else:
            parts.append((ahead - behind) / 2 + 0 * field)
    return np.array(parts)


def crossing_angles(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Degrees between two 2-D maps' contours, and the product of their gradients as weights."""
    cross, dot = first[0] * second[1] - first[1] * second[0], (first * second).sum(axis=0)
    known = np.isfinite(dot)
    cross, dot = np.abs(cross[known]), np.abs(dot[known])
    return np.degrees(np.arctan2(cross, dot)), np.hypot(cross, dot)


def gradient_correlation(first: Floats, second: Floats) -> float | None:
    """Pearson's correlation between the lengths of two gradients; None if either is constant."""
    lengths = np.array([np.linalg.norm(first, axis=0), np.linalg.norm(second, axis=0)])
    known = lengths[:, np.isfinite(lengths).all(axis=0)]
    if known.shape[1] < 3 or (known.std(axis=1) <= 1e-9 * known.mean(axis=1)).any():
        return None
    return float(np.corrcoef(known)[0, 1])
