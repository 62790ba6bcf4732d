"""Each way of stating an experiment does what it says, by a calculation of the test's own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import softmax

import elastinet as en
from elastinet.cortex import Experiment
from elastinet.cortex.experiments.rearing import Region, Rule
from elastinet.cortex.experiments.snapshots import snapshot_interval
from elastinet.cortex.experiments.stimuli import Stimuli
from elastinet.cortex.space import space_of

SAVED = Path(__file__).parents[1] / "saved"
TINY = Experiment(shape=(10, 8), beta=1, visual_field={"values": 5}, orientation={"values": 4})
ONE_STEP = replace(TINY, fixed_sigma=0.15, steps=1, jitter=0)
FIELD_ONLY = {"ocular_dominance": None, "orientation": None}


def dense_update(run, points, weights, betas, links=0.0, pulls=0.0):
    """The paper's update of ``run.init``, column by column, with any links to fixed points."""
    shares = softmax(-cdist(points, run.init, "sqeuclidean") / (2 * run.sigma**2), axis=1)
    shares *= np.reshape(weights, (-1, 1))
    tension = run.net.tension.toarray()
    mass = np.diag(shares.sum(axis=0) + run.sigma * links)
    targets = shares.T @ points + run.sigma * pulls
    columns = [
        np.linalg.solve(mass + run.sigma * beta * tension, target)
        for beta, target in zip(np.broadcast_to(betas, points.shape[1]), targets.T, strict=True)
    ]
    return np.column_stack(columns)


def grid_of(run):
    return np.asarray(space_of(run).stimuli())


def test_a_weight_function_sees_every_stimulus_and_keeps_the_product_kernel():
    def weights(stimuli, sigma):
        assert list(stimuli) == ["field_0", "field_1", "ocular_dominance", "orientation"]
        assert sigma == 0.15
        left_and_low = (stimuli["ocular_dominance"] < 0) & (stimuli["field_0"] > 0.6)
        return np.where(left_and_low, 0.2, 1) * (1 + stimuli["orientation"])

    run = replace(ONE_STEP, weights=weights).run()
    points = grid_of(run)
    angles = np.round(np.arctan2(points[:, 4], points[:, 3]) / 2, 12) % np.pi
    expected = np.where((points[:, 2] < 0) & (points[:, 0] > 0.6), 0.2, 1) * (1 + angles)
    assert_allclose(run.centroids, dense_update(run, points, expected, 1), atol=1e-7)
    assert set(run.history.kernel) == {"product"}


def test_a_weight_function_sees_the_random_stimuli_of_its_own_step():
    seen = []

    def upper_half(stimuli, sigma):
        seen.append(stimuli)
        return stimuli["field_0"] < 0.5

    first = replace(ONE_STEP, stimuli="random", weights=upper_half, **FIELD_ONLY)
    run = replace(first, steps=2).run(snapshots=1)
    points = np.column_stack([seen[-1]["field_0"], seen[-1]["field_1"]])
    second = replace(run, init=run.snapshots[0])
    assert_allclose(run.centroids, dense_update(second, points, points[:, 0] < 0.5, 1), atol=1e-7)


def test_rules_combine_eye_region_orientation_and_period():
    image = np.zeros((4, 2))
    image[:, 1] = 1
    rules = [
        Rule(weight=0.2, eye="left", region=Region("band", 0.1, centre=(0.25, 0))),
        {"weight": 3, "eye": "right", "orientations": [45], "width": 1, "region": image},
        {"weight": 5, "eye": "left", "critical_period": (0.1, 0.05)},
    ]
    stimuli = Stimuli(replace(TINY, rules=rules))
    row, column, eye, _, sine = np.asarray(stimuli.points).T
    expected = np.where((eye < 0) & (row == 0.25), 0.2, 1)
    expected *= np.where((eye > 0) & (sine > 0.19) & (column >= 0.5), 3, 1)
    assert_allclose(stimuli.weights(0.2), expected)
    assert_allclose(stimuli.weights(0.1), expected * np.where(eye < 0, 5, 1))


@pytest.mark.parametrize(
    ("region", "wrapped", "inside"),
    [
        (Region("disc", 0.25), False, {(2, 2), (1, 2), (3, 2), (2, 1), (2, 3)}),
        (Region("disc", (0.1, 0.3), angle=90), False, {(1, 2), (2, 2), (3, 2)}),
        (Region("band", 0.1, angle=45), False, {(k, k) for k in range(5)}),
        (Region("band", 0.1, angle=90), False, {(k, 2) for k in range(5)}),
        (Region("rectangle", (0.3, 0.1), (0, 1)), False, {(0, 4), (1, 4)}),
        (Region("rectangle", (0.25, 0.1), (0, 0)), True, {(4, 0), (0, 0), (1, 0)}),
        (Region("disc", 0.7, outside=True), False, {(0, 0), (0, 4), (4, 0), (4, 4)}),
    ],
)
def test_regions(region, wrapped, inside):
    field = {"values": 5, "wrapped": wrapped}
    experiment = Experiment(visual_field=field, rules=[Rule(weight=0, region=region)], **FIELD_ONLY)
    weights = Stimuli(experiment).weights(0.1).reshape(5, 5)
    assert set(map(tuple, np.argwhere(weights == 0).tolist())) == inside


def test_own_positions_are_the_stimuli_and_are_saved(rng, tmp_path):
    positions = rng.normal([5, -3], size=(17, 2))
    run = replace(ONE_STEP, visual_field={"positions": positions}, fixed_sigma=0.7).run()
    run.save(tmp_path / "run.npz")
    points = grid_of(en.load(tmp_path / "run.npz"))
    assert_array_equal(points[::8, :2], positions)
    assert_allclose(run.init[[0, -1], :2], [positions.min(axis=0), positions.max(axis=0)])
    assert_allclose(run.centroids, dense_update(run, points, 1, 1), atol=1e-7)


def test_a_foveated_field_has_the_logarithmic_magnification():
    field = {"values": 21, "foveal_magnification": 8, "fovea": (0.5, 0)}
    run = replace(ONE_STEP, shape=(21, 21), visual_field=field, **FIELD_ONLY).run()
    points = grid_of(run)
    eccentricities = points.reshape(21, 21, 2)[10, :, 1]
    assert_allclose(np.log1p(7 * eccentricities) / np.log(8), np.linspace(0, 1, 21), atol=1e-12)
    assert_allclose([points.min(), points.max()], [0, 1], atol=1e-12)
    assert_allclose(run.init, points, atol=1e-12)


def test_a_gaussian_ensemble_has_the_rings_variance_and_weight(rng):
    orientation = {"ensemble": "gaussian", "rings": 40, "radius": 0.3}
    stimuli = Stimuli(replace(TINY, orientation=orientation, direction=True))
    assert stimuli.weights(0.1).sum() == pytest.approx(25 * 2 * 12 * 2)
    assert np.asarray(stimuli.points)[:, 3].var() == pytest.approx(0.3**2 / 2)
    for points in (stimuli.points, stimuli.draw(rng)):
        along = np.asarray(points)[:, 3]
        assert (along**4).mean() / along.var() ** 2 == pytest.approx(3, rel=0.12)  # a ring has 1.5
    assert_allclose(stimuli.values["orientation_selectivity"], np.hypot(*points[:].T[3:5]))


@pytest.mark.parametrize(("sheet", "neighbours"), [("hexagonal", 6), ("eight-neighbour", 8)])
def test_other_sheets(sheet, neighbours):
    run = replace(ONE_STEP, sheet=sheet).run()
    middle = 4 * 8 + 3
    linked = np.flatnonzero(run.net.tension.toarray()[middle] < 0)
    assert len(linked) == neighbours
    assert_allclose(run.init[linked, :2].mean(axis=0), run.init[middle, :2])


def test_fixed_points_pull_with_their_own_strength(rng):
    positions = rng.random((8, 2))
    points = {"sides": ["bottom"], "positions": positions, "strength": 0.7, "links": 3}
    run = replace(ONE_STEP, beta=0.3, fixed_points=points, **FIELD_ONLY).run()
    links = np.zeros((10, 8, 8))
    for k in range(8):
        links[9, max(k - 1, 0) : k + 2, k] = 0.7
    # At each end, the third nearest centroid is in the next row.
    links[8, [0, 7], [0, 7]] = 0.7
    links = links.reshape(80, 8)
    expected = dense_update(run, grid_of(run), 1, 0.3, links.sum(axis=1), links @ positions)
    assert_allclose(run.centroids, expected, atol=1e-7)


def test_a_beta_for_each_feature():
    run = replace(ONE_STEP, feature_beta={"retinotopy": 7, "orientation": 0.1}).run()
    expected = dense_update(run, grid_of(run), 1, [7, 7, 1, 0.1, 0.1])
    assert_allclose(run.centroids, expected, atol=1e-7)


def test_fixed_retinotopy_stays_while_maps_form():
    field = {"values": 5, "wrapped": (True, False)}
    run = replace(TINY, fixed_retinotopy=True, visual_field=field).run()
    assert_allclose(run.centroids[:, :3], run.init[:, :3], atol=1e-15)
    assert np.abs(run.centroids[:, 3:] - run.init[:, 3:]).mean() > 0.01


def test_starts():
    scrambled = replace(ONE_STEP, shape=(20, 20), init="random").run()
    assert abs(np.corrcoef(scrambled.init[:, 0], scrambled.net.coordinates[:, 0])[0, 1]) < 0.2

    steady = replace(ONE_STEP, steps=3)
    earlier = steady.run()
    assert_allclose(
        replace(steady, init=earlier).run().centroids,
        replace(steady, steps=6).run().centroids,
        atol=1e-6,
    )
    lesioned = replace(steady, init=earlier, lesion=np.eye(10, 8)).run()
    with pytest.raises(en.InputError, match="had none"):
        replace(steady, init=lesioned).run()
    with pytest.raises(en.InputError, match="same features"):
        replace(steady, init=earlier, ocular_dominance=None, spatial_frequency=True).run()


def test_a_tolerance_repeats_updates_until_it_is_met():
    run = replace(ONE_STEP, tolerance=1e-3).run()
    assert run.history[-1].updates > 3
    assert run.residual < 1e-3
    assert replace(ONE_STEP, tolerance=1e-3, cycles=3).run().history[-1].updates == 3


def test_accelerated_updates_come_to_rest_sooner():
    plain = replace(ONE_STEP, shape=(16, 16), fixed_sigma=0.12, cycles=2000, tolerance=1e-5)
    fast = replace(plain, accelerate=True).run()
    assert fast.residual < 1e-5
    assert 2 * fast.history[-1].updates < plain.run().history[-1].updates


def test_settling_ends_at_a_minimum_and_resumes(tmp_path):
    experiment = replace(TINY, shape=(16, 16), settle=True, sigma_stop=0.08, steps=10)
    plain = replace(experiment, settle=False).run()
    run = experiment.run()
    assert_array_equal(run.history.energy[:10], plain.history.energy)
    assert run.residual < 1e-5 < 1e-2 < plain.residual
    gradients = [
        np.abs(en.gradient(grid_of(run), run.net, each.centroids, 0.08, 1)).max()
        for each in (run, plain)
    ]
    assert gradients[0] < 1e-3 * gradients[1]

    path = tmp_path / "checkpoint.npz"
    experiment.run(checkpoint=path, callback=lambda annealer: len(annealer.history) == 10)
    assert_array_equal(experiment.run(checkpoint=path, resume=True).centroids, run.centroids)


def test_a_run_that_cannot_settle_warns(monkeypatch):
    monkeypatch.setattr("elastinet.cortex.experiments.growing._MOST_SETTLING_STEPS", 1)
    monkeypatch.setattr("elastinet.cortex.experiments.growing._SETTLING_UPDATES", 3)
    with pytest.warns(en.ConvergenceWarning, match="did not settle"):
        replace(TINY, settle=True, steps=2).run()


@pytest.mark.parametrize(("wrapped", "size"), [(False, 19 / 9), (True, 2)])
def test_enlarging_keeps_the_density_of_stimuli(wrapped, size):
    small = Experiment(shape=(8, 6), steps=2, visual_field={"wrapped": wrapped})
    stated = replace(
        small, shape=(16, 12), visual_field={"values": 20, "size": size, "wrapped": wrapped}
    )
    assert_allclose(replace(small, enlarge=2).run().centroids, stated.run().centroids, atol=1e-9)


def test_snapshots_of_a_large_cortex_are_few():
    assert snapshot_interval(Experiment(), 14) == 3
    assert snapshot_interval(Experiment(enlarge=8), 14) == 10


@pytest.mark.parametrize(
    "stencil",
    [
        "forward:2",
        [1, -2, 1],
        np.array([1.0, -2.0, 1.0]),
        en.stencils.forward(2),
        ("1,-2,1", en.stencils.forward(2)),
    ],
)
@pytest.mark.parametrize("shape", ["10x8", [10, 8], np.array([10, 8])])
def test_every_form_of_stencil_and_shape(stencil, shape):
    tension = replace(TINY, shape=shape, stencil=stencil).net().tension
    assert_allclose(tension.toarray(), replace(TINY, order=2).net().tension.toarray())


def test_settings_tell_apart_what_json_cannot_hold():
    variants = [
        {"stencil": en.stencils.fractional(1.5)},
        {"stencil": en.stencils.fractional(1.6)},
        {"stencil": [1, -2.0000001, 1]},
        {"stencil": [1, -2, 1]},
        {"weights": lambda stimuli, sigma: 1 + (sigma < 0.06) * stimuli["field_0"]},
        {"weights": lambda stimuli, sigma: 1 + (sigma < 0.07) * stimuli["field_0"]},
        {"rules": [{"weight": 2, "region": np.eye(3)}]},
        {"rules": [{"weight": 2, "region": np.eye(4)}]},
        {"init": np.zeros((80, 5))},
        {"init": np.ones((80, 5))},
    ]
    described = [repr(replace(TINY, **variant).settings()) for variant in variants]
    assert len(set(described)) == len(variants)
    assert described == [repr(replace(TINY, **variant).settings()) for variant in variants]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {
                "orientation": {"values": 6},
                "overrepresentation": {"orientations": [45], "weight": 3},
            },
            "No stimulus is at 45 degrees.*only 1.65",
        ),
        ({"rules": [{"weight": 3, "orientations": [0, 22]}]}, "No stimulus is at 22"),
        ({"overrepresentation": {"orientations": []}}, "empty list"),
        ({"overrepresentation": {"orientations": [0, 45, 90, 135]}}, "every orientation alike"),
        ({"deprivation": {"critical_period": (10, 20)}}, "holds no step"),
        ({"deprivation": {"critical_period": (0.2, 0.16)}}, "before any map can form"),
        ({"rules": [Rule(weight=0, region=Region("disc", 0.05, (0.1, 0.1)))]}, "No stimulus is in"),
        ({"rules": [{"weight": 2}]}, "every stimulus alike"),
        ({"stencil": "forward:1", "order": 2}, "no effect beside a stencil"),
        ({"overrepresentation": {"orientations": [0, np.pi / 2]}}, "look like radians"),
        ({"orientation": {"rings": 3}}, "no effect unless"),
        ({"tension_gradient": {"fovea": (5, 4)}}, "not in pixels"),
        ({"sigma_stop": 0.3}, "Sigma rises"),
        ({"lesion": np.eye(1, 1000).repeat(2, axis=0)}, "covers no centroid"),
        ({"visual_field": {"fovea": (0, 0)}}, "fovea has no effect"),
    ],
)
def test_what_would_do_little_or_nothing_warns(settings, words):
    with pytest.warns(en.ElastinetWarning, match=words):
        replace(TINY, steps=3, **settings).run()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"weights": [1, 2]}, "must be a function"),
        ({"weights": lambda stimuli, sigma: [1, 2]}, "each of the 200 stimuli"),
        ({"weights": lambda stimuli, sigma: stimuli["ocular_dominance"]}, "negative"),
        ({"weights": lambda stimuli, sigma: stimuli["eye"]}, "ocular_dominance, orientation"),
        ({"weights": lambda stimuli, sigma: 0}, "weight of zero"),
        ({"rules": [{"weight": 2, "eye": "left"}], "ocular_dominance": None}, "switched off"),
        ({"feature_beta": {"orientaton": 1}}, "Did you mean 'orientation'"),
        ({"sheet": "hexagonal", "order": 1.5}, "whole order"),
        ({"sheet": "hexagonal", "stencil": "3C"}, "no stencil"),
        ({"settle": True, "stimuli": "random"}, "cannot settle"),
        ({"fixed_retinotopy": True, "init": "random"}, "disorder"),
        ({"visual_field": {"positions": np.eye(3)}}, r"2 column\(s\)"),
        ({"visual_field": {"positions": np.eye(2), "size": 2}}, "takes the place"),
        ({"visual_field": {"positions": np.eye(2)}, "enlarge": 2}, "cannot be enlarged"),
        ({"visual_field": {"foveal_magnification": 2, "fovea": (2, 0)}}, "in the visual field"),
        ({"fixed_points": {"positions": np.zeros((3, 2))}}, r"shape \(8, 2\)"),
        ({"fixed_points": True, "periodic": True}, "no top side"),
        ({"lesion": np.ones((2, 2))}, "leave no cortex"),
        ({"enlarge": 10**4}, "too large"),
    ],
)
def test_what_cannot_be_done_is_refused(settings, words):
    with pytest.raises(en.InputError, match=words):
        replace(TINY, **settings).run()


def test_a_run_and_a_checkpoint_of_the_first_release(tmp_path):
    experiment = Experiment(
        shape=(8, 7),
        stencil="forward:2",
        beta=0.5,
        border={"sides": ["left"]},
        visual_field={"values": 4, "wrapped": (True, False)},
        orientation={"values": 4},
        direction=True,
        features=[{"name": "hue", "kind": "circular", "values": 3}],
        stimuli="random",
        deprivation={"weight": 0.6},
        overrepresentation={"orientations": [45]},
        steps=6,
    )
    saved = en.load(SAVED / "cortex-features-1.npz")
    kinds = [axis.kind for axis in space_of(saved).axes]
    assert kinds == ["circular", "linear", "linear", "circular", "direction", "circular"]

    path = tmp_path / "checkpoint.npz"
    path.write_bytes((SAVED / "cortex-checkpoint-1.npz").read_bytes())
    steps_taken = []
    interval = snapshot_interval(experiment, 14, path)
    run = experiment.run(
        snapshots=interval, checkpoint=path, resume=True, callback=steps_taken.append
    )
    assert len(steps_taken) == 3
    assert run.metadata == saved.metadata
    assert_allclose(run.centroids, saved.centroids, atol=1e-6)
