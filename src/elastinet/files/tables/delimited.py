"""Splitting delimited text into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from elastinet._base.errors import InputError
from elastinet.files.tables.numerals import is_number

SPACE = " "
NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACE: "space"}
_SAMPLE_ROWS = 300
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')


class Row(NamedTuple):
    """A row's stripped cells, and its number as an editor or spreadsheet shows it."""

    number: int
    cells: list[str]


def split_rows(text: str, source: str, delimiter: str | None = None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the delimiter, which is found if it is not given."""
    delimiter = {name: mark for mark, name in NAMES.items()}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"Give the delimiter as one character, or as {', '.join(NAMES.values())}.")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    try:
        delimiter = delimiter or _sniff(text, source)
        return list(_rows(text, delimiter)), delimiter
    except csv.Error as error:
        raise InputError(
            f"{source} cannot be split ({error}). Look for an unclosed quote."
        ) from None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text)
    if delimiter == SPACE:
        for number, line in enumerate(lines, 1):
            if found := _SPACED_CELL.findall(line.strip()):
                yield Row(number, [quoted.replace('""', '"') or bare for quoted, bare in found])
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        if any(stripped := [cell.strip() for cell in cells]):
            yield Row(number, stripped)
        number = reader.line_num + 1


def _sniff(text: str, source: str) -> str:
    """The delimiter that gives rows of one width, with most of their cells numbers."""
    scores = {}
    for delimiter in NAMES:
        try:
            sample = [row.cells for row in islice(_rows(text, delimiter), _SAMPLE_ROWS)]
        except csv.Error:
            continue
        counted = [cells for cells in sample if any(map(is_number, cells))]
        for width, count in Counter(map(len, counted)).most_common(1):
            share = sum(is_number(cell) for cells in counted for cell in cells) / sum(
                map(len, counted)
            )
            if width > 1 and count > 0.5 * len(counted):
                scores[delimiter] = share * count
    if "," in scores and _is_one_column(text, source):
        return ";"
    if not scores:
        return max("\t;,", key=text[:10_000].count)
    # Labels may hold spaces and numbers may hold commas, so those two must win clearly.
    handicap = {SPACE: 0.7, ",": 0.9}
    return max(scores, key=lambda mark: scores[mark] * handicap.get(mark, 1))


def _is_one_column(text: str, source: str) -> bool:
    """Whether lines such as 1,5 are single numbers with decimal commas, and not two columns."""
    lines = [line.strip().strip('"') for line in text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]]
    first, *rest = [line for line in lines if line] or [","]
    if "," in first or not all(is_number(line) and not re.search(r",.*\.", line) for line in rest):
        return False
    if any("," not in line or re.search(r",0\d", line) for line in rest):
        return True
    raise InputError(
        f"{source}, row {lines.index(first) + 1}: {first[:40]!r} could head one column with "
        "decimal commas, or be a title over two. Choose with --delimiter semicolon or comma."
    )
