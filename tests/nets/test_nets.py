import warnings
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import elastinet as en
from elastinet.nets import difference_matrix, eigen, placement
from elastinet.nets.storage import net_from_arrays, net_to_arrays
from elastinet.stencils import central, forward, fractional, gallery
from tests import reference, strategies


def dense(net):
    return net.tension.toarray()


@pytest.mark.parametrize("a", [0, 1])
def test_matrices_of_the_original_elastic_net(a):
    d = np.eye(9, k=1) - np.eye(9)
    d[8, [0, 8]] = a, -a
    s = 2 * np.eye(9) - np.eye(9, k=1) - np.eye(9, k=-1)
    s[0, 0] = s[8, 8] = a + 1
    s[0, 8] = s[8, 0] = -a
    assert_array_equal(difference_matrix(9, forward(1), periodic=bool(a)).toarray(), d[: 8 + a])
    assert_array_equal(dense(en.Net.grid(9, forward(1), bool(a), normalise=False)), s)


def test_matrices_of_a_five_point_stencil():
    a, b, c, d, e = values = [2, 3, 5, 7, 11]
    rows = [[a, b, c, d, e, 0, 0], [0, a, b, c, d, e, 0], [0, 0, a, b, c, d, e]]
    assert_array_equal(difference_matrix(7, values).toarray(), rows)
    wrapped = difference_matrix(7, values, periodic=True).toarray()
    assert_array_equal(wrapped, reference.circulant([c, d, e, 0, 0, a, b]))


def test_grid_is_a_kronecker_sum_at_unit_power():
    first = dense(en.Net.grid(4, forward(1), normalise=False))
    second = dense(en.Net.grid(6, forward(2), periodic=True, normalise=False))
    net = en.Net.grid((4, 6), [forward(1), forward(2)], periodic=(False, True))
    assert_allclose(dense(net), (np.kron(first, np.eye(6)) + np.kron(np.eye(4), second)) / 8)
    assert_allclose(np.diag(dense(en.Net.grid((5, 5, 5), forward(3), periodic=True))), 1)
    assert_allclose(dense(en.Net.grid((1, 5))), dense(en.Net.grid(5)))


def test_only_a_nonzero_coefficient_drops_a_row():
    rows = difference_matrix(5, central(1), mask=[1, 1, 0, 1, 1]).toarray()
    assert_array_equal(rows, [[0, -0.5, 0, 0.5, 0]])
    assert difference_matrix(5, [0, 0, 0, -1, 1]).shape == (4, 5)


@pytest.mark.parametrize("key", [key for key in gallery() if key[0] in "lb"])
def test_2d_stencil_holds_the_corners_and_spares_planes(key):
    s = dense(en.Net.grid((9, 10), gallery()[key], allow_sawtooth=True))
    rows, columns = np.indices((9, 10)).reshape(2, -1)
    assert np.diag(s).min() > 1e-3
    assert_allclose(s @ (1 + 2 * rows - 3 * columns), 0, atol=1e-11)


def test_strength_weighs_rows():
    strength = np.arange(1.0, 7)
    d = difference_matrix(6, [1, -2, 1]).toarray()
    expected = d.T @ np.diag(strength[1:-1]) @ d
    assert_allclose(dense(en.Net.grid(6, [1, -2, 1], normalise=False, strength=strength)), expected)
    assert_allclose(dense(en.Net.from_differences(d, strength=strength[1:-1])), expected)


def test_user_matrices(rng):
    d = rng.normal(size=(4, 6))
    skew = np.triu(rng.normal(size=(6, 6)))
    for kind in (np.array, sparse.coo_matrix, sparse.csr_array):
        assert_allclose(dense(en.Net.from_matrix(kind(d.T @ d + skew - skew.T))), d.T @ d)
    masked = en.Net.from_differences(np.diff(np.eye(4), axis=0), mask=[1, 1, 0, 1])
    assert_array_equal(np.diag(dense(masked)), [1, 1, 0, 0])


def test_graphs():
    path = np.eye(6, k=1)
    first = dense(en.Net.grid(6, normalise=False))
    assert_allclose(dense(en.Net.from_graph(path + path.T, 2)), first @ first)
    assert_allclose(dense(en.Net.from_graph(path)), first)


@pytest.mark.parametrize(("make", "degree"), [(en.Net.hexagonal, 6), (en.Net.eight_neighbour, 8)])
def test_sheets(make, degree):
    torus = make((6, 5), periodic=True, normalise=False)
    assert_array_equal(np.diag(dense(torus)), degree)
    sheet = make((6, 5))
    lengths = np.linalg.norm(np.subtract(*sheet.coordinates[sheet.edges.T]), axis=1)
    assert set(lengths.round(6)) == ({1} if degree == 6 else {1, 1.414214})
    assert not dense(make((6, 5), mask=np.arange(30) != 7))[7].any()


def test_union_keeps_parts_masks_and_anchors():
    line, ring = en.Net.grid(3, mask=[1, 1, 0]), en.Net.grid(4, periodic=True).anchored(1, [5, 6])
    union = en.Net.union([line, ring])
    assert_allclose(dense(union)[union.parts[1], union.parts[1]], dense(ring))
    assert not dense(union)[union.parts[0], union.parts[1]].any()
    assert union.free.tolist() == [1, 1, 0, 1, 0, 1, 1]


def test_fractional_nets():
    torus = en.Net.grid((6, 7), fractional(2), periodic=True)
    assert_allclose(dense(torus), dense(en.Net.grid((6, 7), forward(2), periodic=True)), atol=1e-12)
    assert_allclose(
        dense(en.Net.grid((6, 7), fractional(1))), dense(en.Net.grid((6, 7))), atol=1e-12
    )


@given(strategies.seeds)
def test_any_net_is_semidefinite_applies_its_matrix_and_survives_storage(seed):
    rng = np.random.default_rng(seed)
    net = strategies.random_net(rng, 2)
    s, vectors = dense(net), rng.normal(size=(2, net.size))
    assert np.linalg.eigvalsh(s).min() > -1e-10
    assert not s[~net.mask].any()
    assert_allclose(net.operator.apply(vectors), vectors @ s, atol=1e-10)
    again = net_from_arrays(net_to_arrays(net))
    assert_allclose(dense(again), s)
    assert_array_equal(again.free, net.free)


@pytest.mark.parametrize("periodic", [False, True, (True, False)])
def test_banded_product_across_tiles(periodic, rng):
    net = en.Net.grid((45, 70), forward(3), periodic)
    vector = rng.normal(size=net.size)
    assert_allclose(net.operator.bands.apply(vector), net.tension @ vector, atol=1e-12)
    assert_allclose(
        net.modes.filter(vector, net.modes.half_spectrum), net.tension @ vector, atol=1e-12
    )


def test_sawtooth_warns_once_and_can_be_acknowledged():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        en.Net.grid((8, 8), central(1))
        en.Net.grid((8, 8), central(1), allow_sawtooth=True)
    assert [warning.category for warning in caught] == [en.SawtoothWarning]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("size", "parts"), [(10, 2), (11, 1)])
def test_central_difference_splits_an_even_ring(size, parts):
    net = en.Net.grid(size, central(1), periodic=True, allow_sawtooth=True)
    assert sparse.csgraph.connected_components(net.tension)[0] == parts


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: en.Net.grid(4, forward(4), periodic=True), "longer than the net"),
        (lambda: en.Net.grid((10**5, 10**5)), "too large for memory"),
        (lambda: en.Net.grid((5000, 5000), forward(8)), "too large for memory"),
        (lambda: en.Net.grid((4, 0)), "whole number"),
        (lambda: en.Net.grid((4, 4), periodic=[True]), "periodic"),
        (lambda: en.Net.grid((3, 4), mask=np.ones((4, 3))), "shape"),
        (lambda: en.Net.grid(4, mask=np.zeros(4)), "no centroid"),
        (lambda: en.Net.grid(9, gallery()["laplacian-9"]), "2-D stencil"),
        (lambda: en.Net.from_matrix([[1, 2], [2, 1]]), "indefinite"),
        (lambda: en.Net.from_matrix([[0, 1], [1, 0]]), "indefinite"),
        (
            lambda: en.Net.from_matrix(
                en.Net.grid((50, 50), forward(2)).tension - 1e-6 * sparse.eye_array(2500)
            ),
            "indefinite",
        ),
        (lambda: en.Net.from_matrix(np.ones((2, 3))), "square"),
        (lambda: en.Net.from_matrix([[np.nan]]), "NaN"),
        (lambda: en.Net.from_graph([[0, -1], [-1, 0]]), "negative"),
        (lambda: en.Net.grid(4).anchored([4], [[0]]), "row numbers"),
        (lambda: en.Net.grid(4).anchored([1, 1], [[0], [1]]), "only once"),
        (lambda: en.Net.hexagonal((5, 4), periodic=True), "even length"),
        (lambda: en.Net.grid((4, 4)).anchored([1, 2], [[0]]), r"shape \(2, any\)"),
        (lambda: en.Net.grid(4).tethered([1, 2], [[0]]), "a row for each link"),
        (lambda: en.Net.grid(4).tethered(1, [0], [1, 2]), "one for each of the 1 links"),
        (lambda: en.Net.grid(4).tethered(1, [np.inf]), "infinite"),
        (lambda: en.Net.grid(2, mask=[1, 0]).tethered(1, [0]), "masked"),
        (lambda: en.Net.grid(4).tethered(1, [0]).tethered(2, [0, 0]), "same dimension"),
        (lambda: en.Net.grid((2, 2), mask=[[1, 0.3], [0.02, 0]]), "mask > 0.5"),
        (lambda: en.Net.grid(3, mask=[1, -1, 1]), "negative numbers"),
        (lambda: en.Net.grid(4, normalise="no"), "True or False"),
        (lambda: en.Net.grid((4, 4), ["forward:1"]), "each of the 2 axes"),
        (lambda: en.Net.thin_plate(4, strength=[1, 1, -1, 1]), "negative"),
    ],
)
def test_bad_nets(make, words):
    with pytest.raises(en.InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("given", "stencil"),
    [
        ("laplacian-9", gallery()["laplacian-9"]),
        ("forward:2", forward(2)),
        ("1,-2,1", [1, -2, 1]),
        (["forward:2", forward(1)], [forward(2), forward(1)]),
        (["1,-2,1", None], [forward(2), None]),
        ([[1, -2, 1], forward(1)], [forward(2), forward(1)]),
    ],
)
def test_stencils_and_shapes_in_every_form(given, stencil):
    assert_allclose(dense(en.Net.grid("5x6", given)), dense(en.Net.grid((5, 6), stencil)))
    assert_array_equal(
        difference_matrix("5x6", given).toarray(), difference_matrix([5, 6], stencil).toarray()
    )


@given(strategies.stencils(ndim=2), strategies.seeds)
def test_tension_summed_by_lags_is_the_square_of_the_differences(stencil, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(5, 11, 2))
    layout = {"periodic": list(rng.random(2) < 0.5), "mask": rng.random(shape) > 0.03}
    options = {"normalise": False, "allow_sawtooth": True, **layout}
    d = difference_matrix(shape, stencil, **layout).toarray()
    strength = rng.random(shape)
    with patch.object(placement, "_MOST_TO_MULTIPLY", 0):
        assert_allclose(dense(en.Net.grid(shape, stencil, **options)), d.T @ d, atol=1e-9)
        s = dense(en.Net.grid(shape, stencil, strength=strength, **options))
    assert_array_equal(s, s.T)
    assert_allclose(s, dense(en.Net.grid(shape, stencil, strength=strength, **options)), atol=1e-9)


@pytest.mark.parametrize(
    "net",
    [
        en.Net.grid((7, 9)),
        en.Net.grid((5, 6, 4), [forward(2), forward(1), forward(1)], (False, True, False)),
        en.Net.grid((7, 9), "laplacian-9", periodic=True),
        en.Net.grid((7, 9), strength=1 + np.arange(63)),
    ],
)
def test_low_eigenvalues_of_a_large_sheet_come_from_its_axes(net, monkeypatch):
    monkeypatch.setattr(eigen, "_MOST_TO_FACTORISE", 0)
    lowest = eigen.lowest_eigenvalues(replace(net, modes=None), 6)
    assert_allclose(lowest, np.linalg.eigvalsh(dense(net))[1:7], atol=1e-8)


def test_a_net_does_not_change_with_the_arrays_that_made_it():
    positions, strength = np.ones((1, 2)), np.ones(4)
    net = en.Net.grid(4, fractional(1), strength=strength)
    net = net.anchored(0, positions).tethered(3, positions)
    positions[:] = strength[:] = 7
    assert_array_equal([net.anchor_positions, net.tethers.positions], 1)
    assert_allclose(dense(net), dense(en.Net.grid(4)), atol=1e-12)


def test_a_triangle_of_s_and_a_stencil_that_fits_nowhere_warn():
    with pytest.warns(en.ElastinetWarning, match="triangular"):
        en.Net.from_matrix(sparse.triu(en.Net.grid(4).tension))
    with pytest.warns(en.ElastinetWarning, match="no tension"):
        en.Net.grid(5, forward(2), mask=[1, 1, 0, 1, 1])
