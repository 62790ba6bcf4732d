"""The figures of stencils and their spectra."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from elastinet import stencils
from elastinet._base.types import Floats
from elastinet.paper.claims import ORDERS, Claim, Context, Findings, Plate, listing, rises
from elastinet.reports.figures import ACCENT, FAINT, bare, label, panels
from elastinet.reports.stencils import plot_spectrum
from elastinet.stencils import Stencil

_FAMILIES = {"Forward": stencils.forward, "Central": stencils.central}
_CUTOFF = 0.4


def families(_: Context) -> Findings:
    """Both families in 1-D and 2-D, and the continuous derivative that they stand for."""
    figure, axes = panels(6, 2, (4.2, 2.2))
    for k, (name, family) in enumerate(_FAMILIES.items()):
        _compare(
            {f"p = {p}": family(p) for p in ORDERS}, f"{name} differences", *axes[2 * k : 2 * k + 2]
        )
    axes[1].axhline(_CUTOFF, color=FAINT, ls="--")
    f = np.linspace(0, 0.25, 200)
    for p in ORDERS:
        axes[4].plot(f, (2 * np.pi * f) ** (2 * p), label=f"p = {p}")
    label(axes[4], "Continuous derivatives", "frequency", "power").set_ylim(0, 3)
    derivative, signal = (2 * np.pi * f) ** 2, np.exp(-((f / 0.12) ** 2))
    axes[5].plot(f, derivative, f, signal)
    axes[5].fill_between(f, derivative * signal, color=FAINT)
    axes[5].legend(["derivative", "function", "penalty"], frameon=False)
    label(axes[5], "The penalty is the area under their product", "frequency").set_ylim(0, 1.1)
    yield Plate(
        "families-1d", figure, "Coefficients and spectra. The dashed line is a cutoff power."
    )

    figure, axes = panels(8, 4, (2.2, 2.2), (0.1, 0.1, 0.1, 0.4))
    for ax, (name, p) in zip(axes, [(name, p) for name in _FAMILIES for p in ORDERS], strict=True):
        _planar(_FAMILIES[name](p), f"{name}, p = {p}", ax)
    yield Plate("families-2d", figure, "Spectra on a 50x50 torus, from (0, 0) at the lower left.")

    cutoffs = [float(stencils.cutoff_frequency(stencils.forward(p), _CUTOFF)) for p in ORDERS]
    yield Claim(
        "A given cutoff power admits higher frequencies as p rises.",
        listing(cutoffs),
        rises(cutoffs),
    )
    yield Claim(
        "The cutoff frequencies crowd together at high p.",
        "gaps " + listing(np.diff(cutoffs)),
        rises(-np.diff(cutoffs)),
    )
    sawtooth = [sum(family(p).is_sawtooth for p in ORDERS) for family in _FAMILIES.values()]
    yield Claim(
        "Every central difference is a sawtooth stencil, and no forward one is.",
        f"{sawtooth[1]} of 4 central, {sawtooth[0]} of 4 forward",
        sawtooth == [0, 4],
    )


def galleries(_: Context) -> Findings:
    """The two tables of stencils."""
    gallery = stencils.gallery()
    figure, axes = panels(8, 2, (4.2, 2.2))
    for k, p in enumerate(ORDERS):
        rows = {key: s for key, s in gallery.items() if key[0] == str(p) and len(key) == 2}
        _compare(rows, f"Order {p}", *axes[2 * k : 2 * k + 2])
    yield Plate("gallery-1d", figure, "The 1-D gallery, by the paper's keys.")
    planar = {key: stencil for key, stencil in gallery.items() if stencil.ndim == 2}
    figure, axes = panels(len(planar), 4, (2.2, 2.2), (0.1, 0.1, 0.1, 0.4))
    for ax, (key, stencil) in zip(axes, planar.items(), strict=True):
        _planar(stencil, key, ax)
    yield Plate("gallery-2d", figure, "Spectra of the 2-D gallery on a 50x50 torus.")

    curves = [s.power(np.linspace(0, 0.5, 101)) for s in gallery.values() if s.ndim == 1]
    plain = sum(bool(curve[-1] == 0 or curve[-1] > 0.99 * curve.max()) for curve in curves)
    yield Claim(
        "Most spectra either peak or vanish at the sawtooth frequency.",
        f"{plain} of {len(curves)}",
        2 * plain > len(curves),
    )
    accuracy = gallery["laplacian-9"].accuracy
    yield Claim("The nine-point Laplacian's error is of order h^6.", f"h^{accuracy}", accuracy == 6)
    sawtooth = [key for key, stencil in planar.items() if stencil.is_sawtooth]
    yield Claim(
        "The diagonal Laplacian is a sawtooth stencil.",
        "sawtooth: " + listing(sawtooth),
        "laplacian-cross" in sawtooth,
    )


def evenised(_: Context) -> Findings:
    """The even stencils of both families."""
    figure, axes = panels(2, 2, (4.2, 4.2))
    for ax, (name, family) in zip(axes, _FAMILIES.items(), strict=True):
        rows = {f"p = {p}": family(p).evenised(50)[np.arange(-8, 9)] for p in range(1, 7)}
        _stack(rows, f"{name} differences, evenised", ax)
    yield Plate("evenised", figure, "Even stencils with the same tension, on a ring of 50.")

    long = {p: stencils.forward(p).evenised(4096)[:10] for p in (1, 3, 5, 7)}
    changes = [int(np.count_nonzero(np.diff(np.sign(row)))) for row in long.values()]
    yield Claim(
        "Odd orders are Mexican hats, with (p + 1)/2 changes of sign.",
        "for p = 1, 3, 5, 7: " + listing(changes),
        changes == [1, 2, 3, 4],
    )
    error = max(
        np.abs(row - stencils.evenised_limit(p, range(10))).max() for p, row in long.items()
    )
    yield Claim(
        "The closed forms are the limits for a long ring.",
        f"off by {error:.1g} at M = 4096",
        bool(error < 1e-6),
    )
    near, far = stencils.forward(3).evenised(4096)[[20, 40]]
    exponent = float(np.log2(far / near))
    yield Claim(
        "Odd orders go as m^(p + 1) at offset m.",
        f"m^{exponent:.2f} for p = 3",
        abs(exponent - 4) < 0.5,
    )


def _compare(rows: Mapping[str, Stencil], title: str, left: Axes, right: Axes) -> None:
    _stack({name: stencil.coefficients for name, stencil in rows.items()}, title, left)
    for name, stencil in rows.items():
        plot_spectrum(stencil, right, name)
    right.legend(frameon=False, ncols=1 + len(rows) // 5, fontsize=9, loc="upper left")


def _stack(rows: Mapping[str, Floats], title: str, ax: Axes) -> None:
    """Each row of coefficients on a line of its own, scaled to the same height."""
    for k, row in enumerate(rows.values()):
        offsets, heights = np.arange(len(row)) - len(row) // 2, 0.45 * row / np.abs(row).max()
        ax.axhline(-k, color=FAINT, lw=0.5)
        ax.bar(offsets, heights, 0.35, bottom=-k, color=f"C{k}")
    ax.set_yticks(-np.arange(len(rows)), list(rows))
    ax.set_ylim(0.4 - len(rows), 0.6)
    ax.locator_params("x", integer=True)
    label(ax, title, "offset")


def _planar(stencil: Stencil, title: str, ax: Axes) -> None:
    spectrum = stencil.spectrum((50, 50))
    ax.imshow(spectrum, cmap="gray", origin="lower")
    ax.contour(spectrum, 8, colors=ACCENT, linewidths=0.4)
    bare(ax, title)
