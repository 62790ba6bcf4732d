from pathlib import Path

import pytest
from PIL import Image

import elastinet as en
from tests.commands import rows_of


def test_cortex_and_analyse_agree(cli):
    grown = cli("cortex", "--shape", "30x44", "--order", 1.5, "--beta", 3, "--mat", "--json").json
    assert en.load("out/run.npz").metadata["experiment"]["order"] == 1.5
    assert Image.open("out/maps.png").width > 1000
    for files in (
        ["--orientation", "out/run.npz"],
        ["--orientation", "out/run.mat", "--od", "out/run.mat"],
    ):
        measured = cli("analyse", *files, "--out", "again", "--json").json
        for key in (
            "od_wavelength",
            "or_wavelength",
            "pinwheels",
            "pinwheel_density",
            "crossing_angle",
        ):
            assert measured[key] == pytest.approx(grown[key])


@pytest.mark.parametrize(
    "options", [["--shape", "60"], ["--shape", "2x2"], ["--shape", "16x16", "--beta", 1e5]]
)
def test_cortex_on_lines_and_without_maps(cli, options):
    assert cli("cortex", *options, "--json").json["pinwheels"] in (None, 0, 1)
    assert "Development" in Path("out/report.html").read_text("utf-8")


def test_sweep_writes_a_row_for_every_run(cli):
    result = cli(
        "sweep",
        "--shape",
        "10x10",
        "--vary",
        "order=1,11",
        "--vary",
        "stimuli=grid,random",
        "--workers",
        1,
        "--json",
    ).json
    rows = rows_of("out/results.csv")
    assert [(row["order"], row["status"]) for row in rows] == [("1", "ok")] * 2 + [
        ("11", "failed")
    ] * 2
    assert [row["stimuli"] for row in rows] == ["grid", "random"] * 2
    assert result["failed"] == 2
    assert Path("out/sheet-orientation.png").exists()
