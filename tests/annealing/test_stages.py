"""What may change from step to step, and what may be held fixed."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal

import elastinet as en
from elastinet.annealing.schedules import AdaptiveSchedule
from elastinet.nets.plate import ThinPlate
from tests import reference

SIGMAS = [0.4, 0.3, 0.2]
SHEET = en.Net.grid((4, 5), normalise=False)


@pytest.fixture
def points(rng):
    return rng.random((40, 3))


@pytest.fixture
def init():
    return np.random.default_rng(1).random((20, 3))


class FollowsTheMass(AdaptiveSchedule):
    plate = ThinPlate.of(SHEET)

    def next_stage(self, progress):
        if len(progress.history) == 4:
            return None
        sigma = 0.3 * float(progress.centroids.std())
        return en.Stage(sigma, beta=0.5 / sigma, net=self.plate.net(progress.mass))


def test_anneal_has_every_keyword_of_the_annealer():
    of_anneal = inspect.signature(en.anneal).parameters
    for name, parameter in inspect.signature(en.Annealer).parameters.items():
        assert of_anneal[name] == parameter


def test_a_schedule_can_set_the_tension_from_the_last_step(points, init):
    expected, mass = init, None
    for _ in range(4):
        sigma = 0.3 * expected.std()
        net = en.Net.thin_plate((4, 5), strength=mass)
        mass = reference.responsibilities(points, expected, sigma)[0].sum(axis=0)
        expected = reference.anneal(points, net, expected, [sigma], 0.5 / sigma)
    run = en.anneal(points, SHEET, init=init, sigmas=FollowsTheMass(), beta=1)
    assert_allclose(run.centroids, expected, atol=1e-9)


def test_such_a_schedule_resumes_exactly(points, init, tmp_path):
    options = {"init": init, "sigmas": FollowsTheMass(), "beta": 1}
    path = tmp_path / "c.npz"
    en.anneal(points, SHEET, checkpoint=path, callback=lambda a: len(a.history) == 2, **options)
    resumed = en.anneal(points, SHEET, checkpoint=path, resume=True, **options)
    assert_array_equal(resumed.centroids, en.anneal(points, SHEET, **options).centroids)


def test_a_stage_holds_for_its_own_step_alone(points, init):
    sigmas = [0.4, en.Stage(0.3, beta=[5, 6, 7], cycles=2), 0.2]
    expected = reference.anneal(points, SHEET, init, [0.4], 1)
    expected = reference.anneal(points, SHEET, expected, [0.3, 0.3], [5, 6, 7])
    expected = reference.anneal(points, SHEET, expected, [0.2], 1)
    assert_allclose(en.anneal(points, SHEET, init=init, sigmas=sigmas, beta=1).centroids, expected)


def test_repeats_of_a_last_stage_end_at_its_tolerance(points, init):
    settle = en.Stage(0.2, cycles=5, tolerance=1e-6, accelerate=True)
    run = en.anneal(points, SHEET, init=init, sigmas=[0.3, *[settle] * 100], beta=1)
    assert 2 < len(run.history) < 100
    assert run.residual < 1e-6 <= run.history[-2].movement


def test_fixed_dimensions_stay_while_the_others_take_their_usual_update(points, init):
    expected = init
    for sigma in SIGMAS:
        expected = reference.anneal(points, SHEET, expected, [sigma], [1, 2, 3])
        expected[:, [0, 2]] = init[:, [0, 2]]
    options = {"init": init, "sigmas": SIGMAS, "beta": [1, 2, 3], "fixed_dimensions": [0, -1]}
    assert_allclose(en.anneal(points, SHEET, **options).centroids, expected)
    noisy = en.anneal(points, SHEET, jitter=0.5, **options)
    assert_array_equal(noisy.centroids[:, [0, 2]], noisy.init[:, [0, 2]])


@pytest.mark.parametrize("solver", ["cholesky", "cg", "gauss-seidel"])
@pytest.mark.parametrize("beta", [2, [1, 2, 3]])
def test_tethers_are_anchors_that_explain_no_data(points, init, solver, beta):
    where, strengths = [0, 0, 7], np.array([0.5, 2, 3])
    border = np.array([[0, 0, 0], [1, 0, 2], [-1, 1, 0]])
    tethered = SHEET.tethered(where, border, strengths)
    links = np.zeros((23, 23))
    links[tuple(SHEET.edges.T)] = 1
    links[where, [20, 21, 22]] = strengths
    enlarged = en.Net.from_graph(links).anchored([20, 21, 22], border)
    mixing = (np.arange(23) < 20) * 1.0

    run = en.anneal(points, tethered, init=init, sigmas=SIGMAS, beta=beta, solver=solver)
    start = np.vstack([init, border])
    expected = reference.anneal(points, enlarged, start, SIGMAS, beta, mixing=mixing)
    assert_allclose(run.centroids, expected[:20], atol=1e-6)
    energy = en.energy(points, tethered, init, 0.2, beta, mixing=np.ones(20))
    assert energy == pytest.approx(
        reference.energy(points, enlarged, start, 0.2, beta, None, mixing)
    )
    assert en.log_prior(tethered, init, beta) == pytest.approx(en.log_prior(enlarged, start, beta))


def test_a_tether_does_not_pull_where_its_position_is_nan(points, init):
    options = {"init": init, "sigmas": [0.3], "beta": 1}
    partly, wholly, free = (
        en.anneal(points, net, **options).centroids
        for net in (SHEET.tethered(3, [2, np.nan, 2]), SHEET.tethered(3, [2, 2, 2]), SHEET)
    )
    assert_allclose(partly[:, [0, 2]], wholly[:, [0, 2]])
    assert_allclose(partly[:, 1], free[:, 1])


def test_the_prior_of_a_tethered_chain():
    chain = en.Net.grid(2, normalise=False).tethered(0, [4.0], 3)
    gaussian = multivariate_normal([4, 4], np.linalg.inv(2 * np.array([[4, -1], [-1, 1]])))
    assert en.log_prior(chain, [[3.0], [5.0]], 2) == pytest.approx(gaussian.logpdf([3, 5]))


def test_tethers_are_saved_with_a_run(points, tmp_path):
    net = en.Net.union(
        [en.Net.grid(3), SHEET.tethered([1, 2], [[0, np.nan, 1], [2, 3, 4]], [5, 6])]
    )
    en.anneal(points, net, sigmas=[0.3]).save(tmp_path / "run.npz")
    tethers = en.load(tmp_path / "run.npz").net.tethers
    assert (tethers.centroids.tolist(), tethers.strengths.tolist()) == ([4, 5], [5, 6])
    assert_array_equal(tethers.positions, [[0, np.nan, 1], [2, 3, 4]])


def test_a_tolerance_that_the_default_cycles_do_not_reach_warns(points, init):
    options = {"init": init, "sigmas": [0.2], "beta": 1e-3, "weights": np.full(40, 1e-3)}
    with pytest.warns(en.ConvergenceWarning, match="accelerate=True"):
        run = en.anneal(points, SHEET, solver="gradient", tolerance=1e-9, **options)
    assert run.residual > 1e-9


def test_weights_that_the_default_beta_does_not_suit_warn(points):
    with pytest.warns(en.ElastinetWarning, match="0.025 on average"):
        en.anneal(points, SHEET, sigmas=SIGMAS, weights=lambda sigma: np.full(40, 1 / 40))


def test_results_do_not_change_with_the_arrays_that_made_them(points, init):
    sigmas = np.array(SIGMAS)
    annealer = en.Annealer(points, SHEET, init=init, sigmas=sigmas, metadata={"tags": [1]})
    sigmas[:] = 9
    early = annealer.run()
    early.metadata["tags"].append(2)
    assert early.history.sigma.tolist() == SIGMAS
    assert annealer.result().metadata == {"tags": [1]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fixed_dimensions": [3]}, "from 0 to 2"),
        ({"fixed_dimensions": [True, False, True]}, "must list columns"),
        ({"fixed_dimensions": [0, 1, 2]}, "every dimension"),
        ({"accelerate": "no"}, "True or False"),
        ({"learn_mixing": "false"}, "True or False"),
        ({"net": SHEET.tethered(0, [1, 2])}, "tethers have 2"),
        ({"sigmas": [en.Stage(1, net=en.Net.grid(5))]}, "same size"),
        ({"sigmas": [en.Stage(1, share=2)]}, "at most 1"),
        ({"sigmas": [en.Stage(1, beta=-1)]}, "beta holds a negative"),
        ({"sigmas": lambda history: en.Stage(0)}, "sigma must be a positive"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_bad_options(points, change, words):
    with pytest.raises(en.InputError, match=words):
        en.anneal(**{"points": points, "net": SHEET} | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cycles": 0}, "cycles must be"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"beta": [1, 2]}, "each of the 3 data dimensions"),
        ({"net": "plate"}, "net must be a Net"),
    ],
)
def test_a_bad_stage_is_refused_before_the_first_step(points, change, words):
    with pytest.raises(en.InputError, match=words):
        en.Annealer(points, SHEET, sigmas=[*SIGMAS, en.Stage(0.1, **change)])


def test_a_last_stage_that_misses_its_tolerance_warns(points):
    with pytest.warns(en.ConvergenceWarning, match="above the tolerance of 1e-300"):
        run = en.anneal(points, SHEET, sigmas=[0.3, en.Stage(0.2, tolerance=1e-300)])
    assert run.history.updates.tolist() == [1, 1000]
