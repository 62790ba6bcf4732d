from pathlib import Path

import numpy as np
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
