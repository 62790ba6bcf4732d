"""Splitting the middle of a long text file with Arrow, many times faster than ``csv`` can.

Titles, headers and footnotes lie at a file's ends, which are split row by row. The middle is left
to Arrow only where it is so regular that both ways must give the same cells.
"""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from elastinet.files.tables.delimited import SPACE, Row, split_rows
from elastinet.files.tables.storage import Column

# Each end has twice the rows that the layout is judged from.
END_LINES = 1000


@dataclass(frozen=True, eq=False)
class Bulk:
    """The rows at both ends of a text, and the columns of the lines between them."""

    ends: list[Row]
    columns: list[Column]
    #: The line numbers of the rows in ``columns``.
    numbers: range


def split_in_bulk(text: str, source: str, delimiter: str) -> Bulk | None:
    """Split a long text; None if it is short, or if its middle is irregular."""
    if delimiter == SPACE or not delimiter.isascii() or text.count("\n") < 3 * END_LINES:
        return None
    start = 0
    stop = len(text)
    for _ in range(END_LINES):
        start = text.index("\n", start) + 1
        stop = text.rindex("\n", 0, stop)
    head = text[:start]
    middle = text[start : stop + 1]
    if '"' in text and not _has_plain_quotes(head + middle, delimiter):
        return None

    first_rows = split_rows(head, source, delimiter)
    numbers = range(END_LINES + 1, END_LINES + 1 + middle.count("\n"))
    if not first_rows:
        return None
    columns = _regular_columns(middle, delimiter, len(first_rows[-1].cells))
    if columns is None or len(columns[0]) != len(numbers):
        return None
    last_rows = split_rows(text[stop + 1 :], source, delimiter, numbers.stop)
    return Bulk(first_rows + last_rows, columns, numbers)


def _has_plain_quotes(text: str, delimiter: str) -> bool:
    """Whether every quote wraps a whole cell, and no cell spans lines."""
    mark = re.escape(delimiter)
    cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{mark}]*)'
    lines = pa.array([text], pa.large_string())
    return pc.match_substring_regex(lines, rf"\A(?:{cell}[{mark}\n])*\z")[0].as_py()


def _regular_columns(text: str, delimiter: str, width: int) -> list[Column] | None:
    """The stripped columns; None if a row has another width, is empty, or could be a comment."""
    names = [str(place) for place in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
    is_empty = pc.equal(columns[0], "")
    for column in columns[1:]:
        is_empty = pc.and_(is_empty, pc.equal(column, ""))
    if pc.any(pc.or_(is_empty, pc.starts_with(columns[0], "#"))).as_py():
        return None
    return columns
