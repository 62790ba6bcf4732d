"""Making and saving figures, without pyplot's global state or a display."""

from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath

DPI = 100
INK, ACCENT, FAINT = "#1f4e79", "#d1495b", "#9aa3ad"


def panels(
    count: int,
    columns: int,
    size: tuple[float, float],
    margins: tuple[float, float, float, float] = (0.7, 0.6, 0.2, 0.45),
    title: str | None = None,
) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` axes in rows. Each has ``size`` and ``margins``, in inches.

    Margins run left, bottom, right, top. Fixing them spares the layout pass, which would double
    the time taken to draw.
    """
    left, bottom, right, top = margins
    pitch_x, pitch_y = left + size[0] + right, bottom + size[1] + top
    columns = min(columns, count)
    rows = -(-count // columns)
    width, height = columns * pitch_x, rows * pitch_y + (0.45 if title else 0)
    figure = Figure(figsize=(width, height), dpi=DPI)
    if title:
        figure.suptitle(title, y=1 - 0.12 / height, fontsize=13, parse_math=False)
    corners = [
        (k % columns * pitch_x + left, (rows - 1 - k // columns) * pitch_y + bottom)
        for k in range(count)
    ]
    boxes = [(x / width, y / height, size[0] / width, size[1] / height) for x, y in corners]
    return figure, [figure.add_axes(box) for box in boxes]


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones on a pyplot figure, so that notebooks show them."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def label(ax: Axes, title: str = "", x: str = "", y: str = "") -> Axes:
    """Set the texts of axes. They may be a user's, so a dollar sign is never read as maths."""
    ax.set_title(title, fontsize=11, y=1, parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    return ax


def bare(ax: Axes, title: str = "") -> Axes:
    """Remove the ticks."""
    ax.set(xticks=[], yticks=[])
    return label(ax, title)


def colour_bar(ax: Axes, image: Any) -> Any:
    """A thin bar under ``ax``, which keeps its size."""
    return ax.figure.colorbar(
        image, cax=ax.inset_axes((0.1, -0.075, 0.8, 0.04)), orientation="horizontal"
    )


def png_bytes(figure: Figure) -> bytes:
    """Render ``figure`` as a PNG."""
    buffer = BytesIO()
    figure.savefig(
        buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    return buffer.getvalue()


def save_figure(figure: Figure, path: FilePath) -> bytes:
    """Write ``figure`` atomically as a PNG, and return the bytes so that a page can embed them."""
    png = png_bytes(figure)
    with atomic_file(path) as file:
        file.write(png)
    return png
