"""Making and saving figures, without pyplot's global state or a display."""

from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath

DPI = 110


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """An empty figure, sized in inches."""
    return Figure(figsize=(width, height), dpi=DPI, layout=layout)


def axes_or_new(ax: Axes | None, **options: Any) -> Axes:
    """The caller's axes, or new ones on a pyplot figure, so that notebooks show them."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(**options)


def png_bytes(figure: Figure) -> bytes:
    """Render ``figure`` as a PNG."""
    buffer = BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def save_figure(figure: Figure, path: FilePath) -> bytes:
    """Write ``figure`` atomically as a PNG, and return the bytes so that a page can embed them."""
    png = png_bytes(figure)
    with atomic_file(path) as file:
        file.write(png)
    return png
