import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import elastinet as en
from elastinet._base.threads import thread_limit
from elastinet.fitness.arrays import array_sums
from elastinet.fitness.dense import dense_sums, map_responsibilities
from elastinet.fitness.mixture import Mixture
from elastinet.fitness.neighbours import neighbour_sums
from elastinet.fitness.summing import fitness_sums
from elastinet.points.kinds import as_source
from elastinet.points.sources import Source
from elastinet.points.survey import fingerprint, survey
from tests import reference, strategies

sigmas = st.sampled_from([3, 0.3, 0.03, 1e-3, 1e-9])


def mixture_of(centroids, sigma, mixing=None, neglect=0.0):
    return Mixture(centroids.T.copy(), np.zeros(centroids.shape[1]), sigma, mixing, neglect)


def check(sums, points, weights, centroids, sigma, mixing):
    shares, logs = reference.responsibilities(points, centroids, sigma, mixing)
    shares *= weights[:, None]
    filled = np.where(np.isnan(points[:, None]), centroids, points[:, None])
    assert_allclose(sums.mass, shares.sum(axis=0), atol=1e-9)
    assert_allclose(sums.moment, np.einsum("nm,nmd->dm", shares, filled), atol=1e-9)
    assert sums.energy == pytest.approx(-sigma * weights @ logs, rel=1e-9, abs=1e-9)
    scatter = np.einsum("nm,nmd->", shares, (filled - centroids) ** 2)
    assert sums.scatter == pytest.approx(scatter, abs=1e-8)
    assert sums.observed == pytest.approx(weights @ (~np.isnan(points)).sum(axis=1))


def random_mixing(rng, size):
    return rng.dirichlet(np.ones(size)) if rng.random() < 0.5 else None


@given(strategies.seeds, sigmas, st.sampled_from([1, 2, 5, 70]), st.booleans())
def test_dense(seed, sigma, dimension, missing):
    rng = np.random.default_rng(seed)
    points, centroids = rng.random((43, dimension)), rng.random((rng.integers(1, 1500), dimension))
    points[rng.random(points.shape) < 0.2 * missing] = np.nan
    weights, mixing = rng.random(43), random_mixing(rng, len(centroids))
    mixture = mixture_of(centroids, sigma, mixing)
    check(dense_sums(points, weights, mixture), points, weights, centroids, sigma, mixing)
    blocks = map_responsibilities(lambda *pair: pair, points, mixture)
    expected = reference.responsibilities(points, centroids, sigma, mixing)
    for parts, wanted in zip(zip(*blocks, strict=True), expected, strict=True):
        assert_allclose(np.concatenate(parts), wanted, atol=1e-9)


@given(strategies.seeds, sigmas, st.integers(1, 5))
def test_product(seed, sigma, count):
    rng = np.random.default_rng(seed)
    product = en.ProductSet(
        [rng.random((rng.integers(1, 5), rng.integers(1, 3))) for _ in range(count)]
    )
    centroids = rng.random((rng.integers(1, 300), product.shape[1]))
    weights, mixing = rng.random(len(product)), random_mixing(rng, len(centroids))
    sums = fitness_sums(as_source(product).weighted(weights), mixture_of(centroids, sigma, mixing))
    check(sums, np.asarray(product), weights, centroids, sigma, mixing)


def test_product_hands_only_the_far_points_to_another_kernel(rng):
    """One column of points lies in the gap between two clumps of centroids."""
    product = en.ProductSet([[0, 0.5, 30], [0, 0.5, 1]])
    centroids = rng.random((20, 2))
    centroids[10:, 0] += 60
    sums = fitness_sums(as_source(product), mixture_of(centroids, 0.2))
    assert sums.kernels == {"product", "dense"}
    check(sums, np.asarray(product), np.ones(9), centroids, 0.2, None)


def test_product_serves_points_far_outside_a_bunched_net(rng):
    product = en.ProductSet([[0, 0.5, 300], [-70, 0.5, 1]])
    centroids = 0.01 * rng.random((20, 2))
    sums = fitness_sums(as_source(product), mixture_of(centroids, 0.2))
    assert sums.kernels == {"product"}
    check(sums, np.asarray(product), np.ones(9), centroids, 0.2, None)


@pytest.mark.parametrize("size", [1, 23, 24, 25, 1000])
@pytest.mark.parametrize("count", [1, 5, 301])
def test_dense_on_sizes_that_do_not_fill_a_pack_or_a_block(count, size, rng):
    points, centroids, weights = rng.random((count, 3)), rng.random((size, 3)), rng.random(count)
    points.flags.writeable = False
    sums = dense_sums(points, weights, mixture_of(centroids, 0.1))
    check(sums, points, weights, centroids, 0.1, None)


def test_product_set_is_in_c_order():
    expected = [[1, 3, 4], [1, 5, 6], [2, 3, 4], [2, 5, 6]]
    assert_array_equal(np.asarray(en.ProductSet([[1, 2], [[3, 4], [5, 6]]])), expected)


@given(strategies.seeds, sigmas, st.integers(1, 4), st.sampled_from([1e-2, 1e-6, 1e-12]))
def test_neighbours_keep_their_bound_on_clusters_and_duplicates(seed, sigma, dimension, neglect):
    rng = np.random.default_rng(seed)
    centres = rng.random((6, dimension))

    def clustered(count):
        spreads = rng.choice([0, 1e-3, 0.1], (count, 1))
        return centres[rng.integers(6, size=count)] + spreads * rng.normal(size=(count, dimension))

    points, centroids, weights = clustered(450), clustered(rng.integers(1, 700)), rng.random(450)
    mixture = mixture_of(centroids, sigma, random_mixing(rng, len(centroids)), neglect)
    near, exact = neighbour_sums(points, weights, mixture), dense_sums(points, weights, mixture)
    bound = weights.sum() * (neglect + 1e-12)
    assert np.abs(near.mass - exact.mass).sum() <= 2 * bound
    assert np.abs(near.moment - exact.moment).sum(axis=1).max() <= 2 * bound * np.abs(points).max()
    assert near.energy == pytest.approx(exact.energy, abs=sigma * bound + 1e-11, rel=1e-11)


def test_neighbours_take_over_at_small_sigma(rng):
    points, centroids = rng.random((500, 2)), rng.random((1000, 2))
    used = [
        array_sums(points, np.ones(500), mixture_of(centroids, sigma, None, neglect)).kernels
        for sigma, neglect in [(0.2, 1e-12), (0.003, 1e-12), (0.003, 0)]
    ]
    assert used == [{"dense"}, {"neighbours"}, {"dense"}]


@pytest.mark.parametrize("threads", [1, 3, 7])
def test_any_number_of_threads(threads, rng):
    product = en.ProductSet([rng.random(9), rng.random(8), rng.random(7)])
    points, centroids = np.asarray(product), rng.random((3001, 3))
    with thread_limit(threads):
        for form in (product, points):
            sums = fitness_sums(as_source(form), mixture_of(centroids, 0.1))
            check(sums, points, np.ones(504), centroids, 0.1, None)


@pytest.mark.parametrize("dimension", [3, 700])
def test_survey(dimension, rng):
    points = 1e6 + rng.normal(size=(200, dimension)) * 0.7 ** np.arange(dimension)
    weights = rng.random(200)
    data = survey(as_source(points).weighted(weights))
    variances = np.linalg.eigvalsh(np.cov(points.T, aweights=weights, ddof=0))[::-1]
    assert_allclose(data.mean, np.average(points, 0, weights), rtol=1e-14)
    assert_allclose(data.principal[0][:3], variances[:3], rtol=1e-7)


def test_fingerprint_sees_values_and_order_but_not_chunks(rng):
    points = rng.random((50, 3))
    chunked = en.Chunked(lambda: np.array_split(points, 7), points.shape)
    assert fingerprint(as_source(chunked)) == fingerprint(as_source(points))
    others = (points, points[::-1], points[:, ::-1], -points, np.nextafter(points, 2))
    assert len({fingerprint(as_source(other)) for other in others}) == len(others)


def test_a_sample_is_the_same_however_the_rows_are_cut(rng, monkeypatch):
    points, mixture = np.sort(rng.random((5000, 2)), axis=0), mixture_of(rng.random((9, 2)), 0.3)
    chunked = as_source(en.Chunked(lambda: np.array_split(points, 7), points.shape))
    kept = fitness_sums(as_source(points), mixture, 0.1)
    monkeypatch.setattr(type(chunked), "kept_sample", Source.kept_sample)
    streamed = fitness_sums(chunked, mixture, 0.1)
    assert_allclose(kept.table, streamed.table)
    assert_allclose(kept.mass, fitness_sums(chunked, mixture).mass, rtol=0.02)


def test_dense_refuses_points_of_another_dimension(rng):
    with pytest.raises(en.InputError, match="same space"):
        dense_sums(rng.random((5, 3)), np.ones(5), mixture_of(rng.random((4, 2)), 0.3))
