import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import elastinet as en
from elastinet import reports
from tests.drawing import new_axes

POINTS = np.random.default_rng(0).random((200, 2))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(3, 7), (7, 3), (1, 5)])
def test_model_plots_agree_on_which_axis_is_which(shape, periodic):
    model = en.GeneralisedElasticNet(shape, periodic=periodic, embedding="mode").fit(POINTS)
    hits = reports.plot_hits(model, POINTS, new_axes()).images[0].get_array()
    ax = reports.plot_embedding(model, POINTS, ax=new_axes())
    x, y = ax.collections[0].get_offsets().T
    assert_array_equal(np.histogram2d(y, x, [np.arange(n + 1) - 0.5 for n in shape])[0], hits)
    assert ax.yaxis_inverted()
    plane = reports.plot_component(model, "x2", new_axes()).images[0].get_array()
    assert_allclose(plane, model.centroids_[:, 1].reshape(shape))
    assert_allclose(
        reports.plot_u_matrix(model, new_axes()).images[0].get_array(), model.u_matrix()
    )
    links = (
        reports.plot_net(model.net_, model.centroids_, POINTS, new_axes())
        .collections[0]
        .get_segments()
    )
    assert len(links) == sum((n - (not periodic)) * m for n, m in (shape, shape[::-1]) if n > 1)


@pytest.fixture(scope="module")
def model():
    """Its Gaussians are broad, so that every row has a place of its own."""
    return en.GeneralisedElasticNet((4, 5), sigma=0.15).fit(POINTS)


def drawn(model, labels):
    """The axes, and the colour of each row's dot, in the rows' order."""
    ax = reports.plot_embedding(model, POINTS, labels, new_axes())
    (dots,) = ax.collections
    dots.update_scalarmappable()
    distances = cdist(model.transform(POINTS)[:, ::-1], dots.get_offsets())
    assert distances.min(axis=1).max() < 1e-12
    return ax, dots.get_facecolors()[distances.argmin(axis=1), :3]


def legend_of(ax):
    legend = ax.get_legend()
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): to_rgb(mark.get_color()) for text, mark in entries}


@pytest.mark.parametrize(
    ("classes", "names"),
    [
        (["b", "_a", None, ""], ["b", "_a", "(none)", "(none)"]),
        ([10, 2, np.nan, 1], ["10", "2", "(none)", "1"]),
        (pd.array([True, False, None, True]), ["True", "False", "(none)", "True"]),
    ],
)
def test_each_row_has_the_colour_that_the_legend_gives_its_class(model, classes, names):
    ax, colours = drawn(model, pd.Series(classes).repeat(50))
    legend = legend_of(ax)
    assert len(set(legend.values())) == len(set(names))
    assert_allclose(colours, [legend[name] for name in np.repeat(names, 50)])


def test_no_class_is_drawn_over_another(model):
    ax, colours = drawn(model, np.repeat([10, 2], 100))
    assert list(legend_of(ax)) == ["2", "10"]
    on_top = ax.collections[0].get_facecolors()[-50:, :3]
    assert 10 < (on_top == colours[0]).all(axis=1).sum() < 40


@pytest.mark.parametrize("as_text", [False, True])
def test_numbers_with_gaps_get_a_colour_bar(model, as_text):
    ages = np.where(np.arange(200) % 9, POINTS[:, 0], np.nan)
    labels = ["" if np.isnan(age) else str(age) for age in ages] if as_text else ages
    ax, colours = drawn(model, labels)
    assert ax.get_legend() is None
    assert_allclose(ax.child_axes[0].get_xlim(), [np.nanmin(ages), np.nanmax(ages)])
    assert_allclose(colours[np.nanargmax(ages)], colormaps["viridis"](1.0)[:3])
    assert_allclose(colours[0], to_rgb("#cccccc"))


def test_the_slices_of_a_volume_lie_side_by_side():
    model = en.GeneralisedElasticNet((2, 3, 2)).fit(POINTS)
    image = reports.plot_component(model, 0, new_axes()).images[0].get_array()
    values = model.centroids_[:, 0].reshape(2, 3, 2)
    assert_allclose(image[:, :3], values[..., 0])
    assert_allclose(image[:, 4:], values[..., 1])
    assert image.mask[:, 3].all()


def test_a_honeycomb_is_drawn_as_dots_at_its_centroids():
    model = en.GeneralisedElasticNet(net=en.Net.hexagonal((3, 4))).fit(POINTS)
    (dots,) = reports.plot_hits(model, POINTS, new_axes()).collections
    assert_allclose(dots.get_offsets(), model.latent_[:, ::-1])
    assert_array_equal(dots.get_array(), np.bincount(model.predict(POINTS), minlength=12))
