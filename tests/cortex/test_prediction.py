"""The linear theory, against the engine and against its closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import elastinet as en
from elastinet.cortex import Experiment
from elastinet.cortex.prediction import beta_for_spacing, growth_factor, predict

TORUS = Experiment(
    shape=(64, 64),
    visual_field={"values": 40, "size": 4, "wrapped": True},
    ocular_dominance=None,
    orientation={"values": 8},
    fixed_sigma=0.11,
    steps=1,
    jitter=0,
    solver="cholesky",
)


@pytest.mark.parametrize(
    ("settings", "cycles"),
    [
        ({}, (9, 0)),
        ({"order": 2, "beta": 100}, (0, 12)),
        ({"stencil": "laplacian-9", "normalise": False, "beta": 1}, (7, -5)),
        ({"order": 1.5, "solver": "auto", "feature_beta": {"orientation": 30}}, (3, 8)),
        ({"sheet": "hexagonal", "order": 2}, (6, 7)),
        ({"sheet": "eight-neighbour"}, (6, 7)),
        ({"orientation": {"values": 8, "ensemble": "gaussian", "rings": 3}}, (9, 2)),
    ],
)
def test_the_engine_multiplies_a_weak_wave_by_the_exact_factor(settings, cycles):
    experiment = replace(TORUS, **settings)
    net = experiment.net()
    shares = net.coordinates / net.periods
    phases = 2 * np.pi * shares
    wave = 1e-6 * np.cos(phases @ cycles)
    circles = np.column_stack([f(phases[:, k]) for k in (0, 1) for f in (np.cos, np.sin)])
    start = np.column_stack([4 / (2 * np.pi) * circles, wave, np.zeros(net.size)])

    after = replace(experiment, init=start).run().centroids[:, 4]
    factor = growth_factor(experiment, cycles, 0.11)
    assert after @ wave / (wave @ wave) == pytest.approx(factor, rel=1e-7)


@pytest.mark.parametrize("beta", [1, 10, 100])
def test_a_first_order_sheet_has_the_closed_form(beta):
    experiment = Experiment(shape=(512, 512), beta=beta)
    for prefix, v in (("or", 0.2**2 / 2), ("od", 0.14**2)):

        def eta(sigma):
            return sigma * beta / (4 * 2400)

        def excess(sigma, v=v):
            return v - eta(sigma) + eta(sigma) * np.log(eta(sigma) / v) - sigma**2

        threshold = brentq(excess, 0.05, 0.2)
        spacing = 512 * 2 * np.pi * threshold / np.sqrt(np.log(v / eta(threshold)))
        prediction = predict(experiment)
        assert prediction[f"{prefix}_threshold"] == pytest.approx(threshold, rel=1e-4)
        assert prediction[f"{prefix}_spacing"] == pytest.approx(spacing, rel=2e-3)


@pytest.mark.parametrize("order", [1, 3])
def test_a_map_grows_just_below_the_threshold_with_the_predicted_spacing(order):
    experiment = replace(
        TORUS,
        shape=(48, 48),
        visual_field={"values": 24, "size": 3, "wrapped": True},
        orientation=None,
        ocular_dominance={},
        fixed_retinotopy=True,
        order=order,
        beta=3,
        cycles=150,
        solver="auto",
    )
    prediction = predict(experiment)
    above, below = (
        replace(experiment, fixed_sigma=share * prediction.od_threshold).run()
        for share in (1.02, 0.98)
    )
    assert above.centroids[:, 4].std() < 1e-4 < 1e-2 < below.centroids[:, 4].std()
    measured = en.cortex.measure(below)["od_fourier_peak"]
    assert measured == pytest.approx(prediction.od_spacing, rel=0.1)


@pytest.mark.parametrize(
    "settings",
    [{}, {"order": 4}, {"stencil": "1,-2,1"}, {"shape": 128}, {"sheet": "hexagonal"}],
)
def test_the_beta_for_a_spacing_gives_that_spacing(settings):
    experiment = Experiment(**settings)
    beta = beta_for_spacing(experiment, 42, "ocular_dominance")
    assert predict(replace(experiment, beta=beta))["od_spacing"] == pytest.approx(42, rel=2e-3)


def test_a_spacing_out_of_reach_is_refused_and_a_doubtful_one_warns():
    with pytest.raises(en.InputError, match="No beta gives"):
        beta_for_spacing(Experiment(), 1)
    with pytest.warns(en.ElastinetWarning, match="so much tension"):
        beta_for_spacing(Experiment(order=3), 82)


@pytest.mark.parametrize(
    ("settings", "has_eyes"),
    [
        ({"deprivation": {"weight": 0}}, False),
        ({"ocular_dominance": None, "orientation": None}, False),
        ({"beta": 0}, True),
        ({"stencil": "3C", "allow_sawtooth": True, "jitter": 0}, True),
        ({"stencil": (None, "forward:1"), "periodic": True}, True),
        ({"visual_field": {"positions": np.eye(2)}, "direction": True}, True),
    ],
)
def test_extreme_experiments_are_predicted_too(settings, has_eyes):
    threshold = predict(Experiment(shape=(16, 16), **settings))["od_threshold"]
    if has_eyes:
        assert 0.1 < threshold <= 0.14
    else:
        assert threshold is None


SLOW = Experiment(enlarge=2, sigma_start=0.145, sigma_stop=0.1, steps=100, cycles=5)


def test_a_slow_run_on_a_large_sheet_has_no_caveat():
    prediction = predict(replace(SLOW, ocular_dominance=None))
    assert prediction.caveats == ()
    assert prediction["od_threshold"] is None


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"steps": 10}, "falls too fast"),
        ({"enlarge": 1}, "spacings fit"),
        ({"beta": 500, "sigma_stop": 0.05}, "retinotopy gives way"),
        ({"fixed_sigma": 0.2}, "never falls below"),
        ({"fixed_sigma": 0.05}, "starts well below"),
        ({"ocular_dominance": {"half_range": 0.12}}, "Ocular dominance: another map forms first"),
        ({"visual_field": {"values": 3}}, "lock on"),
        ({"deprivation": True, "tension_gradient": True}, "gradient of tension, unequal weights"),
    ],
)
def test_caveats(settings, words):
    assert words in " ".join(predict(replace(SLOW, **settings)).caveats)
    assert words not in " ".join(predict(SLOW).caveats)
