from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elastinet as en
from elastinet.cortex import Experiment, Maps, measure
from elastinet.cortex.space import space_of

SMALL = Experiment(shape=(32, 32), beta=5)


@pytest.mark.parametrize(
    ("order", "wavelength", "pinwheels", "angle"),
    [(1, 29, 35, 63), (2, 16, 120, 48), (4, 9, 483, 44)],
)
def test_the_papers_simulation(order, wavelength, pinwheels, angle):
    found = measure(Experiment(order=order).run())
    assert found["or_wavelength"] == pytest.approx(wavelength, rel=0.12)
    assert found["pinwheels"] == pytest.approx(pinwheels, rel=0.15)
    assert found["crossing_angle"] == pytest.approx(angle, rel=0.1)
    assert 0.05 < found["od_critical_sigma"] < 0.14


def test_strong_tension_is_reported_as_unsegregated():
    found = measure(replace(SMALL, beta=1e4).run())
    assert found["or_segregated"] is found["od_segregated"] is False
    assert found["pinwheels"] is found["od_wavelength"] is found["left_eye_share"] is None


@pytest.mark.parametrize("stimuli", ["grid", "random"])
def test_every_feature_at_once_stays_on_the_product_kernel(stimuli):
    own = [{"name": "hue", "kind": "circular", "values": 3}, {"name": "depth", "values": 3}]
    run = replace(
        SMALL, beta=20, direction=True, spatial_frequency=True, features=own, stimuli=stimuli,
        visual_field={"values": (4, 5), "wrapped": (True, False)},
        orientation={"values": 4}, steps=20,
    ).run()  # fmt: skip
    assert set(run.history.kernel) == {"product"}
    assert run.net.periodic == (True, False)
    space = space_of(run)
    points = space.split(np.asarray(space.stimuli(np.random.default_rng(0))))
    assert_allclose(np.angle(-(points["direction"] ** 2) / points["orientation"]), 0, atol=1e-12)
    assert {"hue_segregated", "depth_wavelength", "direction_critical_sigma"} < set(
        measure(run).summary
    )


def test_fresh_stimuli_give_like_maps_and_repeat():
    runs = [replace(SMALL, stimuli=kind).run() for kind in ("random", "random", "grid")]
    assert_array_equal(runs[0].centroids, runs[1].centroids)
    drawn, fixed = (measure(run)["or_wavelength"] for run in runs[1:])
    assert drawn == pytest.approx(fixed, rel=0.2)


def test_deprivation_shrinks_an_eye_only_in_its_critical_period():
    def share(**deprivation):
        return measure(replace(SMALL, deprivation=deprivation).run())["left_eye_share"]

    assert share(eye="left") < 0.4 < 0.6 < share(eye="right")
    assert share(critical_period=(0.15, 0.05)) < 0.4
    with pytest.warns(en.ElastinetWarning, match="same as a control"):
        assert share(critical_period=(0.03, 0.01)) == measure(SMALL.run())["left_eye_share"]


def test_overrepresented_orientations_take_more_cortex():
    run = replace(SMALL, overrepresentation={"orientations": [45], "weight": 3}).run()
    counts = np.histogram(np.degrees(Maps.from_run(run).orientation), 6, (0, 180))[0]
    assert counts[1] > 1.5 * np.delete(counts, 1).max()


def test_outline_lesion_and_border():
    disc = np.hypot(*(np.indices((32, 32)) - 15.5))
    run = replace(SMALL, outline=disc < 15, lesion=disc < 3, border=True).run()
    assert_array_equal(np.isnan(run.centroids[:, 0]), ((disc >= 15) | (disc < 3)).ravel())
    assert disc.ravel()[run.net.anchors].min() > 13
    assert_allclose(run.centroids[run.net.anchors, :2], run.net.coordinates[run.net.anchors] / 31)
    assert measure(run)["pinwheels"] > 0


def test_tension_gradient_widens_the_periphery():
    gradient = {"ratio": 300, "fovea": (0.5, 0)}
    maps = Maps.from_run(
        Experiment(shape=(64, 64), order=2, beta=1, tension_gradient=gradient).run()
    )
    borders = np.diff(np.sign(maps.ocular_dominance), axis=0) != 0
    assert borders[:, :16].sum() > 1.5 * borders[:, -16:].sum()


def test_loops_are_eliminated_at_a_fixed_sigma():
    line = Experiment(
        shape=(144,), order=2, beta=5000, normalise=False, fixed_sigma=0.02, steps=20, cycles=50,
        visual_field={"values": 36}, ocular_dominance={"half_range": 0.0422}, orientation=None,
    )  # fmt: skip
    run = line.run(snapshots=1)
    assert measure(Maps.from_run(run, 0))["od_borders"] >= 9
    assert measure(run)["od_borders"] <= 3
