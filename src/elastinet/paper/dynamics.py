"""The figures of small nets: development, loop elimination, sawteeth and tours."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.sparse.csgraph import connected_components

from elastinet._base.types import Floats
from elastinet.annealing.run import Run
from elastinet.cortex import Experiment, Maps, OcularDominance, Orientation, VisualField, measure
from elastinet.cortex.measures.pinwheels import zero_crossings
from elastinet.nets import Net
from elastinet.paper.claims import ORDERS, Claim, Context, Findings, Plate, listing, rises
from elastinet.reports.figures import FAINT, INK, bare, panels
from elastinet.reports.maps import plot_map
from elastinet.reports.tours import plot_tours
from elastinet.stencils import central
from elastinet.tours import solve

_EYES = 0.0422
_LINE = Experiment(
    shape=(144,),
    visual_field=VisualField(36),
    ocular_dominance=OcularDominance(_EYES),
    orientation=None,
    beta=100,
    sigma_start=0.06,
    sigma_stop=0.02,
    cycles=10,
)
_TIGHT = (0.1, 0.1, 0.1, 0.4)


def development(context: Context) -> Findings:
    """A 1-D net growing ocular dominance stripes: open, and then periodic."""
    figure, axes = panels(8, 2, (5, 1.2), _TIGHT)
    overshoots, extents = [], []
    for column, (order, beta) in enumerate([(1, 10), (2, 100)]):
        run = replace(
            _LINE, order=order, beta=beta, sigma_stop=0.012, steps=60, seed=context.seed
        ).run(snapshots=1)
        extent = run.history.extent[:, 1] / _EYES
        wave = int(np.flatnonzero(extent < 0.2).max(initial=0)) + 1
        for ax, step in zip(axes[column::2], np.minimum([5, wave, wave + 8, 59], 59), strict=True):
            _draw_line(run.snapshots[step], f"p = {order}, σ = {run.history[step].sigma:.3f}", ax)
        overshoots.append(np.abs(run.snapshots[:, :, 1]).max() / _EYES)
        extents.append((extent[5], extent[-1]))
    yield Plate("development", figure, "An open net in visual field (across) and ocular dominance.")
    yield Claim(
        "The net is unselective at first, and ends in stripes.",
        "spread over the eyes' range: "
        + listing(f"{early:.1g} to {late:.2f}" for early, late in extents),
        all(early < 0.05 and late > 0.5 for early, late in extents),
    )
    yield Claim(
        "A first-order net stays within the stimuli's hull; a second-order one leaves it.",
        "furthest reach over the eyes' range: " + listing(overshoots),
        bool(overshoots[0] <= 1 + 1e-3 < overshoots[1]),
    )

    figure, axes = panels(4, 2, (5, 1.2), _TIGHT)
    runs = [replace(_LINE, order=p, periodic=True, seed=context.seed).run() for p in ORDERS]
    for p, run, ax in zip(ORDERS, runs, axes, strict=True):
        _draw_line(run.centroids, f"p = {p}", ax, closed=True)
    yield Plate("development-periodic", figure, "A periodic net at beta = 100.")
    borders = [len(zero_crossings(run.centroids[:, 1], [True])) for run in runs]
    yield Claim(
        "The stripes' frequency rises with p.", "eye borders: " + listing(borders), rises(borders)
    )


def loops(context: Context) -> Findings:
    """Training at a fixed sigma, in 2-D and in 1-D."""
    sheet = Experiment(
        shape=(72, 72),
        order=2,
        beta=100,
        orientation=Orientation(values=6),
        fixed_sigma=0.05,
        cycles=25,
        seed=context.seed,
    )
    run, frames = sheet.run(snapshots=1), (0, 3, 15, 39)
    found = [measure(Maps.from_run(run, frame)) for frame in frames]
    figure, axes = panels(8, 4, (2.4, 2.4), _TIGHT)
    for k, (frame, each) in enumerate(zip(frames, found, strict=True)):
        bare(
            plot_map(each.maps, "ocular_dominance", axes[k], key=False),
            f"{25 * (frame + 1):,} updates",
        )
        bare(
            plot_map(each.maps, "orientation", axes[4 + k], key=False, pinwheels=True),
            f"{each['pinwheels']} pinwheels",
        )
    yield Plate("loops-2d", figure, "Pinwheel annihilation at σ = 0.05.")
    counts, widths = ([each[key] for each in found] for key in ("pinwheels", "od_fourier_peak"))
    yield Claim(
        "At a fixed sigma, pinwheels annihilate.", listing(counts), rises([counts[-1], counts[0]])
    )
    yield Claim(
        "Meanwhile the stripes widen.", "spacing " + listing(widths), rises([widths[0], widths[-1]])
    )

    line = replace(
        _LINE, order=2, beta=5000, normalise=False, steps=100, cycles=50, seed=context.seed
    )
    runs = {
        sigma: replace(line, fixed_sigma=sigma).run(snapshots=1)
        for sigma in (0.012, 0.016, 0.02, 0.0245, 0.03)
    }
    borders = {sigma: _borders(run) for sigma, run in runs.items()}
    events = np.flatnonzero(np.diff(borders[0.02], prepend=-1))
    shown = events[np.linspace(0, len(events) - 1, min(len(events), 4)).astype(int)]
    figure, axes = panels(len(shown), 2, (5, 1.2), _TIGHT)
    for frame, ax in zip(shown, axes, strict=True):
        _draw_line(runs[0.02].snapshots[frame], f"{50 * (frame + 1):,} updates", ax)
    yield Plate("loops-1d", figure, "Loop elimination at σ = 0.02, with S not normalised.")
    for text, sigmas, expected in (
        ("Loops are eliminated for sigma up to 0.0245.", (0.02, 0.0245), True),
        ("They are eliminated at sigma = 0.016.", (0.016,), True),
        ("Outside that window the net stays striped.", (0.012, 0.03), False),
    ):
        measured = listing(f"{borders[s][0]} borders to {borders[s][-1]} at {s}" for s in sigmas)
        yield Claim(
            text, measured, all((borders[s][-1] <= borders[s][0] - 2) == expected for s in sigmas)
        )


def sawtooth(context: Context) -> Findings:
    """Nets on stencils that leave the highest frequency free."""
    figure, axes = panels(4, 4, (2.6, 2.6), _TIGHT)
    line = (
        replace(_LINE, stencil="3C", allow_sawtooth=True, shape=(72,), seed=context.seed)
        .run()
        .centroids
    )
    _draw_line(line, "A: stencil 3C", axes[0])
    cities = np.random.default_rng(context.seed).random((50, 2))
    frames = solve(
        cities, 2, depot=None, interleaved=True, polish=False, keep_frames=True, seed=context.seed
    ).frames
    ring = frames[len(frames) // 3].swapaxes(0, 1).reshape(-1, 2)
    axes[1].plot(*np.vstack([ring, ring[:1]]).T, color=INK, lw=0.5)
    axes[1].plot(*cities.T, ".", color="black", ms=4)
    bare(axes[1], "B: central difference")
    shares = {}
    for stencil, title, ax in (
        ("3C", "C: stencil 3C", axes[2]),
        ("laplacian-cross", "D: diagonal Laplacian", axes[3]),
    ):
        run = Experiment(
            shape=(48, 48), stencil=stencil, allow_sawtooth=True, beta=100, seed=context.seed
        ).run()
        bare(plot_map(Maps.from_run(run), "ocular_dominance", ax, key=False), title)
        power = np.abs(np.fft.fft2(run.centroids[:, 2].reshape(48, 48))) ** 2
        high = np.abs(np.fft.fftfreq(48)) > 0.25
        shares[stencil] = [
            power[kind(high[:, None], high)].sum() / power.sum()
            for kind in (np.logical_xor, np.logical_and)
        ]
    yield Plate("sawtooth", figure, "Nets on sawtooth stencils.")
    flips = len(zero_crossings(line[:, 1], [False])) / (len(line) - 1)
    yield Claim(
        "A sawtooth stencil gives a zigzag net.",
        f"{flips:.0%} of links cross between the eyes",
        flips > 0.5,
    )
    (gratings, _), (plain, chequers) = shares.values()
    yield Claim(
        "Stencil 3C allows gratings; the diagonal Laplacian allows only chequerboards.",
        f"power in gratings: {gratings:.0%} and {plain:.0%}; "
        f"in the Laplacian's chequerboards: {chequers:.0%}",
        bool(min(gratings, chequers) > 0.1 > plain),
    )


def tours(context: Context) -> Findings:
    """One tour from the forward difference, and two from the central one."""
    cities = np.random.default_rng(context.seed).random((100, 2))
    one = solve(cities, polish=False, seed=context.seed)
    two = solve(cities, 2, depot=None, interleaved=True, polish=False, seed=context.seed)
    figure, axes = panels(2, 2, (4.5, 4.5), _TIGHT)
    bare(plot_tours(one, axes[0]), f"Forward difference: length {one.length:.2f}")
    bare(
        plot_tours(two, axes[1]),
        "Central difference: " + " and ".join(f"{x:.2f}" for x in two.lengths),
    )
    yield Plate("tours", figure, "The nets' own tours of 100 random cities, unpolished.")
    ratio = two.length / one.length
    yield Claim(
        "The two tours keep to separate regions. (Interleaved ones would total 1.41 tours.)",
        f"together {ratio:.2f} times the single tour",
        ratio < (1 + np.sqrt(2).item()) / 2,
    )
    rings = (Net.grid(size, central(1), periodic=True, allow_sawtooth=True) for size in (51, 50))
    odd, even = (connected_components(ring.tension)[0] for ring in rings)
    yield Claim(
        "The central difference splits a ring when M is odd.",
        f"{odd} part at M = 51, {even} at M = 50",
        bool(odd == 2),
    )


def _borders(run: Run) -> list[int]:
    return [len(zero_crossings(shot[:, 1], [False])) for shot in run.snapshots]


def _draw_line(centroids: Floats, title: str, ax: Axes, *, closed: bool = False) -> None:
    """The net over its stimuli, above a bar that shows each centroid's eye in turn."""
    ax.plot(
        np.repeat(np.linspace(0, 1, 36), 2), np.tile([-_EYES, _EYES], 36), "o", color=FAINT, ms=3
    )
    ax.plot(
        *(np.vstack([centroids, centroids[:1]]) if closed else centroids).T,
        ".-",
        color=INK,
        lw=0.8,
        ms=2,
    )
    extent = (0, 1, -1.7 * _EYES, -1.4 * _EYES)
    ax.imshow(
        centroids[None, :, 1],
        cmap="gray",
        vmin=-_EYES,
        vmax=_EYES,
        extent=extent,
        aspect="auto",
        interpolation="nearest",
    )
    bare(ax, title).set(xlim=(-0.02, 1.02), ylim=(-1.8 * _EYES, 1.4 * _EYES))
