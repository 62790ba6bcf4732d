"""Measures that need the simulation behind the maps."""

import numpy as np

from elastinet._base.checks import positive
from elastinet._base.types import Floats
from elastinet.annealing.run import Run
from elastinet.cortex.measures.coverage import coverage_of
from elastinet.cortex.measures.maps import SEGREGATION
from elastinet.cortex.space import space_of


def coverage(run: Run, width: float | None = None) -> float:
    """Swindale's coverage uniformity: 0 if every stimulus excites the cortex equally.

    Each free centroid has a Gaussian receptive field, and a stimulus's activity is the sum of their
    responses. The stimuli fill the visual field and each continuous feature's range, whatever grid
    the run was trained on; only positions that the experiment listed itself are used as they are.
    The stimuli are a fixed sample, so the result is good to about 2% unless the receptive fields
    are so narrow that most stimuli excite nothing.

    Parameters
    ----------
    run : Run
        The result of :meth:`Experiment.run`.
    width : float, optional
        The receptive fields' standard deviation, in the stimuli's units. By default, the run's
        last sigma.

    Returns
    -------
    float
        The standard deviation of the activity over its mean; NaN if there is no activity.
    """
    width = run.sigma if width is None else positive(width, "width")
    return coverage_of(space_of(run), run.centroids[run.net.free], width)


def local_tension(run: Run) -> Floats:
    """The tension term of the energy, shared out among the centroids.

    Centroid m's share is ``(beta / 4) sum_j -S_mj |y_m - y_j|^2``, where y is a centroid and S the
    tension matrix. On a first-order net that is half the tension of each link that it has. At
    higher orders a share can be negative. Tethers to fixed points are not counted.

    Parameters
    ----------
    run : Run
        Any run.

    Returns
    -------
    array
        In the net's shape, with NaN where it is masked.
    """
    net = run.net
    centred = np.nan_to_num(run.centroids - np.nanmean(run.centroids, axis=0)).T
    # The square expands into these two terms, and a third that is zero as S's rows sum to zero.
    by_coordinate = centred * net.operator.apply(centred) - net.operator.apply(centred**2) / 2
    shares = np.broadcast_to(run.beta, len(centred)) @ by_coordinate / 2
    return np.where(net.mask, shares, np.nan).reshape(net.shape)


def critical_sigmas(run: Run) -> dict[str, float | None]:
    """When each map emerged.

    Parameters
    ----------
    run : Run
        The result of :meth:`Experiment.run`.

    Returns
    -------
    dict of str to float or None
        For each feature, the sigma from which its map stayed segregated; None if it ended
        unsegregated.
    """
    found: dict[str, float | None] = {}
    for name, strength in map_strengths(run).items():
        last_weak_step = np.flatnonzero(strength < SEGREGATION).max(initial=-1)
        if last_weak_step == len(strength) - 1:
            found[name] = None
        else:
            found[name] = run.history[last_weak_step + 1].sigma
    return found


def map_strengths(run: Run) -> dict[str, Floats]:
    """For each feature, its map's standard deviation at each step, over the stimuli's reach."""
    space = space_of(run)
    extents = run.history.extent
    return {
        axis.name: np.linalg.norm(extents[:, space.columns[axis.name]], axis=1) / axis.scale
        for axis in space.features
    }
