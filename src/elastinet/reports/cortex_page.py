"""The report on simulated or measured maps."""

from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from elastinet._base.types import FilePath
from elastinet.annealing.run import Run
from elastinet.cortex.measures.maps import Maps
from elastinet.cortex.measures.statistics import Statistics, key_prefix
from elastinet.reports.figures import ACCENT, FAINT, INK, label, panels, png_bytes
from elastinet.reports.maps import feature_title, map_pixels, maps_figure
from elastinet.reports.nets import plot_history
from elastinet.reports.page import Block, Picture, Replay, Rows, shown, write_page

_PER_MAP = {
    "segregated": "Segregated",
    "fourier_peak": "Spacing: Fourier peak",
    "spectral_mean": "Spacing: spectral mean",
    "wavelet": "Spacing: wavelets",
    "anisotropy": "Anisotropy",
    "stripe_direction": "Stripe direction (°)",
    "critical_sigma": "Emerges at σ",
}
# key: words, and the value by chance or the key that holds it
_OVERALL: dict[str, tuple[str, Any]] = {
    "pinwheels": ("Pinwheels", None),
    "pinwheels_positive": ("Pinwheels of positive sign", None),
    "pinwheel_density": ("Pinwheels per squared spacing", np.pi),
    "pinwheel_density_spacing": ("Spacing used for that density", None),
    "pinwheel_neighbour_distance": ("Distance to the nearest pinwheel", None),
    "pinwheel_border_distance": (
        "Distance from pinwheel to eye border",
        "pinwheel_border_distance_chance",
    ),
    "pinwheels_on_border": ("Share of pinwheels on an eye border", "pinwheels_on_border_chance"),
    "crossing_angle": ("Crossing angle (°)", 45),
    "gradient_correlation": ("Correlation of the gradients", 0),
    "selectivity": ("Mean orientation selectivity", None),
    "left_eye_share": ("Left eye's share", None),
    "od_borders": ("Eye borders", None),
    "coverage": ("Coverage (0 is uniform)", None),
}


def write_cortex_report(
    path: FilePath,
    statistics: Statistics,
    run: Run | None = None,
    notes: Sequence[str] = (),
    maps_png: bytes | None = None,
) -> None:
    """Write one offline HTML file. With a ``run`` it has the energy, the settings and a replay.

    ``maps_png`` is the picture of the maps, if it has been drawn already.
    """
    caption = "The maps, their contours and their pinwheels."
    sections: dict[str, Sequence[Block]] = {
        "Maps": [Picture(maps_png or png_bytes(maps_figure(statistics.maps)), caption)],
        "Development": [_replay(run)] if run and len(run.snapshots) else [],
        "Statistics": ["Lengths are in pixels of the map.", *_tables(statistics)],
        "Distributions": _charts(statistics, run),
        "How the maps were read": notes,
        "Settings": [Rows(["Setting", "Value"], _settings(run))] if run else [],
    }
    write_page(path, "Cortical maps", headline(statistics), sections)


def headline(statistics: Statistics) -> str:
    """The main findings, in a line."""
    maps, parts = statistics.maps, []
    for name in maps.fields:
        spacing = statistics[f"{key_prefix(name)}_fourier_peak"]
        state = "unsegregated" if spacing is None else f"spacing {spacing:.1f} px"
        parts.append(f"{feature_title(name)}: {state}.")
    if statistics["pinwheel_density"] is not None:
        density, spacing = statistics["pinwheel_density"], statistics["pinwheel_density_spacing"]
        basis = spacing.replace("_", " ").replace("fourier", "Fourier")
        parts.append(f"{statistics['pinwheels']} pinwheels, density {density:.2f} (by {basis}).")
    if statistics["crossing_angle"] is not None:
        parts.append(f"Crossing angle {statistics['crossing_angle']:.0f} degrees.")
    return " ".join(parts)


def _tables(statistics: Statistics) -> list[Rows]:
    names, summary = list(statistics.maps.fields), statistics.summary
    each = [
        [words, *(summary[f"{key_prefix(n)}_{key}"] for n in names)]
        for key, words in _PER_MAP.items()
    ]
    overall = [
        [words, summary[key], summary.get(chance, chance)]
        for key, (words, chance) in _OVERALL.items()
        if summary[key] is not None
    ]
    tables = [
        Rows(["", *map(feature_title, names)], [row for row in each if set(row[1:]) != {None}]),
        Rows(["", "Measured", "By chance"], overall),
    ]
    return [table for table in tables if table.rows]


def _settings(run: Run) -> list[list[Any]]:
    given = run.metadata.get("experiment", run.settings)
    rows = [[key, value] for key, value in given.items() if value not in (None, [])]
    return [*rows, ["solver chosen", run.solver], ["seconds annealing", run.history[-1].time]]


def _replay(run: Run) -> Replay:
    last = len(run.history) - 1
    frames: dict[int, int | None] = {int(step): k for k, step in enumerate(run.snapshot_steps)}
    frames[last] = None
    tracks: dict[str, list[bytes]] = {}
    for snapshot in frames.values():
        maps = Maps.from_run(run, snapshot)
        for name in maps.fields:
            buffer = BytesIO()
            Image.fromarray(map_pixels(maps, name)).save(buffer, "png", compress_level=1)
            tracks.setdefault(feature_title(name), []).append(buffer.getvalue())
    labels = [f"step {k + 1} of {last + 1}, σ = {shown(run.history[k].sigma)}" for k in frames]
    return Replay(labels, tracks)


def _charts(statistics: Statistics, run: Run | None) -> list[Block]:
    values = statistics.distributions
    charts: list[Callable[[Axes], object]] = [partial(plot_history, run.history)] if run else []
    if statistics.spectra:
        charts.append(partial(_spectra, statistics))
    for key, title, unit in (
        ("crossing_angle", "Crossing angles", "degrees"),
        ("pinwheel_border_distance", "Pinwheel to eye border", "pixels"),
        ("pinwheel_neighbour_distance", "Nearest pinwheel", "pixels"),
        ("selectivity", "Orientation selectivity", "strength"),
    ):
        if key in values:
            charts.append(partial(_histogram, values, key, title, unit))
    if not charts:
        return []
    figure, axes = panels(len(charts), 3, (2.9, 1.9), (0.65, 0.6, 0.2, 0.4))
    for chart, ax in zip(charts, axes, strict=True):
        chart(ax)
        ax.spines[["top", "right"]].set_visible(False)
    return [Picture(png_bytes(figure), "A red line shows what chance would give.")]


def _spectra(statistics: Statistics, ax: Axes) -> None:
    for name, spectrum in statistics.spectra.items():
        frequencies, power = spectrum.radial
        near = frequencies < 3 / spectrum.fourier_peak
        ax.plot(frequencies[near], power[near] / power.max(), label=feature_title(name))
    ax.legend(frameon=False, fontsize=8, loc="upper right", handlelength=1)
    ax.locator_params(nbins=4)
    label(ax, "Power spectra", "cycles per pixel").set(yticks=[], ylim=(0, 1.35))


def _histogram(values: dict[str, Any], key: str, title: str, unit: str, ax: Axes) -> None:
    top = 90 if key == "crossing_angle" else values.get(f"{key}_chance", values[key]).max()
    edges = np.linspace(0, 1.0001 * top or 1, 13)
    heights = np.histogram(values[key], edges, weights=values.get(f"{key}_weights"), density=True)[
        0
    ]
    ax.stairs(heights, edges, fill=True, facecolor=FAINT, edgecolor=INK)
    if key == "crossing_angle":
        ax.axhline(1 / 90, color=ACCENT)
    elif f"{key}_chance" in values:
        ax.stairs(
            np.histogram(values[f"{key}_chance"], edges, density=True)[0],
            edges,
            color=ACCENT,
            lw=1.5,
        )
    ax.locator_params(nbins=4)
    label(ax, title, unit).set_yticks([])
