import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import elastinet as en
from elastinet.annealing.curvature import Secant, quasi_newton_move
from tests import reference, strategies
from tests.annealing.test_loop import random_problem


@pytest.fixture(scope="module")
def cortex():
    """A small cortex at the end of a quick annealing, and far from rest."""
    angles = np.linspace(0, 2 * np.pi, 6, endpoint=False)
    ring = 0.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    field = np.linspace(0, 0.55, 6)
    points = en.ProductSet([field, field, [-0.14, 0.14], ring])
    net = en.Net.grid((36, 36))
    start = en.anneal(points, net, sigmas=en.geometric_schedule(0.2, 0.05, 20), beta=1)
    return {"points": points, "net": net, "init": start.centroids, "beta": 1}


def test_the_move_is_that_of_dense_bfgs(rng):
    root = rng.normal(size=(8, 8))
    hessian = root @ root.T + np.eye(8)
    guess = np.diag(rng.uniform(0.5, 2, 8))
    moves, force = rng.normal(size=(3, 8)), rng.normal(size=8)
    secants = [Secant(move, hessian @ move, guess @ hessian @ move) for move in moves]
    fall = hessian @ moves[-1]
    inverse = guess * (moves[-1] @ fall) / (fall @ guess @ fall)
    for move in moves:
        fall = hessian @ move
        projection = np.eye(8) - np.outer(move, fall) / (move @ fall)
        inverse = projection @ inverse @ projection.T + np.outer(move, move) / (move @ fall)
    assert_allclose(quasi_newton_move(force, guess @ force, secants), inverse @ force)


@pytest.mark.parametrize("solver", ["cholesky", "cg", "gauss-seidel"])
@given(seed=strategies.seeds)
def test_the_energy_never_rises(solver, seed):
    points, net, init, options = random_problem(seed)
    given = {"sigmas": [0.08] * 20, "cycles": 1, "jitter": 0.01, "snapshots": 1, "solver": solver}
    run = en.anneal(points, net, init=init, accelerate=True, **given, **options)
    energies = [reference.energy(points, net, shot, 0.08, **options) for shot in run.snapshots]
    assert np.diff(energies).max() <= 1e-10
    assert_allclose(run.history.energy[1:], energies[:-1], atol=1e-9)


@given(strategies.seeds)
def test_it_ends_where_the_papers_update_is_at_rest(seed):
    points, net, init, options = random_problem(seed)
    run = en.anneal(
        points, net, init=init, sigmas=[0.15], tolerance=1e-9, accelerate=True, **options
    )
    after = reference.anneal(points, net, run.centroids, [0.15], **options)
    assert run.residual < 1e-9
    assert_allclose(after, run.centroids, atol=1e-9)


def test_the_residual_is_the_size_of_the_next_plain_update(rng):
    points, net, init = rng.random((50, 2)), en.Net.grid(12), rng.random((12, 2))
    run = en.anneal(points, net, init=init, sigmas=[0.1], beta=1, cycles=5, accelerate=True)
    after = reference.anneal(points, net, run.centroids, [0.1], 1)
    assert run.residual == pytest.approx(np.abs(after - run.centroids).max() / 0.1)


def test_it_beats_five_times_as_many_plain_updates(cortex):
    plain = en.anneal(**cortex, sigmas=[0.05], cycles=400)
    fast = en.anneal(**cortex, sigmas=[0.05], cycles=80, accelerate=True)
    assert fast.history[0].kernel == "product"
    assert fast.history[0].energy < plain.history[0].energy


@pytest.mark.parametrize("solver", ["auto", "cg"])
def test_a_descent_is_the_same_however_it_is_cut_or_interrupted(cortex, solver, tmp_path):
    options = {**cortex, "accelerate": True, "solver": solver}
    whole = en.anneal(**options, sigmas=[0.05], cycles=24)
    options |= {"sigmas": [0.05] * 12, "cycles": 2, "checkpoint": tmp_path / "c.npz"}
    for _ in range(12):
        run = en.anneal(**options, resume=True, callback=lambda _: True)
    assert len(run.history) == 12
    assert_array_equal(run.centroids, whole.centroids)


@given(strategies.seeds)
def test_resuming_restores_the_secants(tmp_path_factory, seed):
    points, net, init, options = random_problem(seed)
    options |= {"init": init, "sigmas": [0.1] * 3, "cycles": 6, "accelerate": True}
    path = tmp_path_factory.mktemp("run") / "c.npz"
    en.anneal(points, net, checkpoint=path, callback=lambda a: len(a.history) == 2, **options)
    resumed = en.anneal(points, net, checkpoint=path, resume=True, **options)
    assert_array_equal(resumed.centroids, en.anneal(points, net, **options).centroids)


def with_gaps(points):
    return np.where(np.arange(points.size).reshape(points.shape) % 11 == 0, np.nan, points)


@pytest.mark.parametrize(
    "change",
    [
        lambda points: {"beta": 0},
        lambda points: {"fixed_dimensions": [0]},
        lambda points: {"points": with_gaps(points), "missing": "marginalise"},
        lambda points: {"points": points + 1e7},
        lambda points: {"net": en.Net.grid(30).tethered([0, 29], [[0, 0], [1, np.nan]], 5)},
        lambda points: {"net": en.Net.thin_plate((6, 6), strength=1 + np.arange(36))},
        lambda points: {"net": en.Net.grid((12, 12), "forward:4"), "beta": 1e6},
        lambda points: {"weights": lambda sigma: 1 + points[:, 0]},
    ],
)
def test_it_reaches_rest_with_every_option(change, rng):
    points = rng.random((80, 2))
    options = {"points": points, "net": en.Net.grid(30), "beta": 2, "sigmas": [0.2, 0.1]}
    options |= change(points)
    annealer = en.Annealer(**options, tolerance=1e-6, accelerate=True)
    assert annealer.run().history.updates.max() < 1000
    plain = annealer.step(en.Stage(0.1, cycles=1, accelerate=False))
    assert plain.movement < 1e-3  # the jitter, undone


def test_mixing_is_learned_between_steps():
    points = np.repeat([[0.0], [1.0]], [30, 10], axis=0)
    options = {"init": [[0.2], [0.7]], "sigmas": [0.2] * 3, "beta": 0, "learn_mixing": True}
    run = en.anneal(points, en.Net.grid(2), accelerate=True, **options)
    assert_allclose(run.mixing, [0.75, 0.25], atol=0.01)
    assert_allclose(run.centroids, [[0], [1]], atol=1e-4)


def test_it_reaches_rest_on_the_neighbour_kernel(rng):
    points, net = rng.random((400, 2)), en.Net.grid(900, periodic=True)
    start = en.anneal(points, net, sigmas=en.geometric_schedule(0.2, 0.01, 30), beta=2)
    options = {"init": start.centroids, "sigmas": [0.005], "beta": 2}
    run = en.anneal(points, net, tolerance=1e-5, accelerate=True, **options)
    assert "neighbours" in run.history[0].kernel
    after = reference.anneal(points, net, run.centroids, [0.005], 2)
    assert np.abs(after - run.centroids).max() < 2e-5 * 0.005


class Overshooting:
    name = "overshooting"

    def prepare(self, net):
        exact = en.solvers.Cholesky().prepare(net)
        return lambda system: en.solvers.Solution(7 * exact(system).step, self.name)


def test_even_a_solver_that_would_diverge_never_raises_the_energy(rng):
    options = {"init": rng.random((8, 2)), "sigmas": [0.2] * 40, "beta": 100, "cycles": 1}
    run = en.anneal(
        rng.random((90, 2)), en.Net.grid(8), solver=Overshooting(), accelerate=True, **options
    )
    assert np.diff(run.history.energy).max() <= 1e-10
    assert run.history[-1].energy < run.history[0].energy - 1
