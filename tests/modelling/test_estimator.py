import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax
from scipy.stats import norm, spearmanr
from sklearn.datasets import load_iris, make_s_curve
from sklearn.manifold import trustworthiness
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import elastinet as en
from elastinet import GeneralisedElasticNet

SHEET = make_s_curve(600, noise=0.05, random_state=0)[0]
TRAIN, TEST = SHEET[:400], SHEET[400:]


def gappy(points, share=0.2):
    return np.where(np.random.default_rng(1).random(points.shape) < share, np.nan, points)


@estimator_checks.parametrize_with_checks([GeneralisedElasticNet((3, 4))])
def test_scikit_learn(estimator, check):
    check(estimator)


def test_pipelines_grid_searches_and_pandas():
    frame = pd.DataFrame(TRAIN, columns=list("abc"), index=np.arange(400) * 2)
    pipeline = make_pipeline(StandardScaler(), GeneralisedElasticNet((6, 6))).set_output(
        transform="pandas"
    )
    search = GridSearchCV(pipeline, {"generalisedelasticnet__stiffness": [1, 1e4]}, cv=2).fit(frame)
    assert list(search.best_params_.values()) == [1]
    embedded = search.transform(frame)
    assert list(embedded.columns) == ["latent1", "latent2"]
    assert embedded.index.equals(frame.index)


@pytest.mark.parametrize("options", [{"method": "likelihood"}])
def test_posterior_and_density_match_their_definitions(options):
    model, points = GeneralisedElasticNet((5, 7), **options).fit(TRAIN * [1, 5, 1]), gappy(TEST)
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
    model = GeneralisedElasticNet(60).fit(gappy(line + 0.03 * rng.normal(size=line.shape), missing))
    assert model.sigma_ == pytest.approx(0.03, rel=0.12)
    assert model.converged_
    assert np.abs(model.impute(gappy(line)) - line).mean() < 0.01


def test_sigma_can_be_fixed_or_given_a_prior():
    assert GeneralisedElasticNet((6, 6), sigma=0.05).fit(TRAIN).history_[-1].sigma == 0.05
    assert GeneralisedElasticNet((6, 6), sigma_prior=(0.6, 1e5)).fit(TRAIN).sigma_ == pytest.approx(
        0.6, rel=0.01
    )


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_defaults_work_at_any_scale(scale):
    plain = GeneralisedElasticNet((6, 6)).fit_transform(TRAIN)
    assert_allclose(
        GeneralisedElasticNet((6, 6)).fit_transform((TRAIN + 9) * scale), plain, atol=1e-6
    )


def test_a_small_table_is_not_overfitted():
    iris = np.random.default_rng(0).permutation(load_iris().data)
    baseline = (
        norm.logpdf(iris[100:], iris[:100].mean(axis=0), iris[:100].std(axis=0)).sum(axis=1).mean()
    )
    assert GeneralisedElasticNet().fit(iris[:100]).score(iris[100:]) > baseline


def test_cross_validation_picks_its_best_score():
    model = GeneralisedElasticNet((6, 6), stiffness="cv").fit(TRAIN)
    assert (
        model.cv_scores_[model.stiffness_] == max(model.cv_scores_.values()) > model.cv_scores_[8]
    )
    assert_allclose(
        model.centroids_,
        GeneralisedElasticNet((6, 6), method="likelihood", stiffness=model.stiffness_)
        .fit(TRAIN)
        .centroids_,
    )


def test_a_loop_has_no_seam(rng):
    angles = rng.uniform(0, 2 * np.pi, 800)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    model = GeneralisedElasticNet(24, periodic=True).fit(
        circle + 0.1 * rng.normal(size=circle.shape)
    )
    places = model.transform(circle)
    assert 0 <= places.min() <= 23 < places.max() < 24
    assert np.linalg.norm(model.inverse_transform(places) - circle, axis=1).max() < 0.12
    assert_allclose(
        model.inverse_transform([[23.5], [-0.5]]), [model.centroids_[[0, 23]].mean(axis=0)] * 2
    )
    assert model.topographic_error(circle) == 0


@pytest.mark.parametrize(
    "options",
    [
        {"shape": (3, 7)},
        {"shape": (7, 3), "init": "random"},
        {"shape": (1, 5)},
        {"shape": (4, 5), "periodic": True},
        {"shape": (3, 3, 4), "order": 2},
        {"shape": (6, 6), "order": 1.5, "init": TRAIN[:36]},
        {"net": en.Net.hexagonal((6, 5), periodic=True)},
        {"net": en.Net.grid((5, 5), mask=np.arange(25) != 12)},
        {"net": en.Net.from_matrix(en.Net.grid((4, 6)).tension)},
    ],
    ids=range(9),
)
def test_any_net_inverts_at_its_centroids_and_survives_saving(options, tmp_path):
    model = GeneralisedElasticNet(**options).fit(TRAIN)
    live = model.net_.mask
    assert_allclose(model.inverse_transform(model.latent_)[live], model.centroids_[live], atol=1e-9)
    assert model.quantisation_error(TEST) == pytest.approx(
        cdist(TEST, model.centroids_[live]).min(axis=1).mean()
    )
    assert model.hits(TEST).sum() == 200
    model.save(tmp_path / "model.npz")
    loaded = GeneralisedElasticNet.load(tmp_path / "model.npz")
    assert_array_equal(loaded.transform(TEST), model.transform(TEST))
    assert_array_equal(loaded.partial_fit(TEST).centroids_, model.partial_fit(TEST).centroids_)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(3, 7), (7, 3), (1, 5)])
def test_u_matrix_and_topographic_error(shape, periodic):
    model = GeneralisedElasticNet(shape, periodic=periodic, stiffness=0.1).fit(TRAIN)
    gaps = np.abs(model.latent_[:, None] - model.latent_)
    gaps = np.minimum(gaps, shape - gaps) if periodic else gaps
    distances = cdist(model.centroids_, model.centroids_)
    assert_allclose(model.u_matrix().ravel(), distances.mean(axis=1, where=gaps.sum(axis=2) == 1))
    first, second = cdist(TEST, model.centroids_).argsort(axis=1)[:, :2].T
    assert model.topographic_error(TEST) == np.mean(gaps[first, second].max(axis=1) > 1)


def test_samples_follow_the_model():
    model = GeneralisedElasticNet((4, 4), learn_mixing=True).fit(TRAIN)
    points, sources = model.sample(20_000)
    assert np.std(points - model.centroids_[sources]) == pytest.approx(model.sigma_, rel=0.02)
    assert_allclose(np.bincount(sources) / 20_000, model.mixing_, atol=0.01)


def test_partial_fit_remembers_sorted_chunks():
    model = GeneralisedElasticNet((10, 10))
    for chunk in np.array_split(TRAIN[TRAIN[:, 2].argsort()], 8):
        model.partial_fit(chunk)
    assert model.score(TEST) > GeneralisedElasticNet((10, 10)).fit(TRAIN).score(TEST) - 0.3


@pytest.mark.parametrize(
    "kind", ["1-D", "2000-D", "constant and repeated", "few rows", "sorted", "empty column"]
)
def test_awkward_data(kind, rng):
    along = rng.random(8 if kind == "few rows" else 150)
    along = np.sort(along) if kind == "sorted" else along
    points = along[:, None] * rng.normal(size={"1-D": 1, "2000-D": 2000}.get(kind, 4))
    if kind == "constant and repeated":
        points = np.column_stack([points, points, np.full(150, 7)])
    if kind == "empty column":
        points[:, 0] = np.nan
    model = GeneralisedElasticNet(30, standardise=kind != "sorted").fit(points)
    assert abs(spearmanr(model.transform(points)[:, 0], along)[0]) > 0.99
    assert np.isfinite(model.score(points))


def test_identical_rows():
    model = GeneralisedElasticNet((3, 3)).fit(np.full((5, 2), 4.0))
    assert_allclose(model.centroids_, 4, atol=1e-3)


def test_large_data_are_subsampled_and_never_meet_the_whole_matrix(rng):
    points = make_s_curve(100_000, noise=0.1, random_state=0)[0]
    points = points[points[:, 0].argsort()]
    model = GeneralisedElasticNet(max_iter=30).fit(points[:99])  # compiles the kernels
    tracemalloc.start()
    model.fit(points).score_samples(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100_000 * 400 / 8
    whole = GeneralisedElasticNet(max_iter=35, subsample=None).fit(points[::3])
    assert model.score(points) > whole.score(points) - 0.02


def test_oil_flow(public_data):
    train, test = (
        np.loadtxt(public_data / "oilflow" / f"{k}.csv", delimiter=",", skiprows=1)
        for k in ("train", "test")
    )
    model = GeneralisedElasticNet().fit(train[:, :12])
    places = model.transform(train[:, :12])
    nearest = cdist(places, places) + np.diag(np.full(1000, np.inf))
    assert np.sum(train[nearest.argmin(axis=1), 12] != train[:, 12]) <= 11
    assert trustworthiness(train[:, :12], places, n_neighbors=10) >= 0.99
    assert model.score(test[:, :12]) > 6.8


@pytest.mark.parametrize(
    "options",
    [
        {"stiffness": "auto"},
        {"cooling": 1},
        {"init": "pcb"},
        {"init": np.zeros((2, 2))},
        {"sigma": 0},
        {"net": 3},
    ],
)
def test_bad_options(options):
    with pytest.raises(en.InputError, match=next(iter(options))):
        GeneralisedElasticNet(**options).fit(TRAIN)
