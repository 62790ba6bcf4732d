"""Measures that need the simulation behind the maps."""

import numpy as np

from elastinet._base.checks import positive
from elastinet._base.types import Floats
from elastinet.annealing.run import Run
from elastinet.cortex.measures.maps import SEGREGATION, space_of
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.product import ProductKernel


def coverage(run: Run, width: float | None = None) -> float:
    """Swindale's coverage uniformity: 0 if every stimulus excites the cortex equally.

    It is the standard deviation over the mean, across the grid of stimuli, of the summed responses
    of Gaussian receptive fields. Their ``width`` is the run's last sigma by default.
    """
    centroids = np.ascontiguousarray(run.centroids[run.net.mask].T)
    origin = np.zeros(len(centroids))
    mixture = Mixture(centroids, origin, run.sigma if width is None else positive(width, "width"))
    activity = ProductKernel(space_of(run).stimuli(), origin).normalisers(mixture)
    return float(activity.std() / activity.mean()) if activity.any() else float("nan")


def local_tension(run: Run) -> Floats:
    """The tension term shared out over the net, in its shape; NaN where it is masked.

    A centroid's share is (beta / 4) sum_j -S_mj |y_m - y_j|^2, which for a first-order net is half
    the tension of each link that it has. At higher orders the shares can be negative.
    """
    net = run.net
    centred = np.nan_to_num(run.centroids - np.nanmean(run.centroids, axis=0)).T
    shares = centred * net.operator.apply(centred) - net.operator.apply(centred**2) / 2
    total = np.broadcast_to(run.beta, len(shares)) @ shares / 2
    return np.where(net.mask, total, np.nan).reshape(net.shape)


def critical_sigmas(run: Run) -> dict[str, float | None]:
    """For each feature, the sigma from which its map stays segregated; None if it never is."""
    space, history = space_of(run), run.history
    extents = history.extent
    found: dict[str, float | None] = {}
    for axis in space.axes[len(space.field) :]:
        extent = np.linalg.norm(extents[:, space.columns[axis.name]], axis=1)
        first = np.flatnonzero(extent < SEGREGATION * axis.scale).max(initial=-1) + 1
        found[axis.name] = history[first].sigma if first < len(history) else None
    return found
