import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import elastinet as en
from elastinet.files import read_table, stream


def streamed(path):
    return np.concatenate(list(stream(path).read()))


@pytest.mark.parametrize("index", [["when"], ["when", "site"]])
def test_a_stored_index_is_no_feature(tmp_path, rng, index):
    frame = pd.DataFrame(rng.random((8, 4)), columns=["when", "site", "a", "b"]).set_index(index)
    frame.to_parquet(tmp_path / "table.parquet")
    table = read_table(tmp_path / "table.parquet")
    assert table.features == list(frame.columns)
    assert table.reason_to_skip("when") == "an index, by the file's metadata"
    assert_array_equal(table.numbers(["when"])[:, 0], frame.index.get_level_values("when"))


def test_booleans_are_features_and_a_null_column_is_not(tmp_path):
    frame = pd.DataFrame({"a": [0.5, 2, 1], "flag": pd.array([True, None, False]), "gap": np.nan})
    frame.to_parquet(tmp_path / "table.parquet")
    assert_array_equal(streamed(tmp_path / "table.parquet"), [[0.5, 1], [2, np.nan], [1, 0]])


def test_parts_are_joined_in_numerical_order_whatever_their_types(tmp_path, rng):
    frame = pd.DataFrame({"a": [3, 1, *rng.random(22)], "name": [None, None, *"pq" * 11]})
    for number in range(12):
        part = frame[2 * number : 2 * number + 2]
        if number == 0:
            part = pd.DataFrame({"name": [None, None], "a": [3, 1]})
        part.to_parquet(tmp_path / f"part.{number}.parquet")
    frame[:0].to_parquet(tmp_path / "part.12.parquet")
    for name in ("_SUCCESS", ".part.0.parquet.crc", "README.txt"):
        (tmp_path / name).write_text("")
    table = read_table(tmp_path)
    assert_array_equal(streamed(tmp_path)[:, 0], frame.a)
    assert table.text("name") == ["", "", *"pq" * 11]
    assert "Skipped 1 file(s) that are not Parquet, such as README.txt." in table.notes


def test_partitioning_columns_come_from_the_folders(tmp_path):
    frame = pd.DataFrame({"a": [0.5, 1.5, 2.5], "year": [9, 10, 10], "site": ["x y", "007", "z"]})
    frame.to_parquet(tmp_path / "table", partition_cols=["year", "site"])
    table = read_table(tmp_path / "table")
    assert_array_equal(streamed(tmp_path / "table"), frame[["a", "year"]])
    assert table.text("site") == list(frame.site)


def test_folders_that_are_not_one_table_are_refused(tmp_path):
    with pytest.raises(en.InputError, match="no Parquet file"):
        read_table(tmp_path)
    pd.DataFrame({"a": [1.5]}).to_parquet(tmp_path / "one.parquet")
    pd.DataFrame({"a": [1.5], "b": [2]}).to_parquet(tmp_path / "two.parquet")
    with pytest.raises(en.InputError, match=r"do not have the same columns \(b\)"):
        read_table(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(en.InputError, match="deleted rows"):
        read_table(tmp_path)
