"""Contact sheets: the maps of a sweep, side by side."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elastinet._base.errors import InputError
from elastinet.cortex.measures.catalogue import feature_title
from elastinet.cortex.measures.maps import Maps
from elastinet.cortex.sweeps.results import SweepRun
from elastinet.cortex.sweeps.summaries import labelled_settings, varied_keys
from elastinet.reports.figures import bare, panels
from elastinet.reports.map_frames import SMALL_TEXT
from elastinet.reports.maps import plot_contours, plot_map
from elastinet.reports.page import shown
from elastinet.reports.retinotopy import plot_retinotopy

# A sheet with more panels, or more of them across, is too large to take in.
_MOST_PANELS = 64
_MOST_COLUMNS = 8
_WRAPPED_COLUMNS = 6

# In inches. A panel is two dots for each centroid of the default cortex.
_PANEL = 2.56
_GAP = 0.05
_TITLE_GAP = 0.12
_TITLE_LINE = 0.15
_AXIS_NAME = 0.3
_KEY = 0.9


def contact_sheets(runs: Sequence[SweepRun]) -> Iterator[tuple[str, Figure]]:
    """Draw the maps of a sweep side by side, with the setting that varies fastest along the rows.

    Parameters
    ----------
    runs : list of SweepRun
        As :func:`elastinet.cortex.sweep` returns them.

    Yields
    ------
    name : str
        A feature's name or "contours"; or "retinotopy", if there are no features. A sweep of more
        than 64 runs has several sheets of each, whose names end in "-1", "-2" and so on.
    figure : matplotlib.figure.Figure
        A panel for each run, titled with its settings.
    """
    if not runs:
        raise InputError("There are no runs to draw. Give the list that sweep returns.")
    keys = varied_keys(runs)
    columns = _columns(runs, keys)
    length = _MOST_PANELS // columns * columns
    for page, start in enumerate(range(0, len(runs), length), 1):
        on_page = runs[start : start + length]
        maps = [None if run.error else run.maps() for run in on_page]
        titles = [_title(run, keys) for run in on_page]
        suffix = f"-{page}" if len(runs) > length else ""
        for name in _sheet_names([each for each in maps if each is not None]):
            yield name + suffix, _sheet(name, maps, titles, columns)


def _columns(runs: Sequence[SweepRun], keys: Sequence[str]) -> int:
    if not keys:
        return 1
    count = len({repr(labelled_settings(run).get(keys[-1])) for run in runs})
    return count if count <= _MOST_COLUMNS else _WRAPPED_COLUMNS


def _sheet_names(maps: Sequence[Maps]) -> list[str]:
    names = list(dict.fromkeys(name for each in maps for name in each.fields))
    if maps and not names:
        return ["retinotopy"]
    if any(each.mask.ndim == 2 for each in maps):
        names.append("contours")
    return names


def _title(run: SweepRun, keys: Sequence[str]) -> str:
    """The varied settings, two to a line, by the last part of their keys if that is enough."""
    names = [key.rpartition(".")[2] for key in keys]
    if len(set(names)) < len(names):
        names = list(keys)
    settings = labelled_settings(run)
    parts = [f"{name} {shown(settings.get(key))}" for name, key in zip(names, keys, strict=True)]
    return "\n".join(", ".join(parts[k : k + 2]) for k in range(0, len(parts), 2))


def _sheet(name: str, maps: Sequence[Maps | None], titles: Sequence[str], columns: int) -> Figure:
    top = _TITLE_GAP + _TITLE_LINE * (titles[0].count("\n") + 1)
    margins = (_GAP, _GAP, _GAP, top)
    figure, axes = panels(len(maps), columns, (_PANEL, _PANEL), margins, feature_title(name))
    _add_frame(figure, axes)
    # One key serves the sheet. It stands beside the first map in the last column.
    across = min(columns, len(maps))
    keyed = next((k for k in range(across - 1, len(maps), across) if maps[k] is not None), None)
    for index, (each, title, ax) in enumerate(zip(maps, titles, axes, strict=True)):
        remark = _draw(name, each, ax, key=index == keyed)
        if remark:
            ax.text(0.5, 0.5, remark, transform=ax.transAxes, ha="center", va="center")
        bare(ax, title).title.set_fontsize(SMALL_TEXT)
    return figure


def _add_frame(figure: Figure, axes: Sequence[Axes]) -> None:
    """Enlarge the figure round its panels, for the names of their axes and for a key."""
    width, height = figure.get_size_inches()
    wider = _AXIS_NAME + width + _KEY
    taller = _AXIS_NAME + height
    for ax in axes:
        box = ax.get_position()
        left = (_AXIS_NAME + box.x0 * width) / wider
        bottom = (_AXIS_NAME + box.y0 * height) / taller
        ax.set_position((left, bottom, box.width * width / wider, box.height * height / taller))
    figure.set_size_inches(wider, taller)
    figure.supxlabel("cortex x", y=_GAP / taller, fontsize=SMALL_TEXT + 1)
    figure.supylabel("cortex y", x=_GAP / wider, fontsize=SMALL_TEXT + 1)


def _draw(name: str, maps: Maps | None, ax: Axes, *, key: bool) -> str:
    """Draw a panel, and return what should be written across it."""
    if maps is None:
        return "failed"
    if name == "retinotopy":
        plot_retinotopy(maps, ax, key=key)
        return ""
    if name == "contours" and maps.mask.ndim == 2:
        plot_contours(maps, ax, pinwheels=False)
        is_segregated = any(map(maps.is_segregated, maps.fields))
    elif name in maps.fields:
        plot_map(maps, name, ax, key=key)
        is_segregated = maps.is_segregated(name)
    else:
        return "absent"
    return "" if is_segregated else "unsegregated"
