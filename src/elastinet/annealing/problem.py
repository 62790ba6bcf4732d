"""Points and a net, checked against each other: the energy and the force of any centroids."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from elastinet._base.checks import finite_array, non_negative_array, one_of, real_array
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import Bools, Floats
from elastinet.fitness.mixture import Mixture, Sums
from elastinet.fitness.summing import fitness_sums
from elastinet.nets import Net
from elastinet.nets.lattice import per_centroid
from elastinet.points.kinds import as_source
from elastinet.points.sources import Source
from elastinet.points.survey import Survey, survey

# A step holds about this many arrays the size of the centroids.
_WORKING_ARRAYS = 16


@dataclass(frozen=True, eq=False)
class Forces:
    """Both terms of the energy at some centroids, with g and minus sigma times the gradient."""

    sums: Sums
    tension: float
    mass: Floats
    force: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Inside the engine, centroids are D x M, measured from ``data.origin``, and zero if masked."""

    net: Net
    data: Survey
    mixing: Floats | None

    @classmethod
    def checked(
        cls, points: Any, net: Net, weights: Any, mixing: ArrayLike | None, missing: str = "error"
    ) -> "Problem":
        """Validate a user's arguments. An application may pass points that it has surveyed."""
        require_net(net)
        source = points.source if isinstance(points, Survey) else as_source(points)
        dimension = source.shape[1]
        size = 8 * _WORKING_ARRAYS * net.size * (dimension + 1)
        require_memory(size, f"A net of {net.size:,} centroids in {dimension}-D", "Use fewer.")
        if net.anchors.size and net.anchor_positions.shape[1] != dimension:
            raise InputError(
                f"The anchors have {net.anchor_positions.shape[1]} dimensions and the points have "
                f"{dimension}. Give both in the same space."
            )
        if mixing is not None:
            mixing = per_centroid(non_negative_array(mixing, "mixing"), net.shape, "mixing")
            if not mixing[net.mask].any():
                raise InputError("mixing is zero for every centroid. Make at least one positive.")
            mixing = mixing * net.mask / mixing[net.mask].sum()
        allowed = one_of(missing, ("error", "marginalise"), "value of missing") == "marginalise"
        if isinstance(points, Survey):
            return cls(net, points, mixing)
        source = source if weights is None else source.weighted(weights)
        return cls(net, survey(source, missing=allowed), mixing)

    @property
    def dimension(self) -> int:
        """D."""
        return len(self.data.origin)

    def inward(self, centroids: ArrayLike, name: str) -> Floats:
        """Take a user's centroids into the engine's form."""
        rows = checked_centroids(centroids, self.net, self.dimension, name)
        return np.ascontiguousarray((rows - self.data.origin).T * self.net.mask)

    def outward(self, centroids: Floats) -> Floats:
        """Give centroids back as M x D, with NaN in masked rows."""
        rows = np.add(centroids.T, self.data.origin, order="C")
        rows[~self.net.mask] = np.nan
        if self.net.anchors.size:
            rows[self.net.anchors] = self.net.anchor_positions  # to the last bit
        return rows

    def forces(
        self,
        centroids: Floats,
        sigma: float,
        beta: Floats,
        mixing: Floats | None,
        source: Source,
        neglect: float = 0.0,
        share: float = 1.0,
    ) -> Forces:
        """Evaluate the energy and its gradient."""
        active, origin = self._active, self.data.origin
        if active is None:
            sums = fitness_sums(source, Mixture(centroids, origin, sigma, mixing, neglect), share)
            table = sums.table
        else:
            proportions = None if mixing is None else mixing[active]
            present = centroids.compress(active, axis=1)
            sums = fitness_sums(
                source, Mixture(present, origin, sigma, proportions, neglect), share
            )
            table = np.zeros((self.dimension + 1, self.net.size))
            for row, values in zip(table, sums.table, strict=True):
                row[active] = values
        placed = centroids if self.net.is_differential else centroids + origin[:, None]
        pull = self.net.operator.apply(placed)
        tension = 0.5 * beta @ np.einsum("dm,dm->d", placed, pull)
        force = table[:-1] - table[-1] * centroids
        pull *= sigma * beta[:, None]
        force -= pull
        return Forces(sums, float(tension), table[-1], force)

    @cached_property
    def _active(self) -> Bools | None:
        """The centroids that can explain a point; None if all can."""
        active = self.net.mask if self.mixing is None else self.mixing > 0
        return None if active.all() else active


def require_net(net: Any) -> None:
    """Refuse anything but a net."""
    if not isinstance(net, Net):
        raise InputError(
            f"net must be a Net, such as Net.grid((20, 20)); not {type(net).__name__}."
        )


def checked_centroids(centroids: ArrayLike, net: Net, dimension: int | None, name: str) -> Floats:
    """M x D centroids, given flat or in the net's shape, with zeros in the masked rows."""
    rows = real_array(centroids, name)
    if rows.shape[:-1] not in (net.shape, (net.size,)) or dimension not in (None, rows.shape[-1]):
        raise InputError(
            f"{name} must have shape ({net.size}, {dimension or 'D'}), a row for each centroid, "
            f"not {rows.shape}."
        )
    return finite_array(np.where(net.mask[:, None], rows.reshape(net.size, -1), 0), name)


def checked_beta(beta: ArrayLike, dimension: int) -> Floats:
    """A beta for each data dimension."""
    values = non_negative_array(beta, "beta")
    if values.shape not in ((), (dimension,)):
        raise InputError(
            f"beta must be one number, or one for each of the {dimension} data dimensions; "
            f"its shape is {values.shape}."
        )
    return values * np.ones(dimension)
