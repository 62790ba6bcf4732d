import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import AgglomerativeClustering
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.preprocessing import scale

import elastinet as en
from elastinet.modelling import clusters, merging
from elastinet.modelling.clusters import cluster_net
from tests import strategies

NETS = [
    en.Net.grid(15),
    en.Net.grid((4, 5), periodic=True),
    en.Net.grid((3, 3, 2)),
    en.Net.hexagonal((4, 4)),
    en.Net.grid((4, 5), mask=np.tile([1, 1, 0, 1, 1], (4, 1))),
    en.Net.union([en.Net.grid(6), en.Net.grid((3, 3))]),
]


def adjacency_of(net):
    return sparse.csr_array((np.ones(len(net.edges)), net.edges.T), shape=(net.size, net.size))


@given(strategies.seeds, st.sampled_from(NETS), st.none() | st.integers(2, 15))
def test_clusters_are_connected_and_come_heaviest_first(seed, net, count):
    rng = np.random.default_rng(seed)
    centroids = np.where(net.mask[:, None], rng.integers(0, 4, (net.size, 2)), np.nan)
    hits = rng.poisson(2, net.size) * net.mask
    labels = cluster_net(net, centroids, hits, count)
    assert ((labels >= 0) == net.mask).all()
    assert count in (None, labels.max() + 1)
    assert (np.diff(np.bincount(labels[net.mask], hits[net.mask])) <= 0).all()
    for cluster in range(labels.max() + 1):
        members = labels == cluster
        assert connected_components(adjacency_of(net)[members][:, members], directed=False)[0] == 1


def test_without_the_penalty_on_valleys_it_is_wards_method(rng, monkeypatch):
    monkeypatch.setattr(merging, "_VALLEY_POWER", 0)
    net = en.Net.grid((7, 8))
    centroids = net.coordinates + rng.normal(size=(56, 2))
    for count in (2, 5, 20):
        ward = AgglomerativeClustering(count, connectivity=adjacency_of(net)).fit(centroids)
        labels = merging.merge_regions(centroids, np.ones(56), net.edges).regions(count)
        assert adjusted_rand_score(ward.labels_, labels) == 1


def test_the_silhouette_is_rousseeuws(rng):
    points = rng.normal(size=(30, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    regions = np.r_[7, rng.integers(0, 3, 29)]
    found = clusters._silhouette(distances, np.ones(30), regions)
    assert found == pytest.approx(silhouette_score(points, regions))


def test_long_clusters_are_not_cut_across():
    net = en.Net.grid((9, 40))
    down = net.coordinates[:, 0]
    hits = 5.0 * (abs(down - 4) > 2)
    for unit in (1e-6, 1, 1e6):
        labels = cluster_net(net, net.coordinates * unit, hits * unit, 2)
        assert adjusted_rand_score(down[hits > 0] > 4, labels[hits > 0]) == 1


def test_impossible_numbers_are_refused():
    net = NETS[-1]
    arguments = (net, np.arange(15.0)[:, None], np.ones(15))
    for count, words in ((0, "at least 1"), (1, "2 separate pieces"), (16, "at most 15")):
        with pytest.raises(en.InputError, match=words):
            cluster_net(*arguments, count)


def test_a_net_with_no_spread_is_one_cluster():
    for size in (1, 2, 30):
        labels = cluster_net(en.Net.grid(size), np.ones((size, 2)), np.full(size, 9.0))
        assert not labels.any()


def rows_clusters(points, count=None):
    model = en.GeneralisedElasticNet((12, 12)).fit(points)
    return model.cluster(count)[model.predict(points)]


@pytest.mark.parametrize("sizes", [[300], [400, 100, 40], [60] * 7])
def test_the_number_of_clouds_is_found(rng, sizes):
    kinds = np.repeat(range(len(sizes)), sizes)
    points = 8 * np.eye(7)[kinds] + rng.normal(size=(len(kinds), 7))
    found = rows_clusters(points)
    assert found.max() + 1 == len(sizes)
    assert adjusted_rand_score(kinds, found) > 0.97


def test_curved_clusters_are_followed():
    points, kinds = make_moons(800, noise=0.05, random_state=7)
    assert adjusted_rand_score(kinds, rows_clusters(points, 2)) > 0.97


def test_the_species_of_penguins_are_found(public_data):
    birds = pd.read_csv(public_data / "tables" / "penguins.csv").dropna()
    points = scale(birds.select_dtypes("number"))
    assert adjusted_rand_score(birds.species, rows_clusters(points, 3)) > 0.85
