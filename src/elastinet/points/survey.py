"""What the defaults need to know about the points: their validity, centre and principal axes."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.limits import LARGEST_VALUE
from elastinet._base.types import Floats
from elastinet.points.sources import Rows, Source

# Beyond this many dimensions the covariance is never formed, and only its leading axes are found.
_LARGEST_COVARIANCE = 512
_LEADING_AXES = 16
_SUBSPACE_PASSES = 8


@dataclass(frozen=True, eq=False)
class Survey:
    """Weighted statistics of the points. Those past the mean are computed on demand.

    ``origin`` is a typical point. Measuring from it saves the digits of far-off data, and unlike
    the mean it is not dragged away by an outlier. ``observed`` is the weight of the known values in
    each dimension, and ``count`` the number of rows that have any weight.
    """

    source: Source
    origin: Floats
    mean: Floats
    weight: float
    observed: Floats
    count: int

    @cached_property
    def variances(self) -> Floats:
        """The variance of each dimension, over its observed values."""
        return self.source.reduce(partial(_squares, self.mean)) / np.maximum(self.observed, 1e-300)

    @cached_property
    def principal(self) -> tuple[Floats, Floats]:
        """The leading principal variances, falling, and their axes as rows."""
        dimension = len(self.mean)
        basis = np.eye(dimension) if dimension <= _LARGEST_COVARIANCE else self._leading_subspace()
        covariance = self.source.reduce(partial(_scatter, self.mean, basis)) / self.weight
        variances, rotation = np.linalg.eigh(basis.T @ covariance)
        axes = (basis @ rotation).T[::-1]
        # Fix each sign by a direction that no symmetry of the data singles out.
        signs = np.where(axes @ np.sqrt(np.arange(2, dimension + 2)) < 0, -1, 1)
        return np.maximum(variances[::-1], 0), axes * signs[:, None]

    @property
    def scale(self) -> float:
        """The first principal standard deviation; one if all the points coincide."""
        return float(np.sqrt(self.principal[0][0])) or 1.0

    def _leading_subspace(self) -> Floats:
        basis = np.random.default_rng(0).standard_normal((len(self.mean), _LEADING_AXES))
        for _ in range(_SUBSPACE_PASSES):
            basis = np.linalg.qr(self.source.reduce(partial(_scatter, self.mean, basis)))[0]
        return basis


def survey(source: Source, *, missing: bool = False) -> Survey:
    """Check every value, and find the centre. ``missing`` lets NaN stand for an unknown value."""
    origin = np.nan_to_num(source.reduce(partial(_checked_median, missing), _first_known))
    totals = source.reduce(partial(_totals, origin))
    (weight, count), (moment, observed) = totals[:2], totals[2:].reshape(2, -1)
    if weight == 0:
        raise InputError("Every one of the weights is zero. Give some point a positive weight.")
    mean = origin + moment / np.maximum(observed, 1e-300)
    return Survey(source, origin, mean, float(weight), observed, int(count))


def fingerprint(source: Source) -> str:
    """A digest of the points and weights that does not depend on how they are cut into chunks."""
    return f"{source.shape}:{source.reduce(_row_digests) % 2**64:016x}"


def _checked_median(missing: bool, rows: Rows) -> Floats:
    points = rows.points
    if not (points.max() <= LARGEST_VALUE and points.min() >= -LARGEST_VALUE):
        bad = (np.abs(points) > LARGEST_VALUE) | (np.isnan(points) & (not missing))
        for row, column in np.argwhere(bad)[:1]:
            value = points[row, column]
            kind = "NaN" if np.isnan(value) else "an infinite value" if np.isinf(value) else value
            remedy = "pass missing='marginalise'" if np.isnan(value) else "rescale the data"
            raise InputError(
                f"points holds {kind} in row {rows.start + row}, column {column}. "
                f"Remove that row, or {remedy}."
            )
    points = rows.with_weight().points
    if not len(points):
        return np.full(points.shape[1], np.nan)
    sample = np.sort(points[:: -(-len(points) // 101)], axis=0)
    middle = (~np.isnan(sample)).sum(axis=0) // 2
    return sample[middle, np.arange(sample.shape[1])]


def _first_known(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


def _centred(centre: Floats, rows: Rows) -> Floats:
    centred = rows.points - centre
    centred[np.isnan(centred)] = 0
    return centred


def _totals(origin: Floats, rows: Rows) -> Floats:
    weight, missing = rows.weights.sum(), np.isnan(rows.points)
    observed = rows.weights @ ~missing if missing.any() else np.full(len(origin), weight)
    moment = rows.weights @ _centred(origin, rows)
    return np.concatenate([[weight, np.count_nonzero(rows.weights)], moment, observed])


def _squares(mean: Floats, rows: Rows) -> Floats:
    return rows.weights @ _centred(mean, rows) ** 2


def _scatter(mean: Floats, basis: Floats, rows: Rows) -> Floats:
    centred = _centred(mean, rows)
    return centred.T @ (rows.weights[:, None] * (centred @ basis))


def _row_digests(rows: Rows) -> int:
    count, dimension = rows.points.shape
    words = np.ascontiguousarray(np.column_stack([rows.points, rows.weights])).view(np.uint64)
    places = np.arange(count * (dimension + 1), dtype=np.uint64).reshape(words.shape)
    words = words ^ (words >> np.uint64(29))
    places += np.uint64(rows.start * (dimension + 1))
    return int((words * ((2 * places + 1) * np.uint64(0xD6E8FEB86659FD93))).sum())
