"""Distances between cities: straight lines, great circles, TSPLIB's rounded kinds, or a matrix."""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from elastinet._base.compiled import kernel
from elastinet._base.types import Floats, Ints

#: The ways of measuring between coordinates that a user may ask for.
CoordinateMetric: TypeAlias = Literal[
    "EUCLIDEAN", "EUC", "CEIL", "ATT", "MAN", "MAX", "GEO", "SPHERE"
]
#: Those, a matrix of distances, and the unrounded forms of "MAN" and "MAX".
Metric: TypeAlias = Literal[CoordinateMetric, "EXPLICIT", "MANHATTAN", "CHEBYSHEV"]

#: A kernel knows a metric by its place here. The straight-line kinds come first.
METRICS: tuple[Metric, ...] = get_args(Metric)
_EUCLIDEAN = METRICS.index("EUCLIDEAN")
_EUC = METRICS.index("EUC")
_ATT = METRICS.index("ATT")
_MAN = METRICS.index("MAN")
_MAX = METRICS.index("MAX")
_GEO = METRICS.index("GEO")
_SPHERE = METRICS.index("SPHERE")
_EXPLICIT = METRICS.index("EXPLICIT")
_MANHATTAN = METRICS.index("MANHATTAN")

#: TSPLIB's "ATT" divides the squared distance by this.
ATT_DIVISOR = 10
# The Earth's radius in kilometres: its mean, and the value that TSPLIB's optima assume.
_MEAN_RADIUS = 6371.0088
_TSPLIB_RADIUS = 6378.388
_TSPLIB_PI = 3.141592


@kernel(inline=True, allocates=False)
def distance(metric: int, data: Floats, i: int, j: int) -> float:
    """The distance between two cities.

    ``data`` has a row for each city: its coordinates, its latitude and longitude in radians, or
    its distances. Only the straight-line kinds are inlined, which keeps the searches' loops small.
    """
    if metric > _ATT:
        return _other_distance(metric, data, i, j)
    squared = 0.0
    for axis in range(data.shape[1]):
        squared += (data[i, axis] - data[j, axis]) ** 2
    if metric == _ATT:
        return np.ceil(math.sqrt(squared / ATT_DIVISOR))
    length = math.sqrt(squared)
    if metric == _EUCLIDEAN:
        return length
    if metric == _EUC:
        return np.floor(length + 0.5)
    return np.ceil(length)


@kernel(allocates=False)
def _other_distance(metric: int, data: Floats, i: int, j: int) -> float:
    if i == j:
        return 0.0
    if metric == _EXPLICIT:
        return data[i, j]
    if metric == _GEO:
        return _tsplib_great_circle(data, i, j)
    if metric == _SPHERE:
        return _great_circle(data, i, j)
    length = 0.0
    for axis in range(data.shape[1]):
        gap = abs(data[i, axis] - data[j, axis])
        if metric in (_MAN, _MANHATTAN):
            length += gap
        else:
            length = max(length, gap)
    if metric in (_MAN, _MAX):
        return np.floor(length + 0.5)
    return length


@kernel(inline=True, allocates=False)
def _great_circle(data: Floats, i: int, j: int) -> float:
    """Kilometres by the haversine formula, which keeps its digits for near cities."""
    north = math.sin((data[i, 0] - data[j, 0]) / 2)
    east = math.sin((data[i, 1] - data[j, 1]) / 2)
    haversine = north**2 + math.cos(data[i, 0]) * math.cos(data[j, 0]) * east**2
    haversine = min(max(haversine, 0.0), 1.0)
    return 2 * _MEAN_RADIUS * math.asin(math.sqrt(haversine))


@kernel(inline=True, allocates=False)
def _tsplib_great_circle(data: Floats, i: int, j: int) -> float:
    """Whole kilometres by TSPLIB's own formula, on which its published optima depend."""
    longitudes_apart = math.cos(data[i, 1] - data[j, 1])
    latitudes_apart = math.cos(data[i, 0] - data[j, 0])
    latitudes_summed = math.cos(data[i, 0] + data[j, 0])
    cosine = 0.5 * (
        (1 + longitudes_apart) * latitudes_apart - (1 - longitudes_apart) * latitudes_summed
    )
    cosine = min(1.0, max(-1.0, cosine))
    return np.floor(_TSPLIB_RADIUS * math.acos(cosine) + 1)


@kernel()
def distances(metric: int, data: Floats, starts: Ints, ends: Ints) -> Floats:
    """The distance from each of ``starts`` to the matching one of ``ends``."""
    lengths = np.empty(len(starts))
    for k in range(len(starts)):
        lengths[k] = distance(metric, data, starts[k], ends[k])
    return lengths


def tsplib_radians(coordinates: Floats) -> Floats:
    """Radians from TSPLIB's DDD.MM, in which 48.30 is 48 degrees and 30 minutes."""
    degrees = np.trunc(coordinates)
    hundredths = coordinates - degrees
    return _TSPLIB_PI * (degrees + 5 * hundredths / 3) / 180
