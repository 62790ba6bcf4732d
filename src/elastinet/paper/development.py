"""The figures of a one-dimensional net growing ocular dominance stripes."""

from dataclasses import replace

import numpy as np

from elastinet._base.types import Floats
from elastinet.annealing.run import Run
from elastinet.paper.chains import CHAIN, EYE, EYE_OFFSET, chain_panels, draw_chain, eye_borders
from elastinet.paper.claims import ORDERS, Claim, Context, Findings, Plate, listing, rises

_STEPS = 60
# By this step the random start has died away, and the stripes have yet to begin.
_EARLY_STEP = 5
# The first wave is drawn once the net's spread reaches this share of the eyes' offset, and again
# a few steps later.
_WAVE_SPREAD = 0.2
_STEPS_AFTER_WAVE = 8
# A beta for each order, at which the chain forms stripes.
_BETAS = {1: 10, 2: 100}

_OUR_SETTINGS = (
    "The paper gives no settings for the open net. Ours are the stimuli of its figure on loop "
    f"elimination, with beta = {_BETAS[1]} for p = 1 and {_BETAS[2]} for p = 2, at which "
    "stripes form."
)


def development(context: Context) -> Findings:
    """The stripes' growth in an open net, and their number in a periodic one."""
    yield from _open_net(context.seed)
    yield from _periodic_net(context.seed)


def _open_net(seed: int) -> Findings:
    chain = replace(CHAIN, sigma_stop=0.012, steps=_STEPS, seed=seed)
    runs = {p: replace(chain, order=p, beta=beta).run(snapshots=1) for p, beta in _BETAS.items()}
    figure, axes = chain_panels(8)
    for column, (order, run) in enumerate(runs.items()):
        for step, ax in zip(_telling_steps(run), axes[column::2], strict=True):
            title = f"p = {order}, σ = {run.history[step].sigma:.3f}"
            draw_chain(run.snapshots[step], title, ax)
    caption = "An open net as σ falls. The bar under it shows each centroid's eye in turn."
    yield Plate("development", figure, caption)

    early = [_spread(run)[_EARLY_STEP] for run in runs.values()]
    late = [_spread(run)[-1] for run in runs.values()]
    changes = [f"{before:.1g} to {after:.2f}" for before, after in zip(early, late, strict=True)]
    yield Claim(
        claim="The net is unselective at first, and ends in stripes.",
        measured="spread over the eyes' range: " + listing(changes),
        criterion="for p = 1 and 2, the spread starts below 0.05 and ends above 0.5",
        holds=bool(max(early) < 0.05 and min(late) > 0.5),
        caveat=_OUR_SETTINGS,
    )
    first, second = (np.abs(run.snapshots[:, :, EYE]).max() / EYE_OFFSET for run in runs.values())
    yield Claim(
        claim="A first-order net stays within the stimuli's hull; a second-order one leaves it.",
        measured="furthest reach over the eyes' range: " + listing([first, second]),
        criterion="the reach is at most 1.001 for p = 1, and beyond that for p = 2",
        holds=bool(first <= 1.001 < second),
        caveat=_OUR_SETTINGS,
    )


def _spread(run: Run) -> Floats:
    """At each step, the net's spread in ocular dominance, as a share of the eyes' offset."""
    return run.history.extent[:, EYE] / EYE_OFFSET


def _telling_steps(run: Run) -> list[int]:
    """Before the stripes, at their first wave, soon after it, and at the end."""
    last_flat = int(np.flatnonzero(_spread(run) < _WAVE_SPREAD).max(initial=0))
    wave = last_flat + 1
    last = _STEPS - 1
    return [_EARLY_STEP, min(wave, last), min(wave + _STEPS_AFTER_WAVE, last), last]


def _periodic_net(seed: int) -> Findings:
    figure, axes = chain_panels(len(ORDERS))
    borders = []
    for order, ax in zip(ORDERS, axes, strict=True):
        centroids = replace(CHAIN, order=order, periodic=True, seed=seed).run().centroids
        draw_chain(centroids, f"p = {order}", ax, closed=True)
        borders.append(eye_borders(centroids, closed=True))
    yield Plate("development-periodic", figure, "A periodic net at beta = 100.")
    yield Claim(
        claim="The stripes' frequency rises with p.",
        measured="eye borders: " + listing(borders),
        criterion="each order from 1 to 4 has more borders than the last",
        holds=rises(borders),
    )
