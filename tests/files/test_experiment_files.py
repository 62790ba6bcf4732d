from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import elastinet as en
from elastinet.cortex import Experiment
from elastinet.files import read_experiment, read_sweep
from elastinet.files.experiments import ExperimentFile
from elastinet.files.toml import parse_toml


def written(folder, text):
    path = folder / "e.toml"
    path.write_text(text + "\n", "utf-8")
    return path


def test_an_outline_and_a_sweep(tmp_path):
    Image.fromarray(np.uint8(255 * np.tri(40))).convert("RGB").save(tmp_path / "v1.png")
    path = written(
        tmp_path,
        """
        shape = [8, 8]
        outline = "v1.png"
        orientation = false
        [deprivation]
        weight = 0.2
        [sweep]
        seed = [0, 1]
        deprivation.eye = ['left']
        rules.0.region.radius = [1]
        lesion = [false, "v1.png"]
        """,
    )
    experiment, grid = read_sweep(path, beta=3)
    assert_array_equal(experiment.net().mask.reshape(8, 8), np.tri(8))
    assert (experiment.beta, experiment.deprivation.weight) == (3, 0.2)
    assert experiment.orientation is None
    none, lesion = grid.pop("lesion")
    assert none is None
    assert_array_equal(lesion, np.tri(40))
    assert grid == {"seed": [0, 1], "deprivation.eye": ["left"], "rules.0.region.radius": [1]}

    notes = []
    read_experiment(path, notes=notes, shape="8x16")
    assert "was stretched to the cortex's 8 and 16" in notes[-1]


def test_a_file_states_what_python_does(tmp_path, rng):
    positions = rng.random((30, 2))
    np.savetxt(tmp_path / "positions.csv", positions, delimiter=",", header="y,x", comments="")
    np.save(tmp_path / "shadow.npy", np.tri(5))
    first = Experiment(shape=(6, 4), sheet="eight-neighbour", steps=2).run()
    first.save(tmp_path / "first.npz")
    path = written(
        tmp_path,
        """
        preset = "paper"
        shape = "6x4"
        sheet = "eight-neighbour"
        init = "first.npz"
        steps = 2
        feature_beta.orientation = 2
        visual_field.positions = "positions.csv"
        fixed_points = {sides = ["top"], positions = [[0, 0], [0, 1], [1, 0], [1, 1]]}
        [[rules]]
        weight = 0.2
        eye = "left"
        region = "shadow.npy"
        [[rules]]
        weight = 2
        orientations = [0]
        region = {shape = "disc", radius = 0.4}
        """,
    )
    stated = Experiment(
        shape=(6, 4),
        sheet="eight-neighbour",
        init=first,
        steps=2,
        feature_beta={"orientation": 2},
        visual_field={"positions": positions},
        fixed_points={"positions": [[0, 0], [0, 1], [1, 0], [1, 1]]},
        rules=[
            {"weight": 0.2, "eye": "left", "region": np.tri(5)},
            {"weight": 2, "orientations": [0], "region": {"shape": "disc", "radius": 0.4}},
        ],
    )
    file = ExperimentFile.read(path, {})
    assert_allclose(file.experiment.run().centroids, stated.run().centroids)
    names = {"e.toml", "first.npz", "positions.csv", "shadow.npy"}
    assert {Path(each).name for each in file.inputs} == names


def test_an_empty_file_is_noted(tmp_path):
    assert "states nothing" in ExperimentFile.read(written(tmp_path, "# beta = 1"), {}).notes[0]


def test_a_file_changes_only_the_keys_that_it_has_of_a_preset(tmp_path):
    path = written(tmp_path, "preset = 'realistic'\ncycles = 1\n[orientation]\nvalues = 6")
    experiment = read_experiment(path)
    assert (experiment.orientation.values, experiment.orientation.radius) == (6, 0.08)
    assert (experiment.cycles, experiment.sigma_stop) == (1, 0.03)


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
        ("preset = 'realist'", "Did you mean 'realistic'"),
        ("init = 'randon'", "Did you mean 'random'"),
        ("outline = 'v1.png'", "outline names the file .*v1.png, which does not exist"),
        ("weights = 'sin(x)'", "use rules"),
        ("[sweep]\nseed = [0, 1]\nbeta = 3", "goes above the first table"),
        ("stimuli = “random”", "straight quotes"),
        ("stimuli = random", "Put text in quotes"),
        ("shape = 64x64", "Put text in quotes"),
        ("beta = 2,5", "decimal with a point"),
        ("```toml\nbeta = 1\n```", "backticks"),
        ("settle = True", "small letters"),
        (r'outline = "C:\Users\me.png"', "with / between"),
        pytest.param("beta = " + "9" * 400, "beta must be a number", id="huge"),
        pytest.param("beta = " + "9" * 5000, "not valid TOML", id="endless"),
        pytest.param("beta = " + "[" * 10**5, "nested too deeply", id="lists"),
        pytest.param("beta = " + "{a = " * 10**4, "nested too deeply", id="tables"),
        pytest.param("[sweep" + ".a" * 10**5 + "]", "nested too deeply", id="heading"),
        pytest.param("'a'." * 10**5 + "a = 1", "nested too deeply", id="key"),
    ],
)
def test_errors(tmp_path, text, words):
    with pytest.raises(en.InputError, match=words):
        read_experiment(written(tmp_path, text))


def test_brackets_and_dots_in_text_and_comments_are_not_nesting():
    noise = "[{." * 50
    text = (
        f"# {noise}\na = '{noise}'\nb = \"\\\"{noise}\"\nc = '''\n{noise}'''\nd = [{'1.5, ' * 50}]"
    )
    assert parse_toml(text, "text") == {"a": noise, "b": f'"{noise}', "c": noise, "d": [1.5] * 50}
