"""Values in a recorded map that are probably no measurements: codes, strays and filling."""

import numpy as np

from elastinet._base.arguments import argument
from elastinet._base.types import Bools
from elastinet.cortex.measures.maps import ORIENTATION
from elastinet.files.maps.nesting import Array

# One value that fills this share of a map, and half of its rim, is probably not cortex.
_FILL_SHARE = 0.05
# A map with no more levels than this has large areas of one value by nature.
_FEW_LEVELS = 36
# A pixel is a stray if it is further from the median than this many widths of the map's bulk.
_STRAY_WIDTHS = 5
# Programs that avoid NaN write such a number where a pixel has no value.
_MISSING_CODES = (-1, *(sign * (10**digits - 1) for digits in range(2, 7) for sign in (-1, 1)))


def missing_code(values: Array, role: str) -> int | None:
    """The usual code for a missing value that a map holds, if it cannot be a measurement."""
    if np.iscomplexobj(values):
        return None
    levels = np.unique(values).astype(float)
    if len(levels) <= _FEW_LEVELS:
        return None
    for code, others in ((levels[0], levels[1:]), (levels[-1], levels[:-1])):
        if code not in _MISSING_CODES:
            continue
        if code == -1:
            # For any feature but an angle, -1 is a likely end of the scale.
            is_apart = role in (ORIENTATION, "direction") and others[0] >= 0
        else:
            is_apart = np.abs(others - code).min() > np.ptp(others)
        if is_apart:
            return int(code)
    return None


def note_strays(values: Array, label: str, notes: list[str]) -> None:
    """A camera's few hot or dead pixels can hold more power than the whole map."""
    sizes = np.abs(values) if np.iscomplexobj(values) else values.astype(float)
    if len(np.unique(sizes)) <= _FEW_LEVELS:
        return
    low, high = np.percentile(sizes, [1, 99])
    # A complex map's bulk is a disc round zero, even if its modulus hardly varies.
    width = 2 * high if np.iscomplexobj(values) else high - low
    strays = np.abs(sizes - np.median(sizes)) > _STRAY_WIDTHS * width
    if width > 0 and strays.any():
        notes.append(
            f"Warning: {strays.sum():,} pixel(s) of {label} lie far beyond the rest, "
            f"which are mostly from {low:.4g} to {high:.4g}. They sway the spacing; if they "
            f"are faulty, set them to NaN or leave them out with {argument('mask')}."
        )


def note_filling(values: Array, present: Bools, label: str, notes: list[str]) -> None:
    """Zeros round a map would count as cortex, and lower its density of pinwheels."""
    levels, counts = np.unique(values[present], return_counts=True)
    if len(levels) <= _FEW_LEVELS or counts.max() < _FILL_SHARE * counts.sum():
        return
    filling = levels[counts.argmax()]
    rim = np.ones(present.shape, bool)
    rim[(slice(1, -1),) * rim.ndim] = False
    if (present & (values == filling))[rim].mean() >= 0.5:
        notes.append(
            f"Warning: {counts.max() / counts.sum():.0%} of {label}, with most of its "
            f"rim, is exactly {np.real_if_close(filling):.4g}. That area is measured as "
            f"cortex; if it is not, give {argument('mask')}."
        )
