"""Pictures of cortical maps."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet.cortex.measures.maps import SEGREGATION, Maps
from elastinet.cortex.measures.pinwheels import find_pinwheels
from elastinet.reports.figures import ACCENT, INK, axes_or_new, bare, colour_bar, label, panels

# The field's customary rainbow, without the bright bands of HSV.
_CYCLIC = ListedColormap(
    0.08 + 0.88 * np.cos(np.pi * (np.arange(256)[:, None] / 256 - np.arange(3) / 3)) ** 2
)
_REMARK: dict[str, Any] = {"fontsize": 9, "color": "#444444"}
_OUTSIDE = (222, 230, 240)
_MOST_MARKED_PINWHEELS = 600


def feature_title(name: str) -> str:
    """A feature's name in words."""
    return name.replace("_", " ").capitalize()


def map_pixels(maps: Maps, name: str) -> NDArray[np.uint8]:
    """A map as an RGB image. A circular feature fades to grey where it has no selectivity."""
    field = np.atleast_2d(np.nan_to_num(maps.fields[name]))
    if np.iscomplexobj(field):
        floor = 3 * SEGREGATION * maps.scales[name] if name in maps.scales else 1e-12
        vivid = np.minimum(np.abs(field) / floor, 1)[..., None]
        colours = vivid * _CYCLIC(np.angle(field) / (2 * np.pi) % 1)[..., :3] + (1 - vivid) / 2
    else:
        colours = colormaps["gray"](0.5 + field / (2 * _reach(maps, name)))[..., :3]
    return np.where(np.atleast_2d(maps.mask)[..., None], 255 * colours, _OUTSIDE).astype(np.uint8)


def plot_map(
    maps: Maps, name: str, ax: Axes | None = None, *, pinwheels: bool = False, key: bool = True
) -> Axes:
    """Draw one feature's map, with its colour ``key``, and with ``pinwheels`` marked by sign."""
    ax, name = axes_or_new(ax), one_of(name, maps.fields, "map")
    aspect: Any = "equal" if maps.mask.ndim == 2 else maps.mask.size / 5
    ax.imshow(map_pixels(maps, name), interpolation="nearest", aspect=aspect)
    bare(ax, feature_title(name) + ("" if maps.is_segregated(name) else " (unsegregated)"))
    if pinwheels:
        _mark_pinwheels(maps, ax)
    if key:
        circular = np.iscomplexobj(maps.fields[name])
        bar = colour_bar(ax, ScalarMappable(Normalize(0, 1), _CYCLIC if circular else "gray"))
        if circular:
            bar.set_ticks(
                [0, 0.5, 1],
                labels=[f"{k * (90 if name == 'orientation' else 180)}°" for k in range(3)],
            )
        else:
            ends = ["left eye", "right eye"] if name == "ocular_dominance" else ["low", "high"]
            bar.set_ticks([0, 1], labels=ends)
    return ax


def plot_contours(maps: Maps, ax: Axes | None = None, *, pinwheels: bool = True) -> Axes:
    """Draw the ocular dominance borders over lines of equal orientation, 22.5 degrees apart."""
    if maps.mask.ndim != 2:
        raise InputError("Contours need a 2-D cortex. Use plot_map or plot_retinotopy.")
    ax = axes_or_new(ax)
    ax.imshow(
        np.where(maps.mask[..., None], 255, _OUTSIDE).astype(np.uint8), interpolation="nearest"
    )
    if maps.is_segregated("orientation"):
        for turn in np.exp(1j * np.pi * np.arange(4) / 4):
            _zero_lines(ax, (maps.fields["orientation"] * turn).imag, "#6f9fd0", 0.6)
        if pinwheels:
            _mark_pinwheels(maps, ax)
    if maps.is_segregated("ocular_dominance"):
        _zero_lines(ax, maps.fields["ocular_dominance"], "black", 1.2)
    return bare(ax, "Contours and pinwheels" if pinwheels else "Contours")


def plot_retinotopy(maps: Maps, ax: Axes | None = None) -> Axes:
    """Draw the cortex's rows and columns in the visual field; in 1-D, against ocular dominance."""
    if maps.retinotopy is None:
        raise InputError("These maps have no retinotopy; only a simulation's do.")
    ax, places = axes_or_new(ax), maps.retinotopy
    if maps.mask.ndim == 1:
        dominance = maps.ocular_dominance
        ax.plot(
            places[:, 0],
            np.arange(len(places)) if dominance is None else dominance,
            ".-",
            color=INK,
            ms=3,
        )
        return label(
            ax,
            "Retinotopy",
            "visual field",
            "centroid" if dominance is None else "ocular dominance",
        )
    lines, colours = [], []
    for sheet, colour in ((places, INK), (places.swapaxes(0, 1), "#e0a458")):
        for line in sheet[np.linspace(0, len(sheet) - 1, min(len(sheet), 17)).astype(int), :, ::-1]:
            steps = np.abs(np.diff(line, axis=0)).max(axis=1)
            wrapped = any(maps.periodic) & (steps > np.nanmax(places) / 2)
            lines.append(np.insert(line, np.flatnonzero(wrapped) + 1, np.nan, axis=0))
            colours.append(colour)
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.8))
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.invert_yaxis()
    bare(ax, "Retinotopy").set_xlabel(
        "the cortex's rows (blue) and columns\nin the visual field", **_REMARK
    )
    return ax


def maps_figure(maps: Maps) -> Figure:
    """Every map, their contours and the retinotopy, side by side."""
    planar = maps.mask.ndim == 2
    outlined = planar and bool({"orientation", "ocular_dominance"} & set(maps.fields))
    count = len(maps.fields) + outlined + (maps.retinotopy is not None)
    ratio = float(np.clip(maps.mask.shape[0] / maps.mask.shape[1], 0.3, 1.6)) if planar else 0.5
    margins = (0.1 if planar else 0.8, 0.6, 0.1, 0.35)
    figure, axes = panels(count, 3 if count in (5, 6) else 4, (3.4, 3.4 * ratio), margins)
    for name, ax in zip(maps.fields, axes, strict=False):
        plot_map(maps, name, ax)
    if outlined:
        _explain_contours(maps, plot_contours(maps, axes[len(maps.fields)]))
    if maps.retinotopy is not None:
        plot_retinotopy(maps, axes[-1])
    return figure


def _reach(maps: Maps, name: str) -> float:
    if name in maps.scales:
        return maps.scales[name]
    return max(float(np.nanpercentile(np.abs(maps.fields[name]), 99)), 1e-12)


def _zero_lines(ax: Axes, field: NDArray[Any], colour: str, width: float) -> None:
    if np.nanmin(field) < 0 < np.nanmax(field):
        ax.contour(field, [0], colors=colour, linewidths=width)


def _mark_pinwheels(maps: Maps, ax: Axes) -> None:
    found = find_pinwheels(maps)
    size = 22 * min(1, 80 / max(len(found), 1)) ** 0.6
    if len(found) <= _MOST_MARKED_PINWHEELS:
        faces = np.where(found.signs > 0, ACCENT, "white")
        inside = np.minimum(found.positions, np.subtract(maps.mask.shape, 0.5))
        ax.scatter(
            inside[:, 1],
            inside[:, 0],
            size,
            c=faces,
            edgecolors="#7a1020",
            linewidths=0.7,
            zorder=3,
        )


def _explain_contours(maps: Maps, ax: Axes) -> None:
    parts = {"ocular_dominance": "black: eye borders", "orientation": "blue: equal orientation"}
    text = "; ".join(words for name, words in parts.items() if maps.is_segregated(name))
    if maps.is_segregated("orientation"):
        text += "\npinwheels: red +, white −"
    ax.set_xlabel(text, **_REMARK)
