"""One pass of a fitted model over a table, a chunk of rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.errors import InputError
from elastinet._base.types import Floats, Ints
from elastinet.files.tables.selection import Selection, feature_names
from elastinet.points.sets import Chunked
from elastinet.points.sources import LocalSource

if TYPE_CHECKING:
    from elastinet.modelling.description import RowDescription
    from elastinet.modelling.estimator import GeneralisedElasticNet


@dataclass(frozen=True, eq=False)
class DescribedChunk:
    """Some consecutive rows, from the row ``start``, and what the model says of each."""

    start: int
    values: Floats
    weights: Floats
    description: "RowDescription"


def described_chunks(
    model: "GeneralisedElasticNet", selection: Selection
) -> Iterator[DescribedChunk]:
    """Every row of a table, in order."""
    for values, weights, start in LocalSource(selection.points, selection.weights).chunks():
        yield DescribedChunk(start, values, weights, model.describe(as_input(model, values)))


def as_input(model: "GeneralisedElasticNet", values: Floats) -> Chunked:
    """Rows under the model's own names for its columns, which were matched beforehand."""
    names = feature_names(model)
    shape = (len(values), values.shape[1])
    return Chunked(lambda: [values], shape, None if names is None else tuple(names))


def checked_clusters(model: "GeneralisedElasticNet", clusters: ArrayLike | None) -> Ints | None:
    """A caller's cluster for each centroid, as a flat array."""
    if clusters is None:
        return None
    labels = np.ravel(clusters)
    net = model.net_
    if labels.shape != (net.size,) or labels.dtype.kind not in "iu" or labels[net.mask].min() < 0:
        raise InputError(
            f"clusters must have a whole number, zero or more, for each of the {net.size} "
            "centroids. Pass the result of model.cluster()."
        )
    return labels.astype(np.int64)
