"""Opening a table in any of its formats."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elastinet._base.checks import one_of
from elastinet._base.errors import InputError
from elastinet._base.limits import MAX_DIMENSIONS, require_at_most, require_memory
from elastinet._base.npy import load_npy
from elastinet._base.types import FilePath
from elastinet.files.tables.columns import Table, unique_names
from elastinet.files.tables.delimited import NAMES, Row, split_rows
from elastinet.files.tables.excel import sheet_rows
from elastinet.files.tables.layout import find_table
from elastinet.files.tables.numerals import Decimal
from elastinet.files.text import naming_damage, read_text
from elastinet.points.sets import Chunked

_BLOCK_ELEMENTS = 2**20
_MOST_ROWS = 10**11
_DECIMALS: dict[str, Decimal] = {"point": ".", ".": ".", "comma": ",", ",": ","}


def read_table(
    path: FilePath,
    *,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Open delimited text, an xlsx workbook, a Parquet file or a ``.npy`` array.

    The format is told from the content. The options settle what a file leaves ambiguous.

    Parameters
    ----------
    header_row : int
        The header's row number, from 1; or 0 if there is none.
    delimiter : str
        One character, or "tab", "space", "comma", "semicolon" or "pipe".
    decimal : {"point", "comma"}
    """
    mark = None if decimal is None else _DECIMALS[one_of(decimal, _DECIMALS, "decimal mark")]
    with Path(path).open("rb") as file:
        magic = file.read(6)
    suffix, notes = Path(path).suffix.lower(), list[str]()
    if magic == b"\x93NUMPY" or suffix == ".npy":
        return _from_npy(path)
    if magic.startswith(b"PAR1\x15") or suffix == ".parquet":
        return _from_parquet(path, mark)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    if magic.startswith(b"PK\x03\x04"):
        return _from_rows(str(path), sheet_rows(path, sheet, notes), notes, header_row, mark, None)
    return table_of_text(
        read_text(path, notes, encoding), str(path), notes, header_row, mark, delimiter
    )


def table_of_text(
    text: str,
    source: str,
    notes: list[str],
    header_row: int | None = None,
    decimal: Decimal | None = None,
    delimiter: str | None = None,
) -> Table:
    """The table in delimited text."""
    rows, delimiter = split_rows(text, source, delimiter)
    if delimiter != "," and rows and len(rows[-1].cells) > 1:
        notes.append(f"Its delimiter is the {NAMES.get(delimiter, delimiter)}.")
    return _from_rows(source, rows, notes, header_row, decimal, delimiter)


def stream(path: FilePath, columns: Sequence[str] | None = None) -> Chunked:
    """The numeric columns of a Parquet or ``.npy`` file, read in chunks on every pass."""
    table = read_table(path)
    points = table.points(columns)
    if not isinstance(points, Chunked):
        raise InputError(f"{path} holds text, which cannot be streamed. Use read_table.")
    return points


def _numbered(count: int) -> tuple[str, ...]:
    require_at_most(count, MAX_DIMENSIONS, "columns", "Give a row for each point.")
    return tuple(f"x{k + 1}" for k in range(count))


def _from_rows(
    source: str,
    rows: list[Row],
    notes: list[str],
    header_row: int | None,
    decimal: Decimal | None,
    delimiter: str | None,
) -> Table:
    header, body = find_table(rows, source, notes, header_row)
    columns = list(zip(*(row.cells for row in body), strict=True))
    kept = [k for k, cells in enumerate(columns) if any(cells) or (header and header[k])]
    kept = kept if header else list(range(max(kept, default=0) + 1))  # numbered by their places
    arrays = [pa.array(columns[k], pa.string()) for k in kept]
    return Table(
        source=source,
        names=unique_names([header[k] for k in kept], notes) if header else _numbered(len(kept)),
        size=len(body),
        notes=notes,
        has_header=header is not None,
        _read=arrays.__getitem__,
        _row_numbers=[row.number for row in body],
        _decimal=decimal,
        _delimiter=delimiter,
    )


def _from_npy(path: FilePath) -> Table:
    array = load_npy(path, mapped=True)
    fields = array.dtype.names
    if not array.size or array.ndim not in ((1,) if fields else (1, 2)):
        raise InputError(f"{path} has shape {array.shape}. Give a table with a row for each point.")
    if not fields and array.dtype.kind not in "biuf":
        raise InputError(f"{path} holds {array.dtype} values. Save an array of real numbers.")
    matrix = array if fields else array.reshape(len(array), -1)
    names = fields or _numbered(matrix.shape[1])

    def read(place: int) -> Any:
        column = matrix[names[place]] if fields else matrix[:, place]
        with naming_damage(path, "a table of plain columns"):
            return pa.array(column.astype(column.dtype.newbyteorder("=")))

    def blocks(places: list[int]) -> Iterator[Any]:
        length = max(1, _BLOCK_ELEMENTS // len(names))
        whole = places == list(range(len(names)))
        for start in range(0, len(matrix), length):
            yield matrix[start : start + length, slice(None) if whole else places]

    return Table(
        source=str(path),
        names=names,
        size=len(array),
        notes=[],
        has_header=bool(fields),
        _read=read,
        _typed=frozenset(
            k for k in range(len(names)) if not fields or array.dtype[k].kind in "biuf"
        ),
        _blocks=None if fields else blocks,
    )


def _from_parquet(path: FilePath, decimal: Decimal | None) -> Table:
    from pyarrow import parquet

    def opened() -> Any:
        return parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**20)

    with naming_damage(path, "a Parquet file"):
        file = opened()
        schema, size = file.schema_arrow, file.metadata.num_rows
    require_at_most(size, _MOST_ROWS, "rows", "Split the file.")
    if size < 1 or len(set(schema.names)) < len(schema):
        raise InputError(f"{path} has no rows, or repeats a column's name. Write it again.")

    def read(place: int) -> Any:
        require_memory(8 * size, f"A column of {path}", "Split the file.")
        with naming_damage(path, "a Parquet file"):
            column = file.read([schema.names[place]]).column(0)
        return (
            column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        )

    def blocks(places: list[int]) -> Iterator[Any]:
        chosen = [schema.names[place] for place in places]
        length = max(1, _BLOCK_ELEMENTS // len(chosen))
        with naming_damage(path, "a Parquet file"), opened() as again:
            for batch in again.iter_batches(length, columns=chosen):
                yield np.column_stack(
                    [pc.cast(batch[name], pa.float64(), safe=False) for name in chosen]
                )

    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    notes: list[str] = []
    return Table(
        source=str(path),
        names=unique_names(schema.names, notes),
        size=size,
        notes=notes,
        _read=read,
        _typed=frozenset(k for k, kind in enumerate(schema.types) if any(f(kind) for f in numeric)),
        _blocks=blocks,
        _decimal=decimal,
    )
