"""Resampling a hexagonal sheet onto square pixels, on which every measure is defined."""

import math
from collections.abc import Sequence

import numpy as np

from elastinet._base.types import Floats
from elastinet.cortex.measures.pixels import interpolated

#: The distance between a honeycomb's rows, where that between neighbours is one.
ROW_PITCH = math.sqrt(0.75)


def on_square_pixels(values: Floats, periodic: Sequence[bool]) -> Floats:
    """Interpolate a honeycomb's values at pixels as far apart as its neighbours are.

    ``values`` is rows x columns x D, with the odd rows lying half a column further on. A pixel
    that draws on a NaN is NaN.
    """
    rows, columns = values.shape[:2]
    wraps_rows, wraps_columns = periodic

    # Pixels lie a quarter of a column from the centroids of odd and even rows alike. Lining them
    # up with the even rows would blur only the odd ones, and rule the map with stripes.
    places = np.arange(columns if wraps_columns else max(columns - 1, 2)) + 0.75
    aligned = np.empty((rows, len(places), values.shape[2]))
    aligned[0::2] = interpolated(values[0::2], places, 1, wraps=wraps_columns)
    aligned[1::2] = interpolated(values[1::2], places - 0.5, 1, wraps=wraps_columns)

    if wraps_rows:
        # A whole number of pixels must go round, which stretches the map by under half a pixel.
        places = np.linspace(0, rows, round(rows * ROW_PITCH), endpoint=False)
    else:
        count = math.floor((rows - 1) * ROW_PITCH) + 1
        places = np.arange(max(count, 2)) / ROW_PITCH
    return interpolated(aligned, places, 0, wraps=wraps_rows)
