"""The phase diagram: which kind of map each beta and order gives, and at which sigma it emerges."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from elastinet._base.types import Floats
from elastinet.paper.claims import ORDERS, Claim, Context, Findings, Plate, listing
from elastinet.paper.cortex import BETAS, WIDER_EYES, by_beta_and_order, sheet_runs
from elastinet.reports.figures import FAINT, label, panels
from elastinet.stencils import similar_beta

# Below this spacing, in centroids, neighbours are too little alike to speak of columns.
_SALT_AND_PEPPER = 7
# Where the sheets' annealing ends.
_LAST_SIGMA = 0.05
# Curves of like maps start from the first-order runs at this many of the lowest betas.
_CURVES = 3


def phase(context: Context) -> Findings:
    """The regions of (beta, p), and the critical sigma."""
    runs = sheet_runs(context)
    spacing = by_beta_and_order(runs, "or_fourier_peak")
    critical = by_beta_and_order(runs, "or_critical_sigma")
    figure, (left, right) = panels(2, 2, (4.2, 3.8), (0.8, 0.6, 0.3, 0.45))
    _draw_regions(spacing, left)
    _draw_critical_sigmas(critical, right)
    yield Plate("phase", figure, "Measured on the 32 runs of the sheets.")
    yield from phase_claims(spacing, critical)


def phase_claims(spacing: Floats, critical: Floats) -> Iterator[Claim]:
    """The claims, from tables by beta and order that are NaN where no map emerged."""
    unsegregated = np.isnan(spacing)
    at_lowest_beta = unsegregated[0]
    at_highest_beta = unsegregated[-1]
    above_order_two = unsegregated[:, ORDERS.index(3) :]
    yield Claim(
        claim="Too large a beta leaves maps unsegregated, though not for p above 2 up to "
        "beta = 10^6.",
        measured="unsegregated runs by order: " + listing(unsegregated.sum(axis=0)),
        criterion="p = 1 is unsegregated at the highest beta, no order is at the lowest, and "
        "p = 3 and 4 never are",
        holds=bool(at_highest_beta[0] and not at_lowest_beta.any() and not above_order_two.any()),
        caveat=WIDER_EYES,
    )

    # A map that never emerged would have done so at some smaller sigma, so it counts as zero.
    sigmas = np.nan_to_num(critical)
    second_order = critical[:, ORDERS.index(2)]
    never_rises_with_beta = (np.diff(sigmas, axis=0) <= 0).all()
    yield Claim(
        claim="The critical sigma falls as beta rises.",
        measured="for p = 2: " + listing(second_order[np.isfinite(second_order)]),
        criterion="for every order it never rises, and is lower at the highest beta than at the "
        "lowest",
        holds=bool(never_rises_with_beta and (sigmas[-1] < sigmas[0]).all()),
        caveat=WIDER_EYES,
    )
    row = BETAS.index(100)
    never_falls_with_order = (np.diff(sigmas, axis=1) >= 0).all()
    yield Claim(
        claim="The critical sigma rises with p.",
        measured="at beta = 100: " + listing(critical[row]),
        criterion="at every beta it never falls, and at beta = 100 it is higher for p = 4 than "
        "for p = 1",
        holds=bool(never_falls_with_order and sigmas[row, -1] > sigmas[row, 0]),
        caveat=WIDER_EYES,
    )


def _draw_regions(spacing: Floats, ax: Axes) -> None:
    orders, betas = np.meshgrid(ORDERS, BETAS)
    for name, region, marker in (
        ("salt and pepper", spacing < _SALT_AND_PEPPER, "."),
        ("columns", spacing >= _SALT_AND_PEPPER, "o"),
        ("unsegregated", np.isnan(spacing), "x"),
    ):
        ax.semilogy(orders[region], betas[region], marker, label=name)
    any_order = np.linspace(ORDERS[0], ORDERS[-1], 30)
    for beta, wavelength in zip(BETAS[:_CURVES], spacing[:_CURVES, 0], strict=True):
        if wavelength >= 2:  # the shortest on a net; NaN fails too
            ax.plot(any_order, similar_beta(beta, 1, any_order, wavelength), ":", color=FAINT)
    ax.legend(
        ncols=3, frameon=False, fontsize=8, loc="upper center", handletextpad=0, columnspacing=0.8
    )
    ax.set(xticks=ORDERS, ylim=(0.03, 3e7))
    label(ax, "Phases, and predicted curves of like maps", "order p", "beta")


def _draw_critical_sigmas(critical: Floats, ax: Axes) -> None:
    ax.semilogx(BETAS, critical, "o-", markersize=4, label=[f"p = {p}" for p in ORDERS])
    ax.axhline(_LAST_SIGMA, color=FAINT, linestyle="--")
    ax.legend(frameon=False)
    label(ax, "Where the orientation map emerges", "beta", "critical σ")
