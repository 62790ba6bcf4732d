import numpy as np
import pytest
from scipy.stats import multivariate_normal

import elastinet as en
from elastinet.stencils import forward, fractional

HOLED = np.arange(30).reshape(5, 6) != 8
CASES = {
    "ring": (en.Net.grid(20, periodic=True), {"beta": 300}),
    "second order": (en.Net.grid((5, 6), forward(2)), {"beta": 300}),
    "masked": (en.Net.grid((5, 6), mask=HOLED), {"beta": 100}),
    "honeycomb": (en.Net.hexagonal((5, 6), 2), {"beta": 1000}),
    "fractional": (en.Net.grid(20, fractional(1.5), periodic=True), {"beta": 1000}),
    "weighted": (en.Net.grid(20), {"beta": 500, "weights": np.arange(40) / 10}),
    "mixing": (en.Net.grid(20), {"beta": 500, "mixing": np.arange(20) ** 2}),
    "beta per dimension": (en.Net.grid(20), {"beta": [9000, 100]}),
}


@pytest.mark.parametrize("case", CASES)
def test_nets_collapse_just_above_the_first_bifurcation_and_expand_just_below(case, rng):
    net, options = CASES[case]
    points = rng.normal(size=(40, 2)) @ [[1, 0.4], [0, 0.6]]
    sigma = en.first_bifurcation(points, net, **options)
    mean = np.average(points, 0, options.get("weights"))
    init = mean + 1e-5 * rng.normal(size=(net.size, 2))
    growth = []
    for factor in (1.01, 0.99):
        run = en.anneal(points, net, init=init, sigmas=[factor * sigma] * 2, cycles=200, **options)
        growth.append(run.history[1].extent.max() / run.history[0].extent.max())
    assert growth[0] < 0.2
    assert growth[1] > 5
    assert en.anneal(points, net, callback=lambda _: True, **options).sigma == pytest.approx(sigma)


@pytest.mark.parametrize("stencil", [forward(1), fractional(1.5)], ids=["sparse", "spectral"])
def test_large_nets_without_known_modes(stencil, rng):
    points, full = rng.random((50, 2)), en.Net.grid((30, 32), stencil)
    disguised = en.Net.grid((30, 32), stencil, strength=np.ones((30, 32)))
    expected = en.first_bifurcation(points, full, 500)
    assert en.first_bifurcation(points, disguised, 500) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "net", [en.Net.grid((4, 5), forward(2)), CASES["masked"][0], en.Net.grid(6, [1, 4, 1], True)]
)
def test_log_prior_is_a_gaussian_on_the_range_of_s(net, rng):
    s = net.tension.toarray()
    covariance = np.linalg.pinv(s, rcond=1e-12)
    centroids = covariance @ s @ rng.normal(size=(net.size, 2))
    expected = sum(
        multivariate_normal(cov=covariance / beta, allow_singular=True).logpdf(column)
        for beta, column in zip([2, 3], centroids.T, strict=True)
    )
    assert en.log_prior(net, centroids, [2, 3]) == pytest.approx(expected)


def test_log_prior_of_a_large_singular_matrix(rng):
    grid, centroids = en.Net.grid((50, 52), forward(2)), rng.normal(size=(2600, 1))
    plain = en.Net.from_matrix(grid.tension)
    assert en.log_prior(plain, centroids, 2) == pytest.approx(en.log_prior(grid, centroids, 2))


def test_log_prior_given_anchors():
    net = en.Net.grid(3, normalise=False).anchored([0, 2], [[0], [4]])
    expected = multivariate_normal(2, 1 / 6).logpdf(2.5)
    assert en.log_prior(net, [[0], [2.5], [4]], 3) == pytest.approx(expected)


def test_a_long_open_net_of_high_order_bends_freely(rng):
    points = rng.random((50, 1))
    assert en.first_bifurcation(points, en.Net.grid(3000, forward(4)), 1) == pytest.approx(
        points.std()
    )
