"""The default method's map."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.datasets import load_iris, make_s_curve
from sklearn.manifold import trustworthiness

import elastinet as en
from elastinet import GeneralisedElasticNet, Net
from elastinet.modelling.links import Links
from elastinet.modelling.samples import Sample
from elastinet.modelling.smoothing.tension import OwnTension
from elastinet.stencils import forward

SHEET = make_s_curve(900, noise=0.05, random_state=0)[0]
TRAIN, TEST = SHEET[:600], SHEET[600:]
allow_warnings = pytest.mark.filterwarnings("ignore::elastinet.PoorMapWarning")

NETS = {
    "oblong": {"shape": (16, 3)},
    "tiny": {"shape": (2, 3)},
    "curve": {"shape": 30},
    "loop": {"shape": 30, "periodic": True},
    "torus": {"shape": (8, 8), "periodic": True},
    "volume": {"shape": (4, 4, 4)},
    "hexagons": {"net": Net.hexagonal((8, 7))},
    "own tension": {"net": Net.hexagonal((8, 7), power=2)},
    "graph": {"net": Net.from_matrix(Net.grid((6, 8)).tension)},
    "union": {"net": Net.union([Net.grid(12), Net.grid((4, 4))])},
    "masked": {"net": Net.grid((8, 8), mask=np.arange(64) % 9 > 0)},
    "springs": {"shape": (8, 8), "order": 1},
    "third order": {"shape": (8, 8), "order": 3},
    "random start": {"shape": (8, 8), "init": "random"},
}


def awkward_tables():
    rng = np.random.default_rng(3)
    wild = rng.normal(size=(200, 3))
    wild[5, 1] = -9999
    gappy = rng.random((300, 2)) @ rng.normal(size=(2, 5))
    gappy[rng.random(gappy.shape) < 0.3] = np.nan
    return {
        "square": rng.random((300, 2)),
        "oblong": rng.random((300, 2)) * [10, 1],
        "round": rng.normal(size=(300, 4)),
        "1-D": rng.random((300, 1)),
        "twenty rows": rng.normal(size=(20, 4)),
        "heavy tails": rng.standard_t(1.5, (300, 3)),
        "discrete": rng.integers(0, 3, (300, 3)) * 1.0,
        "constant column": np.column_stack([rng.random((300, 2)), np.full(300, 2020)]),
        "wild cell": wild,
        "far clusters": rng.normal(size=(300, 3)) + 1000 * (np.arange(300) % 2)[:, None],
        "gaps": gappy,
    }


TABLES = awkward_tables()


def share_in_use(model, points):
    """The centroids that have rows, beside the number that rows thrown at random would reach."""
    size = model.net_.mask.sum()
    distinct = len(np.unique(points, axis=0))
    return np.count_nonzero(model.hits(points)) / (size * (1 - (1 - 1 / size) ** distinct))


def says_it_collapsed(model):
    return any("collapsed" in message for message in model.warnings_)


def every_pair():
    """The default run has each net and each table once; the rest are slow."""
    for row, net in enumerate(NETS):
        for column, table in enumerate(TABLES):
            marks = [] if row % len(TABLES) == column else [pytest.mark.slow]
            yield pytest.param(net, table, marks=marks)


@allow_warnings
@pytest.mark.parametrize(("net", "table"), list(every_pair()))
def test_no_map_collapses(net, table):
    points = TABLES[table]
    weights = np.random.default_rng(0).uniform(0.5, 2, len(points))
    model = GeneralisedElasticNet(**NETS[net]).fit(points, sample_weight=weights)
    if table == "far clusters" and net in ("own tension", "third order", "springs", "volume"):
        # These cannot give way fully across a gap of a thousand widths, and must then say so.
        assert says_it_collapsed(model) or share_in_use(model, points) >= 0.2
        model.partial_fit(points[:10])
        assert says_it_collapsed(model) or share_in_use(model, points) >= 0.2
        return
    assert share_in_use(model, points) > 0.35
    assert model.converged_
    assert np.isfinite(model.score(points))
    model.partial_fit(points[:10])
    assert share_in_use(model, points) > 0.35
    assert not says_it_collapsed(model)


@pytest.mark.parametrize(("shape", "sides"), [((20, 12), 1), ((12, 12), 3), ((12, 12), 10)])
def test_a_rectangle_fills_the_net(shape, sides, rng):
    points = rng.random((500, 2)) * [sides, 1]
    places = GeneralisedElasticNet(shape).fit_transform(points)
    assert (np.ptp(places, axis=0) > 0.95 * (np.array(shape) - 1)).all()
    assert trustworthiness(points, places) > 0.97


def test_a_wild_cell_is_fitted_as_a_missing_one():
    wild = load_iris().data.copy()
    blank = wild.copy()
    wild[40, 2] = -999
    blank[40, 2] = np.nan
    with pytest.warns(en.PoorMapWarning, match="-999 in column 2"):
        model = GeneralisedElasticNet((8, 8), standardise=True).fit(wild)
    expected = GeneralisedElasticNet((8, 8), standardise=True).fit(blank)
    assert_allclose(model.centroids_, expected.centroids_)
    assert model.outlier_scores(wild).argmax() == 40


def test_a_constant_column_changes_nothing():
    plain = GeneralisedElasticNet((6, 6), standardise=True).fit(TRAIN)
    padded = GeneralisedElasticNet((6, 6), standardise=True).fit(np.insert(TRAIN, 1, 2020.1, 1))
    assert_allclose(np.delete(padded.centroids_, 1, axis=1), plain.centroids_, atol=1e-8)
    assert padded.sigma_ == pytest.approx(plain.sigma_)


def test_the_final_net_solves_the_thin_plate_system(rng):
    """With no gaps in the data, the centroids are the smoothed means of their rows."""
    points = rng.random((3000, 2)) ** [1, 1.5]
    model = GeneralisedElasticNet((6, 6)).fit(points)
    owners = np.eye(36)[model.predict(points)]
    plate = Net.thin_plate((6, 6)).tension.toarray()
    system = np.diag(owners.sum(axis=0)) + model.beta_ * model.history_[-1].sigma * plate
    assert_allclose(model.centroids_, np.linalg.solve(system, owners.T @ points), atol=0.01)
    assert_array_equal(
        GeneralisedElasticNet(net=Net.thin_plate((6, 6))).fit(points).centroids_, model.centroids_
    )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_order_of_any_tension_is_measured(order):
    net = Net.grid(200, forward(order), periodic=True, normalise=False)
    measured = OwnTension.measured(Net.from_matrix(7 * net.tension), Links(net))
    assert (measured.order, measured.coefficient) == pytest.approx((order, 7))


def test_stiff_springs_shrink_the_net_evenly(rng):
    model = GeneralisedElasticNet((8, 8), order=1, stiffness=10).fit(rng.random((500, 2)))
    assert model.u_matrix().max() < 3 * np.median(model.u_matrix())


def test_stiffness_trades_closeness_for_smoothness():
    models = [GeneralisedElasticNet((8, 8), stiffness=s).fit(TRAIN) for s in (0.1, 1, 10)]
    errors = [model.quantisation_error(TRAIN) for model in models]
    flat = [model.centroids_ for model in models]
    bending = [np.vdot(y, Net.thin_plate((8, 8)).tension @ y) for y in flat]
    assert errors == sorted(errors)
    assert bending == sorted(bending, reverse=True)


@pytest.mark.parametrize("net", ["curve", "loop", "oblong", "hexagons", "masked"])
def test_a_place_is_closer_to_the_row_than_its_centroid_is(net, rng):
    angles = rng.uniform(0, 2 * np.pi, 400)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    if net not in ("curve", "loop"):
        points = rng.random((400, 2)) * [2, 1]
    model = GeneralisedElasticNet(**NETS[net]).fit(points)
    distances = np.linalg.norm(model.inverse_transform(model.transform(points)) - points, axis=1)
    assert distances.mean() < 0.7 * model.quantisation_error(points)
    present = model.net_.mask
    assert_allclose(model.transform(model.centroids_[present]), model.latent_[present], atol=0.15)


@pytest.mark.parametrize("periodic", [False, True])
def test_places_on_a_sparse_map_are_a_windowed_posterior_mean(periodic, rng):
    model = GeneralisedElasticNet((10, 10), periodic=periodic).fit(rng.normal(size=(40, 6)))
    points = rng.normal(size=(60, 6))
    nearest = model.predict(points)
    offsets = model.latent_ - model.latent_[nearest, None]
    if periodic:
        offsets -= 10 * np.round(offsets / 10)
    links = model.u_matrix().ravel()[nearest, None]
    exponents = (cdist(points, model.centroids_) / links) ** 2 + (offsets**2).sum(axis=2) / 3**2
    shifts = np.einsum("nm,nml->nl", softmax(-exponents / 2, axis=1), offsets)
    expected = model.latent_[nearest] + shifts
    is_clear_of_the_rim = (expected > 0.5) & (expected < 8.5)
    assert_allclose(model.transform(points)[is_clear_of_the_rim], expected[is_clear_of_the_rim])


def test_one_column_keeps_its_order_on_a_sheet(rng):
    values = rng.normal(size=(300, 1))
    places = GeneralisedElasticNet((10, 10)).fit_transform(values)
    assert trustworthiness(values, places) > 0.9
    assert (np.ptp(places, axis=0) > 7).all()


def test_the_unit_of_the_weights_does_not_matter(rng):
    weights = rng.random(len(TRAIN))
    small, large = (
        GeneralisedElasticNet((5, 5)).fit(TRAIN, sample_weight=weights * unit)
        for unit in (1e-6, 1e6)
    )
    assert_allclose(small.centroids_, large.centroids_, atol=1e-8)
    assert small.score(TEST) == pytest.approx(large.score(TEST))


@allow_warnings
@pytest.mark.parametrize(
    "pieces", [[1, 2, 10, 300], pytest.param(12, marks=pytest.mark.slow)], ids=str
)
def test_partial_fit_on_sorted_chunks_ends_as_good_as_one_fit(pieces):
    model = GeneralisedElasticNet((8, 8))
    for chunk in np.array_split(TRAIN[TRAIN[:, 2].argsort()], pieces):
        model.partial_fit(chunk)
    whole = GeneralisedElasticNet((8, 8)).fit(TRAIN)
    assert model.quantisation_error(TEST) < 1.15 * whole.quantisation_error(TEST)
    assert model.score(TEST) > whole.score(TEST) - 0.3
    assert model.mass_.sum() == pytest.approx(len(TRAIN))


def test_a_small_chunk_leaves_the_map_in_place():
    model = GeneralisedElasticNet((8, 8)).fit(TRAIN)
    before = model.transform(TEST)
    assert np.median(np.abs(model.partial_fit(TEST[:30]).transform(TEST) - before)) < 0.3


def test_a_thinned_sample_keeps_its_sums(rng):
    values = np.arange(20_000.0)[:, None]
    weights = rng.lognormal(0, 1, len(values))
    kept = Sample(values[:0], weights[:0])
    for rows in np.split(np.arange(len(values)), 20):
        chunk = Sample(values[rows], weights[rows])
        kept = (kept.joined(chunk) if len(kept) else chunk).thinned(1000, seed=0)
    assert (len(kept), len(kept) / kept.share) == pytest.approx((1000, 20_000))
    assert kept.weights @ kept.points == pytest.approx(weights @ values, rel=0.05)


@pytest.mark.parametrize("stop", [3, 30])
@pytest.mark.parametrize("subsample", [1, 50])
def test_a_resumed_fit_is_the_uninterrupted_one(stop, subsample, tmp_path):
    def fit(**options):
        return GeneralisedElasticNet((5, 6), subsample=subsample).fit(SHEET, **options)

    with pytest.warns(en.PoorMapWarning) as caught:
        fit(checkpoint=tmp_path / "state", callback=lambda annealer: len(annealer.history) == stop)
    assert "converged" in str(caught[0].message)
    resumed = fit(checkpoint=tmp_path / "state", resume=True)
    assert_array_equal(resumed.score_samples(TEST), fit().score_samples(TEST))
    with pytest.raises(en.InputError, match="stiffness"):
        resumed.set_params(stiffness=2).fit(SHEET, checkpoint=tmp_path / "state", resume=True)


@allow_warnings
@pytest.mark.parametrize("subsample", [1, 50, None])
def test_chunks_and_dask_give_the_fit_of_the_array(subsample, rng):
    arrays = pytest.importorskip("dask.array")
    points = np.where(rng.random(SHEET.shape) < 0.05, np.nan, SHEET)
    points[1, 1] = 1e9
    weights = rng.random(len(points))
    options = {"shape": (4, 5), "standardise": True, "subsample": subsample, "max_iter": 12}
    expected = GeneralisedElasticNet(**options).fit(points, sample_weight=weights)
    assert np.abs(expected.centroids_).max() < 10
    chunked = en.Chunked(lambda: np.array_split(points, 4), points.shape)
    for given in (chunked, arrays.from_array(points, chunks=400)):
        model = GeneralisedElasticNet(**options).fit(given, sample_weight=weights)
        assert_allclose(model.centroids_, expected.centroids_, atol=1e-8)
        assert_allclose(model.outlier_scores(given), expected.outlier_scores(points), atol=1e-6)
        assert_array_equal(model.hits(given), expected.hits(points))


def test_a_few_heavy_rows_are_not_missed_by_the_sample(rng):
    points = rng.normal(size=(5000, 2))
    weights = np.ones(5000)
    points[1:61:2] += 8
    weights[1:61:2] = 160
    model = GeneralisedElasticNet(20, subsample=1).fit(points, sample_weight=weights)
    assert np.mean(model.sample(4000)[0].sum(axis=1) > 8) == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
def test_large_data_never_meet_the_whole_matrix():
    points = make_s_curve(200_000, noise=0.1, random_state=0)[0]
    points = points[points[:, 0].argsort()]
    small = GeneralisedElasticNet().fit(points[::40])
    tracemalloc.start()
    model = GeneralisedElasticNet().fit(points)
    model.describe(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(points) * 400 / 4
    assert model.quantisation_error(points) < small.quantisation_error(points)


def test_oil_flow(public_data):
    table = np.loadtxt(public_data / "oilflow" / "train.csv", delimiter=",", skiprows=1)
    rows, phases = table[:, :12], table[:, 12]
    places = GeneralisedElasticNet().fit_transform(rows)
    distances = cdist(places, places) + np.diag(np.full(len(rows), np.inf))
    assert np.sum(phases[distances.argmin(axis=1)] != phases) <= 11  # GTM's published figure
    assert trustworthiness(rows, places, n_neighbors=10) >= 0.99
