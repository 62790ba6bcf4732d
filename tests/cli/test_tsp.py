from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from elastinet.files import read_tour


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


def test_a_table_of_distances_and_the_flag_that_overrules_it(cli):
    Path("km.csv").write_text(",A,B,C,D\nA,0,5,3,4\nB,5,0,4,3\nC,3,4,0,5\nD,4,3,5,0\n")
    outcome = cli("tsp", "km.csv", "--depot", "C", "--json")
    assert outcome.json["length"] == 14
    assert outcome.json["tours"][0][0] == "C"
    assert "--no-matrix" in outcome.err
    as_points = cli("tsp", "km.csv", "--no-matrix", "--json").json
    assert as_points["length"] == pytest.approx(2 * np.sqrt(20) + 2 * np.sqrt(40))


def test_doubt_names_the_flags_that_settle_it(cli):
    Path("square.csv").write_text("1,.2,.3\n.2,1,.4\n.3,.4,1\n")
    outcome = cli("tsp", "square.csv")
    assert outcome.code == 2
    assert "--matrix" in outcome.err
    assert "--no-matrix" in outcome.err
    assert cli("tsp", "square.csv", "--matrix", "--json").json["length"] == pytest.approx(0.9)


def test_latitude_can_be_named_and_the_picture_can_be_a_vector(cli):
    Path("poles.csv").write_text("a,b\n0,60\n90,60\n")
    outcome = cli("tsp", "poles.csv", "--latitude", "b", "--open", "--format", "svg", "--json")
    assert outcome.json["length"] == pytest.approx(6371.0088 * np.arccos(0.75))
    assert "Latitude is b and longitude is a" in outcome.err
    assert "latitude (degrees)" in Path("out/tour.svg").read_text("utf-8")
    assert "an open path" in Path("out/poles.tour").read_text("utf-8")
