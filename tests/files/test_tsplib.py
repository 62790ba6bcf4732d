import csv
import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import elastinet as en
from elastinet.files import read_cities, read_tour, read_tsplib, write_tour

HEAD = "NAME: t\nTYPE: TSP\nDIMENSION: 3\n"
PLANE = HEAD + "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4.4\nEOF\n"
MATRIX = HEAD + "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\n"


def read(tmp_path, text):
    (tmp_path / "t.tsp").write_text(text)
    return read_tsplib(tmp_path / "t.tsp")


def test_every_public_instance_and_optimal_tour(public_data):
    folder, measured = public_data / "tsplib", 0
    with (folder / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"] != "linhp318"]
    for row in rows:
        cities = read_tsplib(folder / f"{row['name']}.tsp")
        assert len(cities) == int(row["dimension"])
        if (path := folder / f"{row['name']}.opt.tour").exists():
            (tour,) = read_tour(path)
            assert cities.length(np.array(tour) - 1) == int(row["optimum"]), row["name"]
            measured += 1
    assert measured == len(list(folder.glob("*.opt.tour")))


@pytest.mark.parametrize(
    ("kind", "length"),
    [("EUC_2D", 12), ("CEIL_2D", 14), ("MAN_2D", 14), ("MAX_2D", 11), ("ATT", 5)],
)
def test_rounding_rules(tmp_path, kind, length):
    assert read(tmp_path, PLANE.replace("EUC_2D", kind)).length([0, 1, 2]) == length


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 1 0 3 2 3 0"),
        ("UPPER_ROW", "1 2\n3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("LOWER_DIAG_COL", "9 1 2 9 3 9"),
    ],
)
def test_matrix_formats(tmp_path, layout, numbers):
    assert_array_equal(
        read(tmp_path, MATRIX.format(layout, numbers)).data, [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLANE.replace("TYPE: TSP", "TYPE: ATSP"), "line 2: this is an asymmetric"),
        (MATRIX.format("FULL_MATRIX", "0 1 2 5 0 3 2 3 0"), "asymmetric"),
        (PLANE.replace("NODE_", "FIXED_EDGES_SECTION\n1 2\n-1\nNODE_"), "line 5: fixed edges"),
        (PLANE[: PLANE.index("3 3 4")], "line 7.*truncated"),
        (PLANE[: PLANE.index(" 4.4")], "line 8.*truncated"),
        (PLANE.replace(": 3", ": 2"), "line 8.*DIMENSION 2 on line 3"),
        (PLANE.replace(": 3", ": 99999999999"), "too large.*line 3"),
        (MATRIX.format("UPPER_ROW", "1 2 3").replace(": 3", ": 4000000"), "line 7.*truncated"),
        (PLANE.replace("4.4", "nan"), "line 8: 'nan'"),
        (PLANE.replace("3 3 4", "2 3 4"), "line 8: city 2 is listed twice"),
        (PLANE.replace("EUC_2D", "XRAY1"), "line 4.*not supported"),
        (PLANE.replace("NODE_", "EDGE_DATA_SECTION\n1 2\n-1\nNODE_"), "line 5: lists of the"),
        (PLANE.replace("NODE_", "EDGE_WEIGHT_TYPE: ATT\nNODE_"), "line 5.*another value on line 4"),
    ],
)
def test_refusals_name_the_line(tmp_path, text, words):
    with pytest.raises(en.InputError, match=words):
        read(tmp_path, text)


def test_tours_round_trip(tmp_path):
    write_tour(tmp_path / "t.tour", [[1, 3], [1, 2, 4]], "two\nlines")
    assert read_tour(tmp_path / "t.tour") == [[1, 3], [1, 2, 4]]


def test_numbers_on_a_sections_own_line_and_infinite_weights(tmp_path):
    text = MATRIX.format("UPPER_ROW", "2\nINF").replace("SECTION\n", "SECTION: 1\n")
    assert_array_equal(read(tmp_path, text).data[2], [2, np.inf, 0])


def test_display_data_follows_the_cities_numbers(tmp_path):
    text = PLANE.replace("1 0 0", "9 0 0").replace(
        "EOF", "DISPLAY_DATA_SECTION\n2 2 2\n3 3 3\n9 9 9\nEOF"
    )
    assert_array_equal(read(tmp_path, text).display[:, 0], [9, 2, 3])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLANE + PLANE, "after EOF on line 9"),
        (PLANE.replace("EOF", "DEPOT_SECTION\n2\n-1\nEOF"), "Not used: DEPOT_SECTION"),
        (PLANE.replace("NODE_", "SCALE: 100\nNODE_"), "Not used: SCALE"),
        (PLANE[: PLANE.index(".4")], "last number is whole"),
    ],
)
def test_whatever_is_skipped_is_noted(tmp_path, text, words):
    assert read(tmp_path, PLANE).notes == ()
    (note,) = read(tmp_path, text).notes
    assert words in note


@pytest.mark.parametrize("name", ["t.tsp.gz", "t.gz"])
def test_a_compressed_problem(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(PLANE.removeprefix("NAME: t\n").encode()))
    cities = read_cities(tmp_path / name)
    assert (cities.name, cities.length([0, 1, 2])) == ("t", 12)


def test_a_tables_options_are_not_quietly_dropped(tmp_path):
    (tmp_path / "t.tsp").write_text(PLANE)
    with pytest.warns(en.ElastinetWarning, match="Not used: `geographic`"):
        assert read_cities(tmp_path / "t.tsp", geographic=True).metric == "EUC"


@pytest.mark.parametrize(
    ("body", "words"), [("1 2 3 2 4 -1", "city 2 2 times"), ("1 2 3", "cut short")]
)
def test_doubtful_tours_warn(tmp_path, body, words):
    (tmp_path / "t.tour").write_text(f"TOUR_SECTION\n{body}\n")
    with pytest.warns(en.ElastinetWarning, match=words):
        read_tour(tmp_path / "t.tour")


@pytest.mark.parametrize(("ids", "written"), [([5, 7, 6], [7, 5, 6]), ("abc", [2, 1, 3])])
def test_solved_tours_are_written_by_number(tmp_path, ids, written):
    cities = en.tours.Cities.from_coordinates([[1], [0], [3]], ids=ids)
    write_tour(tmp_path / "t.tour", en.tours.solve(cities, closed=False, start=1, polish=False))
    assert read_tour(tmp_path / "t.tour") == [written]
    assert "COMMENT : Length 3 " in (tmp_path / "t.tour").read_text()


@pytest.mark.parametrize("tours", [[1, 2, 3], [["a", "b"]], [[1, -1, 2]], [[1.5, 2]]])
def test_a_tour_that_could_not_be_read_back_is_not_written(tmp_path, tours):
    with pytest.raises(en.InputError, match="list of tours"):
        write_tour(tmp_path / "t.tour", tours)
    assert not (tmp_path / "t.tour").exists()
