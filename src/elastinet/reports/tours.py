"""Pictures of tours, and the animation of a net unfolding."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath, Floats
from elastinet.reports.figures import ACCENT, INK, axes_or_new, bare, panels, png_bytes
from elastinet.tours import Tours


def plot_tours(tours: Tours, ax: Axes | None = None, *, raw: bool = False) -> Axes:
    """Draw the cities and the routes: the polished ones, or the ``raw`` ones of the net alone."""
    ax, places = axes_or_new(ax), _places(tours)
    routes = tours.raw_routes if raw else tours.routes
    _draw(tours, places, [places[route] for route in routes], ax)
    if len(routes) > 1 and routes[0][0] == routes[1][0]:
        ax.plot(*places[routes[0][0]], "s", color="black", ms=7)
    elif not tours.closed:
        ax.plot(*places[routes[0][[0, -1]]].T, "s", color=ACCENT, ms=7)
    longest = tours.raw_longest if raw else tours.longest
    return bare(ax, f"{'Longest route' if len(routes) > 1 else 'Length'} {length_text(longest)}")


def tours_figure(tours: Tours) -> Figure:
    """The routes, under the instance's name and the net's own length."""
    figure, ax = _canvas(tours, 7 if len(tours.cities) < 5000 else 14)
    plot_tours(tours, ax)
    name, raw = tours.cities.name[:40], length_text(tours.raw_longest)
    bare(
        ax,
        f"{name}, {len(tours.cities):,} cities. {ax.get_title()} (net alone {raw})",
    )
    return figure


def length_text(length: float) -> str:
    """A length in full if it is whole, and otherwise to six digits."""
    return f"{length:,.0f}" if length % 1 == 0 or length >= 1e6 else f"{length:,.6g}"


def write_animation(path: FilePath, tours: Tours) -> None:
    """Write a GIF of the net unfolding, atomically. The tours must have kept their frames."""
    cities, images = tours.cities, []
    places = cities.flatten(cities.points)
    finished = [places[route] for route in tours.routes]
    for frame, strands in enumerate([*tours.frames, None], 1):
        figure, ax = _canvas(tours, 6)
        _draw(
            tours, places, finished if strands is None else list(map(cities.flatten, strands)), ax
        )
        bare(
            ax,
            "The result" if strands is None else f"The net, stage {frame} of {len(tours.frames)}",
        )
        images.append(Image.open(BytesIO(png_bytes(figure))).convert("RGB").quantize(64))
    durations = [120] * len(tours.frames) + [2000]
    with atomic_file(path) as file:
        images[0].save(
            file, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
        )


def _places(tours: Tours) -> Floats:
    """Where the cities are drawn."""
    cities = tours.cities
    return cities.flatten(cities.points) if cities.display is None else cities.display


def _canvas(tours: Tours, side: float) -> tuple[Figure, Axes]:
    width, height = np.ptp(_places(tours), axis=0)
    ratio = float(np.clip(height / width, 0.3, 1.3)) if width else 1.0
    figure, (ax,) = panels(1, 1, (side, side * ratio), (0.15, 0.15, 0.15, 0.45))
    return figure, ax


def _draw(tours: Tours, places: Floats, lines: list[Floats], ax: Axes) -> None:
    thinning = min(1.0, (300 / len(places)) ** 0.3)
    ax.plot(*places.T, "o", color="#555555", ms=3.5 * thinning**1.5, mew=0, zorder=3)
    ax.set_aspect("equal", adjustable="datalim")
    for k, line in enumerate(lines):
        path = np.vstack([line, line[:1]]) if tours.closed else line
        if tours.cities.is_geographic:  # a leg across the date line is not drawn round the world
            path = np.insert(path, np.flatnonzero(np.abs(np.diff(path[:, 0])) > 180) + 1, np.nan, 0)
        colour: Any = INK if len(lines) == 1 else colormaps["tab10"](k % 10)
        ax.plot(*path.T, color=colour, lw=1.4 * thinning, scalex=False, scaley=False)
    # The cities alone set the view, so that it holds still while a net unfolds.
    ax.dataLim.set_points(np.array([places.min(axis=0), places.max(axis=0)]))
    ax.autoscale_view()
