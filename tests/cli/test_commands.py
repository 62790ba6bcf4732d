import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import elastinet as en
from elastinet.files import read_tour

HOSTILE = "<script>alert('$\\x$')</script>"


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def table(cli, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 3)) * [1, 10, 1000], columns=["a", "B", HOSTILE])
    frame.insert(0, "id", [f"{k:03}" for k in range(60)])
    frame["kind"] = ["=cmd()", HOSTILE, "_猫"] * 20
    frame["w"] = rng.integers(1, 4, 60)
    frame.to_csv("table.csv", index=False)
    return frame


def test_help_imports_nothing_heavy():
    script = "import sys, elastinet.cli as c\ntry: c.main(['--help'])\nfinally: print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "cortex" in printed.stdout
    assert not {"numba", "sklearn", "pandas", "matplotlib", "scipy"} & set(printed.stdout.split())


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


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (["-1/2,0,1/2"], (1, 2, True)),
        (["-1", "2", "-1"], (2, 2, False)),
        (["forward", "3"], (3, 1, False)),
        (["laplacian-cross"], (2, 2, True)),
        (["fractional:1.5"], (1.5, None, False)),
        (["[1, 4, 1]"], (0, 2, False)),
        (["gaussian:2:1.5"], (2, 2, True)),
    ],
)
def test_stencil(cli, spec, expected):
    result = cli("stencil", *spec, "--json").json
    assert (result["order"], result["accuracy"], result["sawtooth"]) == expected
    assert Path("out/stencil.png").exists()


def test_fit_and_transform(cli, table):
    outcome = cli(
        "fit",
        "table.csv",
        "--shape",
        "3x7",
        "--label",
        "KIND",
        "--weights",
        "w",
        "--standardise",
        "--json",
    )
    assert (outcome.json["rows"], outcome.json["columns"]) == (60, ["a", "B", HOSTILE])
    assert "id (an id or label), kind (the label), w (the weights)" in outcome.err
    model = en.GeneralisedElasticNet((3, 7), standardise=True).fit(
        table.iloc[:, 1:4], sample_weight=table.w
    )
    assert outcome.json["score"] == pytest.approx(
        model.score(table.iloc[:, 1:4], sample_weight=table.w)
    )
    rows = rows_of("out/embedding.csv")
    assert [(row["id"], row["kind"]) for row in rows[:2]] == [("000", "'=cmd()"), ("001", HOSTILE)]
    assert "<script>" not in Path("out/report.html").read_text("utf-8")

    table.rename(columns=str.upper).iloc[:, ::-1].to_csv(
        "new.csv", index=False, sep=";", decimal=","
    )
    assert cli("transform", "out/model.npz", "new.csv", "--out", "new").code == 0
    for written in (rows, rows_of("new/embedding.csv")):
        places = [[float(row["latent1"]), float(row["latent2"])] for row in written]
        assert_allclose(places, model.transform(table.iloc[:, 1:4]), atol=1e-6)

    table.drop(columns="B").to_csv("short.csv", index=False)
    assert "no column 'B'" in cli("transform", "out/model.npz", "short.csv").err


def test_fit_streams_parquet_and_passes_its_other_columns(cli, table):
    table.to_parquet("table.parquet")
    scores = [
        cli("fit", name, "--shape", 12, "--ignore", "w", "--json").json["score"]
        for name in ("table.csv", "table.parquet")
    ]
    assert scores[0] == pytest.approx(scores[1])
    assert rows_of("out/embedding.csv")[2]["kind"] == "_猫"


def test_an_input_is_never_overwritten(cli, table):
    table.to_csv("embedding.csv")
    before = Path("embedding.csv").read_bytes()
    assert "overwrite an input" in cli("fit", "embedding.csv", "--out", ".").err
    assert Path("embedding.csv").read_bytes() == before


def test_tsp_on_a_table_of_named_cities(cli):
    Path("towns.csv").write_text("town,x,y\nA,0,0\nB,3,4\nC,3,0\nD,0,4\n")
    result = cli("tsp", "towns.csv", "--json").json
    assert result["tours"] in ([["A", "C", "B", "D"]], [["A", "D", "B", "C"]])
    assert result["length"] == result["longest"] == 14
    assert cli("tsp", "towns.csv", "--start", "B", "--end", "A", "--json").json["length"] == 11


def test_tsp_with_salesmen_and_an_animation(cli, rng):
    np.savetxt("cities.txt", np.column_stack([np.arange(1, 21), rng.random((20, 2))]), "%g")
    result = cli("tsp", "cities.txt", "--salesmen", 3, "--no-polish", "--animate", "--json").json
    assert [tour[0] for tour in result["tours"]] == [1, 1, 1]
    assert sorted(city for tour in result["tours"] for city in tour[1:]) == list(range(2, 21))
    assert result["length"] == result["raw_length"] < 8
    assert read_tour("out/cities.tour") == result["tours"]
    assert Image.open("out/unfolding.gif").n_frames > 5


def test_reproduce_decides_each_claim_by_measurement(cli):
    claims = cli("reproduce", "--side", 24, "--json").json["claims"]
    failed = [claim["claim"] for claim in claims if not claim["holds"]]
    for misprint in ("nine-point", "m^(p + 1)", "M is odd", "l = 0.07"):
        assert any(misprint in claim for claim in failed)
    assert all(
        claim["holds"]
        for claim in claims
        if claim["figure"] in ("families", "sawtooth", "development")
    )
    assert (
        Path("out/report.html").read_text("utf-8").count("<img")
        == len(list(Path("out").glob("*.png")))
        == 15
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("cortex --shape 12by12", "as in 20x20"),
        ("cortex --shape 99999x99999", "too large"),
        ("cortex --beta -1", "beta must be"),
        ("cortex --beta nan", "beta must be"),
        ("cortex --shape 16x16 --order 2 --beta 1000 --solver jacobi", "diverged"),
        ("cortex --config absent.toml", "absent.toml"),
        ("cortex --out table.csv", "table.csv"),
        ("analyse", "--orientation"),
        ("sweep --vary betta=1", "Did you mean 'beta'"),
        ("reproduce shets", "Did you mean 'sheets'"),
        ("stencil 1,-1", "odd length"),
        ("stencil 0,0,0", "1,-2,1"),
        ("stencil nonsense", "Type coefficients"),
        ("fit table.csv --columns a,kind", "row 2, column 'kind'"),
        ("fit table.csv --weights a", "cannot be negative"),
        ("fit .", "directory"),
        ("transform table.csv table.csv", "damaged"),
        ("tsp table.csv --salesmen 60", "more salesmen"),
    ],
)
def test_bad_input_exits_with_one_message(cli, table, arguments, words):
    outcome = cli(*arguments.split(), "--json")
    assert (outcome.code, outcome.out, outcome.err.count("Error: ")) == (2, "", 1)
    assert words in outcome.err
