"""The paper's method."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax
from scipy.stats import norm
from sklearn.datasets import load_iris, make_s_curve
from sklearn.manifold import trustworthiness

from elastinet import GeneralisedElasticNet

SHEET = make_s_curve(600, noise=0.05, random_state=0)[0]
TRAIN, TEST = SHEET[:400], SHEET[400:]

# The released fit is tested as it is, poor maps and all; test_warnings.py tests the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::elastinet.PoorMapWarning")
likelihood = partial(GeneralisedElasticNet, method="likelihood")


def gappy(points, share=0.2):
    return np.where(np.random.default_rng(1).random(points.shape) < share, np.nan, points)


@pytest.mark.parametrize("options", [{}, {"standardise": True, "learn_mixing": True}])
def test_posterior_and_density_match_their_definitions(options):
    model, points = likelihood((5, 7), **options).fit(TRAIN * [1, 5, 1]), gappy(TEST)
    each = norm.logpdf(points[:, None], model.centroids_, model.sigma_ * model.scale_)
    joint = np.nansum(each, axis=2) + np.log(model.mixing_)
    posterior, logs = softmax(joint, axis=1), logsumexp(joint, axis=1)
    assert_allclose(model.score_samples(points), logs, atol=1e-9)
    assert model.score(points, sample_weight=np.arange(200)) == pytest.approx(
        np.average(logs, weights=np.arange(200))
    )
    assert_allclose(model.predict_proba(points), posterior, atol=1e-10)
    assert_allclose(posterior[np.arange(200), model.predict(points)], posterior.max(axis=1))
    assert_allclose(
        model.transform(points), posterior @ np.indices((5, 7)).reshape(2, -1).T, atol=1e-9
    )
    assert_allclose(
        model.impute(points), np.where(np.isnan(points), posterior @ model.centroids_, points)
    )
    modes = model.set_params(embedding="mode").transform(points)
    assert_array_equal(modes @ [7, 1], model.predict(points))


@pytest.mark.parametrize("missing", [0, 0.3])
def test_sigma_is_the_noise(missing, rng):
    line = np.linspace(0, 1, 3000)[:, None] * rng.normal(size=8)
    model = likelihood(60).fit(gappy(line + 0.03 * rng.normal(size=line.shape), missing))
    assert model.sigma_ == pytest.approx(0.03, rel=0.06)
    assert model.converged_
    assert np.abs(model.impute(gappy(line)) - line).mean() < 0.01


def test_sigma_can_be_fixed_or_given_a_prior():
    assert likelihood((6, 6), sigma=0.05).fit(TRAIN).history_[-1].sigma == 0.05
    assert likelihood((6, 6), sigma_prior=(0.6, 1e5)).fit(TRAIN).sigma_ == pytest.approx(
        0.6, rel=0.01
    )


def test_a_small_table_is_not_overfitted():
    iris = np.random.default_rng(0).permutation(load_iris().data)
    baseline = (
        norm.logpdf(iris[100:], iris[:100].mean(axis=0), iris[:100].std(axis=0)).sum(axis=1).mean()
    )
    assert likelihood().fit(iris[:100]).score(iris[100:]) > baseline


def test_cross_validation_picks_its_best_score():
    model = likelihood((6, 6), stiffness="cv").fit(TRAIN)
    assert (
        model.cv_scores_[model.stiffness_] == max(model.cv_scores_.values()) > model.cv_scores_[8]
    )
    assert_allclose(
        model.centroids_,
        likelihood((6, 6), stiffness=model.stiffness_).fit(TRAIN).centroids_,
    )


def test_a_loop_has_no_seam(rng):
    angles = rng.uniform(0, 2 * np.pi, 800)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    model = likelihood(24, periodic=True).fit(circle + 0.1 * rng.normal(size=circle.shape))
    places = model.transform(circle)
    assert 0 <= places.min() <= 23 < places.max() < 24
    assert np.linalg.norm(model.inverse_transform(places) - circle, axis=1).max() < 0.12
    assert_allclose(
        model.inverse_transform([[23.5], [-0.5]]), [model.centroids_[[0, 23]].mean(axis=0)] * 2
    )
    assert model.topographic_error(circle) == 0


def test_samples_follow_the_model():
    model = likelihood((4, 4), learn_mixing=True).fit(TRAIN)
    points, sources = model.sample(20_000)
    assert np.std(points - model.centroids_[sources]) == pytest.approx(model.sigma_, rel=0.02)
    assert_allclose(np.bincount(sources) / 20_000, model.mixing_, atol=0.01)


def test_partial_fit_remembers_sorted_chunks():
    model = likelihood((10, 10))
    for chunk in np.array_split(TRAIN[TRAIN[:, 2].argsort()], 8):
        model.partial_fit(chunk)
    assert model.score(TEST) > likelihood((10, 10)).fit(TRAIN).score(TEST) - 0.3


@pytest.mark.slow
def test_large_data_are_subsampled_and_never_meet_the_whole_matrix(rng):
    points = make_s_curve(100_000, noise=0.1, random_state=0)[0]
    points = points[points[:, 0].argsort()]
    model = likelihood(max_iter=30).fit(points[:99])  # compiles the kernels
    tracemalloc.start()
    model.fit(points).score_samples(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100_000 * 400 / 8
    whole = likelihood(max_iter=35, subsample=None).fit(points[::3])
    assert model.score(points) > whole.score(points) - 0.02


def test_oil_flow(public_data):
    train, test = (
        np.loadtxt(public_data / "oilflow" / f"{k}.csv", delimiter=",", skiprows=1)
        for k in ("train", "test")
    )
    model = likelihood().fit(train[:, :12])
    places = model.transform(train[:, :12])
    nearest = cdist(places, places) + np.diag(np.full(1000, np.inf))
    assert np.sum(train[nearest.argmin(axis=1), 12] != train[:, 12]) <= 11
    assert trustworthiness(train[:, :12], places, n_neighbors=10) >= 0.99
    assert model.score(test[:, :12]) > 6.8
