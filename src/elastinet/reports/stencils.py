"""Pictures of stencils."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elastinet._base.errors import InputError
from elastinet._base.types import Floats
from elastinet.reports.figures import INK, axes_or_new, bare, colour_bar, label, panels
from elastinet.stencils import BaseStencil, Stencil


def plot_coefficients(stencil: Stencil, ax: Axes | None = None) -> Axes:
    """Draw the coefficients of a 1-D or 2-D stencil."""
    ax = _draw(stencil.coefficients, axes_or_new(ax), "Coefficients")
    if stencil.ndim == 2 and stencil.is_exact and len(stencil.taps) < 50:
        largest = np.abs(stencil.coefficients).max()
        for (row, column), value in stencil.taps.items():
            colour = "white" if abs(value) > 0.6 * largest else "black"
            ax.text(column, row, str(value), ha="center", va="center", fontsize=9, color=colour)
    return ax


def plot_spectrum(stencil: BaseStencil, ax: Axes | None = None, name: str | None = None) -> Axes:
    """Draw the spectrum at unit power: a curve called ``name`` in 1-D, or an image in 2-D."""
    ax, scale = axes_or_new(ax), float(stencil.squared_modulus)
    if stencil.ndim == 1:
        frequencies = np.linspace(0, 0.5, 257)
        ax.plot(frequencies, stencil.power(frequencies) / scale, label=name)
        ax.set_xlim(0, 0.5)
        return label(ax, "Spectrum at unit power", "cycles per centroid", "power")
    _require_flat(stencil.ndim)
    frequencies = np.linspace(-0.5, 0.5, 101)
    power = stencil.power(*np.ix_(frequencies, frequencies)) / scale
    ax.imshow(power, cmap="magma", extent=(-0.5, 0.5, 0.5, -0.5), vmin=0)
    ax.contour(frequencies, frequencies, power, 6, colors="white", linewidths=0.4)
    ax.set(xticks=[-0.5, 0, 0.5], yticks=[-0.5, 0, 0.5])
    return label(ax, "Spectrum (dark is free of tension)", "cycles per centroid")


def plot_evenised(stencil: BaseStencil, ax: Axes | None = None, reach: int = 8) -> Axes:
    """Draw the even stencil that has the same tension, out to ``reach`` centroids."""
    _require_flat(stencil.ndim)
    offsets = np.arange(-reach, reach + 1)
    row = stencil.evenised(max(128, 8 * reach))
    return _draw(row[np.ix_(*[offsets] * stencil.ndim)], axes_or_new(ax), "Evenised")


def stencil_figure(stencil: BaseStencil, title: str) -> Figure:
    """Coefficients, if there are any; spectrum; and evenised form."""
    sparse = isinstance(stencil, Stencil)
    figure, axes = panels(2 + sparse, 3, (3.1, 2.7), title=title)
    reach = 8 if stencil.ndim == 1 else 4
    if isinstance(stencil, Stencil):
        plot_coefficients(stencil, axes[0])
        reach = max(reach, max(stencil.coefficients.shape) // 2)
    plot_spectrum(stencil, axes[-2])
    plot_evenised(stencil, axes[-1], reach)
    return figure


def _require_flat(ndim: int) -> None:
    if ndim > 2:
        raise InputError(f"A {ndim}-D stencil cannot be drawn. Draw a 1-D or 2-D one.")


def _draw(values: Floats, ax: Axes, title: str) -> Axes:
    _require_flat(values.ndim)
    reach = np.array(values.shape) // 2
    if values.ndim == 1:
        offsets = np.arange(-reach[0], reach[0] + 1)
        ax.axhline(0, color="black", lw=0.6)
        ax.vlines(offsets, 0, values, color=INK)
        ax.plot(offsets, values, "o", color=INK, ms=4)
        ax.locator_params("x", integer=True, nbins=8)
        return label(ax, title, "offset")
    rows, columns, largest = reach[0] + 0.5, reach[1] + 0.5, np.abs(values).max()
    extent = (-columns, columns, rows, -rows)
    colour_bar(ax, ax.imshow(values, cmap="RdBu_r", vmin=-largest, vmax=largest, extent=extent))
    return bare(ax, title)
