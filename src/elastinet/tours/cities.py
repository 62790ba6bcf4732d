"""Cities, the distances between them, and the points that stand for them in the net's space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, one_of
from elastinet._base.errors import InputError
from elastinet._base.limits import LARGEST_VALUE
from elastinet._base.types import Floats
from elastinet.tours.metrics import METRICS, distances, geographic_radians

_SCALING_DIMENSIONS = 4
_TO_RADIANS: dict[str, Any] = {"GEO": geographic_radians, "SPHERE": np.radians}


@dataclass(frozen=True, eq=False, repr=False)
class Cities:
    """A symmetric problem. Build one with :meth:`from_coordinates` or :meth:`from_matrix`.

    Attributes
    ----------
    ids : tuple
        What each city is called in its file; the row numbers by default.
    display : (N, 2) array or None
        Where a file asks for the cities to be drawn.
    """

    data: Floats
    metric: str
    ids: tuple[Any, ...]
    name: str = "cities"
    display: Floats | None = None

    @classmethod
    def from_coordinates(
        cls, coordinates: ArrayLike, metric: str = "EUCLIDEAN", ids: Sequence[Any] | None = None
    ) -> "Cities":
        """Cities at N x D coordinates.

        Besides "EUCLIDEAN", ``metric`` may be "SPHERE", for kilometres between latitudes and
        longitudes in degrees; or one of TSPLIB's, which give whole numbers: "EUC", "CEIL", "ATT",
        "MAN", "MAX", or "GEO" for latitudes and longitudes as DDD.MM.
        """
        to_radians = _TO_RADIANS.get(one_of(metric, METRICS[:-1], "metric"))
        data = finite_array(coordinates, "cities", (None, 2 if to_radians else None))
        if data.size == 0 or np.abs(data).max() > LARGEST_VALUE:
            raise InputError(
                "cities is empty or its values are too large. Give a row for each city."
            )
        if metric == "SPHERE" and np.abs(data[:, 0]).max() > 90:
            raise InputError(
                "A latitude is beyond 90 degrees. Give latitude first, then longitude."
            )
        data = np.array(to_radians(data) if to_radians else data, order="C")
        return cls(data, metric, _checked_ids(ids, len(data)))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, ids: Sequence[Any] | None = None) -> "Cities":
        """A symmetric matrix of distances. The net sees its classical scaling."""
        data = np.array(finite_array(matrix, "The distance matrix", (None, None)), order="C")
        if data.shape[0] != data.shape[1] or data.size == 0:
            raise InputError(f"The distance matrix must be square and not empty, not {data.shape}.")
        np.fill_diagonal(data, 0)
        for i, j in np.argwhere(~np.isclose(data, data.T, rtol=1e-12, atol=0))[:1]:
            raise InputError(
                f"The problem is asymmetric: {data[i, j]:g} from city {i + 1} to city {j + 1}, and "
                f"{data[j, i]:g} back. An elastic net solves only symmetric problems."
            )
        return cls((data + data.T) / 2, "EXPLICIT", _checked_ids(ids, len(data)))

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"Cities({self.name!r}, {len(self)} cities, metric={self.metric!r})"

    def length(self, route: ArrayLike, closed: bool = True) -> float:
        """The length of a route through these rows, back to its start if it is ``closed``."""
        rows = np.asarray(route)
        if rows.ndim != 1 or (
            rows.size and (rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= len(self))
        ):
            raise InputError(f"A route is a list of row numbers from 0 to {len(self) - 1}.")
        legs = self.between(rows, np.roll(rows, -1))
        return float(legs.sum() if closed else legs[:-1].sum())

    def between(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The distances between matching entries of two arrays of rows, which are broadcast."""
        pair = np.broadcast_arrays(starts, ends)
        flat = (np.array(rows, dtype=np.int64).ravel() % len(self) for rows in pair)
        return distances(METRICS.index(self.metric), self.data, *flat).reshape(pair[0].shape)

    @property
    def is_geographic(self) -> bool:
        """Whether the cities lie on the globe."""
        return self.metric in _TO_RADIANS

    @cached_property
    def points(self) -> Floats:
        """The cities as the net sees them: on the unit sphere if they are geographic."""
        if self.is_geographic:
            latitude, longitude = self.data.T
            ring = np.cos(latitude)
            return np.column_stack(
                [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
            )
        return _classical_scaling(self.data) if self.metric == "EXPLICIT" else self.data

    def flatten(self, points: Floats) -> Floats:
        """Points of the net's space in two dimensions, for drawing."""
        if self.is_geographic:
            x, y, z = points.T
            return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
        return points @ np.eye(points.shape[1], 2)


def _checked_ids(ids: Sequence[Any] | None, count: int) -> tuple[Any, ...]:
    names = tuple(range(count) if ids is None else ids)
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"Give a different id to each of the {count} cities.")
    return names


def _classical_scaling(matrix: Floats) -> Floats:
    from scipy.linalg import eigh

    gram = -0.5 * matrix**2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    size = len(gram)
    values, vectors = eigh(gram, subset_by_index=(max(0, size - _SCALING_DIMENSIONS), size - 1))
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1])
