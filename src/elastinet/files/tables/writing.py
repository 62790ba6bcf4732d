"""Writing CSV files in which text stays text."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath
from elastinet.files.tables.numerals import as_text

_FORMULA = r"^(\s*[-=+@]|[\t\r])"
_SIGNED_NUMBER = r"^[-+](\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?$"


def write_csv(path: FilePath, blocks: Iterable[Mapping[str, Any]]) -> None:
    """Write blocks of named columns as one UTF-8 table, atomically.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    with atomic_file(path) as file:
        for index, block in enumerate(blocks):
            names = _defused(list(block)).to_pylist()
            table = pa.table([_defused(column) for column in block.values()], names=names)
            csv.write_csv(table, file, csv.WriteOptions(include_header=index == 0))


def write_rows(path: FilePath, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write a row for each mapping, with a column for every key that any of them has."""
    columns = {}
    for name in dict.fromkeys(key for row in rows for key in row):
        values = [row.get(name) for row in rows]
        if not all(value is None or type(value) in (int, float) for value in values):
            values = [
                v if v is None or isinstance(v, str) else json.dumps(v, default=str) for v in values
            ]
        columns[name] = values
    write_csv(path, [columns])


def _defused(column: Any) -> Any:
    array = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column)
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return array
    text = as_text(array)
    risky = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _SIGNED_NUMBER)
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)
