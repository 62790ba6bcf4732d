from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import elastinet as en
from tests.commands import HOSTILE, rows_of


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
