"""Pictures of a fitted data model. The net's first axis runs down, and its second across."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet._base.types import Floats
from elastinet.reports.figures import INK, axes_or_new, bare, colour_bar

if TYPE_CHECKING:
    from elastinet.modelling.estimator import GeneralisedElasticNet

_MOST_CLASSES = 20
_LONGEST_TEXT = 24


def plot_embedding(
    model: "GeneralisedElasticNet",
    X: Any,
    labels: ArrayLike | None = None,
    ax: Axes | None = None,
    *,
    spread: float = 0,
) -> Axes:
    """Draw each row at its place in the net, coloured by ``labels``: classes, or numbers.

    Rows often share a centroid. ``spread`` scatters them by up to that many grid steps.
    """
    ax, places = axes_or_new(ax), np.asarray(model.transform(X))
    if places.shape[1] == 1:  # a curve's rows are spread out, so that they do not hide each other
        x, y = places[:, 0], np.random.default_rng(0).uniform(-0.4, 0.4, len(places))
    else:
        x, y = places[:, 1], places[:, 0]
        if (
            model.net_.coordinates is not None
        ):  # a periodic axis is cut half a cell before its start
            periods = np.where(model.net_.periodic, model.net_.periods, np.inf)
            y, x = (
                np.where(along >= period - 0.5, along - period, along)
                for along, period in zip((y, x), periods, strict=False)
            )
    x, y = np.random.default_rng(1).uniform(-spread, spread, (2, len(x))) + np.array([x, y])
    style: dict[str, Any] = {"s": 14 if len(x) < 2000 else 5, "linewidths": 0, "alpha": 0.8}
    if labels is None:
        ax.scatter(x, y, color=INK, **style)
    else:
        _colour_by(np.asarray(labels), x, y, style, ax)
    ax.set_aspect("equal" if places.shape[1] > 1 else "auto")
    ax.yaxis.set_inverted(True)
    return bare(ax, "Embedding")


def plot_u_matrix(model: "GeneralisedElasticNet", ax: Axes | None = None) -> Axes:
    """Draw each centroid's mean distance to its neighbours. Dark ridges part clusters."""
    return _plot_values(model, model.u_matrix(), ax, "U-matrix", "bone_r")


def plot_hits(model: "GeneralisedElasticNet", X: Any, ax: Axes | None = None) -> Axes:
    """Draw how many rows fall on each centroid."""
    return _plot_values(model, model.hits(X), ax, "Hits", "Blues")


def plot_component(
    model: "GeneralisedElasticNet", column: int | str, ax: Axes | None = None
) -> Axes:
    """Draw one data column, given by number or name, over the net."""
    names = [
        *getattr(model, "feature_names_in_", (f"x{k + 1}" for k in range(model.n_features_in_)))
    ]
    index = names.index(one_of(column, names, "column")) if isinstance(column, str) else column
    return _plot_values(model, model.centroids_[:, index], ax, _short(names[index]), "viridis")


def _short(text: object) -> str:
    words = " ".join(str(text).split())
    return words if len(words) <= _LONGEST_TEXT else words[: _LONGEST_TEXT - 1] + "…"


def _colour_by(labels: Any, x: Floats, y: Floats, style: dict[str, Any], ax: Axes) -> None:
    if labels.shape != x.shape:
        raise InputError(f"labels must have one entry for each of the {len(x)} rows.")
    if labels.dtype.kind in "iuf" and len(np.unique(labels)) > _MOST_CLASSES:
        colour_bar(ax, ax.scatter(x, y, c=labels, **style))
        return
    texts = np.char.mod("%g", labels) if labels.dtype.kind == "f" else labels.astype(str)
    classes, members, counts = np.unique(texts, return_inverse=True, return_counts=True)
    shown = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CLASSES])
    palette = colormaps["tab10" if len(shown) <= 10 else "tab20"]
    rest = ~np.isin(members, shown)
    ax.scatter(x[rest], y[rest], color="#cccccc", **style)
    marks = [
        ax.scatter(x[members == k], y[members == k], color=palette(n), **style)
        for n, k in enumerate(shown)
    ]
    names = [_short(classes[k]) or "(none)" for k in shown]
    legend = ax.legend(
        marks, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _plot_values(
    model: "GeneralisedElasticNet", values: Any, ax: Axes | None, title: str, colours: str
) -> Axes:
    """A square grid is an image, with the slices of a 3-D one side by side; other nets are dots."""
    ax, net = axes_or_new(ax), model.net_
    flat = np.where(net.mask, np.ravel(values), np.nan)
    image: Any
    if net.coordinates is not None and not (net.coordinates % 1).any():
        grid = np.atleast_2d(flat.reshape(net.shape))
        slices = np.moveaxis(grid.reshape(*grid.shape[:2], -1), 2, 0)
        pixels = np.hstack(list(np.pad(slices, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)))[
            :, :-1
        ]
        aspect = 1 if len(net.shape) > 1 else max(1, net.size / 5)
        image = ax.imshow(pixels, cmap=colours, interpolation="nearest", aspect=aspect)
    else:
        size = 0.8 * (ax.bbox.width * 72 / ax.figure.dpi) ** 2 / max(net.size, 25)
        y, x = model.latent_.T
        image = ax.scatter(x, y, size, flat, marker="h", cmap=colours, linewidths=0)
        ax.set_aspect("equal")
        ax.yaxis.set_inverted(True)
    colour_bar(ax, image).ax.locator_params(nbins=4)
    return bare(ax, title)
