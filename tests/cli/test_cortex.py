from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import elastinet as en
from tests.commands import rows_of


def test_cortex_and_analyse_agree(cli):
    grown = cli("cortex", "--shape", "30x44", "--order", 1.5, "--beta", 3, "--mat", "--json").json
    assert en.load("out/run.npz").metadata["experiment"]["order"] == 1.5
    assert Image.open("out/maps.png").width > 1000
    keys = ("od_wavelength", "or_wavelength", "pinwheels", "pinwheel_density", "crossing_angle")
    for files in (
        ["--orientation", "out/run.npz"],
        ["--orientation", "out/run.mat", "--od", "out/run.mat"],
    ):
        measured = cli("analyse", *files, "--out", "again", "--json").json
        for key in keys:
            assert measured[key] == pytest.approx(grown[key])


@pytest.mark.parametrize(
    "options", [["--shape", "60"], ["--shape", "2x2"], ["--shape", "16x16", "--beta", 1e5]]
)
def test_cortex_on_lines_and_without_maps(cli, options):
    assert cli("cortex", *options, "--json").json["pinwheels"] in (None, 0, 1)
    assert "Development" in Path("out/report.html").read_text("utf-8")


def test_cortex_enlarged_settled_and_filmed(cli):
    Path("e.toml").write_text("steps = 5\nsigma_start = 0.12\nsigma_stop = 0.1\nbeta = 3")
    options = ["--config", "e.toml", "--shape", "8x6", "--enlarge", 2]
    assert "Not at rest" in cli("cortex", *options).out
    result = cli("cortex", *options, "--settle", "--film", "--format", "svg", "--json").json
    assert result["shape"] == [16, 12]
    assert result["residual"] == en.load("out/run.npz").residual < 1e-5
    assert "<svg" in Path("out/maps.svg").read_text("utf-8")
    assert Image.open("out/development.gif").n_frames >= 5
    assert f"{result['predicted']['or_threshold']:.3g}" in Path("out/report.html").read_text(
        "utf-8"
    )


def test_a_prediction_runs_and_writes_nothing(cli):
    predicted = cli("cortex", "--preset", "realistic", "--predict", "--json").json
    assert 0.9 < predicted["or_threshold"] / (0.08 / np.sqrt(2)) < 1
    assert "od_spacing: " in cli("cortex", "--predict").out
    assert not Path("out").exists()


def test_a_run_is_not_overwritten_by_the_one_that_starts_from_it(cli):
    en.cortex.Experiment(shape=(4, 4), steps=1).run().save("out/run.npz")
    Path("e.toml").write_text("shape = [4, 4]\ninit = 'out/run.npz'")
    outcome = cli("cortex", "--config", "e.toml")
    assert outcome.code == 2
    assert "would overwrite an input" in outcome.err


def test_sweep_writes_a_row_for_every_run(cli):
    grid = ["--vary", "order=1,11", "--vary", "stimuli=grid,random"]
    result = cli("sweep", "--shape", "10x10", *grid, "--workers", 1, "--json").json
    rows = rows_of("out/results.csv")
    assert [row["order"] for row in rows] == ["1", "1", "11", "11"]
    assert [row["status"] for row in rows] == ["ok", "ok", "failed", "failed"]
    assert [row["stimuli"] for row in rows] == ["grid", "random"] * 2
    assert result["failed"] == 2
    assert Path("out/sheet-orientation.png").exists()


def test_sweep_with_seeds_gives_error_bars(cli):
    grid = ["--vary", "deprivation.weight=1", "--vary", "deprivation.weight=.4", "--seeds", 3]
    result = cli("sweep", "--shape", "20x20", *grid, "--workers", 1, "--format", "pdf", "--json")
    assert result.json["runs"] == 6
    shares = np.reshape(
        [float(row["left_eye_share"]) for row in rows_of("out/results.csv")], (2, 3)
    )
    for row, values in zip(rows_of("out/summary.csv"), shares, strict=True):
        found = [float(row[f"left_eye_share_{part}"]) for part in ("mean", "sem", "n")]
        assert found == pytest.approx([values.mean(), values.std(ddof=1) / np.sqrt(3), 3])
    (row,) = [row for row in rows_of("out/differences.csv") if row["statistic"] == "left_eye_share"]
    assert float(row["low"]) < float(row["high"]) < 0
    interval = f"{float(row['low']):.3g} to {float(row['high']):.3g} *"
    assert interval in Path("out/report.html").read_text("utf-8")
    for name in ("measures", "sheet-orientation"):
        assert Path(f"out/{name}.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("beta", "as in --vary beta=1,10,100"),
        ("beta=", "needs a list of values"),
        pytest.param("beta=" + "[" * 5000, "nested too deeply", id="deep"),
        ("seed=1,2", "Give that or --seeds"),
    ],
)
def test_sweep_refuses_a_grid_that_it_cannot_read(cli, option, words):
    outcome = cli("sweep", "--vary", option, "--seeds", 2)
    assert outcome.code == 2
    assert words in outcome.err


def test_a_sweep_says_how_many_runs_are_done(cli):
    command = ("sweep", "--shape", "8x8", "--vary", "beta=10,100", "--workers", 1)
    assert "2 of 2 runs done (0 reused, 0 failed)." in cli(*command).out
    assert "2 of 2 runs done (2 reused, 0 failed)." in cli(*command).out
