from importlib.util import find_spec
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import elastinet as en
from elastinet import solvers
from elastinet.solvers.auto import prepare_after
from elastinet.solvers.base import System
from elastinet.solvers.names import SOLVERS
from elastinet.solvers.pattern import Pattern
from elastinet.stencils import forward, fractional
from tests import reference, strategies

BACKENDS = ["banded", "superlu", *(["cholmod"] if find_spec("cvxopt") else [])]
EXACT = [*map(solvers.Cholesky, BACKENDS), solvers.ConjugateGradients(), solvers.Auto()]


def random_system(net, rng, stiffness):
    force = rng.normal(size=(len(stiffness), net.size)) * net.free
    return System(rng.uniform(0.05, 1, net.size) * net.mask, force, np.array(stiffness, float))


@pytest.mark.parametrize("solver", [*EXACT, solvers.GaussSeidel(), solvers.SOR()], ids=repr)
@given(seed=strategies.seeds)
def test_solvers_solve_the_system(solver, seed):
    rng = np.random.default_rng(seed)
    net = strategies.random_net(rng, 3)
    system = random_system(net, rng, [0, 0.7, 9])
    solution = solver.prepare(net)(system)
    assert solution.converged
    assert not solution.step[:, ~net.free].any()
    for step, force, stiffness in zip(solution.step, system.force, system.stiffness, strict=True):
        matrix = (np.diag(system.mass) + stiffness * net.tension.toarray())[net.free][:, net.free]
        assert_allclose(step[net.free], np.linalg.solve(matrix, force[net.free]), atol=1e-6)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("order", [1, 4])
def test_conjugate_gradients_across_the_papers_range(order, periodic, rng):
    net = en.Net.grid((40, 50), forward(order), periodic)
    system = random_system(net, rng, [1e-3, 1, 30, 1e3, 2e5])
    iterated = solvers.ConjugateGradients(iterations=100).prepare(net)(system)
    assert iterated.converged
    for step, exact in zip(
        iterated.step, solvers.Cholesky().prepare(net)(system).step, strict=True
    ):
        assert_allclose(step, exact, atol=2e-8 * np.abs(exact).max())


def test_single_sweeps_are_the_papers_formulas(rng):
    points, init, sigma, beta = rng.random((9, 2)), rng.random((12, 2)), 0.3, 2.0
    net = en.Net.grid(12, periodic=True, normalise=False)
    shares = reference.responsibilities(points, init, sigma)[0]
    moment, mass = shares.T @ points, shares.sum(axis=0)[:, None]
    around = np.roll(init, 1, 0) + np.roll(init, -1, 0)
    seidel = init.copy()
    for m in range(12):
        pull = beta * sigma * (seidel[m - 1] + seidel[(m + 1) % 12])
        seidel[m] = (moment[m] + pull) / (mass[m] + 2 * beta * sigma)
    for solver, expected in [
        ("gradient", init + moment - mass * init + beta * sigma * (around - 2 * init)),
        (solvers.Jacobi(sweeps=1), (moment + beta * sigma * around) / (mass + 2 * beta * sigma)),
        (solvers.GaussSeidel(sweeps=1), seidel),
    ]:
        run = en.anneal(points, net, init=init, sigmas=[sigma], beta=beta, solver=solver)
        assert_allclose(run.centroids, expected)


def test_jacobi_converges_at_first_order_and_diverges_above(rng):
    system = System(np.ones(30), rng.normal(size=(1, 30)), np.ones(1))
    net = en.Net.grid(30, normalise=False)
    exact = solvers.Cholesky().prepare(net)(system).step
    assert_allclose(solvers.Jacobi().prepare(net)(system).step, exact, atol=1e-8)
    with pytest.raises(en.DivergenceError, match="cholesky"):
        solvers.Jacobi().prepare(en.Net.grid(30, forward(2), normalise=False))(system)


def test_gradient_diverges_under_strong_tension(rng):
    with pytest.raises(en.DivergenceError, match="lower beta"):
        en.anneal(
            rng.random((20, 2)), en.Net.grid(50), sigmas=[0.2] * 5, beta=100, solver="gradient"
        )


def test_unconverged_step_is_never_silent(rng):
    solver = solvers.ConjugateGradients(iterations=1)
    with pytest.warns(en.ConvergenceWarning, match="cholesky"):
        en.anneal(rng.random((50, 2)), en.Net.grid((9, 9), forward(2)), beta=1e4, solver=solver)


def test_auto_chooses_and_falls_back(rng):
    points, options = rng.random((300, 2)), {"sigmas": [0.1, 0.05], "beta": 1e7}
    assert en.anneal(points, en.Net.grid(2000), **options).solver == "cholesky"
    assert en.anneal(points, en.Net.grid((48, 48), forward(2)), **options).solver == "cg"
    riddled = en.Net.grid((48, 48), forward(2), mask=rng.random((48, 48)) > 0.2)
    run = en.anneal(points, riddled, **options)
    assert run.solver == "cholesky"
    assert_allclose(
        run.centroids, en.anneal(points, riddled, solver="cholesky", **options).centroids
    )


def test_fractional_order_trains_without_its_matrix(rng):
    net = en.Net.grid((128, 128), fractional(1.5), periodic=True)
    run = en.anneal(rng.random((100, 2)), net, sigmas=[0.2] * 3, beta=10, jitter=0)
    assert "matrix" not in vars(net.operator)
    assert (np.diff(run.history.energy) < 0).all()


@pytest.mark.parametrize("solver", EXACT, ids=repr)
@pytest.mark.parametrize("beta", [0, 1e-6, 1, 1e6])
def test_singular_system(solver, beta, rng):
    """Two points cannot fix the cubics that a fourth-order tension leaves free."""
    points, init = np.array([[0.0], [1.0]]), np.linspace(0, 1, 12)[:, None] ** 2
    net = en.Net.grid(12, forward(4))
    init[3:9] += 0.01 * rng.random((6, 1))
    final = en.anneal(points, net, init=init, sigmas=[1e-5], beta=beta, solver=solver).centroids
    assert_allclose(final[[0, -1]], points, atol=1e-6)
    assert np.abs(final - init).max() < 0.05
    assert beta == 0 or np.abs(net.tension @ final).max() < 1e-7


@pytest.mark.parametrize("beta", [1e-3, 10, 1e6])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_auto_is_exact_when_most_centroids_are_idle(order, beta, rng):
    points, net = rng.random((300, 2)), en.Net.grid((40, 40), forward(order))
    for sigma in (0.02, 1e-3, 1e-7):
        options = {"init": net.coordinates / 39, "sigmas": [sigma], "beta": beta, "neglect": 0}
        exact = en.anneal(points, net, solver="cholesky", **options).centroids
        assert_allclose(en.anneal(points, net, **options).centroids, exact, atol=1e-6)


def test_one_wild_gradient_step_is_divergence(rng):
    with pytest.raises(en.DivergenceError):
        en.anneal(rng.random((20, 2)), en.Net.grid(30), sigmas=[0.2], beta=1e6, solver="gradient")


def test_a_new_tension_on_the_same_pattern_is_not_analysed_again(rng):
    first, second = (en.Net.grid((7, 9), strength=rng.uniform(1, 2, (7, 9))) for _ in range(2))
    held = second.anchored([3], [[0.0]])
    assert Pattern.of(first.tension, first.free) is Pattern.of(second.tension, second.free)
    for net in (first, second, held):
        system = random_system(net, rng, [2.0])
        step = solvers.Cholesky().prepare(net)(system).step[0]
        pull = system.mass * step + 2 * net.tension @ step
        assert_allclose(pull[net.free], system.force[0, net.free])


def test_auto_resumes_with_the_method_that_it_had_reached(rng):
    net = en.Net.grid((48, 48))
    system = random_system(net, rng, [1.0])
    assert prepare_after(solvers.Auto(), net, ["cg"])(system).method == "cg"
    assert prepare_after(solvers.Auto(), net, ["cg", "cholesky"])(system).method == "cholesky"
    assert prepare_after(solvers.SOR(), net, ["cholesky"])(system).method == "sor"


def test_every_name_in_the_type_is_a_solver():
    assert get_args(solvers.SolverName) == tuple(SOLVERS)


@pytest.mark.parametrize("solver", [*EXACT, solvers.Jacobi()], ids=repr)
def test_a_system_of_the_wrong_size_is_refused(solver):
    solve = solver.prepare(en.Net.grid((5, 6)))
    with pytest.raises(en.InputError, match=r"force \(2, 30\)"):
        solve(System(np.ones(30), np.ones((2, 29)), np.ones(2)))
