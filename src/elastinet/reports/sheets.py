"""Contact sheets: the maps of a sweep, side by side."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elastinet.cortex.measures.maps import Maps
from elastinet.cortex.sweeps import SweepRun
from elastinet.reports.figures import bare, panels
from elastinet.reports.maps import feature_title, plot_contours, plot_map
from elastinet.reports.page import shown

_MOST_PANELS = 64


def contact_sheets(runs: Sequence[SweepRun]) -> Iterator[tuple[str, Figure]]:
    """A named figure for each feature and for the contours; a long sweep gets several of each.

    The setting that varies fastest runs along the rows.
    """
    varied = [key for key in runs[0].settings if len({str(run.settings[key]) for run in runs}) > 1]
    across = len({str(run.settings[varied[-1]]) for run in runs}) if varied else 1
    columns = across if across <= 8 else 6
    length = _MOST_PANELS // columns * columns
    for page, start in enumerate(range(0, len(runs), length), 1):
        shown_runs = runs[start : start + length]
        maps = [None if run.error else run.maps() for run in shown_runs]
        titles = [_title(run.settings, varied) for run in shown_runs]
        names = list(dict.fromkeys(name for each in maps if each for name in each.fields))
        if any(each and each.mask.ndim == 2 for each in maps):
            names.append("contours")
        for name in names:
            suffix = f"-{page}" if len(runs) > length else ""
            yield name + suffix, _sheet(name, maps, titles, columns)


def _title(settings: dict[str, Any], keys: Sequence[str]) -> str:
    parts = [f"{key.rpartition('.')[2]} {shown(settings[key])}" for key in keys]
    return "\n".join(", ".join(parts[k : k + 2]) for k in range(0, len(parts), 2))


def _sheet(name: str, maps: Sequence[Maps | None], titles: Sequence[str], columns: int) -> Figure:
    top = 0.27 + 0.15 * titles[0].count("\n")
    figure, axes = panels(
        len(maps), columns, (2.56, 2.56), (0.05, 0.05, 0.05, top), feature_title(name)
    )
    for each, title, ax in zip(maps, titles, axes, strict=True):
        remark = _draw(name, each, ax)
        ax.text(0.5, 0.5, remark, transform=ax.transAxes, ha="center", va="center")
        bare(ax, title).title.set_fontsize(9)
    return figure


def _draw(name: str, maps: Maps | None, ax: Axes) -> str:
    """Draw a panel, and return what should be written across it."""
    if maps is None:
        return "failed"
    if name == "contours" and maps.mask.ndim == 2:
        plot_contours(maps, ax, pinwheels=False)
        return "" if any(map(maps.is_segregated, maps.fields)) else "unsegregated"
    if name not in maps.fields:
        return "absent"
    plot_map(maps, name, ax, key=False)
    return "" if maps.is_segregated(name) else "unsegregated"
