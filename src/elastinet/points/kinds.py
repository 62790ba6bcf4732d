"""The kinds of points that a user may give, and the source that serves each."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import real_array
from elastinet.points.dask_graphs import DaskCollection, is_dask
from elastinet.points.dask_source import DaskSource
from elastinet.points.sets import Chunked, ProductSet
from elastinet.points.sources import LocalSource, ProductSource, Source, require_points_shape

#: N points in D dimensions, in any form that the engine takes.
Points: TypeAlias = ArrayLike | ProductSet | Chunked | DaskCollection
#: A weight for each of N points.
Weights: TypeAlias = ArrayLike | DaskCollection


def as_source(points: Points | Source) -> Source:
    """Wrap a user's points. Their values are checked by :func:`survey`."""
    if isinstance(points, Source):
        return points
    if is_dask(points):
        return DaskSource.of(points)
    # An array is converted a chunk at a time, since it may be mapped from a large file.
    if not isinstance(points, np.ndarray | ProductSet | Chunked):
        points = real_array(points, "points")
    require_points_shape(points.shape)
    if isinstance(points, ProductSet):
        return ProductSource(points)
    return LocalSource(points)
