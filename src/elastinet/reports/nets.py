"""Pictures of any net and any run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from elastinet._base.checks import real_array
from elastinet.annealing.history import History
from elastinet.annealing.problem import checked_centroids
from elastinet.nets import Net
from elastinet.reports.figures import ACCENT, FAINT, INK, axes_or_new, label


def plot_net(
    net: Net, centroids: ArrayLike, points: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the net's links over the points; above two dimensions, on the net's principal plane."""
    ax, rows = axes_or_new(ax), checked_centroids(centroids, net, None, "centroids")
    dimension, centre = rows.shape[1], rows[net.mask].mean(axis=0)
    plane, names = np.eye(dimension, 2), ("", "")
    if dimension > 2:
        axes = np.linalg.svd(rows[net.mask] - centre, full_matrices=False)[2][:2]
        plane[:, : len(axes)], names = axes.T, ("first principal axis", "second principal axis")
    if points is not None:
        data = real_array(points, "points")
        ax.plot(
            *(np.where(np.isnan(data), centre, data) @ plane).T,
            ".",
            ms=5,
            color=FAINT,
            mew=0,
            zorder=1,
        )
    flat = rows @ plane
    ax.add_collection(LineCollection(list(flat[net.edges]), colors=INK, linewidths=0.8))
    ax.plot(*flat[net.mask].T, ".", ms=4, color=INK, mew=0)
    return label(ax, "The net over the data", *names)


def plot_history(history: History, ax: Axes | None = None) -> Axes:
    """Draw the energy and its two terms against the step."""
    ax, steps = axes_or_new(ax), np.arange(1, len(history) + 1)
    for name, colour in (("energy", "black"), ("fitness", INK), ("tension", ACCENT)):
        ax.plot(
            steps, getattr(history, name), "." if len(steps) == 1 else "-", color=colour, label=name
        )
    ax.legend(frameon=False, fontsize=9)
    ax.locator_params(nbins=4)
    return label(ax, "Energy", f"step (σ from {history[0].sigma:.3g} to {history[-1].sigma:.3g})")
