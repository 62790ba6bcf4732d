"""Distances between cities: Euclidean, TSPLIB's rounded kinds, or from a matrix."""

import math

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints

METRICS = ("EUCLIDEAN", "EUC", "CEIL", "ATT", "MAN", "MAX", "GEO", "SPHERE", "EXPLICIT")
_EUCLIDEAN, _EUC, _CEIL, _ATT, _MAN, _MAX, _GEO, _SPHERE, _EXPLICIT = range(len(METRICS))
_TSPLIB_RADIUS, _MEAN_RADIUS = 6378.388, 6371.0088  # of the Earth, in kilometres


@kernel(inline=True, allocates=False)
def distance(metric: int, data: Floats, i: int, j: int) -> float:
    """``data`` has a row for each city: coordinates, radians on the globe, or its distances."""
    if metric > _ATT:
        return _unusual(metric, data, i, j)
    squared = 0.0
    for d in range(data.shape[1]):
        squared += (data[i, d] - data[j, d]) ** 2
    if metric == _ATT:
        return np.ceil(math.sqrt(squared / 10))
    length = math.sqrt(squared)
    return (
        length
        if metric == _EUCLIDEAN
        else np.floor(length + 0.5)
        if metric == _EUC
        else np.ceil(length)
    )


@kernel(allocates=False)
def _unusual(metric: int, data: Floats, i: int, j: int) -> float:
    if i == j:
        return 0.0
    if metric == _EXPLICIT:
        return data[i, j]
    if metric == _GEO:
        across = math.cos(data[i, 1] - data[j, 1])
        apart, summed = math.cos(data[i, 0] - data[j, 0]), math.cos(data[i, 0] + data[j, 0])
        cosine = min(1.0, max(-1.0, 0.5 * ((1 + across) * apart - (1 - across) * summed)))
        return np.floor(_TSPLIB_RADIUS * math.acos(cosine) + 1)
    if metric == _SPHERE:
        north, east = (
            math.sin((data[i, 0] - data[j, 0]) / 2),
            math.sin((data[i, 1] - data[j, 1]) / 2),
        )
        haversine = north**2 + math.cos(data[i, 0]) * math.cos(data[j, 0]) * east**2
        return 2 * _MEAN_RADIUS * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))
    length = 0.0
    for d in range(data.shape[1]):
        gap = abs(data[i, d] - data[j, d])
        length = length + gap if metric == _MAN else max(length, gap)
    return np.floor(length + 0.5)


@kernel()
def distances(metric: int, data: Floats, starts: Ints, ends: Ints) -> Floats:
    """The distance from each of ``starts`` to the matching one of ``ends``."""
    lengths = np.empty(len(starts))
    for k in range(len(starts)):
        lengths[k] = distance(metric, data, starts[k], ends[k])
    return lengths


def geographic_radians(coordinates: Floats) -> Floats:
    """TSPLIB's DDD.MM latitudes and longitudes, with the value of pi that its optima assume."""
    degrees = np.trunc(coordinates)
    return 3.141592 * (degrees + 5 * (coordinates - degrees) / 3) / 180
