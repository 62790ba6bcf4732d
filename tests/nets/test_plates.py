import numpy as np
import pytest
from numpy.testing import assert_allclose

import elastinet as en


def tension(net, values):
    return values.ravel() @ net.tension @ values.ravel()


@pytest.mark.parametrize("shape", [(7,), (5, 6), (3, 4, 5), (2, 5), (1, 4), (2, 2), (2,), (1,)])
def test_tension_sums_every_squared_second_derivative(shape, rng):
    values = rng.normal(size=shape)
    axes = range(len(shape))
    hessian = [np.diff(np.diff(values, axis=a), axis=b) for a in axes for b in axes]
    expected = sum((entry**2).sum() for entry in hessian)
    assert tension(en.Net.thin_plate(shape), values) == pytest.approx(expected)
    assert tension(en.Net.thin_plate(shape, strength=np.full(shape, 3)), values) == pytest.approx(
        3 * expected
    )


@pytest.mark.parametrize("shape", [(6,), (5, 6), (2, 3), (3, 4, 3)])
def test_on_a_torus_it_is_the_squared_laplacian(shape):
    plate = en.Net.thin_plate(shape, periodic=True)
    laplacian = en.Net.grid(shape, periodic=True, normalise=False).tension
    assert_allclose(plate.tension.toarray(), (laplacian @ laplacian).toarray(), atol=1e-12)
    eigenvalues = np.linalg.eigvalsh(plate.tension.toarray())
    assert_allclose(np.sort(plate.modes.eigenvalues, axis=None), eigenvalues, atol=1e-11)


def test_a_difference_takes_the_mean_strength_of_its_centroids(rng):
    strength = rng.random(6)
    rows = np.diff(np.eye(6), 2, axis=0)
    means = np.convolve(strength, [0.25, 0.5, 0.25], "valid")
    plate = en.Net.thin_plate(6, strength=strength)
    assert_allclose(plate.tension.toarray(), rows.T @ np.diag(means) @ rows)


@pytest.mark.parametrize("make", [en.Net.grid, en.Net.hexagonal, en.Net.eight_neighbour])
def test_a_masked_sheet_leaves_just_the_planes_free(make, rng):
    mask = np.ones((8, 9), bool)
    mask[3:5, 4] = False
    plate = make((8, 9), mask=mask).with_thin_plate(rng.uniform(0.5, 2, (8, 9)))
    matrix = plate.tension.toarray()
    assert not matrix[~plate.mask].any()
    assert_allclose(matrix @ (1 + plate.coordinates @ [2, -3]), 0, atol=1e-11)
    assert np.linalg.matrix_rank(matrix) == mask.sum() - 3


@pytest.mark.parametrize("cycles", [(1, 0), (0, 1), (1, 1)])
@pytest.mark.parametrize("make", [en.Net.grid, en.Net.hexagonal])
def test_a_long_wave_costs_its_wavenumber_to_the_fourth(make, cycles):
    plate = make((40, 40), periodic=True).with_thin_plate()
    wavevector = 2 * np.pi * np.array(cycles) / plate.periods
    wave = np.cos(plate.coordinates @ wavevector)
    expected = (wavevector @ wavevector) ** 2
    assert tension(plate, wave) / (wave @ wave) == pytest.approx(expected, rel=0.01)


def test_a_graph_that_is_a_chain_or_a_torus_gets_the_grids_plate():
    for grid in (en.Net.grid(7), en.Net.grid((4, 5), periodic=True)):
        graph = en.Net.from_matrix(grid.tension)
        assert_allclose(
            graph.with_thin_plate().tension.toarray(),
            grid.with_thin_plate().tension.toarray(),
            atol=1e-12,
        )


def test_a_graph_keeps_the_weights_of_its_links_and_its_anchors():
    graph = en.Net.from_graph([[0, 2, 0], [0, 0, 6], [0, 0, 0]]).anchored(0, [1.0])
    plate = graph.with_thin_plate()
    assert_allclose(plate.tension.toarray(), np.outer([0.5, -2, 1.5], [0.5, -2, 1.5]))
    assert plate.anchors.tolist() == [0]


def test_a_graph_with_no_links_has_no_tension():
    assert not en.Net.from_graph(np.zeros((3, 3))).with_thin_plate(np.ones(3)).tension.nnz
