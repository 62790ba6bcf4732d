from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import elastinet as en
from elastinet.files import read_tsplib
from elastinet.stencils import central, forward, fractional
from elastinet.tours import Cities, solve
from elastinet.tours.polishing import polish_route
from tests import strategies

CITIES = np.random.default_rng(0).random((60, 2))


def awkward(seed, size):
    rng = np.random.default_rng(seed)
    cloud = rng.random((size, rng.integers(1, 5)))
    kinds = [
        cloud,
        0 * cloud,
        cloud[:, :1] * [1, 2],
        np.round(2 * cloud),
        1e9 + cloud,
        1e-9 * cloud,
    ]
    return [*kinds, np.vstack([cloud[1:], 1e5 + cloud[:1]])][rng.integers(7)]


@settings(max_examples=60)
@given(strategies.seeds, st.integers(1, 14), st.integers(1, 4), st.sampled_from([0, None]))
def test_every_city_is_visited_once_whatever_the_input(seed, size, salesmen, depot):
    cities, shared = awkward(seed, size), depot is not None
    if salesmen > max(size - shared, 1):
        with pytest.raises(en.InputError, match="more salesmen"):
            solve(cities, salesmen, depot=depot)
        return
    tours = solve(cities, salesmen, depot=depot, effort=0.01)
    for routes in (tours.routes, tours.raw_routes):
        assert len(routes) == salesmen
        assert sorted(np.concatenate([route[shared:] for route in routes])) == list(
            range(shared, size)
        )
        assert all(route[0] == 0 for route in routes) or not shared
        assert min(map(len, routes)) > shared or size == 1
    assert tours.longest <= tours.raw_longest * (1 + 1e-9)


@given(strategies.seeds, st.integers(2, 7), st.booleans(), st.booleans())
def test_small_open_paths_are_optimal(seed, size, has_start, has_end):
    cities = awkward(seed, size)
    tours = solve(
        cities, closed=False, start=1 if has_start else None, end=0 if has_end else None, effort=0.1
    )
    allowed = [
        p
        for p in permutations(range(size))
        if (p[0] == 1 or not has_start) and (p[-1] == 0 or not has_end)
    ]
    assert tuple(tours.routes[0]) in allowed
    lengths = np.linalg.norm(np.diff(cities[np.array(allowed)], axis=1), axis=2).sum(axis=1)
    assert tours.length == pytest.approx(lengths.min(), rel=1e-9, abs=0)


@given(strategies.seeds)
def test_polishing_finds_the_optimum_of_a_small_matrix(seed):
    weights = np.random.default_rng(seed).integers(1, 50, (8, 8))
    cities = Cities.from_matrix(weights + weights.T)
    routes = np.array([(0, *rest) for rest in permutations(range(1, 8))])
    best = cities.data[routes, np.roll(routes, 1, axis=1)].sum(axis=1).min()
    assert cities.length(polish_route(cities, np.arange(8), 500, 0)) == best


@pytest.mark.parametrize("size", [4999, 5000, 5001])
def test_the_first_descent_runs_to_its_end_at_any_size(size, rng):
    cities = Cities.from_coordinates(rng.random((size, 2)))
    shortest = 0.7124 * np.sqrt(size)  # the limit for uniform cities in the unit square
    assert cities.length(polish_route(cities, np.arange(size), 0, 0)) < 1.15 * shortest


def test_the_net_alone_finds_a_convex_tour_in_any_dimension(rng):
    angles = rng.uniform(0, 2 * np.pi, 80)
    circle = (
        np.column_stack([np.cos(angles), np.sin(angles)])
        @ np.linalg.qr(rng.normal(size=(5, 2)))[0].T
    )
    tours = solve(circle, polish=False)
    assert tours.length == pytest.approx(tours.cities.length(angles.argsort()))


@pytest.mark.parametrize(
    "stencil", [forward(2), fractional(1.5), [0, -2, 2], "2A-centred"], ids=str
)
def test_other_stencils_give_good_tours(stencil):
    assert solve(CITIES, stencil=stencil, polish=False).length < 1.2 * solve(CITIES).length


def test_a_sawtooth_stencil_warns_once():
    with pytest.warns(en.SawtoothWarning) as caught:
        solve(CITIES, stencil=central(1), polish=False)
    assert len(caught) == 1


@pytest.mark.parametrize("interleaved", [False, True])
def test_two_salesmen_take_a_cluster_each(interleaved):
    cities = CITIES + np.repeat([[0, 0], [5, 0]], 30, axis=0)
    routes = solve(cities, 2, depot=None, interleaved=interleaved, polish=False).routes
    assert sorted(sorted(route) for route in routes) == [list(range(30)), list(range(30, 60))]


def test_seeds_repeat_and_the_order_of_the_cities_is_irrelevant(rng):
    assert np.array_equal(*(np.concatenate(solve(CITIES, 3, effort=0.05).routes) for _ in range(2)))
    assert solve(rng.permutation(CITIES), polish=False).length == pytest.approx(
        solve(CITIES, polish=False).length
    )


def test_classical_scaling_recovers_a_plane():
    np.testing.assert_allclose(
        pdist(Cities.from_matrix(cdist(CITIES, CITIES)).points), pdist(CITIES), atol=1e-7
    )


def test_the_globe_has_no_date_line():
    cities = Cities.from_coordinates([[0, 179], [0, -179], [90, 0]], "SPHERE")
    assert cities.length([0, 1, 2]) == pytest.approx(182 * 111.195, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "optimum", "raw"),
    [
        ("kroA100", 21282, 1.08),
        ("pr1002", 259045, 1.08),
        ("gr666", 294358, 1.1),
        ("bays29", 2020, 1.15),
    ],
)
def test_public_instances(public_data, name, optimum, raw):
    tours = solve(read_tsplib(public_data / "tsplib" / f"{name}.tsp"))
    assert optimum <= tours.length < 1.015 * optimum
    assert tours.raw_length < raw * optimum


def test_min_max(public_data):
    assert (
        solve(read_tsplib(public_data / "tsplib" / "eil51.tsp").data, 3).longest < 1.02 * 159.5715
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cities": np.zeros((0, 2))}, "empty"),
        ({"cities": [[0, np.nan]]}, "NaN"),
        ({"start": 0}, "closed=False"),
        ({"closed": False, "start": 1, "end": 1}, "closed tour"),
        ({"closed": False, "salesmen": 2}, "one salesman"),
        ({"depot": 60}, "row number"),
        ({"interleaved": True}, "2 salesmen"),
        ({"stencil": "laplacian-9"}, "1-D stencil"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(en.InputError, match=words):
        solve(**{"cities": CITIES} | options)


def test_duplicates_do_not_hamper_polishing():
    assert solve(np.repeat(CITIES, 12, axis=0)).length < 1.005 * solve(CITIES).length
