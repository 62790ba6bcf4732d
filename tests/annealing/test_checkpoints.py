import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elastinet as en
from elastinet.annealing import checkpoint
from tests.saved import interrupted

SAVED = Path(interrupted.__file__).parent
POINTS = interrupted.POINTS


@pytest.mark.filterwarnings("ignore:The map has collapsed")  # as that fit did when it was saved
@pytest.mark.parametrize(
    ("version", "run"),
    [(version, run) for version, runs in interrupted.RUNS.items() for run in runs],
)
def test_saved_checkpoints_resume_to_the_end_that_their_release_reached(version, run, tmp_path):
    folder = SAVED / f"interrupted-{version}"
    path = shutil.copy(folder / f"{run.__name__}.npz", tmp_path)
    lengths = []
    centroids = run(checkpoint=path, resume=True, callback=lambda a: lengths.append(len(a.history)))
    assert lengths[0] == interrupted.STEPS_SAVED + 1
    assert_allclose(centroids, np.load(folder / "ends.npz")[run.__name__], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"accelerate": True}, "accelerate"),
        ({"fixed_dimensions": [1]}, "fixed_dimensions"),
        ({"net": en.Net.grid(4).anchored(0, [1, 0, 0])}, "anchor positions"),
        ({"net": en.Net.grid(4).anchored(0, [0, 0, 0]).tethered(3, [1, 1, 1])}, "net"),
        ({"sigmas": [1, en.Stage(0.5, beta=3)]}, "stages"),
    ],
)
def test_every_option_is_part_of_a_checkpoints_identity(change, words, tmp_path):
    options = {
        "net": en.Net.grid(4).anchored(0, [0, 0, 0]),
        "sigmas": [1, 0.5],
        "beta": 1,
        "cycles": 2,
        "checkpoint": tmp_path / "c.npz",
    }
    en.anneal(POINTS, **options)
    with pytest.raises(en.InputError, match=f"different settings: {words}"):
        en.anneal(POINTS, **options | change, resume=True)


def test_a_checkpoint_that_cannot_be_written_warns_once_and_loses_nothing(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError("another program holds the file")

    options = {"net": en.Net.grid(4), "sigmas": [1, 0.5, 0.2]}
    monkeypatch.setattr(checkpoint, "write_archive", refuse)
    with pytest.warns(en.ElastinetWarning, match="another program") as caught:
        run = en.anneal(POINTS, checkpoint=tmp_path / "c.npz", **options)
    assert len(caught) == 1
    assert_array_equal(run.centroids, en.anneal(POINTS, **options).centroids)


def test_a_checkpoint_never_replaces_another_kind_of_file(tmp_path):
    path = tmp_path / "points.npz"
    np.savez(path, points=POINTS)
    with pytest.raises(en.InputError, match="not a checkpoint"):
        en.anneal(POINTS, en.Net.grid(4), sigmas=[1], checkpoint=path)
    assert_array_equal(np.load(path)["points"], POINTS)
