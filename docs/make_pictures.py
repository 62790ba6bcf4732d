"""Draw the pictures in the docs, and the two masks in the examples."""

from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.datasets import load_digits

import elastinet as en
from elastinet import reports, stencils
from elastinet.cortex import Experiment, Maps
from elastinet.reports.figures import bare, panels, save_figure

IMAGES = Path(__file__).parent / "images"
EXAMPLES = Path(__file__).parents[1] / "examples"
TIGHT = (0.05, 0.05, 0.05, 0.3)


def masks() -> None:
    y, x = np.indices((160, 160)) / 80 - 1
    Image.fromarray(np.hypot(x, y * (1.1 + 0.25 * x)) < 0.97).save(EXAMPLES / "outline.png")
    Image.fromarray(np.hypot(x + 0.25, y + 0.15) < 0.15).save(EXAMPLES / "lesion.png")


def cortices() -> None:
    lesioned = en.files.read_experiment(EXAMPLES / "lesion.toml")
    for name, experiment in (("maps", Experiment.preset("realistic")), ("lesion", lesioned)):
        save_figure(reports.maps_figure(Maps.from_run(experiment.run())), IMAGES / f"{name}.png")


def unfolding() -> None:
    """A ring on a few cities and a sheet on a dense cloud, as sigma falls."""
    rng = np.random.default_rng(0)
    cities = rng.random((40, 2))
    cloud = rng.random((1500, 2))
    triangle = cloud[cloud[:, 1] < 1 - abs(2 * cloud[:, 0] - 1)]
    cases = [
        (cities, en.Net.grid(120, periodic=True), 5, [0.25, 0.19, 0.11, 0.05, 0.005]),
        (triangle, en.Net.grid((9, 9)), 100, [0.21, 0.17, 0.13, 0.08, 0.03]),
    ]
    figure, axes = panels(10, 5, (1.9, 1.9), TIGHT)
    waiting = iter(axes)
    for points, net, beta, shown in cases:
        annealer = en.Annealer(points, net, beta=beta)
        for start, stop in zip([shown[0], *shown], shown, strict=False):
            # A long stay at the first sigma would collapse the net, and lose its order.
            steps = 3 if start == stop else 20
            for sigma in en.geometric_schedule(start, stop, steps):
                annealer.step(sigma)
            ax = reports.plot_net(net, annealer.centroids, points, next(waiting))
            bare(ax, f"sigma = {stop}").set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))
    save_figure(figure, IMAGES / "unfolding.png")


def beta_and_order() -> None:
    """A chain on a noisy curve, for each order and beta."""
    rng = np.random.default_rng(0)
    along = np.linspace(0, 1, 120)
    points = np.column_stack([along, 0.2 * np.sin(2 * np.pi * along)])
    points += 0.03 * rng.standard_normal(points.shape)
    figure, axes = panels(6, 3, (3.1, 1.9), TIGHT)
    cases = [(1, 10), (1, 1000), (1, 100_000), (2, 10), (2, 100_000), (2, 100_000_000)]
    for ax, (order, beta) in zip(axes, cases, strict=True):
        chain = en.Net.grid(60, stencils.forward(order))
        sigmas = en.geometric_schedule(0.2, 0.015, 100)
        run = en.anneal(points, chain, beta=beta, sigmas=sigmas)
        bare(reports.plot_net(chain, run.centroids, points, ax), f"order {order}, beta = {beta:,}")
    save_figure(figure, IMAGES / "beta-and-order.png")


def choosing() -> None:
    figure, axes = panels(2, 2, (4, 2.6))
    for ax, family in zip(axes, (stencils.forward, stencils.central), strict=True):
        for order in (1, 2, 3, 4):
            reports.plot_spectrum(family(order), ax, f"p = {order}")
        ax.set_title(f"{family.__name__.capitalize()} differences")
        ax.legend(frameon=False, loc="upper left")
    save_figure(figure, IMAGES / "spectra.png")

    figure, axes = panels(12, 4, (1.92, 1.92), TIGHT)
    cases = [
        (b, s) for b in (1, 30, 1000) for s in ("forward 1", "forward 2", "forward 4", "central 2")
    ]
    for ax, (beta, stencil) in zip(axes, cases, strict=True):
        run = Experiment(shape=(96, 96), beta=beta, stencil=stencil, allow_sawtooth=True).run()
        reports.plot_map(Maps.from_run(run), "ocular_dominance", ax, key=False)
        bare(ax, f"{stencil}, beta {beta}")
    save_figure(figure, IMAGES / "choices.png")


def applications() -> None:
    digits, classes = load_digits(return_X_y=True)
    model = en.GeneralisedElasticNet().fit(digits)
    figure, axes = panels(2, 2, (3.8, 3.8), (0.1, 0.6, 0.7, 0.35))
    reports.plot_embedding(model, digits, classes, axes[0], spread=0.35)
    reports.plot_u_matrix(model, axes[1])
    save_figure(figure, IMAGES / "digits.png")

    cities = np.vstack([[0.5, 0.5], np.random.default_rng(0).random((300, 2))])
    figure, axes = panels(3, 3, (3.3, 3.3), TIGHT)
    one = en.tours.solve(cities)
    bare(reports.plot_tours(one, axes[0], raw=True), f"The net alone: {one.raw_length:.2f}")
    bare(reports.plot_tours(one, axes[1]), f"Polished: {one.length:.2f}")
    four = en.tours.solve(cities, 4)
    bare(reports.plot_tours(four, axes[2]), f"Four salesmen: the longest is {four.longest:.2f}")
    save_figure(figure, IMAGES / "tours.png")


if __name__ == "__main__":
    masks()
    cortices()
    unfolding()
    beta_and_order()
    choosing()
    applications()
