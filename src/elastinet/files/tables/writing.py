"""Writing CSV files in which text stays text."""

import json
from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike
from pyarrow import csv

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath
from elastinet.files.tables.storage import Column, as_text

# A spreadsheet runs a cell that starts like this, unless it is simply a number.
_FORMULA = r"^(\s*[-=+@]|[\t\r])"
_SIGNED_NUMBER = r"^[-+](\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?$"


def write_csv(path: FilePath, blocks: Iterable[Mapping[str, Column | ArrayLike]]) -> None:
    """Write blocks of named columns as one UTF-8 table, atomically.

    NaN and None are left blank. Text that a spreadsheet would run as a formula gets a leading
    apostrophe.
    """
    with atomic_file(path) as file:
        for index, block in enumerate(blocks):
            names = _safe_for_spreadsheets(list(block)).to_pylist()
            columns = [_safe_for_spreadsheets(column) for column in block.values()]
            options = csv.WriteOptions(include_header=index == 0)
            csv.write_csv(pa.table(columns, names=names), file, options)


def write_rows(path: FilePath, rows: Sequence[Mapping[str, object]]) -> None:
    """Write a row for each mapping, with a column for every key that any of them has."""
    columns: dict[str, Column] = {}
    for name in dict.fromkeys(key for row in rows for key in row):
        values = [row.get(name) for row in rows]
        if all(value is None or type(value) in (int, float) for value in values):
            columns[name] = pa.array(values)
        else:
            columns[name] = pa.array([_as_cell(value) for value in values])
    write_csv(path, [columns])


def _as_cell(value: object) -> str | None:
    """Text as it is, and anything else as JSON."""
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, default=str)


def _safe_for_spreadsheets(column: Column | ArrayLike) -> Column:
    array = column if isinstance(column, Column) else pa.array(column, from_pandas=True)
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return array
    text = as_text(array)
    is_formula = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _SIGNED_NUMBER)
    )
    return pc.if_else(is_formula, pc.binary_join_element_wise("'", text, ""), text)
