"""The figures that come from the sweep over beta and order: the sheets and the phase diagram."""

from typing import Any

import numpy as np

from elastinet._base.errors import ElastinetError
from elastinet._base.types import Floats
from elastinet.cortex import Experiment, OcularDominance, Spectrum, measure, sweep
from elastinet.cortex.sweeps import SweepRun
from elastinet.paper.claims import ORDERS, Claim, Context, Findings, Plate, listing, rises
from elastinet.reports.figures import FAINT, label, panels
from elastinet.reports.sheets import contact_sheets
from elastinet.stencils import similar_beta

BETAS = (0.1, 1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6)
_TEN = BETAS.index(10)
# Below this spacing, in centroids, neighbours are too little alike to speak of columns.
_SALT_AND_PEPPER = 7


def sheet_runs(context: Context) -> list[SweepRun]:
    """The 32 runs, which are read back if they are in the folder already."""
    experiment = Experiment(shape=(context.side, context.side), seed=context.seed)
    options: dict[str, Any] = {"workers": context.workers, "scheduler": context.scheduler}
    runs = sweep(experiment, {"beta": BETAS, "order": ORDERS}, context.folder, **options)
    if failed := [run for run in runs if run.error]:
        raise ElastinetError(f"The run at {failed[0].settings} failed: {failed[0].error}")
    return runs


def sheets(context: Context) -> Findings:
    """Ocular dominance, orientation and their contours, for eight betas and four orders."""
    runs = sheet_runs(context)
    for name, figure in contact_sheets(runs):
        yield Plate(f"sheet-{name}", figure, "The maps at σ = 0.05, with l = 0.14.")
    spacing = _table(runs, "or_fourier_peak")
    for text, steps in (
        ("Stripes widen as beta rises.", np.diff(spacing, axis=0)),
        ("Stripes narrow as p rises.", -np.diff(spacing, axis=1)),
    ):
        known = steps[np.isfinite(steps)]
        yield Claim(
            text,
            f"in {(known > 0).sum()} of {known.size} neighbouring pairs",
            bool((known > 0).sum() > 0.9 * known.size),
        )
    angles = _table(runs, "crossing_angle")[_TEN]
    yield Claim(
        "Contours favour right angles for p = 1, and no angle (mean 45) for high p.",
        "at beta = 10: " + listing(angles),
        bool(angles[0] > 52 and (np.abs(angles[2:] - 45) < 4).all()),
    )
    away = (
        _table(runs, "pinwheel_border_distance") / _table(runs, "pinwheel_border_distance_chance")
    )[_TEN]
    yield Claim(
        "Pinwheels avoid eye borders for p = 1, and sit on them for high p.",
        "distance over chance at beta = 10: " + listing(away),
        bool(away[0] > 1 > away[2:].max()),
    )
    alike = spacing[[2, 4, 6], [0, 1, 2]]
    yield Claim(
        "Maps at (beta, p) = (10, 1), (1000, 2) and (100000, 3) are alike.",
        "spacing " + listing(alike),
        bool(alike.max() < 1.25 * alike.min()),
    )
    diagonal = [_diagonal_share(run) for run in runs[4 * _TEN : 4 * _TEN + 4]]
    yield Claim(
        "Contours line up with the diagonals as p rises.",
        "share of power nearer a diagonal, at beta = 10: " + listing(diagonal),
        diagonal[-1] > max(diagonal[0], 0.55),
    )
    printed = Experiment(
        shape=(context.side, context.side),
        ocular_dominance=OcularDominance(0.07),
        seed=context.seed,
    )
    found = measure(printed.run())
    share = np.std(found.maps.fields["ocular_dominance"]) / 0.07
    yield Claim(
        "The caption's own l = 0.07 gives an ocular dominance map.",
        f"it varies by {share:.1g} of l at beta = 10, p = 1",
        found["od_segregated"],
    )


def phase(context: Context) -> Findings:
    """The regions of (beta, p), and the critical sigma."""
    runs = sheet_runs(context)
    spacing, critical = _table(runs, "or_fourier_peak"), _table(runs, "or_critical_sigma")
    figure, (left, right) = panels(2, 2, (4.2, 3.8), (0.8, 0.6, 0.3, 0.45))
    orders, betas = np.meshgrid(ORDERS, BETAS)
    for name, where, marker in (
        ("salt and pepper", spacing < _SALT_AND_PEPPER, "."),
        ("columns", spacing >= _SALT_AND_PEPPER, "o"),
        ("unsegregated", np.isnan(spacing), "x"),
    ):
        left.semilogy(orders[where], betas[where], marker, label=name)
    between = np.linspace(1, 4, 30)
    for beta, wavelength in zip(BETAS[:3], spacing[:3, 0], strict=True):
        if wavelength >= 2:
            left.plot(between, similar_beta(beta, 1, between, wavelength), ":", color=FAINT)
    left.legend(
        ncols=3, frameon=False, fontsize=8, loc="upper center", handletextpad=0, columnspacing=0.8
    )
    label(left, "Phases, and predicted curves of like maps", "order p", "beta").set(
        xticks=ORDERS, ylim=(0.03, 3e7)
    )
    right.semilogx(BETAS, critical, "o-", ms=4, label=[f"p = {p}" for p in ORDERS])
    right.axhline(0.05, color=FAINT, ls="--")
    right.legend(frameon=False)
    label(right, "Where the orientation map emerges", "beta", "critical σ")
    yield Plate("phase", figure, "Measured on the 32 runs of the sheets.")

    lost = np.isnan(spacing)
    yield Claim(
        "Too large a beta leaves maps unsegregated, though not for p above 2 up to beta = 10^6.",
        "unsegregated runs by order: " + listing(lost.sum(axis=0)),
        bool(lost[-1, 0] and not lost[0].any() and not lost[:, 2:].any()),
    )
    known = np.nan_to_num(critical)
    yield Claim(
        "The critical sigma falls as beta rises.",
        "for p = 2: " + listing(critical[np.isfinite(critical[:, 1]), 1]),
        bool((np.diff(known, axis=0) <= 0).all() and (known[-1] < known[0]).all()),
    )
    yield Claim(
        "The critical sigma rises with p.",
        "at beta = 100: " + listing(critical[_TEN + 1]),
        bool((np.diff(known, axis=1) >= 0).all()) and rises(known[_TEN + 1, [0, -1]]),
    )


def _table(runs: list[SweepRun], key: str) -> Floats:
    """A statistic by beta and order; NaN where the map is unsegregated."""
    return np.array([run.summary[key] for run in runs], dtype=float).reshape(len(BETAS), -1)


def _diagonal_share(run: SweepRun) -> float:
    maps = run.maps()
    if not maps.is_segregated("ocular_dominance"):
        return float("nan")
    spectrum = Spectrum.of(maps, "ocular_dominance")
    diagonal = np.cos(4 * np.arctan2(*spectrum.frequencies)) < 0
    return float(spectrum.power[diagonal].sum() / spectrum.power.sum())
