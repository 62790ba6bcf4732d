import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import loadmat, savemat

import elastinet as en
from elastinet.cortex import Experiment, Maps, measure
from elastinet.files import export_mat, read_experiment, read_maps, read_sweep

ANGLES = np.random.default_rng(0).uniform(0, np.pi, (12, 15))
DIRECTIONS = np.arange(8) * 45.0
STACK = 5 + np.cos(2 * (ANGLES[..., None] - np.radians(DIRECTIONS)))
WRITERS = {
    "radians.npy": lambda path: np.save(path, ANGLES),
    "centred.npy": lambda path: np.save(path, (ANGLES + np.pi / 2) % np.pi - np.pi / 2),
    "complex.npz": lambda path: np.savez(path, anything=3 * np.exp(2j * ANGLES), scale=2.0),
    "degrees.csv": lambda path: np.savetxt(path, np.degrees(ANGLES), delimiter=","),
    "labelled.csv": lambda path: pd.DataFrame(ANGLES).to_csv(path, sep=";", decimal=","),
    "degrees.tif": lambda path: tifffile.imwrite(path, np.degrees(ANGLES).astype("f4")),
    "struct.mat": lambda path: savemat(path, {"maps": {"angle": ANGLES}}),
    "stack.mat": lambda path: savemat(path, {"responses": STACK, "directions": DIRECTIONS}),
    "stack.npz": lambda path: np.savez(
        path, r=np.moveaxis(STACK, 2, 0), angles=np.radians(DIRECTIONS)
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_gives_the_same_map(tmp_path, name):
    WRITERS[name](tmp_path / name)
    maps, notes = read_maps(tmp_path / name)
    assert_allclose(maps.orientation, ANGLES, atol=1e-6)
    assert name in notes[-1]


def test_ambiguity_lists_the_choices(tmp_path):
    np.savez(tmp_path / "two.npz", first=ANGLES, second=2 * ANGLES)
    tifffile.imwrite(tmp_path / "stack.tif", np.moveaxis(STACK, 2, 0))
    for spec, words in (
        ("two.npz", "first.*second"),
        ("two.npz:second", "--units"),
        ("stack.tif", "--conditions"),
    ):
        with pytest.raises(en.InputError, match=words):
            read_maps(tmp_path / spec)
    assert_allclose(read_maps(tmp_path / "two.npz:second", units=2 * np.pi)[0].orientation, ANGLES)
    assert_allclose(
        read_maps(tmp_path / "stack.tif", conditions="directions")[0].orientation, ANGLES
    )


def test_empty_rows_and_columns_of_a_map_stay_in_place(tmp_path):
    gappy = ANGLES.copy()
    gappy[[0, 5]], gappy[:, [0, -1]] = np.nan, np.nan
    pd.DataFrame(gappy).to_csv(tmp_path / "map.csv", header=False, index=False)
    assert_allclose(read_maps(tmp_path / "map.csv")[0].orientation, gappy)


def test_dominance_of_one_sign_is_centred(tmp_path):
    np.save(tmp_path / "od.npy", [[1, 4, 7]] * 3)
    assert_array_equal(read_maps(None, tmp_path / "od.npy")[0].ocular_dominance[0], [-3, 0, 3])


@pytest.mark.parametrize("name", ["map.mat", "map.tif", "map.npy", "map.npz", "map.png"])
def test_damaged_files(tmp_path, name):
    (tmp_path / name).write_bytes(b"not what the suffix says" * 9)
    with pytest.raises(en.InputError, match="damaged"):
        read_maps(tmp_path / name)


@pytest.mark.parametrize(("name", "count"), [("GCAL_58", 58), ("L_125", 125), ("L_107", 107)])
def test_published_pinwheel_counts(public_data, name, count):
    maps, _ = read_maps(public_data / "maps" / f"stevens2013_{name}pw.npy")
    assert measure(maps)["pinwheels"] == count


def test_ferret(public_data):
    maps, _ = read_maps(public_data / "maps" / "ferret_opm_data.mat")
    assert [measure(maps.filtered(s, 15))["pinwheels"] for s in range(4)] == [41, 34, 31, 29]


def test_export_is_in_matlabs_order(tmp_path):
    run = Experiment(shape=(10, 14), beta=0.1).run()
    export_mat(run, tmp_path / "run.mat")
    saved, maps = loadmat(tmp_path / "run.mat"), Maps.from_run(run)
    assert_array_equal(saved["centroids"][:, 2].reshape(10, 14, order="F"), maps.ocular_dominance)
    tension = np.sum(saved["centroids"] * (saved["S"] @ saved["centroids"]))
    assert tension == pytest.approx(np.sum(run.centroids * (run.net.tension @ run.centroids)))
    assert_allclose(
        read_maps(tmp_path / "run.mat", tmp_path / "run.mat")[0].orientation, maps.orientation
    )


def test_config_with_an_outline_and_a_sweep(tmp_path):
    Image.fromarray(np.uint8(255 * np.tri(40))).convert("RGB").save(tmp_path / "v1.png")
    (tmp_path / "e.toml").write_text(
        'shape = [8, 8]\noutline = "v1.png"\norientation = false\n'
        "[deprivation]\nweight = 0.2\n[sweep]\nseed = [0, 1]\ndeprivation.eye = ['left']\n"
    )
    experiment, grid = read_sweep(tmp_path / "e.toml", beta=3)
    assert_array_equal(experiment.net().mask.reshape(8, 8), np.tri(8))
    assert (experiment.beta, experiment.orientation, experiment.deprivation.weight) == (
        3,
        None,
        0.2,
    )
    assert grid == {"seed": [0, 1], "deprivation.eye": ["left"]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("betta = 1", "Did you mean 'beta'"),
        ("[deprivation]\nwieght = 1", "Did you mean 'weight'"),
        ("[orientaton]\nradius = 1", "Did you mean 'orientation'"),
        ("half_range = 0.1", r"belongs in the table \[ocular_dominance\]"),
        ("[deprivation]\nbeta = 1", "above the first table"),
        ("[[features]]\nkind = 'linear'", "needs the key 'name'"),
        ("beta = 'ten'", "beta must be a number"),
        ("steps = 2.5", "steps must be a whole number"),
        ("beta = ", "line 1"),
        ("orientation = false\n[direction]", "direction needs orientation"),
    ],
)
def test_config_errors(tmp_path, text, words):
    (tmp_path / "e.toml").write_text(text + "\n")
    with pytest.raises(en.InputError, match=words):
        read_experiment(tmp_path / "e.toml")
